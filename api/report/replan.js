// What a re-plan says of itself in words: when now is, which tasks come and go, and which outages it met.
"use strict";

const OUTAGES_NAMED = 3;

function showReplan(parent, plan) {
  const { changes, settings } = plan.summary;
  if (Number.isFinite(changes?.added) && Number.isFinite(changes?.dropped)) {
    const { added, dropped } = changes;
    const which = added || dropped ? " They are listed in task_changes.csv." : "";
    element(parent, "p", `The re-plan adds ${counted(added, "task")}, and drops ${number(dropped)}.`, which);
  }
  if (!Number.isNaN(plan.now)) {
    const since = plan.read(settings.since);
    element(
      parent,
      "p",
      `“Now” is ${plan.second(plan.now)}${plan.zone}. What began before then is frozen.`,
      Number.isNaN(since) ? "" : ` Contacts that ended by ${plan.second(since)} may be listed, but do not count here.`,
    );
  }
  if (changes) showOutagesMet(parent, plan);
}

/** Those that are not over by now. The ones that take the most of the earlier plan are named. */
function showOutagesMet(parent, plan) {
  const { outages } = plan;
  const hit = contactsHit(plan);
  const met = rowsWhere(outages, (row) => !(outages.end[row] <= plan.now));
  if (!met.length) return;
  met.sort((one, other) => hit[other] - hit[one]);
  const rest = met.length > OUTAGES_NAMED ? `, which the Outages tab lists. These took the most` : "";
  element(parent, "p", `The re-plan met ${counted(met.length, "outage")}${rest}:`);
  const list = element(parent, "ul");
  for (const row of met.slice(0, OUTAGES_NAMED)) {
    const [satellite, antenna] = [outages.satellite[row], outages.antenna[row]];
    element(
      list,
      "li",
      [link(satellite), satellite && antenna && " to ", link(antenna)],
      ` is out from ${plan.period(outages.start[row], outages.end[row], plan.second)}${plan.zone}`,
      `, which overlaps ${hit[row] ? counted(hit[row], "contact") : "no contact"} of the earlier plan.`,
    );
  }
}

/** For each outage, how many contacts lay in it that are now cancelled or moved. */
function contactsHit(plan) {
  const { changes, outages, overview } = plan;
  const earlier = rowsWhere(changes, (row) => changes.change[row] !== "book");
  const byAntenna = groupBy(earlier, (row) => changes.antenna[row]);
  const bySatellite = groupBy(earlier, (row) => changes.satellite[row]);
  const ofAntenna = byName(overview.antennas);
  return allRows(outages, (outage) => {
    const [satellite, antenna] = [outages.satellite[outage], outages.antenna[outage]];
    const setup = satellite ? 0 : ofAntenna("setup", antenna); // only an antenna's own outage keeps its set-up out
    const overlaps = (row) =>
      (!antenna || changes.antenna[row] === antenna) &&
      changes.old_start[row] - setup < outages.end[outage] &&
      changes.old_end[row] > outages.start[outage];
    return (satellite ? bySatellite.get(satellite) : byAntenna.get(antenna))?.filter(overlaps).length ?? 0;
  });
}
