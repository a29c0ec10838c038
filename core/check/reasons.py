"""Why a task is left out."""

from enum import IntEnum

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.check.saturation import by_owner, milliseconds_to_send
from skerry.core.jit import kernel
from skerry.core.model.instance import Instance
from skerry.core.model.problem import transfer_time


class Reason(IntEnum):
    """The first hurdle that a task fails at. Only the last depends on the schedule."""

    NO_WINDOW_FOR_SATELLITE = 0
    NO_WINDOW_IN_SPAN = 1
    NO_WINDOW_INSIDE_SPAN = 2
    NOT_LISTED = 3
    TOO_LARGE = 4
    CROWDED_OUT = 5


LABELS = (
    "no window for its satellite",
    "no window between release and deadline",
    "windows only partly between release and deadline",
    "not listed as eligible",
    "too large for each of its windows",
    "crowded out",
)
"""What users read for each `Reason`."""


def reasons_for(instance: Instance, rows: Offsets) -> Offsets:
    """The `Reason` that each of these tasks, given in ascending order, has if it is left out."""
    tasks, windows = instance.tasks, instance.windows
    order = by_owner(windows.satellite)
    satellite, opens, closes = windows.satellite[order], windows.start[order], windows.end[order]
    capacity = windows.end - windows.start - instance.antennas.setup[windows.antenna]
    owner, release, deadline = tasks.satellite[rows], tasks.release[rows], tasks.deadline[rows]

    reason = np.full(len(rows), Reason.NO_WINDOW_FOR_SATELLITE)
    first, last = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64)
    for own, seen in _by_satellite(owner, satellite):
        first[own] = seen.start + np.searchsorted(opens[seen], release[own])
        last[own] = seen.start + np.searchsorted(opens[seen], deadline[own], side="right")
        latest_close = np.append(np.iinfo(np.int64).min, np.maximum.accumulate(closes[seen]))
        overlaps = latest_close[np.searchsorted(opens[seen], deadline[own])] > release[own]
        reason[own] = np.where(overlaps, Reason.NO_WINDOW_INSIDE_SPAN, Reason.NO_WINDOW_IN_SPAN)
    _try_windows(reason, tasks.size[rows], deadline, first, last, closes, capacity[order], windows.rate[order])
    if instance.listing is not None:
        inside = reason >= Reason.TOO_LARGE
        reason[inside] = _reasons_by_listing(instance, capacity)[rows[inside]]
    return reason


def count_reasons(reasons: Offsets) -> dict[str, int]:
    """How many tasks have each reason that occurs, the commonest first."""
    counts = np.bincount(reasons, minlength=len(Reason))
    return {LABELS[reason]: int(counts[reason]) for reason in np.argsort(-counts, kind="stable") if counts[reason]}


def why_empty(instance: Instance, counts: dict[str, int]) -> str:
    """A sentence on why nothing is sent, given the count of each reason."""
    if not len(instance.tasks) or not len(instance.windows):
        return f"The schedule is empty: there are no {'windows' if len(instance.tasks) else 'tasks'}."
    causes = "; ".join(f"{label}: {count:,}" for label, count in counts.items())
    return f"The schedule is empty: no task has an eligible window that it fits in ({causes})."


def _by_satellite(of_tasks: Indices, of_windows: Indices) -> list[tuple[slice, slice]]:
    """The rows of tasks and of windows of each satellite that has both. Both columns ascend."""
    both = np.intersect1d(of_tasks, of_windows)
    runs = (map(slice, rows.searchsorted(both), rows.searchsorted(both, "right")) for rows in (of_tasks, of_windows))
    return list(zip(*runs, strict=True))


def _reasons_by_listing(instance: Instance, capacity: Millis) -> Offsets:
    tasks, windows, listing = instance.tasks, instance.windows, instance.listing
    assert listing is not None
    task, window = listing.task, listing.window
    eligible = (tasks.release[task] <= windows.start[window]) & (windows.end[window] <= tasks.deadline[task])
    eligible &= tasks.satellite[task] == windows.satellite[window]
    fits = milliseconds_to_send(tasks.size[task], windows.rate[window]) <= capacity[window]
    reason = np.full(len(tasks), Reason.NOT_LISTED)
    reason[task[eligible]] = Reason.TOO_LARGE
    reason[task[eligible & fits]] = Reason.CROWDED_OUT
    return reason


@kernel
def _try_windows(
    reason: Offsets,
    size: Floats,
    deadline: Millis,
    first: Offsets,
    last: Offsets,
    closes: Millis,
    capacity: Millis,
    rate: Floats,
) -> None:
    """Windows `first[task]:last[task]` open in a task's span. Move its reason on if one lies inside, and if it fits."""
    for task in range(len(size)):
        for window in range(first[task], last[task]):
            if closes[window] <= deadline[task]:
                reason[task] = Reason.TOO_LARGE.value
                if transfer_time(size[task], rate[window]) <= capacity[window]:
                    reason[task] = Reason.CROWDED_OUT.value
                    break
