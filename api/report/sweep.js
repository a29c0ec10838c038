// The report of a sweep: the spread of values, by instance and algorithm.
"use strict";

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

function showSweep(runs) {
  const finished = runs.filter((run) => run.value !== null);
  const algorithms = [...groupBy(runs, "algorithm").keys()];
  const instances = groupBy(runs, "instance");
  showFigures([
    ["Runs finished", number(finished.length)],
    ["Runs failed", number(runs.length - finished.length)],
    ["Instances", number(instances.size)],
    ["Algorithms", number(algorithms.length)],
  ]);
  const rows = [...instances].flatMap(([instance, ofInstance]) =>
    [...groupBy(ofInstance, "algorithm")].map(([algorithm, own]) => [instance, algorithm, ...statistics(own)]),
  );
  const headings = ["Instance", "Algorithm", "Finished", "Failed", "Best", "Mean", "Worst", "Deviation", "Seconds"];
  showTable(byId("statistics"), headings, rows);
  for (const [instance, own] of groupBy(finished, "instance")) showSpread(instance, own, algorithms);
}

showSweep(rowsOf(embedded("runs")));
