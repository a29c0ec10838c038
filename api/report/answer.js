// The answer, in words, to a name that is looked up.
"use strict";

function showAnswer(parent, plan, found) {
  const kinds = Object.entries(found.kinds);
  const listed = new Intl.ListFormat("en-GB").format(kinds.map(([kind]) => `${kind}s`));
  if (!kinds.length) element(parent, "h2", `No name in this report contains “${found.text}”.`);
  else if (!found.exact) element(parent, "h2", `The ${listed} with “${found.text}” in their names.`);
  if (found.reason && !found.exact) element(parent, "p", `Of the tasks left out, only: ${found.reason}.`);
  for (const [kind, name] of found.exact ? kinds : []) {
    const own = (table) => found[table].filter((row) => plan[table][kind]?.[row] === name);
    const answer = found.reason ? ofReasonAndName : ({ task: ofTask, reason: ofReason }[kind] ?? ofContacts);
    const [heading, ...lines] = answer(plan, own, kind, name, found.reason);
    element(parent, "h2", element(null, "bdi", name), heading);
    for (const line of lines.filter(Boolean)) element(parent, "p", line);
  }
  for (const note of omissions(plan)) element(parent, "p.note", note);
  const ways = element(parent, "p.ways");
  if (found.reason) say(ways, link(`Show all of ${found.text}`, { find: found.text }));
  say(ways, link("Show the whole plan", {}));
}

const whenAndWhere = (plan, table, row) => [
  `${plan.period(table.start[row], table.end[row])}${plan.zone}, `,
  table.satellite[row] ? ["from ", link(table.satellite[row]), " "] : [],
  ["to ", link(table.antenna[row])],
  table.window[row] ? [", in window ", link(table.window[row])] : [],
];

/** This and the next three give the rest of a heading, and lines. `own` gives the name's rows in a table. */
function ofTask(plan, own) {
  const { schedule, unscheduled } = plan;
  const sent = own("schedule");
  const [left] = own("unscheduled");
  const size = (row) => (plan.pieces.has(row) ? `: size ${number(schedule.size[row])}.` : ".");
  const lines = sent.map((row) => [whenAndWhere(plan, schedule, row), size(row)]);
  if (left !== undefined) {
    const reason = unscheduled.reason[left];
    const unfinished = sent.length && "Only these pieces have gone down:";
    const isMandatory = plan.summary.unmet?.some(({ task }) => task === unscheduled.task[left]);
    const help = advice(reason, isMandatory ? MANDATORY_REASONS : REASONS);
    return [` is left out: ${reason}.`, help, timesOfTask(plan, left), unfinished, ...lines];
  }
  const goes = sent.every((row) => schedule.end[row] <= plan.now) ? " has gone down" : " goes down";
  return [goes + (sent.length > 1 ? ` in ${sent.length} pieces.` : "."), ...lines];
}

function timesOfTask({ unscheduled, second, zone }, row) {
  const times = [
    ["Released at", unscheduled.release[row]],
    ["Due by", unscheduled.deadline[row]],
    ["To keep the recorder from overflowing, delete it by", unscheduled.delete_by[row]],
  ];
  return times
    .filter(([, time]) => Number.isFinite(time))
    .map(([title, time]) => `${title} ${second(time)}${zone}.`)
    .join(" ");
}

function ofReason({ summary }, own, kind, reason) {
  return [`: ${counted(summary.reasons[reason], "task")} left out.`, advice(reason)];
}

function ofReasonAndName(plan, own, kind, name, reason) {
  return [` has ${counted(own("unscheduled").length, "task")} left out: ${reason}.`, advice(reason)];
}

function ofContacts(plan, own, kind, name) {
  const { contacts, changes, windows } = plan;
  const held = own("contacts");
  const left = own("unscheduled");
  const carried = kind === "reference" ? rowsCarriedBy(plan, held) : own("schedule");
  const load = tally(plan, carried);
  // The contacts know of rows that a very large page lacks.
  const tasks = load.tasks + sumOf(held, (row) => contacts.tasks[row]) - carried.length;
  const sends = tasks ? counted(tasks, "task") : "no task";
  const has = held.length ? ` has ${counted(held.length, "contact")}, with ${sends}.` : " has no contact.";
  const lines = [has + (left.length ? ` Left out: ${counted(left.length, "task")}.` : ""), aboutPieces(load)];
  if (kind === "satellite") return [...lines, ...limitsInWords(plan, name)];
  if (kind === "antenna" || held.length > 3) return lines;
  return [
    ...lines,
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
