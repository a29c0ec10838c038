// How each antenna's time is spent, and how each satellite is served within its limits.
"use strict";

/** A figure of the overview for a name, or NaN if the instance no longer has it. */
function byName(table) {
  const rows = new Map(table.name.map((name, row) => [name, row]));
  return (column, name) => table[column]?.[rows.get(name)] ?? NaN;
}

/**
 * What an antenna or a satellite has of the rows that are found, where those are only a part of its own. The figures of
 * the whole plan then follow under a heading that says so.
 */
function showPart(parent, plan, found, side) {
  const { contacts, schedule, unscheduled, summary } = plan;
  if (!found.span && !found.reason && Object.keys(found.kinds).every((kind) => kind === side)) return;
  const rowsOf = (table) => {
    const groups = groupBy(found[table], (row) => plan[table][side]?.[row]);
    return (name) => groups.get(name) ?? [];
  };
  const [held, sent, left] = ["contacts", "schedule", "unscheduled"].map(rowsOf);
  const parts = found[side].map((name) => ({
    name,
    contacts: held(name).length,
    minutes: sumOf(held(name), (row) => contacts.end[row] - contacts.start[row]) / MINUTE,
    cost: sumOf(held(name), (row) => contacts.cost[row]),
    tasks: tally(plan, sent(name)).tasks,
    size: sumOf(sent(name), (row) => schedule.size[row]),
    left: left(name).length,
  }));
  const column = (title, key) => figures(title, (part) => part[key]);
  const columns = [
    words(side === "antenna" ? "Antenna" : "Satellite", ({ name }) => link(name)),
    column("Contacts", "contacts"),
    column("Minutes", "minutes"),
    summary.cost && column("Cost", "cost"),
    column("Tasks sent", "tasks"),
    column("Size sent", "size"),
    !found.span && unscheduled[side] && found.unscheduled.length && column("Left out", "left"),
  ];
  const scope = [found.text && `for “${found.text}”`, found.span && "in this span of time"];
  element(parent, "h3", `Only ${scope.filter(Boolean).join(", ")}`);
  showTable(parent, parts, columns, memoryOf(`${side}-part`));
  element(parent, "h3", "In the whole plan");
}

function showAntennas(parent, plan, found) {
  const { overview, summary, outages } = plan;
  showPart(parent, plan, found, "antenna");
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
  const columns = [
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
  ];
  showTable(parent, found.antenna, columns, memoryOf("antenna"));
}

/** By name, each satellite's limits. For each kind that it has there is the `most` that it uses, and the `limit`. */
function limitsOf({ overview, summary }) {
  const limits = new Map();
  function withPeak(usage) {
    if (!usage) return null;
    // Earlier releases kept only the levels, to six digits. Rounding must not put a peak over its limit.
    const peak = usage.peak ?? usage.level.reduce((one, other) => Math.max(one, other), 0);
    const isAtLimit = peak > usage.limit && peak <= usage.limit * (1 + 5e-6);
    return { ...usage, most: isAtLimit ? usage.limit : peak };
  }
  for (const { satellite, recorder, transmitter, period } of overview.limits ?? []) {
    const own = { recorder: withPeak(recorder), transmitter: withPeak(transmitter), period };
    limits.set(overview.satellites.name[satellite], own);
  }
  for (const [name, { longest, max_gap }] of Object.entries(summary.gaps ?? {})) {
    limits.set(name, { ...limits.get(name), gap: { most: longest, limit: max_gap } });
  }
  return limits;
}

function limitsInWords(plan, name) {
  const { recorder, transmitter, period, gap } = limitsOf(plan).get(name) ?? {};
  return [
    gap &&
      `Its longest gap between contacts is ${exactly(gap.most)}, ` +
        `which is ${gap.most > gap.limit ? "over" : "within"} its max_gap of ${exactly(gap.limit)}.`,
    recorder && `Its recorder holds at most ${number(recorder.most)}, of a storage of ${number(recorder.limit)}.`,
    transmitter &&
      `It transmits for at most ${exactly(transmitter.most)} in ${exactly(period)}, ` +
        `of a max_transmit of ${exactly(transmitter.limit)}.`,
  ];
}

function showSatellites(parent, plan, found) {
  const own = byName(plan.overview.satellites);
  const limits = limitsOf(plan);
  const served = (name) => own("sent", name) / own("tasks", name);
  function peak(title, kind, format) {
    const usage = (name) => limits.get(name)?.[kind];
    const share = (name) => usage(name)?.most / usage(name)?.limit;
    function cell(name) {
      const { most, limit } = usage(name);
      const text = element(null, "span.amounts", `${format(most)} of ${format(limit)}`);
      text.classList.toggle("over", most > limit);
      return [text, " ", meter(share(name))];
    }
    return found.satellite.some(usage) && { ...figures(title, share), cell: (name) => (usage(name) ? cell(name) : "") };
  }
  showPart(parent, plan, found, "satellite");
  const alone = found.satellite.length === 1;
  if (!alone) {
    const more = plan.overview.limits?.length ? " Choose one to see its limits over time." : "";
    element(parent, "p.note", "The least served come first.", more);
  }
  const need = (name) => (Number.isNaN(served(name)) ? 2 : served(name));
  const neediest = [...found.satellite].sort((one, other) => need(one) - need(other));
  const columns = [
    words("Satellite", link),
    figures("Tasks", (name) => own("tasks", name)),
    figures("Left out", (name) => own("tasks", name) - own("sent", name)),
    figures("Sent", served, meter),
    peak("Longest gap", "gap", exactly),
    peak("Recorder at its fullest", "recorder", number),
    peak("Transmitter at its busiest", "transmitter", exactly),
  ];
  showTable(parent, neediest, columns, memoryOf("satellite"));
  if (alone) showLimits(element(parent, "div.plots"), plan, limits.get(found.satellite[0]) ?? {});
}

function showLimits(parent, plan, { recorder, transmitter, period }) {
  const { origin, span } = plan.overview;
  const time = { title: `Time${plan.zone && ", UTC"}`, format: plan.moment, ticks: plan.ticks };
  for (const [usage, title, limit, unit] of [
    [recorder, "Size on board, of what is sent", "storage", "Size"],
    [transmitter, `Seconds in the passes of the last ${exactly(period)}`, "max_transmit", "Seconds"],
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
        name: `${limit}: ${number(usage.limit)}`,
        colour: WARNING,
        shape: "dashes",
        points: [origin, origin + span].map((end) => [end, usage.limit]),
      },
    ];
    showPlot(parent, title, series, time, { title: unit, reach: [0] });
  }
}
