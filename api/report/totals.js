// The summary's totals: by day, and by each of the user's own columns.
"use strict";

const totalsOf = ({ summary }) => Object.entries(summary.totals ?? {}).filter(([, rows]) => rows?.length);

function showTotals(parent, plan, found) {
  if (found.span) element(parent, "p.note", "These totals are of the whole plan, whatever the span of time.");
  totalsOf(plan).forEach(([header, rows], index) => {
    const column = (title, key) => figures(title, (row) => row[key]);
    const columns = [
      words(header === "day" ? `Day${plan.zone && ", UTC"}` : header, (row) => row.name ?? "(none)"),
      column("Tasks", "tasks"),
      column("Value", "value"),
      column("Size", "size"),
      rows.some((row) => row.cost) && column("Cost", "cost"),
    ];
    element(parent, "h3", `By ${header}`);
    showTable(parent, rows, columns, memoryOf(`totals-${index + 1}`));
  });
}
