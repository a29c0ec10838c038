"""Why a task is left out."""

from enum import IntEnum

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis, Offsets, read_only
from skerry.core.check.eligibility import (
    ELIGIBLE,
    OTHER_BAND,
    Columns,
    columns_of,
    judge_pairs,
    time_in_life,
    time_to_send,
    verdict_on,
)
from skerry.core.check.room import contact_time, outage_time, room_in_windows
from skerry.core.check.saturation import Spare
from skerry.core.jit import kernel
from skerry.core.model.accounts import DOUBT, rounded_down, rounded_up, with_rest
from skerry.core.model.contacts import fixed_contacts
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.overlaps import by_owner
from skerry.core.model.plan import NO_PAST, Past


class Reason(IntEnum):
    """The hurdle that stops a task in the window where it gets furthest. From `CROWDED_OUT` on, the search decides."""

    NO_WINDOW_FOR_SATELLITE = 0
    NO_WINDOW_IN_SPAN = 1
    NO_WINDOW_INSIDE_SPAN = 2
    NO_WINDOW_WITH_BAND = 3
    NOT_LISTED = 4
    OVER_STORAGE = 5
    TOO_LARGE = 6
    TOO_SHORT = 7
    TOO_LATE = 8
    OUTAGES = 9
    BOOKINGS = 10
    CROWDED_OUT = 11  # this and the rest are in the order of a `Spare`'s obstacles
    RECORDER_FULL = 12
    TRANSMITTER_SPENT = 13
    NOT_WORTH_COST = 14
    OVER_BUDGET = 15
    NOT_WORTH_CHANGE = 16
    LOST = 17  # of a task that only the earlier plan has
    NEEDS_MID_PASS = 18  # It stands in for a hurdle that the option would take away.
    WAITS = 19  # It stands in for one that the windows of a later plan may take away.


LABELS = (
    "no window for its satellite",
    "no window between release and deadline",
    "windows only partly between release and deadline",
    "no window with its band",
    "not listed as eligible",
    "larger than its satellite's storage",
    "too large for each of its windows",
    "windows too short for min_contact",
    "no room left after now",
    "outages leave no room",
    "bookings leave no room",
    "crowded out",
    "recorder full",
    "transmitter's time spent",
    "not worth its cost",
    "over the budget",
    "not worth a change",
    "lost in a failed pass",
    "needs --mid-pass",
    "waits for a later plan",
)
"""What users read for each `Reason`."""


def reasons_for(
    instance: Instance,
    rows: Offsets,
    parallel_downlinks: bool = False,
    past: Past = NO_PAST,
    spare: Spare | None = None,
) -> Offsets:
    """Return the `Reason` that each of these tasks, given in ascending order, has if it is left out.

    Those that could be sent alone are all `CROWDED_OUT`, unless a saturated schedule's `spare` room tells them apart.
    """
    reasons, is_crowded = _furthest(instance, rows, parallel_downlinks, past, spare)
    stuck = np.flatnonzero((reasons >= Reason.NO_WINDOW_INSIDE_SPAN) & (reasons < Reason.CROWDED_OUT))
    if len(stuck) and not instance.mid_pass:
        otherwise, _ = _furthest(instance.under(mid_pass=True), rows[stuck], parallel_downlinks, past, None)
        reasons[stuck[otherwise == Reason.CROWDED_OUT]] = Reason.NEEDS_MID_PASS
    if spare is not None:
        reasons += spare.obstacle[rows] * (reasons == Reason.CROWDED_OUT)
        # Its windows add up to enough and nothing else has their time, so it is the cutting that fails.
        is_uncut = (reasons == Reason.CROWDED_OUT) & ~is_crowded & np.isfinite(instance.tasks.min_piece[rows])
        reasons[is_uncut] = Reason.TOO_LARGE
    return reasons


def with_waiting(instance: Instance, rows: Offsets, reasons: Offsets) -> Offsets:
    """Return the reasons of these tasks, but `WAITS` for each that lacks time and is due after the last window."""
    deadline = instance.tasks.deadline[rows]
    has_no_window = np.isin(reasons, [Reason.NO_WINDOW_IN_SPAN, Reason.NO_WINDOW_INSIDE_SPAN, Reason.TOO_LATE])
    is_crowded = (reasons == Reason.CROWDED_OUT) & (deadline < NEVER)
    return np.where(
        (has_no_window | is_crowded) & (deadline > instance.windows.end.max(initial=-NEVER)), Reason.WAITS, reasons
    )


