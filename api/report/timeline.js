// A lane for each antenna or satellite. It draws only what is in view, in as much detail as a browser can bear.
"use strict";

const MOST_CONTACTS = 4000;
const MOST_WINDOWS = 2500;
const MOST_MERGED_WINDOWS = 7000;
const HOUR = 3_600_000;
const [PLANNED, BOOKED, FROZEN, FAILED] = [0, 1, 2, 3];

/** Dates go to Plotly as text, since it would show numbers in the viewer's time zone. */
function timeOf({ instants, origin }, time) {
  return instants ? new Date(origin + time).toISOString().slice(0, -1).replace("T", " ") : (origin + time) / 1000;
}

const isDrawn = (trace) => trace.y.length > 0;

class Timeline {
  /** `lane` is "antenna" or "satellite". */
  constructor(overview, lane) {
    Object.assign(this, { overview, lane, lanes: overview[`${lane}s`], chart: byId(`${lane}-timeline`) });
    const { name } = this.lanes;
    this.order = [...name.keys()].sort((one, other) => ALPHABET.compare(name[one], name[other]));
    this.position = []; // where each antenna or satellite is drawn
    this.order.forEach((index, position) => (this.position[index] = position));
    this.show(0, overview.span);
    this.chart.on("plotly_relayout", () => this.followAxis());
    this.chart.on("plotly_doubleclick", () => this.show(0, overview.span));
    this.addButtons(this.chart.parentNode.querySelector("nav"));
  }

  addButtons(bar) {
    const { span } = this.overview;
    const move = (from, width) => {
      const start = Math.max(0, Math.min(from, span - width));
      this.show(start, start + width);
    };
    const button = (text, act) => element(bar, "button", text).addEventListener("click", act);
    const width = () => this.to - this.from;
    button("‹ Earlier", () => move(this.from - width(), width()));
    for (const hours of [1, 3, 12].filter((hours) => hours * HOUR < span)) {
      button(`${hours} h`, () => move(this.from, hours * HOUR));
    }
    button("All", () => move(0, span));
    button("Later ›", () => move(this.to, width()));
  }

  followAxis() {
    const { instants, origin, span } = this.overview;
    const { autorange, range } = this.chart.layout.xaxis;
    const milliseconds = (x) => (instants ? Date.parse(x.replace(/ (.*)/, "T$1Z")) : x * 1000) - origin;
    const [from, to] = autorange ? [0, span] : range.map(milliseconds);
    if (autorange || Math.abs(from - this.from) > 1 || Math.abs(to - this.to) > 1) this.show(from, to);
  }

  show(from, to) {
    Object.assign(this, { from, to });
    const { instants, contacts, windows } = this.overview;
    const inView = contacts && this.inView(contacts);
    const detailed = inView && inView.length <= MOST_CONTACTS;
    const hints = [detailed ? "drag to zoom, hover for details" : "share of time spent sending"];
    if (!detailed && contacts) hints.push("zoom in for single contacts");
    if (!windows) hints.push("the windows are too many to draw");
    this.chart.parentNode.querySelector(".hint").textContent = hints.join("; ");

    const count = this.lanes.name.length;
    const height = Math.min(2400, count * Math.max(14, Math.min(48, 300 / count)));
    const plan = detailed ? [...this.windowBars(), ...this.contactBars(inView)] : [this.heatmap()];
    plot(this.chart, [...plan, ...this.outageBars(), ...(detailed ? this.changeMarks() : [])], {
      ...this.nowLine(),
      height: height + 84,
      barmode: "overlay",
      showlegend: true,
      xaxis: {
        type: instants ? "date" : "linear",
        ticksuffix: instants ? "" : " s",
        exponentformat: "none",
        range: [this.x(from), this.x(to)],
      },
      yaxis: {
        ...namesAxis(
          this.order.map((index) => this.lanes.name[index]),
          { downward: true, most: height / 13 },
        ),
        fixedrange: true,
      },
    });
  }

  inView(spans) {
    const { start, length, [this.lane]: lane } = spans;
    const margin = Math.max(0, ...this.overview.antennas.setup);
    return [...start.keys()]
      .filter((row) => lane[row] >= 0 && start[row] - margin <= this.to && start[row] + length[row] >= this.from)
      .map((row) => ({ row, lane: this.position[lane[row]], start: start[row], length: length[row] }));
  }

  windowBars() {
    const { windows } = this.overview;
    const spans = windows ? this.inView(windows) : [];
    const describe = (span) => this.describe("Window", windows, span);
    if (spans.length <= MOST_WINDOWS) return [this.bars("Window", COLOURS.window, 0.86, spans, describe)];
    const merged = mergeSpans(spans, (this.to - this.from) / 1500);
    return merged.length <= MOST_MERGED_WINDOWS ? [this.bars("Window", COLOURS.window, 0.86, merged)] : [];
  }

  contactBars(spans) {
    const { contacts, antennas } = this.overview;
    const setups = spans.map((span) => {
      const length = antennas.setup[contacts.antenna[span.row]];
      return { ...span, start: span.start - length, length };
    });
    const idle = (row) => contacts.idle?.[row] ?? 0;
    const load = (row) =>
      `${counted(contacts.tasks[row], "task")}, value ${number(contacts.value[row])}` +
      (contacts.cost?.[row] ? `, cost ${number(contacts.cost[row])}` : "") +
      (idle(row) ? `, idle for ${duration(idle(row) / 1000)}` : "");
    const withStatus = (status) => spans.filter(({ row }) => (contacts.status?.[row] ?? PLANNED) === status);
    const idling = spans
      .filter(({ row }) => idle(row))
      .map((span) => ({ ...span, start: span.start + span.length - idle(span.row), length: idle(span.row) }));
    const describeSetup = (span) => this.describe("Set-up in window", contacts, span);
    const describe = (span) => `${this.describe("Contact in window", contacts, span)}<br>${load(span.row)}`;
    return [
      this.bars(
        "Set-up",
        COLOURS.setup,
        0.56,
        setups.filter((span) => span.length),
        describeSetup,
      ),
      this.bars("Contact", COLOURS.sending, 0.56, withStatus(PLANNED), describe),
      ...[
        this.bars("Booked", COLOURS.booked, 0.56, withStatus(BOOKED), describe),
        this.bars("Frozen", COLOURS.frozen, 0.56, withStatus(FROZEN), describe),
        this.bars("Failed", COLOURS.failed, 0.56, withStatus(FAILED), describe),
        this.bars("Idle", COLOURS.idle, 0.3, idling),
      ].filter(isDrawn),
    ];
  }

