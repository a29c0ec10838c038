// The report of a sweep: the best seeds, the runs that failed, the spread of values, and what more money buys.
"use strict";

function showSweep(main, { each: runs, compared, warnings }) {
  const [finished, stopped, failed] = ["ok", "stopped", "failed"].map((status) =>
    runs.filter((run) => run.status === status),
  );
  const hasBudgets = runs.some((run) => run.budget !== null);
  const hasCosts = runs.some((run) => run.cost);
  const budgetOf = ({ budget }) => (budget === null ? "none" : number(budget));
  const column = (title, name) => figures(title, (row) => row[name]);
  const seed = (title) => ({ title, cell: (row) => (row.best === null ? "" : row.seed), style: "figure" });
  const cases = [
    words("Instance", (row) => row.instance),
    words("Algorithm", (row) => row.algorithm),
    hasBudgets && words("Budget", budgetOf),
  ];

  showWarnings(warnings);
  element(
    element(main, "section"),
    "h2",
    `${counted(finished.length, "run")} finished, and ${number(failed.length)} failed.`,
    stopped.length ? ` ${counted(stopped.length, "run")} stopped early.` : "",
  );
  showTable(element(main, "section"), compared, [
    ...cases,
    column("Finished", "finished"),
    column("Failed", "failed"),
    stopped.length > 0 && column("Stopped", "stopped"),
    column("Best", "best"),
    seed("Best seed"),
    column("Mean", "value"),
    column("Worst", "worst"),
    column("Deviation", "spread"),
    ...(hasCosts ? [column("Mean cost", "cost"), column("Mean net", "net")] : []),
    column("Mean seconds", "seconds"),
  ]);
  if (failed.length) {
    const error = words("Error", (run) =>
      (run.error ?? "not recorded").split("\n").map((line) => element(null, "div", line)),
    );
    showTable(element(main, "section", element(null, "h3", "Failed runs")), failed, [...cases, seed("Seed"), error]);
  }

  const algorithms = [...new Set(runs.map((run) => run.algorithm))];
  const series = (some, shape, pointsOf) =>
    [...groupBy(some, (run) => run.algorithm)].map(([name, own]) => ({
      name,
      colour: seriesColour(algorithms.indexOf(name)),
      shape,
      points: pointsOf(own),
    }));
  const facts = (run) => [
    ["Seed", run.seed],
    ["Budget", hasBudgets && budgetOf(run)],
    ["Time", duration(run.seconds)],
  ];
  const plots = element(main, "div.plots");
  for (const [instance, own] of groupBy(finished, (run) => run.instance)) {
    const paid = own.filter((run) => run.cost !== null);
    if (paid.some((run) => run.cost)) {
      // Every run is a dot, and a line joins the best value of each budget.
      const leader = (same) => same.reduce((one, other) => (other.value > one.value ? other : one));
      const points = (some) =>
        some.map((run) => [run.cost, run.value, facts(run)]).sort(([one], [other]) => one - other);
      const lines = series(paid, "line", (some) => points([...groupBy(some, budgetOf).values()].map(leader)));
      showPlot(
        plots,
        `${instance}: value against cost`,
        [...lines, ...series(paid, "dots", points)],
        { title: "Cost" },
        { title: "Value" },
      );
    }
    // Instances and budgets differ in scale, so each has a chart of its own.
    for (const [budget, same] of groupBy(own, budgetOf)) {
      if (same.length < 2) continue;
      const ranked = (some) =>
        some.sort((one, other) => other.value - one.value).map((run, rank) => [rank + 1, run.value, facts(run)]);
      const whole = (from, to, most) => ticksAs(number)(from, to, most).filter(([rank]) => Number.isInteger(rank));
      const title = `${instance}${hasBudgets ? `, budget ${budget}` : ""}: the runs from best to worst`;
      showPlot(plots, title, series(same, "dots", ranked), { title: "Rank", ticks: whole }, { title: "Value" });
    }
  }
}

showSweep(document.querySelector("main"), takeData());
