// The report of a sweep: its settings side by side, whether they differ, and how each instance's runs went.
"use strict";

const titled = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

function headed(parent, title, note = "") {
  const section = element(parent, "section", element(null, "h3", title));
  if (note) element(section, "p.note", note);
  return section;
}

/** A link to the report of a run whose result the sweep has kept. */
function keptLink(run, text) {
  const path = run.kept.split("/").map(encodeURIComponent).join("/");
  return Object.assign(element(null, "a", text), { href: `./${path}/report.html` });
}

const settingColumns = (options) => [
  words("Instance", (row) => row.instance),
  ...options.map((option) => words(titled(option), (row) => row.setting[option])),
];

function showSettings(main, { groups, options, measure }) {
  const total = (name) => groups.reduce((sum, group) => sum + group[name], 0);
  const has = (name) => groups.some((group) => group[name]);
  const column = (title, name, format) => figures(title, (row) => row[name], format);
  const ofNet = (title) => (measure === "net" ? `${title} net` : title);
  const missesAny = has("unmet") || has("best_unmet");
  element(
    element(main, "section"),
    "h2",
    `${counted(total("finished"), "run")} finished, and ${number(total("failed"))} failed.`,
    total("stopped") ? ` ${counted(total("stopped"), "run")} stopped early.` : "",
  );
  showTable(element(main, "section"), groups, [
    ...settingColumns(options),
    column("Finished", "finished"),
    column("Failed", "failed"),
    has("stopped") && column("Stopped", "stopped"),
    column(ofNet("Best"), "best"),
    { title: "Best seed", cell: (row) => (row.best === null ? "" : row.seed), style: "figure" },
    missesAny && column("Best's unmet", "best_unmet"),
    column(ofNet("Mean"), "net"),
    column(ofNet("Worst"), "worst"),
    column("Deviation", "spread"),
    missesAny && column("Mean unmet", "unmet"),
    measure === "net" && column("Mean value", "value"),
    has("cost") && column("Mean cost", "cost"),
    has("changes") && column("Mean changes", "changes"),
    groups.some((group) => group.gap !== null) && column("Mean gap", "gap", (gap) => percent(gap, 2)),
    column("Mean seconds", "seconds"),
    has("kept") && words("Kept result", ({ kept }) => (kept ? keptLink(kept, `seed ${kept.seed}`) : "")),
  ]);
}

function showDifferences(main, { differences }) {
  if (!differences.length) return;
  const note =
    "Each row takes a setting's runs less those of another with the same seeds. " +
    "If the 95% interval holds 0, the difference cannot be told from noise, and more seeds may settle it.";
  const figure = (title, name) => ({ title, cell: (row) => row[name], style: "figure" });
  const text = (name) => words(titled(name), (row) => row[name]);
  // What holds over all the instances comes last in the terminal, and here on the table's first page.
  const isOverall = (row) => row.difference.endsWith("%");
  const rows = [...differences.filter(isOverall), ...differences.filter((row) => !isOverall(row))];
  showTable(headed(main, "Differences, seed by seed", note), rows, [
    ...["instance", "setting", "against"].map(text),
    figure("Seeds", "seeds"),
    figure("Difference", "difference"),
    figure("95% interval", "interval"),
    figure("Relative", "relative"),
    text("verdict"),
  ]);
}

function showFailures(main, { groups, options }) {
  const failed = groups.flatMap((group) => group.failures.map((run) => ({ ...group, ...run })));
  if (!failed.length) return;
  showTable(headed(main, "Failed runs"), failed, [
    ...settingColumns(options),
    { title: "Seed", cell: (run) => run.seed, style: "figure" },
    words("Error", (run) => (run.error ?? "not recorded").split("\n").map((line) => element(null, "div", line))),
  ]);
}

function showCharts(main, { groups, measure }) {
  const names = [...new Set(groups.map((group) => group.name))];
  const series = (name, shape, points) => ({ name, colour: seriesColour(names.indexOf(name)), shape, points });
  const facts = (group, run) => [
    ["Seed", run.seed],
    ["Budget", group.setting.budget],
    ["Unmet", run.unmet && number(run.unmet)],
    ["Time", duration(run.seconds)],
  ];
  const plots = element(main, "div.plots");
  const caption = (...parts) => element(plots.lastElementChild, "figcaption.note", parts);
  const measured = { title: titled(measure) };

  function showMoney(instance, own) {
    // Every run is a dot, and a line joins the best run of each budget.
    const point = (group, run) => [run.cost, run.value, facts(group, run)];
    const byCost = (points) => points.sort(([one], [other]) => one - other);
    const all = [...groupBy(own, (group) => group.name)].flatMap(([name, same]) => [
      series(name, "line", byCost(same.map((group) => point(group, group.ranked[0])))),
      series(name, "dots", same.flatMap((group) => group.ranked.map((run) => point(group, run)))),
    ]);
    showPlot(plots, `${instance}: value against cost`, all, { title: "Cost" }, { title: "Value" });
  }

  function showCurves(title, same) {
    const line = (group, shape, place, what) =>
      series(group.name, shape, group.curve.map((row) => [row[0], row[place], [["Line", what]]]));
    const all = same.flatMap((group) => [
      group.ranked.length > 1 && line(group, "dashes", 1, "lower quartile"),
      group.ranked.length > 1 && line(group, "dashes", 3, "upper quartile"),
      line(group, "line", 2, "median"),
    ]);
    showPlot(plots, `${title}: ${measure} over time`, all.filter(Boolean), { title: "Seconds", reach: [0] }, measured);
    caption("A solid line is the median of a setting's runs. Half of them lie between its dashed lines.");
  }

  function showRanks(title, same) {
    const dots = (group) => group.ranked.map((run, rank) => [rank + 1, run.net, facts(group, run)]);
    const whole = (from, to, most) => ticksAs(number)(from, to, most).filter(([rank]) => Number.isInteger(rank));
    const all = same.map((group) => series(group.name, "dots", dots(group)));
    showPlot(plots, `${title}: the runs from best to worst`, all, { title: "Rank", ticks: whole }, measured);
    for (const { name, kept } of same.filter((group) => group.kept))
      caption("Kept: ", keptLink(kept, `${name}, seed ${kept.seed}`));
  }

  const finished = groups.filter((group) => group.ranked.length);
  for (const [instance, own] of groupBy(finished, (group) => group.instance)) {
    if (own.some((group) => group.cost)) showMoney(instance, own);
    // Instances and budgets differ in scale, so each has charts of its own.
    for (const [budget, same] of groupBy(own, (group) => group.setting.budget)) {
      const title = budget ? `${instance}, budget ${budget}` : instance;
      if (same.some((group) => group.curve.length)) showCurves(title, same);
      if (same.length > 1 || same[0].ranked.length > 1) showRanks(title, same);
    }
  }
}

function showSweep(main, sweep) {
  showWarnings(sweep.warnings);
  for (const show of [showSettings, showDifferences, showFailures, showCharts]) show(main, sweep);
}

showSweep(document.querySelector("main"), takeData());
