// A lane for each antenna or satellite, and the ways to move among them: mouse, touch and keys.
"use strict";

const PAGE_LANES = 40;
const SHORTEST_VIEW = 10_000;
const NOT_FOUND = "#c5cdd6"; // the colour of the other contacts in a lane, while a name is looked up

class Timeline {
  /** `onPick` is told the row of a contact that is chosen, or null. */
  constructor(plan, onPick) {
    Object.assign(this, { plan, onPick, chart: byId("chart"), layersBySide: {} });
    for (const [side, title] of [
      ["antenna", "Antennas"],
      ["satellite", "Satellites"],
    ]) {
      Object.assign(
        button(byId("sides"), title, () => this.showLanes(side)),
        { value: side },
      );
    }
    const moves = byId("moves");
    button(moves, "‹", () => this.pan(-0.8), "Earlier");
    button(moves, "›", () => this.pan(0.8), "Later");
    button(moves, "−", () => this.zoom(2), "Zoom out");
    button(moves, "+", () => this.zoom(0.5), "Zoom in");
    button(moves, "All", () => this.view(plan.first, Infinity));
    this.chart.onkeydown = (event) => this.press(event);
    this.chart.onblur = hideTip;
    new ResizeObserver(() => this.draw()).observe(byId("axis"));
  }

  /** Keeps to the lanes of what is found, and goes to its time. */
  show(found) {
    const { contacts, windows, first, last, now } = this.plan;
    Object.assign(this, { found, lit: found.text && found.contacts.length ? new Set(found.contacts) : null });
    this.pick(null);
    const isReason = found.exact && found.kinds.reason;
    byId("timeline").hidden = isReason || !(found.antenna.length || found.satellite.length);
    const ofSatellites = found.kinds.satellite && !found.kinds.antenna;
    this.showLanes(ofSatellites || !found.antenna.length ? "satellite" : "antenna");

    const [table, rows] = found.contacts.length ? [contacts, found.contacts] : [windows, found.windows];
    if (found.text && rows.length && !found.kinds.satellite && !found.kinds.antenna) {
      const [from, to] = [table.start[rows[0]], table.end[rows.at(-1)]];
      const margin = Math.min(3 * (to - from), HOUR);
      return this.view(from - margin, to - from + 2 * margin);
    }
    // As much time as leaves the contacts of the busiest lane wide enough to point at.
    const busiest = this.lanes.reduce((most, lane) => Math.max(most, this.contactsOf(lane).length), 1);
    const width = (last - first) * Math.min(1, byId("axis").clientWidth / (28 * busiest));
    this.view(Number.isNaN(now) ? first : now - width / 5, width);
  }

