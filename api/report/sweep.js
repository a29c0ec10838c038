// The report of a sweep: the spread of values, by instance, budget and algorithm; and what more money buys.
"use strict";

const budgetOf = ({ budget }) => ((budget ?? null) === null ? "no budget" : `budget ${budget}`);
const mean = (values) => sum(values) / values.length;

function statistics(runs) {
  const finished = runs.filter((run) => run.value !== null);
  const counts = [finished.length, runs.length - finished.length];
  if (!finished.length) return [...counts, null, null, null, null, null];
  const values = finished.map((run) => run.value).sort((first, second) => first - second);
  const average = mean(values);
  const squares = sum(values.map((value) => (value - average) ** 2));
  const deviation = values.length > 1 ? Math.sqrt(squares / (values.length - 1)) : null;
  return [...counts, values.at(-1), average, values[0], deviation, mean(finished.map((run) => run.seconds))];
}

/** Instances differ in scale, so each has a chart of its own. */
function showSpread(instance, runs, algorithms) {
  const section = element(document.querySelector("main"), "section");
  element(section, "h2", instance);
  const boxes = [...groupBy(runs, "algorithm")].map(([algorithm, own]) => ({
    type: "box",
    x: own.map((run) => run.value),
    y: own.map(() => algorithms.indexOf(algorithm)),
    orientation: "h",
    boxpoints: "all",
    pointpos: 0,
    jitter: 0.5,
    line: { width: 1.5 },
    marker: { color: SERIES[algorithms.indexOf(algorithm) % SERIES.length] },
    text: own.map((run) => `seed ${run.seed}: ${number(run.value)} in ${duration(run.seconds)}`),
    hoveron: "points",
    hoverinfo: "text",
  }));
  plot(element(section, "div"), boxes, {
    height: 90 + 60 * algorithms.length,
    showlegend: false,
    xaxis: { title: { text: "value" }, exponentformat: "none", separatethousands: true },
    yaxis: namesAxis(algorithms, { downward: true }),
  });
}

/** Every run is a point, and a line joins the best value of each budget. */
function showValueAgainstCost(instance, runs, algorithms) {
  const section = element(document.querySelector("main"), "section");
  element(section, "h2", `${instance}: value against cost`);
  const traces = [...groupBy(runs, "algorithm")].flatMap(([algorithm, own]) => {
    const color = SERIES[algorithms.indexOf(algorithm) % SERIES.length];
    const best = [...groupBy(own, "budget").values()]
      .map((same) => same.reduce((one, other) => (other.value > one.value ? other : one)))
      .sort((one, other) => one.cost - other.cost);
    const points = (some) => ({ x: some.map((run) => run.cost), y: some.map((run) => run.value) });
    const text = own.map(
      (run) => `${budgetOf(run)}, seed ${run.seed}<br>value ${number(run.value)} for ${number(run.cost)}`,
    );
    return [
      { ...points(best), mode: "lines", line: { color, width: 1.5 }, hoverinfo: "skip", showlegend: false },
      { ...points(own), mode: "markers", name: algorithm, marker: { color, size: 8 }, text, hoverinfo: "text" },
    ];
  });
  const axis = (text) => ({ title: { text }, exponentformat: "none", separatethousands: true });
  plot(element(section, "div"), traces, { showlegend: algorithms.length > 1, xaxis: axis("cost"), yaxis: axis("value") });
}

function showSweep(table) {
  const hasBudgets = table.some((run) => (run.budget ?? null) !== null);
  const runs = table
    .map((run) => ({ ...run, case: hasBudgets ? `${run.instance}, ${budgetOf(run)}` : run.instance }))
    .sort((one, other) => (hasBudgets ? ALPHABET.compare(one.case, other.case) : 0));
  const finished = runs.filter((run) => run.value !== null);
  const algorithms = [...groupBy(runs, "algorithm").keys()];
  const instances = groupBy(runs, "instance");
  showFigures([
    ["Runs finished", number(finished.length)],
    ["Runs failed", number(runs.length - finished.length)],
    ["Instances", number(instances.size)],
    ["Algorithms", number(algorithms.length)],
  ]);
  const rows = [...groupBy(runs, "case")].flatMap(([instance, ofInstance]) =>
    [...groupBy(ofInstance, "algorithm")].map(([algorithm, own]) => [instance, algorithm, ...statistics(own)]),
  );
  const headings = ["Instance", "Algorithm", "Finished", "Failed", "Best", "Mean", "Worst", "Deviation", "Seconds"];
  showTable(byId("statistics"), headings, rows);
  const paid = finished.filter((run) => (run.cost ?? null) !== null);
  for (const [instance, own] of groupBy(paid, "instance")) {
    if (own.some((run) => run.cost)) showValueAgainstCost(instance, own, algorithms);
  }
  for (const [instance, own] of groupBy(finished, "case")) showSpread(instance, own, algorithms);
}

showSweep(rowsOf(embedded("runs")));
