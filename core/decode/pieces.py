"""What the decoder does for tasks in pieces: it takes out those that are unfinished, and adds some that fit."""

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.decode.placement import Placement, allowance_left, tally, whole_worth
from skerry.core.decode.timetable import Timetable, enter, free_interval, timetable_of, withdraw
from skerry.core.jit import inline, kernel, step
from skerry.core.model.allowances import allows, growth_of, size_allowed, time_allowed, use
from skerry.core.model.chunks import chunks_end, follows, is_chunk, piece_size, piece_time
from skerry.core.model.objective import added_cost, fee, may_be_empty
from skerry.core.model.problem import NONE, Problem, options, overhang, suits

MOST_SPANS = 256  # that a task looks at


@kernel
def drop_unfinished(problem: Problem, placement: Placement) -> None:
    """Those too that have a piece under its least size."""
    count = np.zeros(len(problem.opens) + 1, np.int64)  # the last entry takes the writes for NONE
    for task in range(len(problem.size)):
        if not is_chunk(problem, task) or follows(problem, task):
            continue
        holders, is_sound = placement.span_of[task : chunks_end(problem, task)], True
        for span in holders:
            count[span] += 1
        for span in holders:
            is_sound &= span != NONE and count[span] >= problem.task_terms[task].fewest
        for chunk, span in enumerate(holders):
            if not is_sound and span != NONE:
                placement.carried[span] -= count[span]
                placement.end[span] -= piece_time(problem, task, count[span], span)
                holders[chunk] = NONE
            count[span] = 0


@kernel
def add_in_pieces(problem: Problem, permutation: Indices, placement: Placement) -> bool:
    """Each task that is left out takes what room its spans have, the earliest first. Return whether any gains so."""
    timetable, allowance, has_added = timetable_of(problem, placement), allowance_left(problem, placement), False
    left, was = problem.money.budget - tally(problem, placement).cost, np.empty((MOST_SPANS, 6), np.int64)
    for task in permutation:
        if task >= len(problem.size) or not is_chunk(problem, task) or follows(problem, task):
            continue
        terms, pieces, money, charge = problem.task_terms[task], 0, 0.0, 0.0
        missing = terms.chunks * (placement.span_of[task] == NONE)
        for span in options(problem, task)[: MOST_SPANS if missing else 0]:
            begin, load, count = _room_for(problem, placement, timetable, allowance, task, span, missing)
            if count == 0:
                continue
            is_used, length = placement.carried[span] > 0, piece_time(problem, task, count, span)
            growth = growth_of(problem, span, is_used, load, length)
            if not allows(problem, allowance, task, span, piece_size(terms.size, terms.chunks, count), growth):
                continue
            money += added_cost(problem, span, is_used, load, length)
            charge += 0.0 if is_used else fee(problem, span)
            was[pieces, 0], was[pieces, 1], was[pieces, 2] = span, count, growth
            was[pieces, 3], was[pieces, 4], was[pieces, 5] = (
                placement.carried[span],
                placement.start[span],
                placement.end[span],
            )
            use(problem, allowance, task, span, piece_size(terms.size, terms.chunks, count), growth)
            _set_contact(
                problem, placement, timetable, span, placement.carried[span] + count, begin, begin + load + length
            )
            for chunk in range(task + terms.chunks - missing, task + terms.chunks - missing + count):
                placement.span_of[chunk] = span
            pieces, missing = pieces + 1, missing - count
            if missing == 0:
                break
        if pieces and missing == 0 and money <= left:
            gain = whole_worth(problem, placement, task) - problem.money.weight * money - charge
            if gain > 0 or (gain == 0 and money == 0):
                left, has_added = left - money, True
                continue
        for piece in range(pieces - 1, -1, -1):
            span, count = was[piece, 0], was[piece, 1]
            use(problem, allowance, task, span, -piece_size(terms.size, terms.chunks, count), -was[piece, 2])
            _set_contact(problem, placement, timetable, span, was[piece, 3], was[piece, 4], was[piece, 5])
        for chunk in range(task, task + terms.chunks * (pieces > 0)):
            placement.span_of[chunk] = NONE
    return has_added


@step
def _room_for(
    problem: Problem,
    placement: Placement,
    timetable: Timetable,
    allowance: Floats,
    task: int,
    span: int,
    missing: int,
) -> tuple[int, int, int]:
    """When the span's contact could begin, its load, and how many chunks it can take and leave a piece or nothing."""
    terms, is_used, sibling = problem.task_terms[task], placement.carried[span] > 0, problem.sibling[span]
    while sibling != span and placement.carried[sibling] == 0:
        sibling = problem.sibling[sibling]
    if sibling != span or not suits(problem, span, task) or (may_be_empty(problem, span) and not is_used):
        return 0, 0, 0
    begin, end = free_interval(problem, placement, timetable, span)
    load = placement.end[span] - placement.start[span] if is_used else overhang(problem, span)
    if end - begin < problem.least[span]:
        return 0, 0, 0
    time = min(
        end - begin - load, time_allowed(problem, allowance, span) + max(problem.least[span] - load, 0) * is_used
    )
    size = min(time * problem.rate[span] / 1000, size_allowed(problem, allowance, task, span))
    count = int(min(size / problem.size[task] + 1e-6, missing))
    count -= count > 0 and piece_time(problem, task, count, span) > time
    count = count if count == missing else min(count, missing - terms.fewest)
    return begin, load, count if count >= terms.fewest else 0


@inline
def _set_contact(
    problem: Problem, placement: Placement, timetable: Timetable, span: int, carried: int, start: int, end: int
) -> None:
    if placement.carried[span] > 0:
        withdraw(problem, timetable, span)
    placement.carried[span], placement.start[span], placement.end[span] = carried, start, end
    if carried > 0:
        enter(problem, placement, timetable, span)