  showLanes(side) {
    const { plan } = this;
    const contacts = () => groupBy(allRows(plan.contacts), (row) => plan.contacts[side][row]);
    this.layersBySide[side] ??= { layers: layersOf(plan, side), contactsByLane: contacts() };
    Object.assign(this, this.layersBySide[side], { side, lanes: this.found[side] });
    for (const each of byId("sides").children) {
      Object.assign(each, { ariaPressed: each.value === side, disabled: !this.found[each.value].length });
    }
    showLegend(
      byId("legend"),
      this.layers.map(({ name }) => [name, COLOURS[name]]),
    );
    this.chart.style.setProperty("--lane", `${Math.max(18, Math.min(44, Math.round(380 / this.lanes.length)))}px`);
    byId("lane-pages").replaceChildren();
    this.turnTo = showPages(byId("lane-pages"), this.lanes, PAGE_LANES, (lanes) => {
      this.chart.replaceChildren(byId("axis"));
      this.canvases = new Map(lanes.map((lane) => [lane, this.addLane(lane)]));
      this.draw();
    });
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
      if ((drag.moved ||= Math.abs(pixels) > 5)) this.view(drag.from + (pixels / canvas.clientWidth) * width, width);
    };
    canvas.onpointerup = (event) => drag && !drag.moved && this.pick(point(event));
    canvas.onlostpointercapture = () => (drag = null);
    canvas.onpointerleave = ({ pointerType }) => pointerType === "touch" || hideTip();
    canvas.ondblclick = (event) => this.zoom(0.25, share(event));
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
    if (start[row] < this.from || end[row] > this.to) this.view(start[row] - width / 2, width);
    this.pick(row);
    this.canvases.get(lane).scrollIntoView({ block: "nearest" });
    const box = this.canvases.get(lane).getBoundingClientRect();
    showTip(
      box.left + ((start[row] - this.from) / width) * box.width,
      box.bottom - 10,
      ...describeContact(this.plan, row),
    );
  }

  pick(row) {
    this.picked = row;
    this.onPick(row);
    this.draw();
  }

  pan(share) {
    this.view(this.from + share * (this.to - this.from), this.to - this.from);
  }

  /** The time at a share of the width stays in its place: by default that of the chosen contact, or the middle. */
  zoom(factor, share) {
    const picked = (this.plan.contacts.start[this.picked] - this.from) / (this.to - this.from);
    share ??= picked >= 0 && picked <= 1 ? picked : 0.5;
    const [width, wanted] = [this.to - this.from, Math.max(SHORTEST_VIEW, factor * (this.to - this.from))];
    this.view(this.from + share * (width - wanted), wanted);
  }

  /** The view stops at the plan's ends, and has whole seconds so that its caption is exact. */
  view(from, wanted) {
    const [first, last] = [Math.floor(this.plan.first / 1000), Math.ceil(this.plan.last / 1000)];
    const seconds = Math.min(Math.round(Math.max(wanted, SHORTEST_VIEW) / 1000), last - first);
    this.from = 1000 * Math.max(first, Math.min(Math.round(from / 1000), last - seconds));
    this.to = this.from + 1000 * seconds;
    const ofAll = seconds < last - first ? `${duration(seconds)} of ${duration(last - first)}` : "the whole plan";
    byId("range").replaceChildren(
      this.plan.period(this.from, this.to).replaceAll(".000", "") + this.plan.zone,
      element(null, "span", ofAll),
    );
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
      for (const [lane, canvas] of this.canvases) this.drawLane(lane, canvas, ticks);
    });
  }

  drawLane(lane, canvas, ticks) {
    const { from, to, lit, picked, plan } = this;
    const [pen, width, height] = [penOf(canvas), canvas.clientWidth, canvas.clientHeight];
    const x = (time) => Math.max(-9, Math.min(((time - from) / (to - from)) * width, width + 9));
    pen.fillStyle = RULE;
    pen.fillRect(0, Math.round(height / 2), width, 1); // leads the eye from the name
    for (const [time] of ticks) pen.fillRect(Math.round(x(time)), 0, 1, height);
    for (const { name, table, band, lanes, start, end } of this.layers) {
      const [top, bottom] = band.map((share) => Math.round(share * height));
      const rows = (lanes.get(lane) ?? []).filter((row) => end[row] >= from && start[row] <= to);
      // A mark is at least two pixels wide, unless there are so many that only their density can show.
      const thinnest = name === "Set-up" || name === "Idle" || rows.length > width / 4 ? 0 : 2;
      for (const row of rows) {
        pen.fillStyle = lit && table === plan.contacts && !lit.has(row) ? NOT_FOUND : COLOURS[name];
        pen.fillRect(x(start[row]), top, Math.max(x(end[row]) - x(start[row]), thinnest), bottom - top);
      }
    }
    Object.assign(pen, { fillStyle: INK, strokeStyle: INK, lineWidth: 2 });
    pen.fillRect(Math.round(x(plan.now)) - 1, 0, 2, height);
    if (plan.contacts[this.side][picked] !== lane) return;
    const [left, right] = [x(plan.contacts.start[picked]), x(plan.contacts.end[picked])];
    pen.strokeRect(left - 1, 0.24 * height - 2, right - left + 2, 0.52 * height + 4);
  }
}
