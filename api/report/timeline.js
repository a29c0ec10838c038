// A lane for each antenna or satellite, and the ways to move among them: mouse, touch and keys.
"use strict";

const PAGE_LANES = 40;
const SHORTEST_VIEW = 1000;
const DOUBLE_CLICK = 300; // milliseconds for which a click waits to see whether it is half of a double one

class Timeline {
  /** `onPick` is told the row of a contact that is chosen, or null. `onMove` is told when the reader moves in time. */
  constructor(plan, onPick, onMove) {
    Object.assign(this, { plan, onPick, onMove, chart: byId("chart"), layersBySide: {} });
    for (const [side, title] of [
      ["antenna", "Antennas"],
      ["satellite", "Satellites"],
    ]) {
      const choose = () => {
        remember({ lanes: side, "lanes.page": "" });
        this.showLanes(side);
      };
      button(byId("sides"), title, choose).value = side;
    }
    const moves = byId("moves");
    button(moves, "‹", () => this.pan(-0.8), "Earlier");
    button(moves, "›", () => this.pan(0.8), "Later");
    button(moves, "−", () => this.zoom(2), "Zoom out");
    button(moves, "+", () => this.zoom(0.5), "Zoom in");
    button(moves, "All", () => this.move(plan.first, Infinity));
    this.showSpan = spanForm(plan, (from, to) => this.move(from, to - from));
    this.chart.onkeydown = (event) => this.press(event);
    this.chart.onblur = hideTip;
    new ResizeObserver(() => this.draw()).observe(byId("axis"));
  }

  /** Keeps to the lanes of what is found. `isNew` is false where the reader comes back to it. */
  show(found, isNew) {
    Object.assign(this, { found, lit: found.text && found.contacts.length ? new Set(found.contacts) : null });
    const isReason = found.exact && found.kinds.reason;
    byId("timeline").hidden = isReason || !(found.antenna.length || found.satellite.length);
    const ofSatellites = (found.kinds.satellite && !found.kinds.antenna) || !found.antenna.length;
    const wantsSatellites = place.lanes ? place.lanes === "satellite" && found.satellite.length : ofSatellites;
    this.showLanes(wantsSatellites ? "satellite" : "antenna");
    this.showTime(isNew);
    const picked = Number(place.picked);
    this.mark(place.picked && picked in this.plan.contacts.start ? picked : null);
  }

  /** The reader's own span stays. It gives way, at the same zoom if it can, only to a task or a contact outside it. */
  showTime(isNew) {
    const { found, plan } = this;
    const [from, to] = [plan.read(place.from ?? ""), plan.read(place.to ?? "")];
    const [table, rows] = found.contacts.length ? [plan.contacts, found.contacts] : [plan.windows, found.windows];
    const hasOwnTime = found.text && rows.length && !found.kinds.satellite && !found.kinds.antenna;
    const [start, end] = [table.start[rows[0]], table.end[rows.at(-1)]];
    if (from < to) {
      const givesWay = isNew && hasOwnTime && found.exact && (start < from || end > to);
      if (!givesWay) return this.view(from, to - from);
      const width = Math.max(to - from, 1.2 * (end - start));
      this.view((start + end - width) / 2, width);
      return this.rememberView();
    }
    if (hasOwnTime) {
      const margin = Math.min(3 * (end - start), HOUR);
      return this.view(start - margin, end - start + 2 * margin);
    }
    // As much time as leaves the contacts of the busiest lane wide enough to point at.
    const busiest = this.lanes.reduce((most, lane) => Math.max(most, this.contactsOf(lane).length), 1);
    const width = (plan.last - plan.first) * Math.min(1, byId("axis").clientWidth / (28 * busiest));
    this.view(Number.isNaN(plan.now) ? plan.first : plan.now - width / 5, width);
  }

