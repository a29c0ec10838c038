// The top of the page while nothing is looked up: what is sent or what to change, and the main figures.
"use strict";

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
  showReplan(parent, plan);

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
