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
const places = (plan, table) => [
  satellites(plan, table),
  names("Antenna", table.antenna),
  names("Window", table.window),
];
const references = ({ reference }) => reference.some(Boolean) && names("Reference", reference);

function badge(text, colour) {
  const made = element(null, "span.badge", text);
  made.style.setProperty("--colour", colour);
  return made;
}

function showChanges(parent, plan, found) {
  const { changes } = plan;
  showTable(parent, found.changes, [
    words("Change", (row) => badge(changes.change[row], COLOURS[`To ${changes.change[row]}`])),
    ...places(plan, changes),
    periods(plan, "Was", changes.old_start, changes.old_end),
    periods(plan, "Is now", changes.new_start, changes.new_end),
    references(changes),
  ]);
}

function showContacts(parent, plan, found) {
  const { contacts } = plan;
  showTable(parent, found.contacts, [
    periods(plan, "Time", contacts.start, contacts.end),
    ...places(plan, contacts),
    words("Status", (row) => badge(contacts.status[row], COLOURS[STATUS_NAMES[contacts.status[row]]])),
    references(contacts),
    figures("Set-up", (row) => (contacts.start[row] - contacts.setup_start[row]) / 1000, duration),
    amounts("Tasks", contacts.tasks),
    amounts("Size", contacts.size),
    amounts("Value", contacts.value),
    plan.summary.cost && amounts("Cost", contacts.cost),
  ]);
}

function showSent(parent, plan, found) {
  const { schedule, summary } = plan;
  if (summary.counts.pieces && !found.text) {
    element(
      parent,
      "p.note",
      `${number(summary.counts.pieces)} of the rows are pieces. A task's worth stands on its last.`,
    );
  }
  showTable(parent, found.schedule, [
    names("Task", schedule.task),
    periods(plan, "Time", schedule.start, schedule.end),
    ...places(plan, schedule),
    amounts("Size", schedule.size),
    amounts("Priority", schedule.priority),
    amounts("Worth", schedule.worth),
  ]);
}

function showLeftOut(parent, plan, found) {
  const { unscheduled, summary, overview } = plan;
  const pair = element(parent, "div.pair");
  const own = [...groupBy(found.unscheduled, (row) => unscheduled.reason[row])].map(([reason, rows]) => [
    reason,
    rows.length,
  ]);
  const left = element(pair, "div");
  const reasons = (found.text ? own : Object.entries(summary.reasons)).sort((one, other) => other[1] - one[1]);
  if (!found.exact || reasons.length > 1)
    showTable(left, reasons, [
      words("Reason", ([reason]) => link(reason)),
      figures("Tasks", ([, count]) => count),
      words("What would help", ([reason]) => REASONS[reason]?.[1] ?? ""),
    ]);
  showTable(left, found.unscheduled, [
    names("Task", unscheduled.task),
    satellites(plan, unscheduled),
    words("Reason", (row) => unscheduled.reason[row]),
    amounts("Size", unscheduled.size),
    amounts("Priority", unscheduled.priority),
  ]);
  if (found.text) return;
  const { lowest, highest, tasks, sent } = overview.priorities;
  showTable(element(pair, "div"), allRows(lowest).reverse(), [
    words("Priority", (row) => number(lowest[row]) + (highest[row] > lowest[row] ? `–${number(highest[row])}` : "")),
    figures("Left out", (row) => tasks[row] - sent[row]),
    figures("Sent", (row) => sent[row] / tasks[row], meter),
  ]);
}

/** The contact that is chosen on the timeline. */
function showPicked(parent, plan, contact) {
  const { schedule } = plan;
  const [title, facts] = describeContact(plan, contact);
  element(parent, "h3", title);
  showFacts(parent, "dl", facts);
  const rows = rowsWhere(schedule, (row) => carries(plan, contact, row));
  if (!rows.length) return;
  showTable(parent, rows, [
    names("Task", schedule.task),
    periods(plan, "Time", schedule.start, schedule.end),
    amounts("Size", schedule.size),
    amounts("Priority", schedule.priority),
    amounts("Worth", schedule.worth),
  ]);
}
