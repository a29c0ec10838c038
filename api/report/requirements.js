// The requirements that a plan misses: mandatory tasks that are left out, and gaps that are too long.
"use strict";

/** While a name is looked up, only its own are listed. A result whose instance has no requirements shows nothing. */
function showRequirements(plan, found) {
  const { unmet, counts } = plan.summary;
  const section = emptied("requirements", !unmet);
  if (!unmet) return;
  section.classList.toggle("met", !unmet.length);
  if (!unmet.length) return void element(section, "strong", "All requirements are met.");

  const count = counts.unmet ?? unmet.length;
  element(section, found.text ? "strong" : "h2", `The plan misses ${counted(count, "requirement")}.`);
  const isFound = ({ task, satellite }) => [task, satellite].some((name) => name && found.matches(name));
  const listed = found.text ? unmet.filter(isFound) : unmet;
  const list = Object.assign(element(section, "ul"), { hidden: !listed.length });
  for (const each of listed) {
    const isTask = each.requirement === "mandatory";
    const help = advice(each.reason, isTask ? MANDATORY_REASONS : GAP_REASONS);
    element(list, "li", isTask ? taskMissed(each) : gapTooLong(plan, each), ` Why: ${each.reason}. ${help}`.trimEnd());
  }
  if (count > unmet.length) {
    element(section, "p.note", `This page has the first ${number(unmet.length)}, and unmet.csv has them all.`);
  }
}

function taskMissed({ task, satellite }) {
  return ["The mandatory task ", link(task), satellite ? [" of ", link(satellite)] : [], " is not sent."];
}

function gapTooLong(plan, { satellite, start, end, excess }) {
  const [from, to] = [plan.read(start), plan.read(end)];
  const when = from <= to ? ` from ${plan.period(from, to, plan.second)}${plan.zone}` : "";
  const limit = plan.summary.gaps?.[satellite]?.max_gap;
  return [
    link(satellite),
    ` is out of contact${when}, which is `,
    Number.isFinite(excess) ? `${exactly(excess)} ` : "",
    "longer than its max_gap",
    Number.isFinite(limit) ? ` of ${exactly(limit)}.` : ".",
  ];
}
