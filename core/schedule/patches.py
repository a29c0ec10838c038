"""What one schedule has changed in another, at a size that follows the change."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis, Records
from skerry.core.jit import kernel
from skerry.core.model.problem import CUT, NONE, Problem, duration
from skerry.core.rules.changes import may_be_empty, overhang
from skerry.core.rules.pieces import NO_PIECES
from skerry.core.schedule.placement import NO_TIMES, Placement, carry, with_pieces

UNUSED = np.iinfo(np.int64).min


class Patch(NamedTuple):
    """These spans now carry these tasks and pieces and no others, so some may carry none."""

    spans: Indices
    start: Millis  # For each span: when its contact starts, or UNUSED.
    tasks: Indices  # These go whole.
    holders: Indices  # For each task: its span.
    pieces: Records = NO_PIECES
    held: Millis = NO_TIMES  # For each span, as in a placement.
    shifts: Millis = NO_TIMES  # For each task, likewise. Without them, all are 0.

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self)


def differing(one: Placement, other: Placement) -> Flags:
    """Return the spans whose contacts are not the same."""
    differs = _padded((one.carried != other.carried) | ((one.start != other.start) & (one.carried > 0)))
    if len(one.held):
        differs[:CUT] |= (one.held != other.held) & (one.carried > 0)
    moved = np.flatnonzero(one.span_of != other.span_of)
    moved = np.append(moved, np.flatnonzero(one.shifts != other.shifts))
    differs[one.span_of[moved]] = differs[other.span_of[moved]] = True
    differs[differing_pieces(one, other)["span"]] = True
    return differs[:CUT]


def differing_pieces(one: Placement, other: Placement) -> Records:
    """Return the pieces that only one of two schedules has."""
    pieces = np.concatenate([one.pieces, other.pieces])
    pieces = pieces[np.lexsort((pieces["span"], pieces["task"]))]
    is_twin = np.zeros(len(pieces) + 1, np.bool_)
    is_twin[1:-1] = pieces[1:] == pieces[:-1]
    return np.asarray(pieces[~(is_twin[1:] | is_twin[:-1])])


def patch_of(placement: Placement, spans: Flags) -> Patch:
    """Return what a schedule has in the flagged spans."""
    tasks = np.flatnonzero(_padded(spans)[placement.span_of]).astype(np.int32)
    start = np.where(placement.carried[spans] > 0, placement.start[spans], UNUSED)
    pieces = placement.pieces[spans[placement.pieces["span"]]]
    held = placement.held[spans] if len(placement.held) else NO_TIMES
    shifts = placement.shifts[tasks] if len(placement.shifts) else NO_TIMES
    return Patch(np.flatnonzero(spans).astype(np.int32), start, tasks, placement.span_of[tasks], pieces, held, shifts)


def patched(problem: Problem, placement: Placement, patches: Iterable[Patch]) -> Placement:
    """Return a copy with the patches applied."""
    return apply(problem, deepcopy(placement), list(patches))


def apply(problem: Problem, placement: Placement, patches: Sequence[Patch]) -> Placement:
    """Return the placement with patches that share no span and no time. Its arrays are changed.

    A task that two of them send stays with the first. One that a patch gives up loses its other pieces too.
    """
    is_replaced = _padded(np.zeros(len(problem.opens), np.bool_))
    for patch in patches:
        is_replaced[patch.spans] = True
    is_replaced[CUT] = True
    placement.span_of[is_replaced[placement.span_of]] = NONE
    if len(placement.shifts):
        placement.shifts[placement.span_of == NONE] = 0
    for patch in patches:
        _insert(problem, placement, patch)
    if not problem.has_pieces:
        return placement
    added = np.concatenate([NO_PIECES, *(patch.pieces for patch in patches)])
    carry(problem, placement, added, 1)
    kept = placement.pieces[~is_replaced[placement.pieces["span"]]]
    return with_pieces(problem, placement, np.concatenate([kept, added]))


def _padded(spans: Flags) -> Flags:
    """Return the flags with two more entries, which CUT and NONE refer to."""
    return np.append(spans, [False, False])


@kernel
def _insert(problem: Problem, placement: Placement, patch: Patch) -> None:
    """Begin the patch's spans anew, and give them those of its whole tasks that are unsent."""
    for row, span in enumerate(patch.spans):
        is_used = patch.start[row] != UNUSED
        placement.start[span] = patch.start[row] if is_used else problem.earliest[span]
        placement.end[span] = placement.start[span] + overhang(problem, span)
        placement.carried[span] = is_used and may_be_empty(problem, span)
        if len(patch.held):
            placement.held[span] = patch.held[row] * is_used
            placement.carried[span] |= is_used and patch.held[row] >= problem.span_terms[span].ttc_length
    for row, task in enumerate(patch.tasks):
        span = patch.holders[row]
        if placement.span_of[task] == NONE:
            placement.span_of[task] = span
            if len(patch.shifts):
                placement.shifts[task] = patch.shifts[row]
            placement.carried[span] += 1
            placement.end[span] += duration(problem, task, span)
