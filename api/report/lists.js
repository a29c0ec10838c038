// The tables that follow the CSV files: changes, contacts, and the tasks sent and left out.
"use strict";

const names = (title, cells) => words(title, (row) => link(cells[row]));
const amounts = (title, cells) => figures(title, (row) => cells[row]);
const periods = (plan, title, start, end) => ({
  title: title + (plan.instants ? ", UTC" : ""),
  value: (row) => start[row],
  cell: (row) => plan.period(start[row], end[row]),
  style: "time",
});
const satellites = (plan, table) => plan.names.satellite.length && names("Satellite", table.satellite);
const namesIfAny = (title, cells) => cells.some(Boolean) && names(title, cells);
const places = (plan, table) => [
  satellites(plan, table),
  names("Antenna", table.antenna),
  names("Window", table.window),
  namesIfAny("Contact", table.contact),
];
const timesIfAny = (plan, title, cells) =>
  cells.some(Number.isFinite) && {
    title: title + (plan.instants ? ", UTC" : ""),
    value: (row) => cells[row],
    cell: (row) => (Number.isNaN(cells[row]) ? "" : plan.second(cells[row])),
    style: "moment",
  };
const userColumns = (table) => table.userColumns.map(([header, cells]) => words(header, (row) => cells[row]));

function badge(text, colour) {
  const made = element(null, "span.badge", text);
  made.style.setProperty("--colour", colour);
  return made;
}

function showChanges(parent, plan, found) {
  const { changes } = plan;
  const columns = [
    words("Change", (row) => badge(changes.change[row], COLOURS[`To ${changes.change[row]}`])),
    ...places(plan, changes),
    periods(plan, "Was", changes.old_start, changes.old_end),
    periods(plan, "Is now", changes.new_start, changes.new_end),
    namesIfAny("Reference", changes.reference),
    ...userColumns(changes),
  ];
  showTable(parent, found.changes, columns, memoryOf("changes"));
}

function showContacts(parent, plan, found) {
  const { contacts } = plan;
  const columns = [
    periods(plan, "Time", contacts.start, contacts.end),
    ...places(plan, contacts),
    words("Status", (row) => badge(contacts.status[row], COLOURS[STATUS_NAMES[contacts.status[row]]])),
    namesIfAny("Reference", contacts.reference),
    figures("Set-up", (row) => (contacts.start[row] - contacts.setup_start[row]) / 1000, duration),
    amounts("Tasks", contacts.tasks),
    amounts("Size", contacts.size),
    amounts("Value", contacts.value),
    plan.summary.cost && amounts("Cost", contacts.cost),
    ...userColumns(contacts),
  ];
  showTable(parent, found.contacts, columns, memoryOf("contacts"));
}

/** The columns for some rows of the schedule, with those that say `where` they go. */
function sentColumns(plan, rows, where) {
  const { schedule, pieces } = plan;
  const hasPieces = pieces.size > 0 && rows.some((row) => pieces.has(row));
  return [
    names("Task", schedule.task),
    hasPieces && words("Piece", (row) => pieceInWords(pieces.get(row))),
    periods(plan, "Time", schedule.start, schedule.end),
    ...where,
    hasPieces && schedule.offset.some(Boolean) && amounts("Offset", schedule.offset),
    hasPieces && schedule.ranges.some(Boolean) && words("Ranges", (row) => schedule.ranges[row]),
    amounts("Size", schedule.size),
    amounts("Priority", schedule.priority),
    amounts("Worth", schedule.worth),
    ...userColumns(schedule),
  ];
}

function showSent(parent, plan, found) {
  const pieces = aboutPieces(tally(plan, found.schedule));
  if (pieces) element(parent, "p.note", `${pieces} A task's worth stands on its last piece.`);
  const columns = sentColumns(plan, found.schedule, places(plan, plan.schedule));
  showTable(parent, found.schedule, columns, memoryOf("schedule"));
}

function showLeftOut(parent, plan, found) {
  const { unscheduled, summary } = plan;
  if (found.span) element(parent, "p.note", "These are left out of the whole plan, whatever the span of time.");
  const pair = element(parent, "div.pair");
  const left = element(pair, "div");
  const own = () => [...groupBy(found.unscheduled, (row) => unscheduled.reason[row])];
  const reasons = found.text ? own().map(([reason, rows]) => [reason, rows.length]) : Object.entries(summary.reasons);
  reasons.sort((one, other) => other[1] - one[1]);

  // A link narrows what is looked up: a satellite to one reason, or a reason to one satellite.
  const onlyReason = found.reason ?? (found.exact && found.kinds.reason);
  const toReason = (reason) => link(reason, found.text ? { find: found.text, reason } : { find: reason });
  const toSatellite = (name) => link(name, { find: name, reason: onlyReason });
  if (!onlyReason && !(found.exact && found.kinds.task)) {
    showTable(left, reasons, [
      words("Reason", ([reason]) => toReason(reason)),
      figures("Tasks", ([, count]) => count),
      words("What would help", ([reason]) => REASONS[reason]?.[1] ?? ""),
    ]);
  }
  if (!found.text) showPriorities(element(pair, "div"), plan.overview.priorities);
  const columns = [
    names("Task", unscheduled.task),
    plan.names.satellite.length && words("Satellite", (row) => toSatellite(unscheduled.satellite[row])),
    words("Reason", (row) => unscheduled.reason[row]),
    timesIfAny(plan, "Release", unscheduled.release),
    timesIfAny(plan, "Deadline", unscheduled.deadline),
    timesIfAny(plan, "Delete by", unscheduled.delete_by),
    amounts("Size", unscheduled.size),
    amounts("Priority", unscheduled.priority),
    ...userColumns(unscheduled),
  ];
  showTable(parent, found.unscheduled, columns, memoryOf("unscheduled"));
}

function showPriorities(parent, { lowest, highest, tasks, sent }) {
  showTable(parent, allRows(lowest).reverse(), [
    words("Priority", (row) => number(lowest[row]) + (highest[row] > lowest[row] ? `–${number(highest[row])}` : "")),
    figures("Left out", (row) => tasks[row] - sent[row]),
    figures("Sent", (row) => sent[row] / tasks[row], meter),
  ]);
}

function showOutages(parent, plan, found) {
  const { outages, changes } = plan;
  const columns = [
    periods(plan, "Time", outages.start, outages.end),
    satellites(plan, outages),
    names("Antenna", outages.antenna),
    figures("Length", (row) => (outages.end[row] - outages.start[row]) / 1000, exactly),
    changes.length && amounts("Earlier contacts that it overlaps", contactsHit(plan)),
  ];
  showTable(parent, found.outages, columns, memoryOf("outages"));
}

/** The contact that is chosen on the timeline. */
function showPicked(parent, plan, contact) {
  const [title, facts] = describeContact(plan, contact);
  element(parent, "h3", title);
  showFacts(parent, "dl", facts);
  const rows = rowsCarriedBy(plan, [contact]);
  if (rows.length) showTable(parent, rows, sentColumns(plan, rows, []));
}
