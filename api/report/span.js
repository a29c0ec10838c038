// The two fields that show the timeline's span of time, and in which the reader can ask for another.
"use strict";

/** `onAsk` is told a start and an end within the plan. Returns a way to show a span, with a caption. */
function spanForm(plan, onAsk) {
  const [fromField, toField] = [byId("from"), byId("to")];
  let shownFrom;
  const refuse = (fault) => say(emptied("fault"), fault);
  byId("span").onsubmit = (event) => {
    event.preventDefault();
    const from = plan.read(fromField.value, shownFrom);
    let to = plan.read(toField.value, from);
    if (Number.isNaN(from) || Number.isNaN(to)) {
      const example = plan.second(shownFrom);
      const short = plan.instants ? `, or as ${example.slice(11, 16)} for that day` : "";
      return refuse(`Write each time as ${example}${short}.`);
    }
    if (to <= from) to = plan.read(toField.value, from + DAY); // as in 22:00 to 02:00
    if (to <= from) return refuse("The second time must come after the first.");
    if (to <= plan.first || from >= plan.last) {
      return refuse(`Give a span within the plan, which runs from ${plan.period(plan.first, plan.last, plan.second)}.`);
    }
    const whole = (time, round) => 1000 * round(time / 1000);
    onAsk(whole(Math.max(from, plan.first), Math.floor), whole(Math.min(to, plan.last), Math.ceil));
  };
  return (from, to, caption) => {
    shownFrom = from;
    fromField.value = plan.second(from);
    toField.value = plan.second(to);
    byId("range").textContent = plan.instants ? `UTC, ${caption}` : caption;
    emptied("fault", true);
  };
}
