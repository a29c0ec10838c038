// Words, numbers and elements. Users' names reach the page through `element` and `say` alone, and so stay text.
"use strict";

const byId = (id) => document.getElementById(id);
const takeData = () => JSON.parse(document.body.removeChild(byId("data")).textContent);

/** Plain loops, since a table may have a million rows. */
function allRows({ length }, cellOf = (row) => row) {
  const cells = new Array(length);
  for (let row = 0; row < length; row++) cells[row] = cellOf(row);
  return cells;
}

function rowsWhere({ length }, test) {
  const rows = [];
  for (let row = 0; row < length; row++) if (test(row)) rows.push(row);
  return rows;
}

/** Items by a key, in their order. */
function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    groups.has(key) ? groups.get(key).push(item) : groups.set(key, [item]);
  }
  return groups;
}

const ALPHABET = new Intl.Collator("en", { numeric: true });
const LARGE = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const EXACT = new Intl.NumberFormat("en", { maximumFractionDigits: 3 });
const number = (value) => (Number.isFinite(value) ? (Math.abs(value) < 1 ? SMALL : LARGE).format(value) : "");
const percent = (share, digits = 1) => (Number.isFinite(share) ? `${(100 * share).toFixed(digits)}%` : "");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

function duration(seconds) {
  if (seconds < 600) return `${number(seconds)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

const printable = (text) =>
  text.replace(/[\x00-\x1f\x7f-\x9f]/g, (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, "0")}`);

/** Append texts and elements, which may come in lists. */
function say(parent, ...parts) {
  parent.append(...parts.flat(Infinity).map((part) => (part instanceof Node ? part : printable(String(part)))));
  return parent;
}

/** A new element, of a kind such as "p" or "p.note", at the end of its parent if it has one. */
function element(parent, kind, ...parts) {
  const [tag, style] = kind.split(".");
  const made = say(document.createElement(tag), parts);
  if (style) made.className = style;
  return parent ? parent.appendChild(made) : made;
}

const button = (parent, text, onclick, title = "") =>
  Object.assign(element(parent, "button", text), { onclick, title, ariaLabel: title || null });

/** Each fact is a title and what to say of it. One with nothing to say is left out. */
function showFacts(parent, kind, facts) {
  const list = element(parent, kind);
  for (const [title, ...lines] of facts.filter(([, first]) => first)) {
    const fact = element(list, "div");
    element(fact, "dt", title);
    for (const line of lines) element(fact, "dd", line);
  }
}

/** They stand above all else, since each may qualify the plan. Results of format 1 have none. */
function showWarnings(warnings = []) {
  const section = Object.assign(byId("warnings"), { hidden: !warnings.length });
  element(section, "strong", counted(warnings.length, "warning"));
  const list = element(section, "ul");
  for (const warning of warnings) element(list, "li", warning.replaceAll("\n", " "));
}

function showLegend(list, entries) {
  list.replaceChildren();
  for (const [name, colour] of entries) element(list, "li", name).style.setProperty("--colour", colour);
}

/** Beside a point of the viewport, and wholly within it. */
function showTip(x, y, title, facts) {
  const tip = Object.assign(byId("tip"), { hidden: false });
  tip.replaceChildren(element(null, "strong", title));
  showFacts(tip, "dl", facts);
  const { offsetWidth: width, offsetHeight: height } = tip;
  const left = Math.min(x + 14, document.documentElement.clientWidth - width - 8);
  const top = y + height + 26 < innerHeight ? y + 18 : y - height - 18;
  tip.style.translate = `${Math.round(Math.max(8, left))}px ${Math.round(Math.max(8, top))}px`;
}

const hideTip = () => (byId("tip").hidden = true);
for (const event of ["wheel", "pointerdown"]) addEventListener(event, hideTip, { passive: true });
addEventListener("keydown", ({ key }) => key === "Escape" && hideTip());
