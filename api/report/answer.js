// The answer, in words, to a name that is looked up.
"use strict";

function showAnswer(parent, plan, found) {
  const kinds = Object.entries(found.kinds);
  const listed = new Intl.ListFormat("en-GB").format(kinds.map(([kind]) => `${kind}s`));
  if (!kinds.length) element(parent, "h2", `No name in this report contains “${found.text}”.`);
  else if (!found.exact) element(parent, "h2", `The ${listed} with “${found.text}” in their names.`);
  for (const [kind, name] of found.exact ? kinds : []) {
    const own = (table) => found[table].filter((row) => plan[table][kind]?.[row] === name);
    const [heading, ...lines] = ({ task: ofTask, reason: ofReason }[kind] ?? ofContacts)(plan, own, kind, name);
    element(parent, "h2", element(null, "bdi", name), heading);
    for (const line of lines) element(parent, "p", line);
  }
  for (const note of omissions(plan)) element(parent, "p.note", note);
  element(parent, "p", Object.assign(element(null, "a", "Show the whole plan"), { href: FIND }));
}

const advice = (reason) => (REASONS[reason] ? `${REASONS[reason][0]} What would help: ${REASONS[reason][1]}.` : "");
const whenAndWhere = (plan, table, row) => [
  `${plan.period(table.start[row], table.end[row])}${plan.zone}, `,
  table.satellite[row] ? ["from ", link(table.satellite[row]), " "] : [],
  ["to ", link(table.antenna[row])],
  table.window[row] ? [", in window ", link(table.window[row])] : [],
];

/** This and the next two give the rest of a heading, and lines. `own` gives the name's rows in a table. */
function ofTask(plan, own) {
  const { schedule, unscheduled } = plan;
  const [sent, [reason]] = [own("schedule"), own("unscheduled").map((row) => unscheduled.reason[row])];
  const size = (row) => (sent.length > 1 || reason ? `: size ${number(schedule.size[row])}.` : ".");
  const lines = sent.map((row) => [whenAndWhere(plan, schedule, row), size(row)]);
  const unfinished = sent.length ? " Only these pieces have gone down:" : "";
  if (reason) return [` is left out: ${reason}.`, advice(reason) + unfinished, ...lines];
  const goes = sent.every((row) => schedule.end[row] <= plan.now) ? " has gone down" : " goes down";
  return [goes + (sent.length > 1 ? ` in ${sent.length} pieces.` : "."), ...lines];
}

function ofReason({ summary }, own, kind, reason) {
  return [`: ${counted(summary.reasons[reason], "task")} left out.`, advice(reason)];
}

function ofContacts(plan, own, kind) {
  const { contacts, changes, windows, summary } = plan;
  const [held, left] = [own("contacts"), own("unscheduled")];
  const rows = held.reduce((sum, row) => sum + contacts.tasks[row], 0);
  const load = counted(rows, "task") + (summary.counts.pieces ? ", whole or in part" : "");
  const has = held.length ? ` has ${counted(held.length, "contact")}, with ${load}.` : " has no contact.";
  const heading = has + (left.length ? ` Left out: ${counted(left.length, "task")}.` : "");
  if (kind === "antenna" || kind === "satellite" || held.length > 3) return [heading];
  return [
    heading,
    ...held.map((row) => [whenAndWhere(plan, contacts, row), `: ${contacts.status[row]}.`]),
    ...own("changes").map((row) => [`To ${changes.change[row]}: `, whenAndWhere(plan, changes, row), "."]),
    ...(held.length ? [] : own("windows")).map((row) => ["In view: ", whenAndWhere(plan, windows, row), "."]),
  ];
}

/** What the page does not hold, and so cannot find. */
function omissions({ schedule, unscheduled, outages, overview, summary }) {
  const windows = counted(summary.counts.windows, "window");
  return [
    schedule.omitted && `This page lacks the last ${counted(schedule.omitted, "row")} of schedule.csv.`,
    unscheduled.omitted && `This page lacks the last ${counted(unscheduled.omitted, "row")} of unscheduled.csv.`,
    outages.omitted && `This page lacks the last ${counted(outages.omitted, "outage")}.`,
    !overview.windows && `With ${windows}, this page draws none, and finds only those that have a contact.`,
  ].filter(Boolean);
}
