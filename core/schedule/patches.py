"""What one schedule has changed in another, at a size that follows the change."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis
from skerry.core.jit import inline, kernel
from skerry.core.model.problem import NONE, Problem, duration
from skerry.core.rules.changes import may_be_empty, overhang
from skerry.core.rules.pieces import chunks_in, follows, is_chunk, piece_time
from skerry.core.schedule.placement import Placement

UNUSED = np.iinfo(np.int64).min


class Patch(NamedTuple):
    """These spans now carry these tasks and no others, so some may carry none."""

    spans: Indices
    start: Millis  # For each span: when its contact starts, or UNUSED.
    tasks: Indices
    holders: Indices  # For each task: its span.

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self)


def differing(one: Placement, other: Placement) -> Flags:
    """Return the spans whose contacts are not the same."""
    differs = np.append((one.carried != other.carried) | ((one.start != other.start) & (one.carried > 0)), False)
    moved = np.flatnonzero(one.span_of != other.span_of)
    differs[one.span_of[moved]] = differs[other.span_of[moved]] = True  # The last entry takes the writes for NONE.
    return np.asarray(differs[:-1])


def patch_of(placement: Placement, spans: Flags) -> Patch:
    """Return what a schedule has in the flagged spans."""
    tasks = np.flatnonzero(np.append(spans, False)[placement.span_of]).astype(np.int32)
    start = np.where(placement.carried[spans] > 0, placement.start[spans], UNUSED)
    return Patch(np.flatnonzero(spans).astype(np.int32), start, tasks, placement.span_of[tasks])


def patched(problem: Problem, placement: Placement, patches: Iterable[Patch]) -> Placement:
    """Return a copy with the patches applied."""
    result = deepcopy(placement)
    apply(problem, result, list(patches))
    return result


def apply(problem: Problem, placement: Placement, patches: Sequence[Patch]) -> None:
    """Apply patches that share no span and no time. A task that two of them send stays with the first."""
    is_replaced = np.zeros(len(problem.opens) + 1, np.bool_)
    for patch in patches:
        is_replaced[patch.spans] = True
    placement.span_of[is_replaced[placement.span_of]] = NONE
    for patch in patches:
        insert(problem, placement, patch)


@kernel
def insert(problem: Problem, placement: Placement, patch: Patch) -> None:
    """Begin the patch's spans anew, and give them those of its tasks that are unsent."""
    for row, span in enumerate(patch.spans):
        is_used = patch.start[row] != UNUSED
        placement.start[span] = patch.start[row] if is_used else problem.earliest[span]
        placement.end[span] = placement.start[span] + overhang(problem, span)
        placement.carried[span] = is_used and may_be_empty(problem, span)
    last = NONE
    place = 0
    for row, task in enumerate(patch.tasks):
        span = patch.holders[row]
        if placement.span_of[task] == NONE and span != NONE:
            length, place = _time_to_add(problem, placement, task, span, place * (last == task - 1))
            placement.span_of[task] = span
            last = task
            placement.carried[span] += 1
            placement.end[span] += length


@inline
def _time_to_add(problem: Problem, placement: Placement, task: int, span: int, before: int) -> tuple[int, int]:
    """Return how much longer a row makes a contact, and its place in its piece. `before` is that of the last row."""
    if not is_chunk(problem, task):
        return duration(problem, task, span), 0
    if not (before and follows(problem, task) and placement.span_of[task - 1] == span):
        before = chunks_in(problem, placement.span_of, task, span)
    terms = problem.task_terms[task]
    return piece_time(terms, before + 1, problem.rate[span]) - piece_time(terms, before, problem.rate[span]), before + 1
