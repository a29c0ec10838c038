"""What one schedule has changed in another, at a size that follows the change."""

from collections.abc import Iterable
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis
from skerry.core.decode.placement import Placement, held_until, money_left, time_to_add
from skerry.core.jit import kernel
from skerry.core.model.objective import cost, may_be_empty
from skerry.core.model.problem import ANTENNA, LONG, NONE, Problem, overhang, rivals

UNUSED = np.iinfo(np.int64).min


class Patch(NamedTuple):
    """These windows now carry these tasks and no others, so some may carry none."""

    windows: Indices
    start: Millis  # for each window, or UNUSED
    tasks: Indices
    holders: Indices  # for each task

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self)


def differing(one: Placement, other: Placement) -> Flags:
    """The windows whose contacts are not the same."""
    differs = np.append((one.carried != other.carried) | ((one.start != other.start) & (one.carried > 0)), False)
    moved = np.flatnonzero(one.window_of != other.window_of)
    differs[one.window_of[moved]] = differs[other.window_of[moved]] = True  # the last entry takes the writes for NONE
    return np.asarray(differs[:-1])


def patch_of(placement: Placement, windows: Flags) -> Patch:
    """What a schedule has in the flagged windows."""
    tasks = np.flatnonzero(np.append(windows, False)[placement.window_of]).astype(np.int32)
    start = np.where(placement.carried[windows] > 0, placement.start[windows], UNUSED)
    return Patch(np.flatnonzero(windows).astype(np.int32), start, tasks, placement.window_of[tasks])


def patched(problem: Problem, placement: Placement, patches: Iterable[Patch]) -> Placement:
    """A copy with patches that share no window and no time. A task that two of them send stays with the first."""
    result, patches = deepcopy(placement), list(patches)
    is_replaced = np.zeros(len(problem.opens) + 1, np.bool_)
    for patch in patches:
        is_replaced[patch.windows] = True
    result.window_of[is_replaced[result.window_of]] = NONE
    for patch in patches:
        insert(problem, result, patch)
    return result


def patched_where_they_fit(problem: Problem, placement: Placement, patches: Iterable[Patch]) -> Placement:
    """A copy with each patch that does not clash with one before it. Each by itself must leave it feasible."""
    occupied, taken = np.zeros(len(problem.opens), np.bool_), np.zeros(len(problem.size), np.bool_)
    added, fitting, left = deepcopy(placement), [], money_left(problem, placement)
    for patch in patches:
        if not (occupied[patch.windows].any() or taken[patch.tasks].any()):
            added.window_of[patch.tasks] = NONE
            insert(problem, added, patch)
            money = _cost_in(problem, added, patch.windows) - _cost_in(problem, placement, patch.windows)
            if money <= left and not _clashes(problem, added, patch.windows, occupied):
                left -= money
                occupied[patch.windows] = taken[patch.tasks] = True
                fitting.append(patch)
    return patched(problem, placement, fitting)


@kernel
def insert(problem: Problem, placement: Placement, patch: Patch) -> None:
    """Begin the patch's windows anew, and give them those of its tasks that are unsent."""
    for row, window in enumerate(patch.windows):
        is_used = patch.start[row] != UNUSED
        placement.start[window] = patch.start[row] if is_used else problem.earliest[window]
        placement.end[window] = placement.start[window] + overhang(problem, window)
        placement.carried[window] = is_used and may_be_empty(problem, window)
    last, place = NONE, 0
    for row, task in enumerate(patch.tasks):
        window = patch.holders[row]
        if placement.window_of[task] == NONE and window != NONE:
            length, place = time_to_add(problem, placement, task, window, place * (last == task - 1))
            placement.window_of[task], last = window, task
            placement.carried[window] += 1
            placement.end[window] += length


@kernel
def _cost_in(problem: Problem, placement: Placement, windows: Indices) -> float:
    total = 0.0
    for window in windows:
        if placement.carried[window] > 0:
            total += cost(problem, window, placement.end[window] - placement.start[window])
    return total


@kernel
def _clashes(problem: Problem, placement: Placement, windows: Indices, others: Flags) -> bool:
    """Whether a contact in one of `windows` overlaps one in `others`, or is in another span of its window."""
    for window in windows:
        if placement.carried[window] == 0:
            continue
        sibling = problem.sibling[window]
        while sibling != window:
            if others[sibling] and placement.carried[sibling] > 0:
                return True
            sibling = problem.sibling[sibling]
        for row in range(2 * LONG):
            margin = problem.setup[window] * (row % LONG == ANTENNA)
            begin, end = placement.start[window] - margin, held_until(problem, placement, window) + margin
            for rival in rivals(problem, row, window):
                is_used = others[rival] and placement.carried[rival] > 0
                if is_used and placement.start[rival] < end and begin < held_until(problem, placement, rival):
                    return True
    return False
