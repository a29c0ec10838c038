// A table of any length, a page at a time.
"use strict";

const PAGE_ROWS = 20;

/** Calls `show` with the first page of the items, and with each that is turned to. Returns a way to turn to an item. */
function showPages(parent, items, size, show) {
  const pages = Math.ceil(items.length / size);
  const bar = Object.assign(element(parent, "div.pages"), { hidden: pages < 2 });
  const [place, back] = [element(bar, "span"), button(bar, "‹", () => turn(page - 1), "Previous page")];
  const field = Object.assign(element(bar, "input"), { type: "number", min: 1, max: pages, ariaLabel: "Page" });
  const next = button(bar, "›", () => turn(page + 1), "Next page");
  field.onchange = () => turn(Math.round(field.valueAsNumber) - 1 || 0);
  let page;
  function turn(wanted) {
    page = Math.max(0, Math.min(wanted, pages - 1));
    const shown = items.slice(page * size, (page + 1) * size);
    place.textContent = `${number(page * size + 1)}–${number(page * size + shown.length)} of ${number(items.length)}`;
    [field.value, back.ariaDisabled, next.ariaDisabled] = [page + 1, page === 0, page === pages - 1];
    show(shown);
  }
  turn(0);
  return (item) => turn(Math.floor(items.indexOf(item) / size));
}

/** A column has a `title`, and a row's `cell`. One that has a row's `value` can be sorted by it. */
const words = (title, cell) => ({ title, cell, style: "words" });
const figures = (title, value, format = number) => ({
  title,
  value,
  cell: (row) => format(value(row)),
  style: "figure",
});

/** A share as a bar and a percentage. */
function meter(share) {
  if (!Number.isFinite(share)) return "";
  const bar = element(null, "span.meter");
  bar.style.setProperty("--share", percent(Math.min(share, 1)));
  return [bar, element(null, "span.share", percent(share))];
}

/** Columns that are false are left out. */
function showTable(parent, rows, wanted) {
  const columns = wanted.filter(Boolean);
  const table = element(element(parent, "div.scrolls"), "table");
  const [head, body, foot] = [element(table.createTHead(), "tr"), table.createTBody(), element(parent, "div")];
  function show(ordered) {
    foot.replaceChildren();
    showPages(foot, ordered, PAGE_ROWS, (shown) => {
      body.replaceChildren();
      for (const row of shown) {
        const line = body.insertRow();
        for (const { title, cell, style } of columns) element(line, `td.${style}`, cell(row)).dataset.title = title;
      }
    });
  }
  for (const { title, value, style } of columns) {
    const sorts = value && rows.length > 1;
    const heading = element(head, `th.${style}`, sorts ? [] : title);
    if (!sorts) continue;
    button(heading, title, () => {
      const sign = heading.ariaSort === "descending" ? 1 : -1;
      for (const each of head.cells) each.ariaSort = each !== heading ? null : sign > 0 ? "ascending" : "descending";
      const key = (row) => (Number.isFinite(value(row)) ? sign * value(row) : Number.MAX_VALUE); // empty cells last
      show([...rows].sort((one, other) => key(one) - key(other)));
    });
  }
  show(rows);
}
