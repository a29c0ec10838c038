// How each antenna's time is spent, and how each satellite is served within its limits.
"use strict";

/** A figure of the overview for a name, or NaN if the instance no longer has it. */
function byName(table) {
  const rows = new Map(table.name.map((name, row) => [name, row]));
  return (column, name) => table[column]?.[rows.get(name)] ?? NaN;
}

function showAntennas(parent, { overview, summary, outages }, found) {
  const own = byName(overview.antennas);
  const spent = (column) => (name) => summary.antennas?.[name]?.[column] ?? own(column, name);
  const seconds = {
    Sending: (name) => own("seconds_sending", name),
    "Set-up": (name) => (own("contacts", name) * own("setup", name)) / 1000,
    Idle: (name) => own("seconds_idle", name) || 0,
    Outage: (name) => own("seconds_out", name) || 0,
  };
  const unused = (name) =>
    Math.max(
      0,
      Object.values(seconds).reduce((rest, part) => rest - part(name), own("seconds_in_view", name)),
    );
  const share = (title, part, format = percent) =>
    figures(title, (name) => part(name) / own("seconds_in_view", name), format);
  element(
    parent,
    "p.note",
    "Shares are of the time with a satellite in view. Minutes are those of the contacts, without set-up.",
  );
  showTable(parent, found.antenna, [
    words("Antenna", link),
    figures("Contacts", spent("contacts")),
    summary.antennas && figures("Minutes", spent("minutes")),
    summary.cost && figures("Cost", spent("cost")),
    figures(
      "In view",
      (name) => own("seconds_in_view", name),
      (value) => (Number.isNaN(value) ? "" : duration(value)),
    ),
    share("Sending", seconds.Sending, meter),
    ...["Set-up", "Idle", "Outage"].map((title) => found.antenna.some(seconds[title]) && share(title, seconds[title])),
    // Earlier releases did not record the time of outages.
    share(outages.length && !overview.antennas.seconds_out ? "Unused or out" : "Unused", unused),
  ]);
}

function showSatellites(parent, plan, found) {
  const { overview } = plan;
  const own = byName(overview.satellites);
  const limits = new Map((overview.limits ?? []).map((each) => [overview.satellites.name[each.satellite], each]));
  const served = (name) => own("sent", name) / own("tasks", name);
  const peak = (title, kind) =>
    found.satellite.some((name) => limits.get(name)?.[kind]) &&
    figures(
      title,
      (name) => {
        const { level = [], limit } = limits.get(name)?.[kind] ?? {};
        return level.reduce((most, each) => Math.max(most, each), 0) / limit;
      },
      meter,
    );
  const alone = found.satellite.length === 1;
  if (!alone)
    element(
      parent,
      "p.note",
      "The least served come first.",
      limits.size ? " Choose one to see its limits over time." : "",
    );
  const need = (name) => (Number.isNaN(served(name)) ? 2 : served(name));
  showTable(
    parent,
    [...found.satellite].sort((one, other) => need(one) - need(other)),
    [
      words("Satellite", link),
      figures("Tasks", (name) => own("tasks", name)),
      figures("Left out", (name) => own("tasks", name) - own("sent", name)),
      figures("Sent", served, meter),
      peak("Recorder at its fullest", "recorder"),
      peak("Transmitter at its busiest", "transmitter"),
    ],
  );
  if (alone && limits.has(found.satellite[0]))
    showLimits(element(parent, "div.plots"), plan, limits.get(found.satellite[0]));
}

function showLimits(parent, plan, { recorder, transmitter, period }) {
  const { origin, span } = plan.overview;
  const time = { title: `Time${plan.zone && ", UTC"}`, format: plan.moment, ticks: plan.ticks };
  for (const [usage, title, limit, unit] of [
    [recorder, "Size on board, of what is sent", "storage", "Size"],
    [transmitter, `Seconds in the passes of the last ${duration(period)}`, "max_transmit", "Seconds"],
  ]) {
    if (!usage) continue;
    const steps = usage.time.map((moment, row) => [origin + moment, usage.level[row]]);
    const series = [
      {
        name: usage.peaks_only ? "In use, as the peak of each step" : "In use",
        colour: SERIES[0],
        shape: "steps",
        points: steps,
      },
      {
        name: limit,
        colour: WARNING,
        shape: "dashes",
        points: [origin, origin + span].map((end) => [end, usage.limit]),
      },
    ];
    showPlot(parent, title, series, time, { title: unit, reach: [0] });
  }
}
