// The report of one run.
"use strict";

const DRIVER = -1;
const MOST_CHANGES = 200;
const MOST_MIGRATIONS = 60;
const islandName = (island) => (island === DRIVER ? "Driver" : `Island ${island}`);
const hideSection = (id) => (byId(id).closest("section").hidden = true);

function showHeadline(summary, { instants, origin, span }) {
  const { value, bound, gap, counts, changes, seconds, stopped_by, why_empty, latency } = summary;
  const weighs = summary.settings.cost_weight > 0;
  const sizes = ["task", "window", "antenna", "satellite"].filter((noun) => counts[`${noun}s`]);
  const from = instants ? ` from ${new Date(origin).toISOString().slice(0, 16).replace("T", " ")} UTC` : "";
  const period = counts.windows ? [duration(span / 1000) + from] : [];
  byId("subtitle").textContent = [...sizes.map((noun) => counted(counts[`${noun}s`], noun)), ...period].join(" · ");
  showFigures([
    ["Value", number(value), "what the tasks sent are worth"],
    ...moneyFigures(summary),
    bound === null
      ? ["Bound", "none", "not computed"]
      : ["Bound", number(bound), `no schedule ${weighs ? "nets" : "is worth"} more`],
    gap === null
      ? ["Gap", "unknown"]
      : ["Gap", percent(gap, 2), gap ? "at most this far from the best" : "proved optimal"],
    [
      "Tasks sent",
      number(counts.scheduled),
      `${percent(counts.scheduled / (counts.tasks || 1))}, in ${counted(counts.contacts, "contact")}`,
    ],
    ...(latency ? [latencyFigure(latency)] : []),
    ...(changes ? [changesFigure(changes)] : []),
    ["Time", duration(Math.round(seconds * 10) / 10), `stopped by: ${stopped_by.replaceAll("_", " ")}`],
  ]);
  Object.assign(byId("why-empty"), { textContent: why_empty, hidden: !why_empty });
}

function moneyFigures({ cost, net, settings }) {
  const budget = settings.budget ?? null;
  const ofBudget = budget === null ? "of all the contacts" : `of a budget of ${number(budget)}`;
  return [
    ...(cost || budget !== null ? [["Cost", number(cost), ofBudget]] : []),
    ...(settings.cost_weight ? [["Net", number(net), `the value less ${number(settings.cost_weight)} × the cost`]] : []),
  ];
}

function latencyFigure({ median, p90, max }) {
  return ["Median latency", duration(median), `90th percentile ${duration(p90)}, greatest ${duration(max)}`];
}

function showSpending({ antennas, cost }) {
  const rows = Object.entries(antennas ?? {}).sort(([one], [other]) => ALPHABET.compare(one, other));
  if (!rows.length) return hideSection("spending");
  const shown = (cells) => cells.slice(0, cost ? 4 : 3);
  showTable(
    byId("spending"),
    shown(["Antenna", "Contacts", "Minutes", "Cost"]),
    rows.map(([name, own]) => shown([name, own.contacts, own.minutes, own.cost])),
  );
}

function changesFigure({ book, cancel, move }) {
  const parts = Object.entries({ book, cancel, move }).map(([kind, count]) => `${number(count)} to ${kind}`);
  return ["Changes", number(book + cancel + move), parts.join(", ")];
}

function showChanges({ changes }, overview) {
  if (!changes) return hideSection("changes");
  const total = changes.book + changes.cancel + changes.move;
  const kept = `${counted(changes.unchanged, "contact")} unchanged`;
  const rest = total > MOST_CHANGES ? `; the first ${MOST_CHANGES} are here, and changes.csv lists all` : "";
  byId("changes").closest("section").querySelector(".hint").textContent = total ? kept + rest : "there are none";
  if (!total) return;
  const end = (start, time) => (overview.instants && start.slice(0, 10) === time.slice(0, 10) ? time.slice(11) : time);
  const period = (from, to) => {
    if (from === null) return "";
    const start = timeOf(overview, from);
    return `${start} to ${end(start, timeOf(overview, to))}`;
  };
  showTable(
    byId("changes"),
    ["Change", "Window", "Satellite", "Antenna", "Was", "Is now"],
    rowsOf(overview.changes)
      .slice(0, MOST_CHANGES)
      .map((row) => [
        ...[row.change, row.window, row.satellite, row.antenna],
        period(row.old_start, row.old_end),
        period(row.new_start, row.new_end),
      ]),
  );
}

