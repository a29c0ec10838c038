// Looking up a name: the rows that it picks from each table, and the answer in words.
"use strict";

const FIND = "#find=";
const addressOf = (name) => FIND + encodeURIComponent(name);
const link = (name) => (name ? Object.assign(element(null, "a", name), { href: addressOf(name) }) : "");

/** A whole name finds itself alone, so that SAT-1 does not bring SAT-10. Other text finds the names that contain it. */
function namesLike(plan, text) {
  const { contacts, changes, windows, schedule, unscheduled, names, summary } = plan;
  const sources = {
    task: [schedule.task, unscheduled.task],
    satellite: [names.satellite],
    antenna: [names.antenna],
    window: [contacts.window, changes.window, windows.window],
    reference: [contacts.reference, changes.reference],
    reason: [Object.keys(summary.reasons)],
  };
  const literal = text.trim().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const [whole, part] = [new RegExp(`^${literal}$`, "i"), new RegExp(literal, "i")];
  const near = Object.entries(sources).flatMap(([kind, lists]) =>
    lists.map((list = []) => [kind, list.filter((name) => part.test(name))]),
  );
  const exact = [(name) => name === text, (name) => whole.test(name)].find((test) =>
    near.some(([, list]) => list.some(test)),
  );
  const matches = exact ?? ((name) => part.test(name));
  const kinds = Object.fromEntries(near.map(([kind, list]) => [kind, list.find(matches)]).filter(([, name]) => name));
  return { matches, kinds, exact: Boolean(exact) };
}

/**
 * For each table, the rows that have a name that matches; and the antennas and satellites in them. With no text, that is
 * all of them. `kinds` has a name for each kind, such as "task", of which any matches.
 */
function find(plan, text) {
  const { contacts, schedule } = plan;
  const found = text.trim() ? { text, ...namesLike(plan, text) } : { text: "", kinds: {} };
  const { kinds, matches } = found;
  for (const name of ["contacts", "schedule", "unscheduled", "changes", "windows"]) {
    const columns = Object.keys(kinds)
      .map((kind) => plan[name][kind])
      .filter(Boolean);
    found[name] = rowsWhere(plan[name], (row) => !found.text || columns.some((cells) => matches(cells[row])));
  }
  if (!found.text) return { ...found, ...plan.names };

  // A task brings its contact, and a contact's reference its tasks.
  if (kinds.task || kinds.reference) {
    plan.contactsByWindow ??= groupBy(allRows(contacts), (row) => contacts.window[row]);
    const flags = (table, rows) => rows.reduce((all, row) => all.fill(1, row, row + 1), new Uint8Array(table.length));
    const [isHeld, isSent] = [flags(contacts, found.contacts), flags(schedule, found.schedule)];
    for (const row of kinds.reference ? allRows(schedule) : found.schedule) {
      const contact = plan.contactsByWindow.get(schedule.window[row])?.find((each) => carries(plan, each, row));
      if (contact === undefined) continue;
      isHeld[contact] ||= matches(schedule.task[row]);
      isSent[row] ||= matches(contacts.reference[contact]);
    }
    [found.contacts, found.schedule] = [isHeld, isSent].map((all) => rowsWhere(all, (row) => all[row]));
  }

  for (const side of ["antenna", "satellite"]) {
    const involved = new Set(plan.names[side].filter(matches));
    for (const name of ["contacts", "unscheduled", "changes", "windows"]) {
      if (plan[name][side]) for (const row of found[name]) involved.add(plan[name][side][row]);
    }
    found[side] = plan.names[side].filter((name) => involved.has(name));
  }
  return found;
}

function showAnswer(parent, plan, found) {
  const kinds = Object.entries(found.kinds);
  if (!kinds.length) element(parent, "h2", `No name in this report contains “${found.text}”.`);
  else if (found.exact) for (const [kind, name] of kinds) answer(parent, plan, found, kind, name);
  else
    element(
      parent,
      "h2",
      `The ${new Intl.ListFormat("en-GB").format(kinds.map(([kind]) => `${kind}s`))} with “${found.text}” in their names.`,
    );
  for (const note of omissions(plan)) element(parent, "p.note", note);
  element(parent, "p", Object.assign(element(null, "a", "Show the whole plan"), { href: FIND }));
}

function answer(parent, plan, found, kind, name) {
  const { contacts, schedule, unscheduled, changes, windows } = plan;
  const own = (table) => found[table].filter((row) => plan[table][kind]?.[row] === name);
  const [held, sent, left] = [own("contacts"), own("schedule"), own("unscheduled")];
  const heading = (...parts) => element(parent, "h2", element(null, "bdi", name), parts);
  const where = (table, row) => [
    `${plan.period(table.start[row], table.end[row])}${plan.zone}, `,
    table.satellite[row] ? ["from ", link(table.satellite[row]), " "] : [],
    ["to ", link(table.antenna[row])],
    table.window[row] ? [", in window ", link(table.window[row])] : [],
  ];
  const advice = (reason) => (REASONS[reason] ? `${REASONS[reason][0]} What would help: ${REASONS[reason][1]}.` : "");

  if (kind === "task") {
    const hasGone = sent.every((row) => schedule.end[row] <= plan.now);
    if (!left.length)
      heading(hasGone ? " has gone down" : " goes down", sent.length > 1 ? ` in ${sent.length} pieces.` : ".");
    for (const row of left) {
      heading(` is left out: ${unscheduled.reason[row]}.`);
      element(parent, "p", advice(unscheduled.reason[row]), sent.length ? " Only these pieces have gone down:" : "");
    }
    for (const row of sent)
      element(
        parent,
        "p",
        where(schedule, row),
        sent.length + left.length > 1 ? `: size ${number(schedule.size[row])}.` : ".",
      );
  } else if (kind === "reason") {
    heading(`: ${counted(plan.summary.reasons[name], "task")} left out.`);
    element(parent, "p", advice(name));
  } else {
    const rows = held.reduce((sum, row) => sum + contacts.tasks[row], 0);
    const load = counted(rows, "task") + (plan.summary.counts.pieces ? ", whole or in part" : "");
    const has = held.length ? ` has ${counted(held.length, "contact")}, with ${load}.` : " has no contact.";
    heading(has, left.length ? ` Left out: ${counted(left.length, "task")}.` : "");
    if (kind === "antenna" || kind === "satellite") return;
    for (const row of held.slice(0, 3)) element(parent, "p", where(contacts, row), `: ${contacts.status[row]}.`);
    for (const row of own("changes").slice(0, 3))
      element(parent, "p", `To ${changes.change[row]}: `, where(changes, row), ".");
    for (const row of held.length ? [] : own("windows")) element(parent, "p", "In view: ", where(windows, row), ".");
  }
}

/** What the page does not hold, and so cannot find. */
function omissions({ schedule, unscheduled, outages, overview, summary }) {
  return [
    schedule.omitted && `This page lacks the last ${counted(schedule.omitted, "row")} of schedule.csv.`,
    unscheduled.omitted && `This page lacks the last ${counted(unscheduled.omitted, "row")} of unscheduled.csv.`,
    outages.omitted && `This page lacks the last ${counted(outages.omitted, "outage")}.`,
    !overview.windows &&
      `With ${counted(summary.counts.windows, "window")}, this page draws none, and finds only those that have a contact.`,
  ].filter(Boolean);
}
