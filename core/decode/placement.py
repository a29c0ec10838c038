"""A schedule as the kernels see it, and the free time that it leaves."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import ANTENNA, LONG, NONE, Problem, rivals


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


@inline
def sibling_is_used(problem: Problem, placement: Placement, window: int) -> bool:
    other = problem.sibling[window]
    while other != window and placement.carried[other] <= 0:
        other = problem.sibling[other]
    return bool(other != window)


@step
def free_span(problem: Problem, placement: Placement, window: int, blocked: Millis) -> tuple[int, int]:
    """The span around a window's contact, or its widest if it has none, in which tasks could be sent.

    `blocked` is scratch space of shape (2 * windows, 2).
    """
    begin, close = problem.earliest[window], problem.closes[window]
    best_begin, best_end = begin, begin - 1
    blockers = _sort_blockers(problem, placement, window, blocked)
    for index in range(blockers + 1):
        end = min(blocked[index, 0], close) if index < blockers else close
        holds_contact = (
            placement.carried[window] == 0
            or begin <= placement.start[window] <= held_until(problem, placement, window) <= end
        )
        if holds_contact and end - begin > best_end - best_begin:
            best_begin, best_end = begin, end
        if index < blockers:
            begin = max(begin, blocked[index, 1])
    return best_begin, best_end


@step
def _sort_blockers(problem: Problem, placement: Placement, window: int, blocked: Millis) -> int:
    """List, by start, the spans in which other contacts keep a window from sending."""
    count = 0
    for row in range(2 * LONG):
        margin = problem.setup[window] if row % LONG == ANTENNA else 0
        for rival in rivals(problem, row, window):
            if placement.carried[rival] <= 0 or rival == window:
                continue
            start, slot = placement.start[rival] - margin, count
            while slot > 0 and blocked[slot - 1, 0] > start:
                blocked[slot, 0], blocked[slot, 1] = blocked[slot - 1, 0], blocked[slot - 1, 1]
                slot -= 1
            blocked[slot, 0], blocked[slot, 1] = start, held_until(problem, placement, rival) + margin
            count += 1
    return count