/** Each island's mean beside its best, and its diversity on an axis below. One entry in the legend serves all. */
function populationLines(islands) {
  const styles = {
    mean: { name: "Mean", dash: "dot", shown: "%{y:,.2f}" },
    diversity: { name: "Diversity", dash: "solid", shown: "%{y:.1%}", yaxis: "y2" },
  };
  return Object.entries(styles).flatMap(([column, { name, dash, shown, yaxis }]) =>
    [...islands]
      .map(([island, rows]) => [island, rows.filter((row) => (row[column] ?? null) !== null)])
      .filter(([island, rows]) => island !== DRIVER && rows.length)
      .map(([island, rows], index) => ({
        name,
        yaxis,
        x: rows.map((row) => row.seconds),
        y: rows.map((row) => row[column]),
        mode: rows.length > 1 ? "lines" : "markers",
        line: { dash, width: 1.5, color: SERIES[island % SERIES.length] },
        legendgroup: column,
        showlegend: index === 0 && !yaxis,
        hovertemplate: `${islandName(island)}: ${shown} after %{x:.1f} s`,
      })),
  );
}

function showProgress({ bound, seconds }, history) {
  const islands = groupBy(rowsOf(history.best), "island");
  if (!islands.size) return hideSection("progress");
  const lines = [...islands]
    .sort(([first], [second]) => first - second)
    .map(([island, rows]) => ({
      name: island === DRIVER ? "Best of the run" : islandName(island),
      x: rows.map((row) => row.seconds),
      y: rows.map((row) => row.value),
      mode: rows.length > 1 ? "lines" : "markers",
      line:
        island === DRIVER
          ? { shape: "hv", width: 3, color: COLOURS.ink }
          : { shape: "hv", width: 1.5, color: SERIES[island % SERIES.length] },
      showlegend: island < 4,
      hovertemplate: "%{y:,} after %{x:.1f} s",
    }));
  const limit = {
    name: "Bound",
    x: [0, seconds],
    y: [bound, bound],
    mode: "lines",
    line: { dash: "dash", width: 1.5, color: "#5d6f82" },
  };
  const populations = populationLines(islands);
  const diverse = populations.some((line) => line.yaxis);
  const diversity = {
    domain: [0, 0.22],
    title: { text: "Diversity", font: { size: 12 }, standoff: 12 },
    nticks: 4,
    tickformat: ".0%",
    rangemode: "tozero",
    gridcolor: COLOURS.grid,
    zeroline: false,
    automargin: true,
  };
  plot(
    byId("progress"),
    [...lines, ...populations, migrationMarks(rowsOf(history.migration), islands), ...(bound === null ? [] : [limit])],
    {
      showlegend: true,
      margin: { l: 10, r: 14, t: 52, b: 10 },
      xaxis: { ticksuffix: " s", rangemode: "tozero", anchor: diverse ? "y2" : "y" },
      yaxis: { exponentformat: "none", separatethousands: true, domain: [diverse ? 0.3 : 0, 1] },
      ...(diverse && { yaxis2: diversity, height: 380 }),
    },
  );
}

/** A migration is marked at its best migrant's value, or else on the line of the island that it reaches. */
function migrationMarks(migrations, islands) {
  const level = ({ island, seconds }) => {
    const rows = islands.get(island) ?? islands.get(DRIVER) ?? [];
    return (rows.findLast((row) => row.seconds <= seconds) ?? rows[0])?.value;
  };
  const describe = ({ source, island, accepted, migrants }) =>
    `${islandName(source)} to ${islandName(island).toLowerCase()}<br>${accepted} of ${counted(migrants, "migrant")} accepted`;
  return {
    name: "Migration",
    visible: migrations.length <= MOST_MIGRATIONS || "legendonly", // more would hide the lines
    x: migrations.map((row) => row.seconds),
    y: migrations.map((row) => row.value ?? level(row)),
    mode: "markers",
    marker: {
      color: COLOURS.setup,
      size: 5,
      symbol: migrations.map((row) => (row.accepted ? "diamond" : "diamond-open")),
    },
    hovertext: migrations.map(describe),
    hoverinfo: "text",
  };
}

