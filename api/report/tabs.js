// The tabs under the timeline, and how their tables keep to its span of time.
"use strict";

/** A tab lists `rows` of what is found. Any other is about the whole plan, and is there if it `has` anything. */
const TABS = [
  { title: "Changes", rows: "changes", show: showChanges },
  { title: "Contacts", rows: "contacts", show: showContacts },
  { title: "Sent", rows: "schedule", show: showSent },
  { title: "Left out", rows: "unscheduled", show: showLeftOut },
  { title: "Outages", rows: "outages", show: showOutages },
  { title: "Antennas", rows: "antenna", show: showAntennas },
  { title: "Satellites", rows: "satellite", show: showSatellites },
  { title: "Totals", has: (plan) => totalsOf(plan).length, show: showTotals },
  { title: "The search", has: () => true, show: showSearch },
];
const TIMED_TABLES = ["changes", "contacts", "schedule", "outages"];

/** What is found, with only the rows that overlap a span. A move counts where it was, and where it is now. */
function withinSpan(plan, found, span) {
  const within = { ...found, span };
  for (const name of TIMED_TABLES) {
    const { start, end, old_start, old_end } = plan[name];
    const overlaps = (from, to) => from < span.to && to > span.from;
    within[name] = found[name].filter(
      (row) => overlaps(start[row], end[row]) || overlaps(old_start?.[row], old_end?.[row]),
    );
  }
  return within;
}

/** Only those that have something to list at some time. The one that was open stays open if it can. */
function showTabs(plan, found, span) {
  const tabs = TABS.filter(({ rows, has }) => (rows ? found[rows].length : !found.text && has(plan)));
  const shown = span ? withinSpan(plan, found, span) : found;
  const countOf = (rows) => (rows === "schedule" ? tally(plan, shown.schedule).tasks : shown[rows].length);
  const bar = emptied("tabs");
  byId("above-tables").hidden = !tabs.length;

  function open(tab) {
    const panel = emptied("panel");
    for (const [index, each] of tabs.entries()) bar.children[index].ariaPressed = each === tab;
    if (!tab) return;
    if (span && TIMED_TABLES.includes(tab.rows)) {
      const rows = `${number(shown[tab.rows].length)} of ${counted(found[tab.rows].length, "row")}`;
      element(panel, "p.note", `From ${plan.period(span.from, span.to, plan.second)}${plan.zone}: ${rows}.`);
    }
    tab.show(panel, plan, shown);
  }

  for (const tab of tabs) {
    button(bar, [tab.title, tab.rows ? element(null, "span", number(countOf(tab.rows))) : []], () => {
      remember({ tab: tab.title });
      open(tab);
    });
  }
  open(tabs.find(({ title }) => title === place.tab) ?? tabs[0]);
}
