"""From a placement to a schedule: a row for each task or piece, with its times."""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.decode.placement import Placement
from skerry.core.jit import kernel
from skerry.core.model.plan import NO_CONTACTS, Contacts
from skerry.core.model.problem import Problem, kept_spans, transfer_time
from skerry.core.model.schedule import Schedule


def schedule_of(problem: Problem, placement: Placement, earlier: Contacts = NO_CONTACTS) -> Schedule:
    """The contacts in order of time, and in each the densest task first, since a link that fails loses the last."""
    task = problem.densest_first[placement.window_of[problem.densest_first] >= 0]
    window = placement.window_of[task]
    order = np.lexsort((window, placement.start[window]))
    task, window, size = task[order], window[order], problem.size[task[order]]
    if len(problem.task_terms):  # the chunks of a task in one window are one piece
        terms = problem.task_terms[task]
        first = np.flatnonzero((np.diff(terms["task"], prepend=-1) != 0) | (np.diff(window, prepend=-1) != 0))
        count, terms = np.diff(first, append=len(task)), terms[first]
        task, window = terms["task"].astype(np.int32), window[first]
        size = np.where(count == terms["chunks"], terms["size"], terms["size"] * count / terms["chunks"])
    kept = np.isin(earlier.window, problem.origin[kept_spans(problem) & (placement.carried > 0)])
    times = _back_to_back(problem, placement, window, size)
    return Schedule(task, problem.origin[window], *times, earlier.take(np.flatnonzero(kept)), size)


@kernel
def _back_to_back(problem: Problem, placement: Placement, windows: Indices, size: Floats) -> tuple[Millis, Millis]:
    start, end = np.empty(len(size), np.int64), np.empty(len(size), np.int64)
    clock = placement.start.copy()
    for row, window in enumerate(windows):
        start[row] = max(clock[window], problem.opens[window])  # a kept contact may begin before its window
        clock[window] = end[row] = start[row] + transfer_time(size[row], problem.rate[window])
    return start, end
