// A small chart of lines and dots.
"use strict";

const [INK, RULE, WARNING] = ["#1c2733", "#e3e7eb", "#c0392b"];
const SERIES = ["#2268a8", "#1a9e86", "#d1603d", "#8659b5", "#c2478a", "#6f8f2a", "#2aa5c9", "#96703c"];
const seriesColour = (index) => SERIES[index % SERIES.length];

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function multiples(from, to, step) {
  const first = Math.ceil(from / step);
  return allRows({ length: Math.max(0, Math.floor(to / step) - first + 1) }, (index) => (first + index) * step);
}

const ticksAs = (format) => (from, to, most) =>
  multiples(from, to, roundStep((to - from) / most)).map((value) => [value, format(value)]);

/** A canvas's context, cleared, that counts in the page's pixels and draws in the screen's. */
function penOf(canvas) {
  const { clientWidth, clientHeight } = canvas;
  Object.assign(canvas, { width: clientWidth * devicePixelRatio, height: clientHeight * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(canvas.width / clientWidth, canvas.height / clientHeight);
  return pen;
}

/**
 * Each series has a `name`, a `colour`, `points` of [x, y, facts], and a `shape`: "line", "steps", "dashes" or "dots".
 * An axis has a `title` and may have `ticks`, a `format`, and values that it must `reach`.
 */
function showPlot(parent, title, wanted, xAxis, yAxis) {
  const series = wanted.filter((each) => each?.points.length);
  const figure = element(parent, "figure", element(null, "h3", title));
  const canvas = Object.assign(element(figure, "canvas"), { role: "img", ariaLabel: title });
  const named = series.map(({ name, colour }) => [name, colour]);
  if (new Map(named).size > 1) showLegend(element(figure, "ul.legend"), new Map(named));
  const points = series.flatMap(({ name, points }) => points.map(([x, y, facts = []]) => ({ name, x, y, facts })));
  const [across, up] = [xAxis, yAxis].map(({ format = number, ticks = ticksAs(format), reach = [], title }, axis) => {
    const values = [...reach, ...points.map(({ x, y }) => (axis ? y : x))];
    const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((one, other) => pick(one, other)));
    const margin = (high - low) / 40 || Math.abs(high) / 100 || 1;
    return { title, format, ticks, low: low - margin, high: high + margin };
  });
  const scale = (axis, from, to) => (value) => from + ((value - axis.low) / (axis.high - axis.low)) * (to - from);
  let x, y;

  new ResizeObserver(() => {
    const [pen, width, height] = [penOf(canvas), canvas.clientWidth, canvas.clientHeight];
    if (!width) return;
    const { fontSize, fontFamily, color } = getComputedStyle(canvas);
    Object.assign(pen, { font: `${fontSize} ${fontFamily}`, textBaseline: "middle", textAlign: "right" });
    const levels = up.ticks(up.low, up.high, 6);
    const left = 10 + Math.max(0, ...levels.map(([, label]) => pen.measureText(label).width));
    [x, y] = [scale(across, left, width - 16), scale(up, height - 40, 6)];
    for (const [value, label] of levels) {
      Object.assign(pen, { fillStyle: RULE }).fillRect(left, Math.round(y(value)), width, 1);
      Object.assign(pen, { fillStyle: color }).fillText(label, left - 8, y(value));
    }
    pen.textAlign = "center";
    for (const [value, label] of across.ticks(across.low, across.high, width / 90))
      pen.fillText(label, x(value), height - 28);
    pen.fillText(across.title, (left + width) / 2, height - 10);
    for (const { colour, shape, points } of series) {
      const path = new Path2D();
      const dots = shape === "dots" || points.length === 1;
      points.forEach(([at, value], index) => {
        if (dots) path.moveTo(x(at), y(value));
        else if (shape === "steps" && index) path.lineTo(x(at), y(points[index - 1][1]));
        path.lineTo(x(at) + 0.01, y(value)); // a line of no length would not be drawn
      });
      pen.setLineDash(shape === "dashes" && !dots ? [4, 5] : []);
      const lineWidth = !dots ? 1.5 : points.length > 60 ? 3 : 7;
      Object.assign(pen, { strokeStyle: colour, lineWidth, lineCap: "round" }).stroke(path);
    }
  }).observe(canvas);

  canvas.onpointermove = canvas.onpointerup = ({ offsetX, offsetY, clientX, clientY }) => {
    const away = (point) => Math.hypot(x(point.x) - offsetX, y(point.y) - offsetY);
    const near = points.reduce((one, other) => (away(other) <= away(one) ? other : one));
    const place = [
      [across.title, across.format(near.x)],
      [up.title, up.format(near.y)],
    ];
    away(near) < 40 ? showTip(clientX, clientY, near.name, [...place, ...near.facts]) : hideTip();
  };
  canvas.onpointerleave = ({ pointerType }) => pointerType === "touch" || hideTip();
}
