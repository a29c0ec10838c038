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
    """These spans now carry these tasks and no others, so some may carry none."""

    spans: Indices
    start: Millis  # for each span, or UNUSED
    tasks: Indices
    holders: Indices  # for each task

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self)


def differing(one: Placement, other: Placement) -> Flags:
    """The spans whose contacts are not the same."""
    differs = np.append((one.carried != other.carried) | ((one.start != other.start) & (one.carried > 0)), False)
    moved = np.flatnonzero(one.span_of != other.span_of)
    differs[one.span_of[moved]] = differs[other.span_of[moved]] = True  # the last entry takes the writes for NONE
    return np.asarray(differs[:-1])


def patch_of(placement: Placement, spans: Flags) -> Patch:
    """What a schedule has in the flagged spans."""
    tasks = np.flatnonzero(np.append(spans, False)[placement.span_of]).astype(np.int32)
    start = np.where(placement.carried[spans] > 0, placement.start[spans], UNUSED)
    return Patch(np.flatnonzero(spans).astype(np.int32), start, tasks, placement.span_of[tasks])


def patched(problem: Problem, placement: Placement, patches: Iterable[Patch]) -> Placement:
    """A copy with patches that share no span and no time. A task that two of them send stays with the first."""
    result, patches = deepcopy(placement), list(patches)
    is_replaced = np.zeros(len(problem.opens) + 1, np.bool_)
    for patch in patches:
        is_replaced[patch.spans] = True
    result.span_of[is_replaced[result.span_of]] = NONE
    for patch in patches:
        insert(problem, result, patch)
    return result


def patched_where_they_fit(problem: Problem, placement: Placement, patches: Iterable[Patch]) -> Placement:
    """A copy with each patch that does not clash with one before it. Each by itself must leave it feasible."""
    occupied, taken = np.zeros(len(problem.opens), np.bool_), np.zeros(len(problem.size), np.bool_)
    added, fitting, left = deepcopy(placement), [], money_left(problem, placement)
    for patch in patches:
        if not (occupied[patch.spans].any() or taken[patch.tasks].any()):
            added.span_of[patch.tasks] = NONE
            insert(problem, added, patch)
            money = _cost_in(problem, added, patch.spans) - _cost_in(problem, placement, patch.spans)
            if money <= left and not _clashes(problem, added, patch.spans, occupied):
                left -= money
                occupied[patch.spans] = taken[patch.tasks] = True
                fitting.append(patch)
    return patched(problem, placement, fitting)


@kernel
def insert(problem: Problem, placement: Placement, patch: Patch) -> None:
    """Begin the patch's spans anew, and give them those of its tasks that are unsent."""
    for row, span in enumerate(patch.spans):
        is_used = patch.start[row] != UNUSED
        placement.start[span] = patch.start[row] if is_used else problem.earliest[span]
        placement.end[span] = placement.start[span] + overhang(problem, span)
        placement.carried[span] = is_used and may_be_empty(problem, span)
    last, place = NONE, 0
    for row, task in enumerate(patch.tasks):
        span = patch.holders[row]
        if placement.span_of[task] == NONE and span != NONE:
            length, place = time_to_add(problem, placement, task, span, place * (last == task - 1))
            placement.span_of[task], last = span, task
            placement.carried[span] += 1
            placement.end[span] += length


@kernel
def _cost_in(problem: Problem, placement: Placement, spans: Indices) -> float:
    total = 0.0
    for span in spans:
        if placement.carried[span] > 0:
            total += cost(problem, span, placement.end[span] - placement.start[span])
    return total


@kernel
def _clashes(problem: Problem, placement: Placement, spans: Indices, others: Flags) -> bool:
    """Whether a contact in one of `spans` overlaps one in `others`, or is in another span of its window."""
    for span in spans:
        if placement.carried[span] == 0:
            continue
        sibling = problem.sibling[span]
        while sibling != span:
            if others[sibling] and placement.carried[sibling] > 0:
                return True
            sibling = problem.sibling[sibling]
        for row in range(2 * LONG):
            margin = problem.turnaround[span] * (row % LONG == ANTENNA)
            begin, end = placement.start[span] - margin, held_until(problem, placement, span) + margin
            for rival in rivals(problem, row, span):
                is_used = others[rival] and placement.carried[rival] > 0
                if is_used and placement.start[rival] < end and begin < held_until(problem, placement, rival):
                    return True
    return False
