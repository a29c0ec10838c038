// The report of one run.
"use strict";

const DRIVER = -1;
const islandName = (island) => (island === DRIVER ? "Driver" : `Island ${island}`);
const hideSection = (id) => (byId(id).closest("section").hidden = true);

function showHeadline({ value, bound, gap, counts, seconds, stopped_by, why_empty }, { instants, origin, span }) {
  const sizes = ["task", "window", "antenna", "satellite"].filter((noun) => counts[`${noun}s`]);
  const from = instants ? ` from ${new Date(origin).toISOString().slice(0, 16).replace("T", " ")} UTC` : "";
  const period = counts.windows ? [duration(span / 1000) + from] : [];
  byId("subtitle").textContent = [...sizes.map((noun) => counted(counts[`${noun}s`], noun)), ...period].join(" · ");
  showFigures([
    ["Value", number(value), "the sum of the priorities sent"],
    bound === null ? ["Bound", "none", "not computed"] : ["Bound", number(bound), "no schedule is worth more"],
    gap === null
      ? ["Gap", "unknown"]
      : ["Gap", percent(gap, 2), gap ? "at most this far from the best" : "proved optimal"],
    [
      "Tasks sent",
      number(counts.scheduled),
      `${percent(counts.scheduled / (counts.tasks || 1))}, in ${counted(counts.contacts, "contact")}`,
    ],
    ["Time", duration(Math.round(seconds * 10) / 10), `stopped by: ${stopped_by.replaceAll("_", " ")}`],
  ]);
  Object.assign(byId("why-empty"), { textContent: why_empty, hidden: !why_empty });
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
  plot(
    byId("progress"),
    [...lines, migrationMarks(rowsOf(history.migration), islands), ...(bound === null ? [] : [limit])],
    {
      showlegend: true,
      margin: { l: 10, r: 14, t: 52, b: 10 },
      xaxis: { ticksuffix: " s", rangemode: "tozero" },
      yaxis: { exponentformat: "none", separatethousands: true },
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
  const parts = [
    part("Sending", COLOURS.sending, (row) => row.seconds_sending),
    part("Set-up", COLOURS.setup, settingUp),
    part("Idle", COLOURS.window, (row) => Math.max(0, row.seconds_in_view - row.seconds_sending - settingUp(row))),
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
