// The report of one run: unmet requirements, the headline or an answer, the timeline, and the tables.
"use strict";

function emptied(id, hidden = false) {
  byId(id).replaceChildren();
  return Object.assign(byId(id), { hidden });
}

function showRun(plan) {
  const field = byId("find");
  const follow = byId("follow");
  const timeline = new Timeline(plan, showCard, followTimeline);
  let found;
  let following;

  function showCard(contact) {
    const card = emptied("picked", contact === null);
    if (contact === null) return;
    button(card, "×", () => timeline.pick(null), "Close");
    showPicked(card, plan, contact);
  }

  /** They follow the timeline once the reader has moved it, unless the reader says not to. */
  function showTables() {
    clearTimeout(following);
    const hasTimeline = !byId("timeline").hidden;
    byId("following").hidden = !hasTimeline;
    follow.checked = Boolean(place.from) && place.follow !== "no";
    const { from, to, isWhole } = timeline;
    showTabs(plan, found, hasTimeline && follow.checked && !isWhole ? { from, to } : null);
    byId("panel").ariaBusy = false;
  }

  /** It waits for a drag to rest, since a table may have a million rows. */
  function followTimeline() {
    if (place.follow === "no") return;
    for (const table of TIMED_TABLES) memoryOf(table).note("page", "");
    byId("panel").ariaBusy = true;
    clearTimeout(following);
    following = setTimeout(showTables, 120);
  }

  function lookUp(isNew) {
    found = find(plan, place.find ?? "", place.reason);
    const answer = emptied("answer", !found.text);
    byId("headline").hidden = !answer.hidden;
    showRequirements(plan, found);
    if (found.text) showAnswer(answer, plan, found);
    timeline.show(found, isNew);
    if (isNew || !place.tab) {
      if (found.kinds.task) place.tab = found.schedule.length ? "Sent" : "Left out";
      if (found.reason) place.tab = "Left out";
    }
    showTables();
    if (document.activeElement !== field) answer.focus(); // the link that was followed is gone
  }

  follow.onchange = () => {
    remember({ follow: follow.checked ? "" : "no" });
    timeline.rememberView();
    for (const table of TIMED_TABLES) memoryOf(table).note("page", "");
    showTables();
  };
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("input")) return;
    event.preventDefault();
    field.select();
  });
  document.querySelector("main").hidden = false;
  showWarnings(plan.summary.warnings);
  showHeadline(byId("headline"), plan);
  followPlaces(field, lookUp);
}

readPlan(takeData()).then(showRun, (error) => {
  byId("subtitle").textContent = `This browser cannot open the plan (${error}). Its tables are in the files beside it.`;
  throw error;
});
