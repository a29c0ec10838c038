// Draws one lane of the timeline: its marks, the names on its bars, the line at now, and the chosen contact.
"use strict";

const NOT_FOUND = "#c5cdd6"; // the colour of the other contacts in a lane, while a name is looked up
const NAME_MARGIN = 3;
const FEWEST_LETTERS = 3;

function drawLane(timeline, lane, canvas, ticks) {
  const { from, to, lit, picked, plan, layers, side } = timeline;
  const pen = penOf(canvas);
  const { clientWidth: width, clientHeight: height } = canvas;
  const x = (time) => Math.max(-9, Math.min(((time - from) / (to - from)) * width, width + 9));
  pen.fillStyle = RULE;
  pen.fillRect(0, Math.round(height / 2), width, 1); // leads the eye from the name
  for (const [time] of ticks) pen.fillRect(Math.round(x(time)), 0, 1, height);
  for (const { name, table, band, lanes, start, end } of layers) {
    const [top, bottom] = band.map((share) => Math.round(share * height));
    const rows = (lanes.get(lane) ?? []).filter((row) => end[row] >= from && start[row] <= to);
    // A mark is at least two pixels wide, unless there are so many that only their density can show.
    const thinnest = name === "Set-up" || name === "Idle" || rows.length > width / 4 ? 0 : 2;
    for (const row of rows) {
      pen.fillStyle = lit && table === plan.contacts && !lit.has(row) ? NOT_FOUND : COLOURS[name];
      pen.fillRect(x(start[row]), top, Math.max(x(end[row]) - x(start[row]), thinnest), bottom - top);
    }
  }
  drawNames(timeline, lane, pen, x);
  Object.assign(pen, { fillStyle: INK, strokeStyle: INK, lineWidth: 2 });
  pen.fillRect(Math.round(x(plan.now)) - 1, 0, 2, height);
  if (plan.contacts[side][picked] !== lane) return;
  const [left, right] = [x(plan.contacts.start[picked]), x(plan.contacts.end[picked])];
  pen.strokeRect(left - 1, BAR[0] * height - 2, right - left + 2, (BAR[1] - BAR[0]) * height + 4);
}

/** A bar has the name of the other end of its link: on it if that fits, or else after it if nothing is in the way. */
function drawNames(timeline, lane, pen, x) {
  const { from, to, lit, plan, side } = timeline;
  const { setup_start, start, end, status, window } = plan.contacts;
  const { clientWidth: width, clientHeight: height } = pen.canvas;
  const others = plan.contacts[side === "antenna" ? "satellite" : "antenna"];
  const rows = timeline.contactsOf(lane).filter((row) => end[row] > from && start[row] < to);
  const font = `11px ${getComputedStyle(pen.canvas).fontFamily}`;
  Object.assign(pen, { font, textBaseline: "middle", strokeStyle: "#ffffffb0", lineWidth: 4, lineJoin: "round" });
  rows.forEach((row, index) => {
    const left = Math.max(0, x(start[row]));
    const right = Math.min(x(end[row]), width);
    const next = index + 1 < rows.length ? x(setup_start[rows[index + 1]]) - 2 * NAME_MARGIN : width;
    const room = Math.max(right - left, next - right) - 2 * NAME_MARGIN;
    if (room < 6 || (lit && !lit.has(row))) return;
    const whole = printable(others[row] || window[row]);
    const name = pen.measureText(whole).width <= room ? whole : endOf(whole, right - left - 2 * NAME_MARGIN, pen);
    if (!name) return;
    const needed = pen.measureText(name).width;
    const isInside = needed <= right - left - 2 * NAME_MARGIN;
    const at = [(isInside ? left : right) + NAME_MARGIN, height / 2 + 0.5];
    // Neither the idle stripe nor the lane's rule may run through the letters.
    if (isInside) {
      pen.fillStyle = COLOURS[STATUS_NAMES[status[row]]];
      pen.fillRect(left, 0.3 * height, needed + 2 * NAME_MARGIN, 0.4 * height);
    } else {
      pen.strokeText(name, ...at);
    }
    pen.fillStyle = isInside ? "white" : INK;
    pen.fillText(name, ...at);
  });
}

/** As much of a name's end as fits, since the names of a fleet begin alike. It is empty if that is too little. */
function endOf(name, room, pen) {
  const letters = [...name];
  let fitting = "";
  for (let count = FEWEST_LETTERS; count < letters.length; count++) {
    const longer = `…${letters.slice(-count).join("")}`;
    if (pen.measureText(longer).width > room) break;
    fitting = longer;
  }
  return fitting;
}