  showLanes(side) {
    const { plan } = this;
    const contacts = () => groupBy(allRows(plan.contacts), (row) => plan.contacts[side][row]);
    this.layersBySide[side] ??= { layers: layersOf(plan, side), contactsByLane: contacts() };
    Object.assign(this, this.layersBySide[side], { side, lanes: this.found[side] });
    for (const each of byId("sides").children) {
      Object.assign(each, { ariaPressed: each.value === side, disabled: !this.found[each.value].length });
    }
    showLegend(byId("legend"), new Map(this.layers.map(({ name }) => [name, COLOURS[name]])));
    this.chart.style.setProperty("--lane", `${Math.max(22, Math.min(44, Math.round(380 / this.lanes.length)))}px`);
    const showPage = (lanes) => {
      this.chart.replaceChildren(byId("axis"));
      this.canvases = new Map(lanes.map((lane) => [lane, this.addLane(lane)]));
      this.draw();
      return this.chart.querySelector(".lane");
    };
    this.turnTo = showPages(emptied("lane-pages"), this.lanes, PAGE_LANES, showPage, memoryOf("lanes"));
  }

  contactsOf(lane) {
    return this.contactsByLane.get(lane) ?? [];
  }

  addLane(lane) {
    Object.assign(element(this.chart, "div.lane").appendChild(link(lane)), { tabIndex: -1 }); // the tables have it too
    const canvas = element(this.chart, "canvas");
    const share = ({ clientX }) => (clientX - canvas.getBoundingClientRect().left) / canvas.clientWidth;
    const point = (event) => {
      const [width, pixels] = [this.to - this.from, event.pointerType === "touch" ? 12 : 3];
      const height = event.offsetY / canvas.clientHeight;
      const mark = markAt(
        this.layers,
        lane,
        this.from + share(event) * width,
        height,
        (pixels * width) / canvas.clientWidth,
      );
      const contact = mark?.table === this.plan.contacts ? mark.row : null;
      const hasCard = contact !== null && event.pointerType === "touch"; // which says it all, on a small screen
      mark && !hasCard ? showTip(event.clientX, event.clientY, ...mark.layer.describe(mark.row)) : hideTip();
      canvas.style.cursor = contact === null ? "" : "pointer";
      return contact;
    };
    let drag = null;
    canvas.onpointerdown = (event) => {
      if (event.button || !event.isPrimary) return (drag = null);
      drag = { x: event.clientX, from: this.from, moved: false };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (!drag) return event.buttons || point(event);
      const [pixels, width] = [drag.x - event.clientX, this.to - this.from];
      if ((drag.moved ||= Math.abs(pixels) > 5)) this.move(drag.from + (pixels / canvas.clientWidth) * width, width);
    };
    canvas.onpointerup = (event) => {
      if (!drag || drag.moved) return;
      const contact = point(event);
      if (event.pointerType === "touch") return this.pick(contact);
      clearTimeout(this.clicking);
      this.clicking = setTimeout(() => this.pick(contact), DOUBLE_CLICK);
    };
    // The page may have scrolled by now, so the click that follows a tap could land on a link.
    canvas.addEventListener("touchend", (event) => event.cancelable && event.preventDefault());
    canvas.onmousedown = ({ detail }) => {
      clearTimeout(this.clicking);
      if (detail === 1) this.pickedBefore = this.picked;
    };
    canvas.onlostpointercapture = () => (drag = null);
    canvas.onpointerleave = ({ pointerType }) => pointerType === "touch" || hideTip();
    canvas.ondblclick = (event) => {
      this.pick(this.pickedBefore); // the first click of a slow pair has had its effect
      this.zoom(0.25, share(event));
    };
    canvas.onwheel = (event) => {
      const { ctrlKey, metaKey, deltaX, deltaY } = event;
      if (ctrlKey || metaKey) this.zoom(Math.exp(Math.max(-50, Math.min(deltaY, 50)) / 100), share(event));
      else if (Math.abs(deltaX) > Math.abs(deltaY)) this.pan(deltaX / canvas.clientWidth);
      else return; // the page scrolls
      event.preventDefault();
    };
    return canvas;
  }

