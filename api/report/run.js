// The report of one run: the headline or an answer, the timeline, and the tables. The address holds what is looked up.
"use strict";

/** Each has a title, the rows of what is found that it lists, and a way to show them. */
const TABS = [
  ["Changes", "changes", showChanges],
  ["Contacts", "contacts", showContacts],
  ["Sent", "schedule", showSent],
  ["Left out", "unscheduled", showLeftOut],
  ["Antennas", "antenna", showAntennas],
  ["Satellites", "satellite", showSatellites],
  ["The search", null, showSearch],
];

function showHeadline(parent, plan) {
  const { value, cost, net, bound, gap, counts, changes, seconds, stopped_by, why_empty, latency, settings } =
    plan.summary;
  const sizes = ["task", "window", "antenna", "satellite"].filter((noun) => counts[`${noun}s`]);
  byId("subtitle").textContent = sizes.map((noun) => counted(counts[`${noun}s`], noun)).join(" · ");

  const [tasks, contacts] = [counted(counts.tasks, "task"), counted(counts.contacts, "contact")];
  const sends = `${number(counts.scheduled)} of ${tasks} sent, in ${contacts}.`;
  const work = ["book", "cancel", "move"]
    .filter((kind) => changes?.[kind])
    .map((kind) => `${number(changes[kind])} to ${kind}`);
  const toDo = work.length ? `Contacts to change: ${work.join(", ")}.` : "No contact changes.";
  element(parent, "h2", changes ? toDo : (why_empty ?? sends));
  const fixed = [
    ["unchanged", changes?.unchanged],
    ["booked", counts.booked],
    ["frozen", counts.frozen - counts.failed],
    ["failed", counts.failed],
  ];
  const ofThose = fixed
    .filter(([, count]) => count)
    .map(([kind, count]) => `${number(count)} ${kind}`)
    .join(", ");
  if (changes || ofThose)
    element(parent, "p", changes ? `${why_empty ?? sends} ` : "", ofThose && `Of the contacts: ${ofThose}.`);

  const [budget, weight] = [number(settings.budget), settings.cost_weight];
  showFacts(parent, "dl.figures", [
    ["Value", number(value), "what the tasks sent are worth"],
    ["Cost", (cost || budget) && number(cost), budget ? `of a budget of ${budget}` : "of all the contacts"],
    ["Net", weight && number(net), `the value less ${number(weight)} × the cost`],
    [
      "Bound",
      number(bound) || "none",
      bound === null ? "not computed" : `no schedule ${weight ? "nets" : "is worth"} more`,
    ],
    ["Gap", percent(gap, 2), gap ? "at most this far from the best" : "proved optimal"],
    latency
      ? [
          "Median latency",
          duration(latency.median),
          `90% within ${duration(latency.p90)}, all ${duration(latency.max)}`,
        ]
      : [],
    ["Solved in", duration(Math.round(seconds * 10) / 10), `stopped by: ${stopped_by.replaceAll("_", " ")}`],
  ]);
  for (const note of omissions(plan)) element(parent, "p.note", note);
}

function emptied(id, hidden = false) {
  byId(id).replaceChildren();
  return Object.assign(byId(id), { hidden });
}

/** Only those that have something to list. The one that was open stays open if it can. */
function showTabs(plan, found, wanted) {
  const tabs = TABS.filter(([, rows]) => (rows ? found[rows].length : !found.text));
  const bar = emptied("tabs", !tabs.length);
  emptied("panel");
  const buttons = tabs.map(([title, rows, show]) => {
    const own = button(bar, [title, rows ? element(null, "span", number(found[rows].length)) : []], () => {
      for (const each of buttons) each.ariaPressed = each === own;
      show(emptied("panel"), plan, found);
    });
    return Object.assign(own, { value: title });
  });
  (wanted.map((title) => buttons.find(({ value }) => value === title)).find(Boolean) ?? buttons[0])?.click();
}

function showRun(plan) {
  const field = byId("find");
  const timeline = new Timeline(plan, (contact) => {
    const card = emptied("picked", contact === null);
    if (contact === null) return;
    button(card, "×", () => timeline.pick(null), "Close");
    showPicked(card, plan, contact);
  });
  function lookUp() {
    const text = new URLSearchParams(location.hash.slice(1)).get("find") ?? "";
    if (!typing) field.value = text;
    const [found, answer] = [find(plan, text), emptied("answer", !text.trim())];
    byId("headline").hidden = !answer.hidden;
    if (found.text) showAnswer(answer, plan, found);
    timeline.show(found);
    const open = byId("tabs").querySelector("[aria-pressed=true]")?.value;
    showTabs(plan, found, [...(found.kinds.task ? ["Sent", "Left out"] : []), open]);
    if (document.activeElement !== field) answer.focus(); // the link that was followed is gone
    scrollTo(0, 0);
  }
  let typing = null;
  field.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(() => {
      typing = null;
      location.replace(addressOf(field.value));
    }, 200);
  };
  addEventListener("hashchange", lookUp);
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === field) return;
    event.preventDefault();
    field.select();
  });
  document.querySelector("main").hidden = false;
  showWarnings(plan.summary.warnings);
  showHeadline(byId("headline"), plan);
  if (field.value) field.oninput(); // typed while the plan was opening
  lookUp();
}

readPlan(takeData()).then(showRun, (error) => {
  byId("subtitle").textContent = `This browser cannot open the plan (${error}). Its tables are in the files beside it.`;
  throw error;
});
