"""A schedule as users see it: a row for each task sent."""

from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Indices, Millis
from skerry.core.decode.placement import Placement
from skerry.core.jit import kernel
from skerry.core.model.plan import NO_CONTACTS, Contacts
from skerry.core.model.problem import Problem, duration, kept_spans


@dataclass(frozen=True, eq=False)
class Schedule:
    """Tasks and windows are rows of the instance. One that was read from a file may break any rule."""

    task: Indices
    window: Indices
    start: Millis
    end: Millis
    kept: Contacts = NO_CONTACTS  # those of an earlier plan that keep their times, as bookings do

    def __len__(self) -> int:
        return len(self.task)


def schedule_of(problem: Problem, placement: Placement, earlier: Contacts = NO_CONTACTS) -> Schedule:
    """The contacts in order of time, and in each the densest task first, since a link that fails loses the last."""
    task = problem.densest_first[placement.window_of[problem.densest_first] >= 0]
    window = placement.window_of[task]
    order = np.lexsort((window, placement.start[window]))
    task, window = task[order], window[order]
    kept = np.isin(earlier.window, problem.origin[kept_spans(problem) & (placement.carried > 0)])
    times = _back_to_back(problem, placement, task)
    return Schedule(task, problem.origin[window], *times, earlier.take(np.flatnonzero(kept)))


@kernel
def _back_to_back(problem: Problem, placement: Placement, tasks: Indices) -> tuple[Millis, Millis]:
    start, end = np.empty(len(tasks), np.int64), np.empty(len(tasks), np.int64)
    clock = placement.start.copy()
    for row, task in enumerate(tasks):
        window = placement.window_of[task]
        start[row] = max(clock[window], problem.opens[window])  # a kept contact may begin before its window
        clock[window] = end[row] = start[row] + duration(problem, task, window)
    return start, end
