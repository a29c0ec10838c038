"""What the decoder does for tasks in pieces: it takes out those that are unfinished, and adds some that fit."""

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.decode.placement import Placement, allowance_left, tally, whole_worth
from skerry.core.decode.timetable import Timetable, enter, free_span, timetable_of, withdraw
from skerry.core.jit import inline, kernel, step
from skerry.core.model.allowances import allows, growth_of, size_allowed, time_allowed, use
from skerry.core.model.chunks import chunks_end, follows, is_chunk, piece_size, piece_time
from skerry.core.model.objective import added_cost, fee, may_be_empty
from skerry.core.model.problem import NONE, Problem, options, overhang, suits

MOST_WINDOWS = 256  # that a task looks at


@kernel
def drop_unfinished(problem: Problem, placement: Placement) -> None:
    """Those too that have a piece under its least size."""
    count = np.zeros(len(problem.opens) + 1, np.int64)  # the last entry takes the writes for NONE
    for task in range(len(problem.size)):
        if not is_chunk(problem, task) or follows(problem, task):
            continue
        holders, is_sound = placement.window_of[task : chunks_end(problem, task)], True
        for window in holders:
            count[window] += 1
        for window in holders:
            is_sound &= window != NONE and count[window] >= problem.task_terms[task].fewest
        for chunk, window in enumerate(holders):
            if not is_sound and window != NONE:
                placement.carried[window] -= count[window]
                placement.end[window] -= piece_time(problem, task, count[window], window)
                holders[chunk] = NONE
            count[window] = 0


@kernel
def add_in_pieces(problem: Problem, permutation: Indices, placement: Placement) -> bool:
    """Each task that is left out takes what room its windows have, the earliest first. Return whether any gains so."""
    timetable, allowance, has_added = timetable_of(problem, placement), allowance_left(problem, placement), False
    left, was = problem.money.budget - tally(problem, placement).cost, np.empty((MOST_WINDOWS, 6), np.int64)
    for task in permutation:
        if task >= len(problem.size) or not is_chunk(problem, task) or follows(problem, task):
            continue
        terms, pieces, money, charge = problem.task_terms[task], 0, 0.0, 0.0
        missing = terms.chunks * (placement.window_of[task] == NONE)
        for window in options(problem, task)[: MOST_WINDOWS if missing else 0]:
            begin, load, count = _room_for(problem, placement, timetable, allowance, task, window, missing)
            if count == 0:
                continue
            is_used, length = placement.carried[window] > 0, piece_time(problem, task, count, window)
            growth = growth_of(problem, window, is_used, load, length)
            if not allows(problem, allowance, task, window, piece_size(terms.size, terms.chunks, count), growth):
                continue
            money += added_cost(problem, window, is_used, load, length)
            charge += 0.0 if is_used else fee(problem, window)
            was[pieces, 0], was[pieces, 1], was[pieces, 2] = window, count, growth
            was[pieces, 3], was[pieces, 4], was[pieces, 5] = (
                placement.carried[window],
                placement.start[window],
                placement.end[window],
            )
            use(problem, allowance, task, window, piece_size(terms.size, terms.chunks, count), growth)
            _set_contact(
                problem, placement, timetable, window, placement.carried[window] + count, begin, begin + load + length
            )
            for chunk in range(task + terms.chunks - missing, task + terms.chunks - missing + count):
                placement.window_of[chunk] = window
            pieces, missing = pieces + 1, missing - count
            if missing == 0:
                break
        if pieces and missing == 0 and money <= left:
            gain = whole_worth(problem, placement, task) - problem.money.weight * money - charge
            if gain > 0 or (gain == 0 and money == 0):
                left, has_added = left - money, True
                continue
        for piece in range(pieces - 1, -1, -1):
            window, count = was[piece, 0], was[piece, 1]
            use(problem, allowance, task, window, -piece_size(terms.size, terms.chunks, count), -was[piece, 2])
            _set_contact(problem, placement, timetable, window, was[piece, 3], was[piece, 4], was[piece, 5])
        for chunk in range(task, task + terms.chunks * (pieces > 0)):
            placement.window_of[chunk] = NONE
    return has_added


@step
def _room_for(
    problem: Problem,
    placement: Placement,
    timetable: Timetable,
    allowance: Floats,
    task: int,
    window: int,
    missing: int,
) -> tuple[int, int, int]:
    """When the window's contact could begin, its load, and how many chunks it can take and leave a piece or nothing."""
    terms, is_used, sibling = problem.task_terms[task], placement.carried[window] > 0, problem.sibling[window]
    while sibling != window and placement.carried[sibling] == 0:
        sibling = problem.sibling[sibling]
    if sibling != window or not suits(problem, window, task) or (may_be_empty(problem, window) and not is_used):
        return 0, 0, 0
    begin, end = free_span(problem, placement, timetable, window)
    load = placement.end[window] - placement.start[window] if is_used else overhang(problem, window)
    if end - begin < problem.least[window]:
        return 0, 0, 0
    time = min(
        end - begin - load, time_allowed(problem, allowance, window) + max(problem.least[window] - load, 0) * is_used
    )
    size = min(time * problem.rate[window] / 1000, size_allowed(problem, allowance, task, window))
    count = int(min(size / problem.size[task] + 1e-6, missing))
    count -= count > 0 and piece_time(problem, task, count, window) > time
    count = count if count == missing else min(count, missing - terms.fewest)
    return begin, load, count if count >= terms.fewest else 0


@inline
def _set_contact(
    problem: Problem, placement: Placement, timetable: Timetable, window: int, carried: int, start: int, end: int
) -> None:
    if placement.carried[window] > 0:
        withdraw(problem, timetable, window)
    placement.carried[window], placement.start[window], placement.end[window] = carried, start, end
    if carried > 0:
        enter(problem, placement, timetable, window)
