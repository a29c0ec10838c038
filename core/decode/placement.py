"""A schedule as the kernels see it."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.problem import NONE, Problem


class Placement(NamedTuple):
    window_of: Indices  # for each task: its window, or NONE
    carried: Indices  # for each window: how many tasks it carries
    start: Millis  # for each window that carries any: when its first task starts
    end: Millis  # and when its last task ends; see `held_until`


def empty_placement(problem: Problem) -> Placement:
    tasks, windows = len(problem.size), len(problem.opens)
    return Placement(
        np.full(tasks, NONE, np.int32),
        np.zeros(windows, np.int32),
        np.zeros(windows, np.int64),
        np.zeros(windows, np.int64),
    )


@kernel
def value_of(problem: Problem, placement: Placement) -> float:
    """The priorities sent, less the fees. The sum is compensated, so that one huge priority hides no small one."""
    total = lost = 0.0
    for task in range(len(problem.size)):
        priority = problem.priority[task] * (placement.window_of[task] >= 0)
        lost += min(total, priority) - (total + priority - max(total, priority))
        total += priority
    for window in range(len(problem.fee)):
        lost -= problem.fee[window] * (placement.carried[window] > 0)
        lost += min(problem.fee[window], 0.0) * (problem.sibling[window] <= window)  # once for each ring
    return total + lost


def contacts_in_order(placement: Placement) -> Offsets:
    """The windows that carry tasks, in an order that holds on every lane."""
    used = np.flatnonzero(placement.carried > 0)
    return used[np.lexsort((placement.end[used], placement.start[used]))]


@inline
def held_until(problem: Problem, placement: Placement, window: int) -> int:
    """When a contact gives up its lanes."""
    return int(max(placement.end[window], placement.start[window] + problem.least[window]))