  /** An outage of one pair leaves the rest of its lane in use, so it is a thin line and not a band. */
  outageBars() {
    const { outages } = this.overview;
    const spans = outages ? this.inView(outages) : [];
    const ofPair = ({ row }) => outages.antenna[row] >= 0 && outages.satellite[row] >= 0;
    const describe = (span) => this.describe("Outage", outages, span);
    const whole = spans.filter((span) => !ofPair(span));
    const pairs = spans.filter(ofPair).map((span) => ({ ...span, lane: span.lane + 0.42 }));
    return [
      { ...this.bars("Outage", COLOURS.outage, 0.96, whole, describe), opacity: 0.3 },
      this.bars("Outage of one pair", COLOURS.outage, 0.1, pairs, describe),
    ].filter(isDrawn);
  }

  /** A line over each contact to book or move, and one where each cancelled contact was. */
  changeMarks() {
    const { changes } = this.overview;
    const lanes = new Map(this.lanes.name.map((name, index) => [name, this.position[index]]));
    const spans = (changes ? rowsOf(changes) : [])
      .map((row) => ({
        ...row,
        lane: lanes.get(row[this.lane]) - 0.38,
        start: row.new_start ?? row.old_start,
        length: (row.new_end ?? row.old_end) - (row.new_start ?? row.old_start),
      }))
      .filter(({ lane, start, length }) => !Number.isNaN(lane) && start <= this.to && start + length >= this.from);
    const period = (title, start, end) => (start === null ? "" : `<br>${title} ${this.x(start)} to ${this.x(end)}`);
    const describe = (row) =>
      `<b>To ${row.change}: window ${label(row.window)}</b>` +
      period("was", row.old_start, row.old_end) +
      period("is", row.new_start, row.new_end);
    const byKind = groupBy(spans, "change");
    return ["move", "book", "cancel"]
      .map((kind) => this.bars(`To ${kind}`, COLOURS[kind], kind === "move" ? 0.06 : 0.18, byKind.get(kind) ?? [], describe))
      .filter(isDrawn);
  }

  nowLine() {
    const { now } = this.overview;
    if ((now ?? null) === null) return {};
    const [x, line] = [this.x(now), { color: COLOURS.ink, width: 2, dash: "dash" }];
    const text = { x, y: 0, yref: "paper", yanchor: "bottom", xanchor: "left", showarrow: false, bgcolor: "white" };
    return {
      shapes: [{ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line }],
      annotations: [{ ...text, text: "<b>now</b>", xshift: 2 }],
    };
  }

  bars(name, color, width, spans, describe) {
    return {
      type: "bar",
      orientation: "h",
      name,
      width,
      y: spans.map((span) => span.lane),
      base: spans.map((span) => this.x(span.start)),
      x: spans.map((span) => span.length / (this.overview.instants ? 1 : 1000)),
      marker: { color, line: { width: 0 } },
      hovertext: describe && spans.map(describe),
      hoverinfo: describe ? "text" : "skip",
    };
  }

  heatmap() {
    const { load, name } = this.lanes;
    const slots = load[0].length;
    const names = this.order.map((index) => label(name[index]));
    return {
      type: "heatmap",
      x: Array.from({ length: slots + 1 }, (_, edge) => this.x((edge * this.overview.span) / slots)),
      z: this.order.map((index) => load[index]),
      zmin: 0,
      customdata: names.map((text) => Array(slots).fill(text)),
      hovertemplate: "<b>%{customdata}</b><br>around %{x}<br>sending %{z}% of the time<extra></extra>",
      colorscale: [
        [0, "#f4f8fb"],
        [0.6, "#5ba3d4"],
        [1, "#0d3f6b"],
      ],
      colorbar: { ticksuffix: "%", thickness: 10, outlinewidth: 0, lenmode: "pixels", len: 140, y: 1, yanchor: "top" },
    };
  }

  describe(kind, spans, { row, start, length }) {
    const { antennas, satellites, instants } = this.overview;
    const ends = [satellites.name[spans.satellite[row]], antennas.name[spans.antenna[row]]];
    const link = ends
      .filter((name) => name !== undefined)
      .map((name) => label(name))
      .join(" to ");
    const when = `${this.x(start)} ${instants ? "UTC" : "s"}, for ${duration(length / 1000)}`;
    return `<b>${kind}${spans.name ? ` ${label(spans.name[row])}` : ""}</b><br>${link}<br>from ${when}`;
  }

  x(time) {
    return timeOf(this.overview, time);
  }
}

/** Join the spans of each lane, which come in order of start, across gaps too small to see. */
function mergeSpans(spans, gap) {
  const [merged, latest] = [[], []];
  for (const { lane, start, length } of spans) {
    const last = latest[lane];
    if (last && start <= last.start + last.length + gap)
      last.length = Math.max(last.length, start + length - last.start);
    else merged.push((latest[lane] = { lane, start, length }));
  }
  return merged;
}
