// For each reason that a task is left out: what it means, and what would help.
"use strict";

const REASONS = {
  "no window for its satellite": ["The satellite has no window at all.", "check its spelling, or add windows"],
  "no window between release and deadline": [
    "None of its satellite's windows overlaps that span.",
    "a later deadline, or another site",
  ],
  "windows only partly between release and deadline": [
    "No window lies wholly inside that span.",
    "widen the span to take in a window",
  ],
  "needs --mid-pass": [
    "Its release or its deadline falls inside a pass that could carry it.",
    "plan with --mid-pass, if the satellite can send during that pass",
  ],
  "waits for a later plan": [
    "It is not due by the last window, so a later plan can send it.",
    "keep it in the tasks table, and plan again when there are later windows",
  ],
  "no window with its band": ["The windows inside its span list other bands.", "an antenna with that band"],
  "not listed as eligible": ["The eligibility table lists it for no window inside its span.", "list it"],
  "larger than its satellite's storage": [
    "The recorder could not hold it even alone.",
    "check the units of size and storage",
  ],
  "too large for each of its windows": [
    "It would not fit even alone, whole or in the pieces that it allows.",
    "a smaller min_piece, or a faster antenna",
  ],
  "windows too short for min_contact": [
    "The windows that it fits cannot hold the shortest contact.",
    "a lower mask, or a shorter min_contact",
  ],
  "no room left after now": ["The time for it is past, or frozen contacts have it.", "a later deadline"],
  "outages leave no room": ["It would fit but for the outages.", "another site"],
  "bookings leave no room": ["The bookings are too short for it, or in its way.", "give up or lengthen a booking"],
  "crowded out": ["It would fit alone, but other tasks have the time.", "a higher priority, or more antennas"],
  "recorder full": [
    "A window has room, but the recorder could not hold it until then.",
    "more storage, or earlier passes",
  ],
  "transmitter's time spent": [
    "A window has room, but its satellite has used its max_transmit.",
    "a higher limit, or a faster antenna",
  ],
  "not worth its cost": [
    "A window has room, but would cost more than the task is worth there.",
    "a lower --cost-weight",
  ],
  "over the budget": ["A window has room, but the budget is spent.", "more money"],
  "not worth a change": ["A pass has room, but would have to be booked for it.", "a lower --change-cost"],
  "lost in a failed pass": [
    "It did not arrive, and it has left the tasks table.",
    "put it back in the table, if it is still on board",
  ],
};

/** The same for a gap that is too long. */
const GAP_REASONS = {
  "no pass": ["It has no window in that time that is long enough.", "another site, or a longer max_gap"],
  "it lies before now": ["That time has passed.", "nothing in this plan"],
  "a contact failed": ["That time has passed, and a failed contact does not count.", "nothing in this plan"],
  "an outage": ["It takes the windows that there are.", "another site"],
  "bookings leave no room": ["They take the windows that there are.", "give up a booking"],
  "over the budget": ["The money that is left would not pay for a contact.", "more money"],
  "transmitter's time spent": ["It has used its max_transmit.", "a higher limit, or a shorter ttc_length"],
  "crowded out": [
    "Other requirements have the time, or the search ended too soon.",
    "more antennas, or a longer --time-limit",
  ],
};

/** A mandatory task goes before all others already, so a higher priority would not help it. */
const MANDATORY_REASONS = { ...REASONS, "crowded out": GAP_REASONS["crowded out"] };

function advice(reason, reasons = REASONS) {
  if (!Object.hasOwn(reasons, reason)) return "";
  const [meaning, help] = reasons[reason];
  return `${meaning} What would help: ${help}.`;
}
