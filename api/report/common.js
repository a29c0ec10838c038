// What both kinds of report share. Users' names reach the page through `element` and Plotly through `label`, and no
// other way, so they are never read as markup.
"use strict";

const COLOURS = {
  sending: "#1769aa",
  setup: "#eda52f",
  window: "#dbe4ee",
  ink: "#1b2836",
  grid: "#edf1f5",
  idle: "#9cc7e8",
  booked: "#8659b5",
  frozen: "#6b7b8c",
  failed: "#7d1f1f",
  outage: "#d64545",
  book: "#12915f",
  cancel: "#d64545",
  move: "#1b2836",
};
const SERIES = ["#1769aa", "#1a9e86", "#d1603d", "#8659b5", "#c2478a", "#6f8f2a", "#2aa5c9", "#96703c"];

const byId = (id) => document.getElementById(id);
const embedded = (name) => JSON.parse(byId(`${name}-data`).textContent);
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The rows of a table that is stored by column. */
function rowsOf(table) {
  const columns = Object.keys(table);
  return table[columns[0]].map((_, row) => Object.fromEntries(columns.map((name) => [name, table[name][row]])));
}

function groupBy(rows, column) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(row[column])) groups.set(row[column], []);
    groups.get(row[column]).push(row);
  }
  return groups;
}

const ALPHABET = new Intl.Collator("en", { numeric: true });
const LARGE = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const number = (value) => (Math.abs(value) < 1 ? SMALL : LARGE).format(value);
const percent = (share, digits = 1) => `${(100 * share).toFixed(digits)}%`;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

function duration(seconds) {
  if (seconds < 600) return `${number(seconds)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function printable(text) {
  return String(text).replace(
    /[\x00-\x1f\x7f-\x9f]/g,
    (code) => `\\x${code.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

/** A name for Plotly, which reads its text as HTML. */
function label(name, longest = 80) {
  const letters = [...printable(name)];
  const shown = letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : letters.join("");
  return shown.replace(/[&<>]/g, (mark) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[mark]);
}

function element(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: printable(text) }));
}

function showFigures(figures) {
  for (const [title, ...lines] of figures) {
    const card = element(byId("figures"), "div");
    element(card, "dt", title);
    for (const line of lines) element(card, "dd", line);
  }
}

function showTable(table, headings, rows) {
  const numeric = headings.map((_, column) => rows.some((row) => typeof row[column] === "number"));
  for (const row of [headings, ...rows]) {
    const line = element(table, "tr");
    row.forEach((cell, column) => {
      const text = typeof cell === "number" ? number(cell) : (cell ?? "");
      element(line, row === headings ? "th" : "td", text).classList.toggle("number", numeric[column]);
    });
  }
}

/** An axis with a tick for each name. Its values are row numbers, so that a name such as 007 is not read as a number. */
function namesAxis(names, { downward = false, most = 400 } = {}) {
  const every = Math.ceil(names.length / most);
  const ticks = [...names.keys()].filter((index) => index % every === 0);
  const range = [-0.5, Math.max(names.length, 1) - 0.5];
  const ticktext = ticks.map((index) => label(names[index], 28));
  return {
    tickvals: ticks,
    ticktext,
    range: downward ? range.reverse() : range,
    showgrid: false,
    ticklabelstandoff: 6,
  };
}

function plot(target, traces, { xaxis, yaxis, ...layout }) {
  const axis = { gridcolor: COLOURS.grid, zeroline: false, automargin: true };
  const house = {
    height: 320,
    margin: { l: 10, r: 14, t: 34, b: 10 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOURS.ink },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: "#9fb0c2", font: { color: COLOURS.ink }, align: "left" },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
  };
  const buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
  const config = { responsive: true, displaylogo: false, showTips: false, modeBarButtons: buttons };
  return Plotly.react(target, traces, { ...house, ...layout }, config);
}
