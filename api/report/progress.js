// How the search went, and how it was set.
"use strict";

const DRIVER = -1;
const islandName = (island) => (island === DRIVER ? "Driver" : `Island ${island}`);

function showSearch(parent, plan) {
  const { settings, search, versions } = plan.summary;
  if (plan.best.length) showProgress(parent, plan);
  const { stage_seconds, ...totals } = search ?? {};
  const groups = { Settings: settings, Totals: totals, "Seconds in each stage": stage_seconds, Versions: versions };
  for (const [title, group] of Object.entries(groups)) {
    const facts = Object.entries(group ?? {}).filter(([, value]) => value !== null);
    const shown = facts.map(([name, value]) => [name, typeof value === "string" ? value : JSON.stringify(value)]);
    if (shown.length) showFacts(element(parent, "section", element(null, "h3", title)), "dl", shown);
  }
}

function showProgress(parent, { best, migration, summary: { bound, seconds, settings, changes } }) {
  const islands = new Map([...groupBy(allRows(best), (row) => best.island[row])].sort(([one], [other]) => other - one));
  const lines = (column, shape, facts) =>
    [...islands].map(([island, rows]) => ({
      name: island === DRIVER ? "Best of the run" : islandName(island),
      colour: island === DRIVER ? INK : seriesColour(island),
      shape,
      points: rows
        .map((row) => [best.seconds[row], best[column]?.[row], facts])
        .filter(([, value]) => Number.isFinite(value)),
    }));
  // A migration is marked at its best migrant's value, or else on the line of the island that it reaches.
  const mark = (row) => {
    const [time, value, rows] = [
      migration.seconds[row],
      migration.value[row],
      islands.get(migration.island[row]) ?? allRows(best),
    ];
    const level = Number.isNaN(value)
      ? best.value[rows.findLast((each) => best.seconds[each] <= time) ?? rows[0]]
      : value;
    const facts = [
      ["From", islandName(migration.source[row])],
      ["To", islandName(migration.island[row])],
    ];
    return [time, level, [...facts, ["Accepted", `${migration.accepted[row]} of ${migration.migrants[row]}`]]];
  };
  const values = [
    bound !== null && {
      name: "Bound",
      colour: WARNING,
      shape: "dashes",
      points: [
        [0, bound],
        [seconds, bound],
      ],
    },
    { name: "Migration", colour: COLOURS["Set-up"], shape: "dots", points: allRows(migration).map(mark) },
    ...lines("mean", "dashes", [["Of", "its population, on average"]]),
    ...lines("value", "steps"),
  ];
  const [plots, time, diversity] = [
    element(parent, "div.plots"),
    { title: "Seconds", reach: [0] },
    lines("diversity", "line"),
  ];
  const measure = settings.cost_weight ? "Net" : "Value";
  const title = `Best ${measure.toLowerCase()}, and each island's mean in dashes`;
  showPlot(plots, title, values.filter(Boolean), time, { title: measure });
  if (diversity.some(({ points }) => points.length)) {
    showPlot(plots, "Diversity", diversity, time, {
      title: "Diversity",
      format: (share) => `${number(100 * share)}%`,
      reach: [0],
    });
  }
  if (changes) element(parent, "p.note", "In a re-plan, the charges for changes are taken off these lines.");
  if (best.omitted || migration.omitted)
    element(parent, "p.note", "This is a sample of the history. history.parquet has all of it.");
}