def _furthest(
    instance: Instance, rows: Offsets, parallel_downlinks: bool, past: Past, spare: Spare | None
) -> tuple[Offsets, Flags]:
    """Return the hurdle that stops each task alone, and whether other contacts have any of its windows' time."""
    instance = with_rest(instance, past)
    tasks, windows, listing = instance.tasks, instance.windows, instance.listing
    order = by_owner(windows.satellite)
    satellite, opens, closes = windows.satellite[order], windows.start[order], windows.end[order]
    owner, release, deadline = tasks.satellite[rows], tasks.release[rows], tasks.deadline[rows]

    reason = np.full(len(rows), Reason.NO_WINDOW_FOR_SATELLITE)
    first, last = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64)
    for own, seen in _by_satellite(owner, satellite):
        released_by = np.maximum.accumulate(closes[seen]) if instance.mid_pass else opens[seen]
        first[own] = seen.start + np.searchsorted(released_by, release[own])
        last[own] = seen.start + np.searchsorted(opens[seen], deadline[own], side="right")
        latest_close = np.append(np.iinfo(np.int64).min, np.maximum.accumulate(closes[seen]))
        overlaps = latest_close[np.searchsorted(opens[seen], deadline[own])] > release[own]
        reason[own] = np.where(overlaps, Reason.NO_WINDOW_INSIDE_SPAN, Reason.NO_WINDOW_IN_SPAN)
    capacity = capacities(instance, parallel_downlinks, past)
    ready = rounded_up(windows.start + instance.antennas.setup[windows.antenna], _steps(instance))
    ready[instance.bookings.window] = windows.start[instance.bookings.window]
    # Under `--mid-pass`, only the time in which a window can send is of use to a task.
    usable = (
        columns_of(instance)._replace(opens=read_only(ready, np.int64)) if instance.mid_pass else columns_of(instance)
    )
    is_taken = np.full(len(windows), True) if spare is None else spare.room < capacity[-1]
    is_crowded = _try_windows(usable, rows, order, first, last, capacity, is_taken, reason)
    if listing is not None:
        verdict, needed = judge_pairs(instance, listing.task, listing.window)
        life = np.minimum(usable.closes[listing.window], tasks.deadline[listing.task])
        life -= np.maximum(usable.opens[listing.window], tasks.release[listing.task])
        cleared = (needed <= np.minimum(capacity[:, listing.window], life)).sum(axis=0)
        furthest = np.full(len(tasks), Reason.NOT_LISTED)
        np.maximum.at(furthest, listing.task[verdict == ELIGIBLE], Reason.TOO_LARGE + cleared[verdict == ELIGIBLE])
        task, window = listing.task[verdict == ELIGIBLE], listing.window[verdict == ELIGIBLE]
        for hurdle, room in enumerate(capacity if instance.has_pieces else (), Reason.TOO_LARGE + 1):
            size = room[window] * windows.rate[window] / 1000
            together = np.bincount(task, size * (size >= tasks.min_piece[task]), len(tasks))
            fits = (together >= tasks.size) & (2 * tasks.min_piece <= tasks.size)
            furthest[fits] = np.maximum(furthest[fits], hurdle)
        reason = np.where(reason >= Reason.TOO_LARGE, furthest[rows], reason)
        is_crowded = np.isin(rows, task[is_taken[window]])
    is_over = tasks.size[rows] > instance.limit("storage")[owner] * (1 + DOUBT)
    return np.where(is_over, np.minimum(reason, Reason.OVER_STORAGE), reason), is_crowded