  press(event) {
    const step = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] }[event.key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") this.pick(null);
    if (step || factor) event.preventDefault();
    if (step) this.step(...step);
    if (factor) this.zoom(factor);
  }

  /** To the next contact in the lane, or to the nearest in the next lane. */
  step(down, along) {
    const { start, end, [this.side]: laneOf } = this.plan.contacts;
    const lanes = this.lanes.filter((lane) => this.contactsOf(lane).length);
    const at = lanes.indexOf(laneOf[this.picked]);
    const lane = at < 0 ? lanes.find((each) => this.canvases.has(each)) : lanes[at + down];
    const rows = this.contactsOf(lane);
    const away = (row) => Math.abs(start[row] - (at < 0 ? this.from : start[this.picked]));
    const nearest = rows.reduce((one, other) => (away(other) < away(one) ? other : one), rows[0]);
    const row = at >= 0 && along ? rows[rows.indexOf(this.picked) + along] : nearest;
    if (row === undefined) return;
    if (!this.canvases.has(lane)) this.turnTo(lane);
    const width = this.to - this.from;
    if (start[row] < this.from || end[row] > this.to) this.move(start[row] - width / 2, width);
    this.pick(row);
    const box = this.canvases.get(lane).getBoundingClientRect();
    showTip(
      box.left + ((start[row] - this.from) / width) * box.width,
      box.bottom - 10,
      ...describeContact(this.plan, row),
    );
  }

  /** The card lies over the foot of the screen, so the page scrolls if the contact's lane would be under it. */
  pick(row) {
    const isNew = row !== this.picked;
    remember({ picked: String(row ?? "") });
    this.mark(row);
    if (!isNew) return;
    this.chart.style.setProperty("--card", `${byId("picked").offsetHeight}px`);
    this.canvases.get(this.plan.contacts[this.side][row])?.scrollIntoView({ block: "nearest" });
  }

  mark(row) {
    clearTimeout(this.clicking);
    this.picked = row;
    this.onPick(row);
    this.draw();
  }

  pan(share) {
    this.move(this.from + share * (this.to - this.from), this.to - this.from);
  }

  /** The time at a share of the width stays in its place: by default that of the chosen contact, or the middle. */
  zoom(factor, share) {
    const picked = (this.plan.contacts.start[this.picked] - this.from) / (this.to - this.from);
    share ??= picked >= 0 && picked <= 1 ? picked : 0.5;
    const [width, wanted] = [this.to - this.from, Math.max(SHORTEST_VIEW, factor * (this.to - this.from))];
    this.move(this.from + share * (width - wanted), wanted);
  }

  /** To a view that the reader has chosen. */
  move(from, width) {
    this.view(from, width);
    this.rememberView();
    this.onMove();
  }

  rememberView() {
    remember({ from: this.plan.second(this.from), to: this.plan.second(this.to) });
  }

  /** The view stops at the plan's ends, and has whole seconds so that its caption is exact. */
  view(from, wanted) {
    const [first, last] = [Math.floor(this.plan.first / 1000), Math.ceil(this.plan.last / 1000)];
    const seconds = Math.min(Math.round(Math.max(wanted, SHORTEST_VIEW) / 1000), last - first);
    this.from = 1000 * Math.max(first, Math.min(Math.round(from / 1000), last - seconds));
    this.to = this.from + 1000 * seconds;
    this.isWhole = seconds === last - first;
    const caption = this.isWhole ? "the whole plan" : `${duration(seconds)} of ${duration(last - first)}`;
    this.showSpan(this.from, this.to, caption);
    hideTip();
    this.draw();
  }

  /** At most once for each frame. */
  draw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => {
      const [axis, { from, to, plan }] = [byId("axis"), this];
      const x = (time) => ((time - from) / (to - from)) * axis.clientWidth;
      const ticks = axis.clientWidth ? plan.ticks(from, to, axis.clientWidth / (plan.instants ? 64 : 110)) : [];
      const now = plan.now >= from && plan.now <= to ? [[plan.now, "now"]] : [];
      const clear = ticks.filter(([time]) => !now.length || Math.abs(x(time) - x(plan.now)) > 50);
      axis.replaceChildren();
      for (const [time, label] of [...clear, ...now]) {
        const tick = element(axis, time === plan.now ? "strong" : "span", label);
        const half = tick.offsetWidth / 2;
        tick.style.left = `${Math.max(half, Math.min(x(time), axis.clientWidth - half))}px`;
      }
      for (const [lane, canvas] of this.canvases) drawLane(this, lane, canvas, ticks);
    });
  }
}
