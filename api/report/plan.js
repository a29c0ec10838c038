// A run as tables of names and milliseconds, the same for the folders of every release, and its way to tell the time.
"use strict";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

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
  const { name = [], antenna = [], satellite = [], start = [], length, omitted } = spans ?? {};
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

/** Times are UTC wherever the reader is, or else plain seconds. */
function clock(instants) {
  const date = (time) => new Date(time).toISOString();
  const moment = (time) =>
    instants ? date(time).replace("T", " ").replace("Z", "") : `${EXACT.format(time / 1000)} s`;
  function period(start, end) {
    if (Number.isNaN(start)) return "";
    const [from, to] = [moment(start), moment(end)];
    return `${from} to ${instants && from.slice(0, 10) === to.slice(0, 10) ? to.slice(11) : to}`;
  }
  /** At most so many round times, each with its label. */
  function ticks(from, to, most) {
    const steps = [1000, 5000, 15_000, ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((n) => n * MINUTE)];
    const least = (to - from) / most;
    if (!instants) return multiples(from, to, roundStep(least)).map((time) => [time, moment(time)]);
    const step = steps.find((each) => each >= least) ?? DAY * Math.ceil(least / DAY);
    const label = (time) =>
      time % DAY ? date(time).slice(11, step < MINUTE ? 19 : 16) : new Date(time).toUTCString().slice(5, 11);
    return multiples(from, to, step).map((time) => [time, label(time)]);
  }
  return { moment, period, ticks, zone: instants ? " UTC" : "" };
}

/** Whether a contact holds a row of the schedule. A window's name is not enough: a frozen contact may share it. */
const carries = ({ contacts, schedule }, contact, row) =>
  schedule.start[row] >= contacts.start[contact] &&
  schedule.end[row] <= contacts.end[contact] &&
  schedule.window[row] === contacts.window[contact] &&
  schedule.antenna[row] === contacts.antenna[contact];
