// A run as tables of names and milliseconds, the same for the folders of every release.
"use strict";

const sumOf = (items, valueOf) => items.reduce((sum, item) => sum + valueOf(item), 0);

async function readPlan(data) {
  const { summary, overview } = data;
  const { origin, span, instants } = overview;
  const plan = { summary, overview, instants, now: origin + (overview.now ?? NaN), ...clock(instants) };
  for (const name of ["contacts", "schedule", "unscheduled", "changes", "best", "migration"]) {
    plan[name] = data[name] ? await unpack(data[name]) : { length: 0 };
  }
  const { contacts, changes } = plan;
  contacts.status = contacts.status.map((status) => status || "planned");
  for (const edge of ["start", "end"]) {
    changes[edge] = allRows(
      changes,
      (row) => changes[(changes.change[row] === "cancel" ? "old_" : "new_") + edge][row],
    );
  }
  plan.pieces = piecesOf(plan);
  plan.windows = spansOf(overview, overview.windows);
  plan.outages = spansOf(overview, overview.outages);

  // What is frozen or cancelled may have a time, an antenna or a satellite that the instance no longer has.
  plan.first = [contacts.setup_start[0] ?? origin, ...changes.start].reduce((a, b) => Math.min(a, b), origin);
  plan.last = [contacts.end.at(-1) ?? origin, ...changes.end].reduce((a, b) => Math.max(a, b), origin + span);
  plan.names = {};
  for (const side of ["antenna", "satellite"]) {
    const names = new Set([...overview[`${side}s`].name, ...contacts[side], ...(changes[side] ?? [])]);
    plan.names[side] = [...names].filter(Boolean).sort(ALPHABET.compare);
  }
  return plan;
}

function spansOf({ origin, antennas, satellites }, spans) {
  const { name, antenna = [], satellite = [], start = [], length, omitted } = spans ?? {};
  return {
    length: start.length,
    omitted,
    window: name,
    antenna: antenna.map((index) => antennas.name[index] ?? ""),
    satellite: satellite.map((index) => satellites.name[index] ?? ""),
    start: start.map((time) => origin + time),
    end: start.map((time, row) => origin + time + length[row]),
  };
}

/** Whether a contact holds a row of the schedule. A window's name is not enough: a frozen contact may share it. */
const carries = ({ contacts, schedule }, contact, row) =>
  schedule.start[row] >= contacts.start[contact] &&
  schedule.end[row] <= contacts.end[contact] &&
  schedule.window[row] === contacts.window[contact] &&
  schedule.antenna[row] === contacts.antenna[contact];

function rowsCarriedBy(plan, contacts) {
  return rowsWhere(plan.schedule, (row) => contacts.some((contact) => carries(plan, contact, row)));
}

/** The contact that holds a row of the schedule. */
function holderOf(plan, row) {
  const { contacts, schedule } = plan;
  plan.contactsByWindow ??= groupBy(allRows(contacts), (each) => contacts.window[each]);
  return plan.contactsByWindow.get(schedule.window[row])?.find((each) => carries(plan, each, row));
}

/** For each contact, when its first task starts. One that has none idles to its end. */
function firstSending(plan) {
  const { contacts, schedule } = plan;
  const starts = contacts.end.map((end, row) => (contacts.tasks[row] ? contacts.start[row] : end));
  const seen = new Set();
  for (let row = 0; row < schedule.length; row++) {
    const goesOn = schedule.start[row] === schedule.end[row - 1] && schedule.window[row] === schedule.window[row - 1];
    const contact = goesOn ? undefined : holderOf(plan, row);
    if (contact === undefined || seen.has(contact)) continue;
    seen.add(contact);
    starts[contact] = schedule.start[row];
  }
  return starts;
}
