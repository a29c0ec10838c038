// What a lane of the timeline shows, from the bottom layer to the top, and what each mark says of itself.
"use strict";

const COLOURS = {
  Window: "#e4e9ee",
  Outage: "#f3c4bd",
  "Outage of one pair": "#dd8a7e",
  "Set-up": "#e9b04c",
  Planned: "#2268a8",
  Booked: "#8659b5",
  Frozen: "#76828f",
  Failed: "#7d1f1f",
  Idle: "#b9d7ef",
  "To book": "#12915f",
  "To move": INK,
  "To cancel": "#d63a2a",
};
const STATUS_NAMES = { planned: "Planned", booked: "Booked", frozen: "Frozen", failed: "Failed" };
const BAR = [0.22, 0.78]; // the share of a lane's height that a contact takes
const route = (table, row) => [table.satellite[row], table.antenna[row]].filter(Boolean).join(" to ");

/** A title and facts. */
function describeContact(plan, row) {
  const { contacts, changes, moment, zone } = plan;
  const { window, setup_start, start, end, tasks, size, value, idle, cost, status, reference } = contacts;
  const [change] = rowsWhere(
    changes,
    (each) => changes.new_start[each] === start[row] && changes.window[each] === window[row],
  );
  const was =
    changes.change?.[change] === "move"
      ? ` from ${plan.period(changes.old_start[change], changes.old_end[change])}`
      : "";
  const load = `${counted(tasks[row], "task")}, size ${number(size[row]) || "unknown"}, value ${number(value[row])}`;
  return [
    `Contact: ${route(contacts, row)}`,
    [
      ["Name", contacts.contact[row]],
      ["Window", window[row]],
      ["Set-up", setup_start[row] < start[row] && moment(setup_start[row]) + zone],
      ["Start", moment(start[row]) + zone],
      ["End", moment(end[row]) + zone],
      ["Length", duration((end[row] - start[row]) / 1000) + (idle[row] ? `, idle for ${duration(idle[row])}` : "")],
      ["Load", tasks[row] ? load : "no task"],
      ["Cost", cost[row] && number(cost[row])],
      ["Status", status[row] + (change === undefined ? "" : `, to ${changes.change[change]}${was}`)],
      ["Reference", reference[row]],
      ...contacts.userColumns.map(([header, cells]) => [header, cells[row]]),
    ],
  ];
}

/**
 * A layer draws some rows of a table from `start` to `end`, in a `band` of the lane's height. `side` is "antenna" or
 * "satellite". The pointer passes through a layer that does not `describe` its rows.
 */
function layersOf(plan, side) {
  const { contacts, changes, windows, outages } = plan;
  const layer = (name, table, band, test, more) => {
    const lanes = groupBy(rowsWhere(table, test), (row) => table[side][row]);
    lanes.delete("");
    return { name, table, band, lanes, start: table.start, end: table.end, ...more };
  };
  const span = (kind, table) => (row) => [
    `${kind}: ${route(table, row)}`,
    [
      ["Window", table.window?.[row]],
      ["Start", plan.moment(table.start[row]) + plan.zone],
      ["End", plan.moment(table.end[row]) + plan.zone],
    ],
  ];
  const contact = { describe: (row) => describeContact(plan, row) };
  const outage = { describe: span("Outage", outages) };
  const ofPair = (row) => outages.antenna[row] && outages.satellite[row];
  const idles = (row) => contacts.idle[row] > 0 && contacts.status[row] !== "failed";
  // A contact may idle before its tasks, and after them.
  const begins = contacts.idle.some((idle) => idle > 0) ? firstSending(plan) : contacts.start;
  const ends = begins.map((begin, row) => begin + contacts.end[row] - contacts.start[row] - 1000 * contacts.idle[row]);
  return [
    layer("Window", windows, [0.12, 0.88], () => true, { describe: span("In view", windows) }),
    layer("Outage", outages, [0.06, 0.94], (row) => !ofPair(row), outage),
    layer("Outage of one pair", outages, [0.06, 0.16], ofPair, outage),
    // A cancelled contact may lie under the one that takes its time, so changes have a strip of their own.
    ...["move", "book", "cancel"].map((kind) =>
      layer(`To ${kind}`, changes, [0.8, 1], (row) => changes.change[row] === kind, {
        describe: span(`To ${kind}`, changes),
      }),
    ),
    // Set-up takes the antenna's time alone.
    layer("Set-up", contacts, BAR, (row) => side === "antenna" && contacts.setup_start[row] < contacts.start[row], {
      ...contact,
      start: contacts.setup_start,
      end: contacts.start,
    }),
    ...Object.entries(STATUS_NAMES).map(([status, name]) =>
      layer(name, contacts, BAR, (row) => contacts.status[row] === status, contact),
    ),
    layer("Idle", contacts, [0.38, 0.62], idles, { end: begins }),
    layer("Idle", contacts, [0.38, 0.62], idles, { start: ends }),
  ].filter(({ lanes }) => lanes.size);
}

/**
 * The mark at a time and a height in a lane. A contact comes before what lies beneath it, even from `reach` away, since
 * it may be thinner than a pixel. Of marks that overlap, it is the one whose middle is nearest.
 */
function markAt(layers, lane, time, height, reach) {
  const near = [];
  for (const layer of layers) {
    const { describe, band, lanes, start, end, table, name } = layer;
    const isGround = name === "Window" || name === "Outage";
    if (!describe || (!isGround && (height < band[0] - 0.06 || height > band[1] + 0.06))) continue;
    for (const row of lanes.get(lane) ?? []) {
      const away = Math.max(0, start[row] - time, time - end[row]);
      const depth = name === "Window" ? 2 : isGround ? 1 : 0;
      if (away <= reach) near.push({ layer, table, row, depth, away, off: Math.abs(start[row] + end[row] - 2 * time) });
    }
  }
  return near.sort((one, other) => one.depth - other.depth || one.away - other.away || one.off - other.off)[0];
}
