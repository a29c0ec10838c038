"""The tasks that would fit in the room that a feasible schedule leaves."""

import numpy as np

from skerry.core.arrays import Millis, Offsets
from skerry.core.check.eligibility import ELIGIBLE, Columns, columns_of, judge_pairs, time_to_send, verdict_on
from skerry.core.jit import kernel
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.overlaps import by_owner
from skerry.core.model.plan import Past
from skerry.core.model.schedule import Schedule


def takers_of_room(instance: Instance, schedule: Schedule, past: Past, room: Millis) -> Offsets:
    """For each window, a task that is left out or sent in a later window though it fits the room, or else -1."""
    windows, listing = instance.windows, instance.listing
    served = np.where(past.sent(len(instance.tasks)), -NEVER, NEVER)
    served[schedule.task] = windows.start[schedule.window]
    taker = np.full(len(windows), -1)
    if listing is None:
        spare = np.flatnonzero(room >= 0)
        _find_takers(columns_of(instance), served, spare[by_owner(windows.satellite[spare])], room, taker)
    else:
        verdict, needed = judge_pairs(instance, listing.task, listing.window)
        fits = (verdict == ELIGIBLE) & (needed <= room[listing.window])
        fits &= served[listing.task] > windows.start[listing.window]
        taker[listing.window[fits]] = listing.task[fits]
    return taker


@kernel
def _find_takers(columns: Columns, served: Millis, windows: Offsets, room: Millis, taker: Offsets) -> None:
    """Sweep the windows by satellite and start, with a list of the tasks that have come and may still be wanted."""
    waiting = np.empty(len(served), np.int64)
    count = arrival = smallest = 0  # no task that waits is smaller
    for window in windows:
        here, opens = columns.satellite[window], columns.opens[window]
        while arrival < len(waiting) and (columns.on_board[arrival], columns.release[arrival]) <= (here, opens):
            waiting[count] = arrival
            smallest = arrival if count == 0 or columns.size[arrival] < columns.size[smallest] else smallest
            count, arrival = count + 1, arrival + 1
        if count == 0 or time_to_send(columns, smallest, window) > room[window]:
            continue
        kept = 0
        for slot in range(count):
            task = waiting[slot]
            if columns.on_board[task] == here and columns.deadline[task] >= opens and served[task] > opens:
                waiting[kept] = task
                smallest = task if kept == 0 or columns.size[task] < columns.size[smallest] else smallest
                kept += 1
                if (
                    time_to_send(columns, task, window) <= room[window]
                    and verdict_on(columns, task, window) == ELIGIBLE
                ):
                    taker[window] = task
        count = kept
