// Looking up a name: the rows that it picks from each table.
"use strict";

/** A whole name finds itself alone, so that SAT-1 does not bring SAT-10. Other text finds the names that contain it. */
function namesLike(plan, text) {
  const { contacts, changes, windows, schedule, unscheduled, names, summary } = plan;
  const sources = {
    task: [schedule.task, unscheduled.task],
    satellite: [names.satellite],
    antenna: [names.antenna],
    contact: [contacts.contact, changes.contact],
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
 * For each table, the rows that have a name that matches; and the antennas and satellites in them. With no text, that
 * is all of them. `kinds` has a name for each kind, such as "task", of which any matches. A `reason` keeps
 * the tasks left out to those that have it.
 */
function find(plan, text, reason) {
  const { contacts, schedule, unscheduled } = plan;
  const found = text.trim() ? { text, ...namesLike(plan, text) } : { text: "", kinds: {} };
  const { kinds, matches } = found;
  for (const name of ["contacts", "schedule", "unscheduled", "changes", "windows", "outages"]) {
    const columns = Object.keys(kinds)
      .map((kind) => plan[name][kind])
      .filter(Boolean);
    found[name] = rowsWhere(plan[name], (row) => !found.text || columns.some((cells) => matches(cells[row])));
  }
  if (!found.text) return { ...found, ...plan.names };
  if (reason) {
    found.reason = reason;
    found.unscheduled = found.unscheduled.filter((row) => unscheduled.reason[row] === reason);
  }

  // A task brings its contact, and a contact's reference its tasks.
  if (kinds.task || kinds.reference) {
    const flags = (table, rows) => rows.reduce((all, row) => all.fill(1, row, row + 1), new Uint8Array(table.length));
    const [isHeld, isSent] = [flags(contacts, found.contacts), flags(schedule, found.schedule)];
    for (const row of kinds.reference ? allRows(schedule) : found.schedule) {
      const contact = holderOf(plan, row);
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