function showAntennaUse(antennas) {
  const rows = rowsOf(antennas).sort((one, other) => ALPHABET.compare(one.name, other.name));
  const part = (name, color, secondsOf) => ({
    type: "bar",
    orientation: "h",
    name,
    marker: { color },
    x: rows.map((row) => secondsOf(row) / (row.seconds_in_view || 1)),
    hovertext: rows.map(
      (row) =>
        `<b>${label(row.name)}</b>, ${counted(row.contacts, "contact")}<br>${name}: ${duration(secondsOf(row))} of ${duration(row.seconds_in_view)}`,
    ),
    hoverinfo: "text",
  });
  const settingUp = (row) => (row.contacts * row.setup) / 1000;
  const idling = (row) => row.seconds_idle ?? 0;
  const unused = (row) => Math.max(0, row.seconds_in_view - row.seconds_sending - settingUp(row) - idling(row));
  const parts = [
    part("Sending", COLOURS.sending, (row) => row.seconds_sending),
    part("Set-up", COLOURS.setup, settingUp),
    ...(rows.some(idling) ? [part("Idle", COLOURS.idle, idling)] : []),
    part("Unused", COLOURS.window, unused),
  ];
  plot(byId("antenna-use"), parts, {
    height: Math.max(320, Math.min(400, rows.length) * 15 + 60),
    barmode: "stack",
    bargap: 0.3,
    xaxis: { tickformat: ".0%", range: [0, 1] },
    yaxis: namesAxis(
      rows.map((row) => row.name),
      { downward: true },
    ),
  });
}

function showShares(id, groups) {
  if (!groups.length) return hideSection(id);
  const few = groups.length <= 12;
  const bars = {
    type: "bar",
    y: groups.map((group) => group.sent / group.tasks),
    marker: { color: COLOURS.sending },
    texttemplate: few ? "%{y:.0%}" : "",
    hovertext: groups.map(
      ({ name, sent, tasks }) => `<b>${label(name)}</b><br>${number(sent)} of ${counted(tasks, "task")} sent`,
    ),
    hoverinfo: "text",
  };
  plot(byId(id), [bars], {
    bargap: groups.length > 60 ? 0 : 0.25,
    xaxis: namesAxis(
      groups.map((group) => group.name),
      { most: 30 },
    ),
    yaxis: { tickformat: ".0%", range: [0, 1] },
  });
}

function showLeftOut(leftOut, reasons) {
  const rows = rowsOf(leftOut).map((row) => [row.task, row.satellite, row.priority, row.size, row.reason]);
  if (!rows.length) return hideSection("left-out");
  showTable(byId("left-out"), ["Task", "Satellite", "Priority", "Size", "Reason"], rows);
  showTable(byId("reasons"), ["Reason, of all left out", "Tasks"], Object.entries(reasons));
}

function showRun(summary, overview, history) {
  showHeadline(summary, overview);
  showChanges(summary, overview);
  showSpending(summary);
  showLimits(overview);
  showLeftOut(overview.left_out, summary.reasons);
  const settings = Object.entries({ ...summary.settings, ...summary.search, ...summary.versions });
  showTable(
    byId("settings"),
    ["Name", "Value"],
    settings.map(([name, value]) => [name, JSON.stringify(value)]),
  );
  showProgress(summary, history);
  overview.antennas.name.length ? showAntennaUse(overview.antennas) : hideSection("antenna-use");

  const range = ({ lowest, highest }) => number(lowest) + (highest > lowest ? `–${number(highest)}` : "");
  showShares(
    "by-priority",
    rowsOf(overview.priorities).map((row) => ({ ...row, name: range(row) })),
  );
  const satellites = rowsOf(overview.satellites).filter((row) => row.tasks);
  showShares(
    "by-satellite",
    satellites.sort((one, other) => one.sent / one.tasks - other.sent / other.tasks),
  );

  for (const lane of ["antenna", "satellite"]) {
    summary.counts.windows && summary.counts[`${lane}s`]
      ? new Timeline(overview, lane)
      : hideSection(`${lane}-timeline`);
  }
}

showRun(embedded("summary"), embedded("overview"), embedded("history"));