def capacities(instance: Instance, parallel_downlinks: bool, past: Past) -> Millis:
    """A row for each hurdle from `TOO_LARGE` to `BOOKINGS`: the longest transfer that clears it in each window."""
    windows, frozen = instance.windows, past.frozen.contacts
    ready = rounded_up(windows.start + instance.antennas.setup[windows.antenna], _steps(instance))
    whole = rounded_down(windows.end, _steps(instance)) - ready
    rows = [whole, np.where(whole >= instance.antennas.min_contact[windows.antenna], whole, -1)]
    fixed = fixed_contacts(instance, past)
    for applies, contacts, outages in (
        (past.now > -NEVER, frozen, []),
        (len(instance.outages), frozen, outage_time(instance)),
        (len(instance.bookings), fixed, outage_time(instance)),
    ):
        busy = [*contact_time(instance, contacts, parallel_downlinks), *outages]
        rows.append(room_in_windows(instance, contacts, busy, past.now) if applies else rows[-1])
    # A booking is bound by neither set-up nor least length, so it may hold what its window otherwise could not.
    return np.maximum.accumulate(rows[::-1])[::-1].copy()


def _steps(instance: Instance) -> Millis:
    return instance.antennas.time_step[instance.windows.antenna]


def count_reasons(reasons: Offsets) -> dict[str, int]:
    """How many tasks have each reason that occurs, the commonest first."""
    counts = np.bincount(reasons, minlength=len(Reason))
    return {LABELS[reason]: int(counts[reason]) for reason in np.argsort(-counts, kind="stable") if counts[reason]}


def why_empty(instance: Instance, counts: dict[str, int]) -> str:
    """A sentence on why nothing is sent, given the count of each reason."""
    if not len(instance.tasks) or not len(instance.windows):
        return f"The schedule is empty: there are no {'windows' if len(instance.tasks) else 'tasks'}."
    causes = "; ".join(f"{label}: {count:,}" for label, count in counts.items())
    if set(counts) & set(LABELS[Reason.CROWDED_OUT : Reason.LOST + 1]):
        return f"The schedule is empty: no task that fits is within the limits and worth its cost ({causes})."
    return f"The schedule is empty: no task has an eligible window that it fits in ({causes})."


def _by_satellite(of_tasks: Indices, of_windows: Indices) -> list[tuple[slice, slice]]:
    """The rows of tasks and of windows of each satellite that has both. Both columns ascend."""
    both = np.intersect1d(of_tasks, of_windows)
    runs = (map(slice, rows.searchsorted(both), rows.searchsorted(both, "right")) for rows in (of_tasks, of_windows))
    return list(zip(*runs, strict=True))


@kernel
def _try_windows(
    columns: Columns,
    tasks: Offsets,
    order: Offsets,
    first: Offsets,
    last: Offsets,
    capacity: Millis,
    is_taken: Flags,
    reason: Offsets,
) -> Flags:
    """Move each task's reason past the hurdles that it clears, and return whether one of its windows `is_taken`.

    The windows `order[first[row]:last[row]]` open between a task's release and its deadline.
    """
    is_crowded = np.zeros(len(tasks), np.bool_)
    together = np.empty(len(capacity))  # Its windows could carry so much in pieces,
    largest = np.empty(len(capacity))  # and the largest of those so much.
    for row, task in enumerate(tasks):
        together[:] = 0.0
        largest[:] = 0.0
        most_pieces = np.floor(columns.size[task] / columns.min_piece[task] * (1 + DOUBT))
        for position in range(first[row], last[row]):
            window = order[position]
            verdict = verdict_on(columns, task, window)
            if verdict == OTHER_BAND:
                reason[row] = max(reason[row], Reason.NO_WINDOW_WITH_BAND.value)
            elif verdict == ELIGIBLE:
                needed = time_to_send(columns, columns.size[task], window)
                life = time_in_life(columns, task, window)
                hurdle = 0
                while hurdle < len(capacity) and needed <= min(capacity[hurdle, window], life):
                    hurdle += 1
                for rules in range(len(capacity) * (most_pieces >= 2)):
                    size = min(capacity[rules, window], life) * columns.rate[window] / 1000 * (1 + DOUBT)
                    together[rules] += size * (size >= columns.min_piece[task])
                    largest[rules] = max(largest[rules], size)
                    if min(together[rules], most_pieces * largest[rules]) >= columns.size[task]:
                        hurdle = max(hurdle, rules + 1)
                reason[row] = max(reason[row], Reason.TOO_LARGE.value + hurdle)
                is_crowded[row] |= is_taken[window]
                if reason[row] == Reason.CROWDED_OUT.value and is_crowded[row]:
                    break
    return is_crowded
