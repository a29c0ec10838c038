// A table of any length, a page at a time.
"use strict";

const PAGE_ROWS = 20;

/** A memory keeps a table's `page` and `sort`, as text, for the next time that it is shown. This one keeps nothing. */
const NO_MEMORY = { recall() {}, note() {} };

/**
 * Calls `show` with the first page of the items, and with each that is turned to. It may return the element at the top
 * of that page, to which the reader is then taken. Returns a way to turn to an item.
 */
function showPages(parent, items, size, show, memory = NO_MEMORY) {
  const pages = Math.ceil(items.length / size);
  const bar = Object.assign(element(parent, "div.pages"), { hidden: pages < 2 });
  const position = element(bar, "span");
  const back = button(bar, "‹", () => turn(page - 1), "Previous page");
  const field = Object.assign(element(bar, "input"), { type: "number", min: 1, max: pages, ariaLabel: "Page" });
  const next = button(bar, "›", () => turn(page + 1), "Next page");
  field.onchange = () => turn(field.valueAsNumber - 1);
  let page;
  function open(wanted) {
    page = Math.max(0, Math.min(Math.round(wanted) || 0, pages - 1));
    const first = page * size;
    const shown = items.slice(first, first + size);
    position.textContent = `${number(first + 1)}–${number(first + shown.length)} of ${number(items.length)}`;
    field.value = page + 1;
    back.ariaDisabled = page === 0;
    next.ariaDisabled = page === pages - 1;
    return show(shown);
  }
  function turn(wanted) {
    const before = page;
    const top = open(wanted);
    memory.note("page", page ? String(page + 1) : "");
    if (page !== before) top?.scrollIntoView({ block: "nearest" });
  }
  open(memory.recall("page") - 1);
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
function showTable(parent, rows, wanted, memory = NO_MEMORY) {
  const columns = wanted.filter(Boolean);
  const table = element(element(parent, "div.scrolls"), "table");
  const head = element(table.createTHead(), "tr");
  const body = table.createTBody();
  const foot = element(parent, "div");
  function showPage(shown) {
    body.replaceChildren();
    for (const row of shown) {
      const line = body.insertRow();
      for (const { title, cell, style } of columns) {
        element(line, `td.${style}`, cell(row)).dataset.title = printable(title);
      }
    }
    return head;
  }
  /** The order is a column's title, after a minus if the greatest come first. */
  function show(order) {
    const sign = order?.startsWith("-") ? -1 : 1;
    const sorted = columns.findIndex(({ title, value }) => value && order === (sign < 0 ? `-${title}` : title));
    for (const each of head.cells) each.ariaSort = null;
    let ordered = rows;
    if (sorted >= 0) {
      const { value } = columns[sorted];
      const key = (row) => (Number.isFinite(value(row)) ? sign * value(row) : Number.MAX_VALUE); // empty cells last
      ordered = [...rows].sort((one, other) => key(one) - key(other));
      head.cells[sorted].ariaSort = sign < 0 ? "descending" : "ascending";
    }
    foot.replaceChildren();
    showPages(foot, ordered, PAGE_ROWS, showPage, memory);
  }
  for (const { title, value, style } of columns) {
    const sorts = value && rows.length > 1;
    const heading = element(head, `th.${style}`, sorts ? [] : title);
    if (!sorts) continue;
    button(heading, title, () => {
      const order = heading.ariaSort === "descending" ? title : `-${title}`;
      memory.note("sort", order);
      memory.note("page", "");
      show(order);
    });
  }
  show(memory.recall("sort"));
}
