"""The decoder's second half: window-first passes that fill whatever room is left, in the permutation's order.

A tree over the pool of candidates finds a span's next task without a look at all that are on board.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets
from skerry.core.decode.pieces import add_in_pieces
from skerry.core.decode.placement import Placement, allowance_left
from skerry.core.decode.timetable import enter, free_interval, timetable_of, withdraw
from skerry.core.jit import inline, kernel, step
from skerry.core.model.allowances import allows, growth_of, use
from skerry.core.model.chunks import chunks_in, follows, has_chunks, is_chunk, whole_size, whole_time
from skerry.core.model.objective import added_cost, cost, fee, may_be_empty, worth
from skerry.core.model.problem import (
    LONG,
    NONE,
    Problem,
    has_expired,
    has_terms,
    is_eligible,
    overhang,
    rivals,
    transfer_time,
)

_NO_RANK = 2**31 - 1
_ROUNDING = 1e-13


class _Tree(NamedTuple):
    """Node `n` has children `2n` and `2n + 1`, and the second half of the nodes are the places of the pool."""

    rank: Indices  # the least under each node, of the tasks that may still wait
    size: Floats
    stack: Offsets


def fill(problem: Problem, permutation: Indices, placement: Placement) -> None:
    _saturate(problem, permutation, placement)
    while has_chunks(problem) and add_in_pieces(problem, permutation, placement):
        _saturate(problem, permutation, placement)


@kernel
def _saturate(problem: Problem, permutation: Indices, placement: Placement) -> None:
    """Go on until no span has room for a task that is left out or sent in a later span, and that it gains by.

    A task that may go in pieces is added and moved only as a whole, by its first row.
    """
    spans, places = len(problem.opens), len(problem.candidate)
    rank = np.empty(len(permutation), np.int32)
    for position in range(len(permutation)):
        rank[permutation[position]] = position
    tree = _Tree(np.empty(2 * places, np.int32), np.empty(2 * places), np.empty(256, np.int64))
    timetable, stale = timetable_of(problem, placement), np.full(spans, True)
    has_contact = np.zeros(problem.window[-1] + 1 if spans else 0, np.bool_)  # in any of its spans
    left, allowance = problem.money.budget, allowance_left(problem, placement)
    for span in range(spans):
        if placement.carried[span] > 0:
            has_contact[problem.window[span]] = True
            left -= cost(problem, span, placement.end[span] - placement.start[span])
    while stale.any():
        has_changed = False
        for place in range(places):
            task = problem.candidate[place]
            tree.rank[places + place], tree.size[places + place] = rank[task], whole_size(problem, task)
            if is_chunk(problem, task) and not _is_whole(problem, placement, task):
                tree.rank[places + place], tree.size[places + place] = _NO_RANK, np.inf
        for node in range(places - 1, 0, -1):
            _take_least(tree, node)
        for span in range(spans):
            is_due, stale[span] = stale[span], False
            if not is_due or (has_contact[problem.window[span]] and placement.carried[span] == 0):
                continue
            begin, end = free_interval(problem, placement, timetable, span)
            if end - begin < problem.least[span]:
                continue
            load, before = placement.end[span] - placement.start[span], placement.carried[span]
            if before == 0:
                load = overhang(problem, span)
                if may_be_empty(problem, span):
                    if cost(problem, span, load) > left or not allows(problem, allowance, NONE, span, 0.0, end - begin):
                        continue
                    use(problem, allowance, NONE, span, 0.0, end - begin)
                    placement.carried[span], left = 1, left - cost(problem, span, load)
            while True:
                task = _take_next_task(problem, placement, tree, span, load, end - begin - load, left, allowance)
                if task == NONE:
                    break
                holder = placement.span_of[task]
                left -= _cost_of_taking(problem, placement, span, load, task)[0] if has_terms(problem) else 0.0
                _give_back(problem, placement, allowance, task, 1)
                length, rows = whole_time(problem, task, span), _rows_of(problem, task)
                growth = growth_of(problem, span, placement.carried[span] > 0, load, length)
                use(problem, allowance, task, span, whole_size(problem, task), growth)
                if holder != NONE:
                    placement.carried[holder] -= rows
                    placement.end[holder] -= whole_time(problem, task, holder)
                    _mark_rivals(problem, holder, stale)
                    if placement.carried[holder] == 0:
                        withdraw(problem, timetable, holder)
                        has_contact[problem.window[holder]] = False
                        _mark_siblings(problem, holder, stale)
                for row in range(task, task + rows):
                    placement.span_of[row] = span
                placement.carried[span] += rows
                load += length
            if placement.carried[span] > before:
                if before > 0 and begin != placement.start[span]:  # only a contact that moves leaves room
                    _mark_rivals(problem, span, stale)
                if before > 0:
                    withdraw(problem, timetable, span)
                placement.start[span], placement.end[span] = begin, begin + load
                enter(problem, placement, timetable, span)
                has_contact[problem.window[span]] = has_changed = True
        if has_changed and has_terms(problem):  # what a move costs and saves follows the loads of both spans
            for span in range(spans):
                stale[span] = True


@step
def _take_next_task(
    problem: Problem,
    placement: Placement,
    tree: _Tree,
    span: int,
    load: int,
    room: int,
    left: float,
    allowance: Floats,
) -> int:
    """The first in the permutation that waits and fits. It leaves the tree, as do those that no later span wants."""
    places, now, rate = len(problem.candidate), problem.opens[span], problem.rate[span]
    low, high, depth = places + problem.candidates_from[span], places + problem.candidates_to[span], 0
    while low < high:
        tree.stack[depth] = low
        depth += low & 1
        tree.stack[depth] = high - 1
        depth += high & 1
        low, high = (low + 1) >> 1, high >> 1

    found, found_rank = NONE, _NO_RANK  # a leaf
    while depth:
        depth -= 1
        node = tree.stack[depth]
        if tree.rank[node] >= found_rank or transfer_time(tree.size[node], rate) > room:
            continue
        if node < places:
            ahead = 2 * node + (tree.rank[2 * node + 1] < tree.rank[2 * node])
            tree.stack[depth], tree.stack[depth + 1] = ahead ^ 1, ahead
            depth += 2
            continue
        task = problem.candidate[node - places]
        holder = placement.span_of[task]
        if has_expired(problem, span, task) or (holder != NONE and problem.opens[holder] <= now):
            _remove(tree, node)
        elif is_eligible(problem, span, task) and (
            not has_terms(problem)
            or (
                _gains(problem, placement, span, load, task, left)
                and _is_allowed(problem, placement, allowance, span, load, task)
            )
        ):
            found, found_rank = node, tree.rank[node]
    if found == NONE:
        return NONE
    _remove(tree, found)
    return int(problem.candidate[found - places])


@inline
def _gains(problem: Problem, placement: Placement, span: int, load: int, task: int, left: float) -> bool:
    """Whether taking a task keeps within the budget, and loses nothing. To spend more, it must gain."""
    money, charge = _cost_of_taking(problem, placement, span, load, task)
    holder, rows = placement.span_of[task], _rows_of(problem, task)
    here = rows * worth(problem, task, span)
    gain = (
        here - (rows * worth(problem, task, holder) if holder != NONE else 0.0) - problem.money.weight * money - charge
    )
    if money <= _ROUNDING * cost(problem, span, load):
        return gain >= -_ROUNDING * here and money <= max(left, 0.0)
    return gain > _ROUNDING * here and money <= left


@inline
def _cost_of_taking(problem: Problem, placement: Placement, span: int, load: int, task: int) -> tuple[float, float]:
    """In money and in fees, less what its holder saves."""
    is_used, holder = placement.carried[span] > 0, placement.span_of[task]
    money, charge = added_cost(problem, span, is_used, load, whole_time(problem, task, span)), 0.0
    if not is_used:
        charge = fee(problem, span)
    if holder != NONE:
        stays, length = placement.carried[holder] > _rows_of(problem, task), whole_time(problem, task, holder)
        money -= added_cost(problem, holder, stays, placement.end[holder] - placement.start[holder] - length, length)
        charge -= 0.0 if stays else fee(problem, holder)
    return money, charge


@step
def _is_allowed(problem: Problem, placement: Placement, allowance: Floats, span: int, load: int, task: int) -> bool:
    growth = growth_of(problem, span, placement.carried[span] > 0, load, whole_time(problem, task, span))
    _give_back(problem, placement, allowance, task, 1)
    is_allowed = allows(problem, allowance, task, span, whole_size(problem, task), growth)
    _give_back(problem, placement, allowance, task, -1)
    return is_allowed


@inline
def _give_back(problem: Problem, placement: Placement, allowance: Floats, task: int, times: int) -> None:
    """What a task takes of its satellite's limits, where it is."""
    holder = placement.span_of[task]
    if len(allowance) and holder != NONE:
        stays, length = placement.carried[holder] > _rows_of(problem, task), whole_time(problem, task, holder)
        growth = growth_of(problem, holder, stays, placement.end[holder] - placement.start[holder] - length, length)
        use(problem, allowance, task, holder, -times * whole_size(problem, task), -times * growth)


@inline
def _rows_of(problem: Problem, task: int) -> int:
    return int(problem.task_terms[task].chunks) if has_terms(problem) else 1


@inline
def _is_whole(problem: Problem, placement: Placement, task: int) -> bool:
    """Whether it is the first of a task's chunks, which are all here and in the same span or none."""
    return not follows(problem, task) and chunks_in(
        problem, placement.span_of, task, placement.span_of[task]
    ) == _rows_of(problem, task)


@inline
def _remove(tree: _Tree, node: int) -> None:
    tree.rank[node], tree.size[node] = _NO_RANK, np.inf
    while node > 1 and _take_least(tree, node >> 1):
        node >>= 1


@inline
def _take_least(tree: _Tree, node: int) -> bool:
    """Whether that changes the node."""
    rank, size = min(tree.rank[2 * node], tree.rank[2 * node + 1]), min(tree.size[2 * node], tree.size[2 * node + 1])
    changes = (rank != tree.rank[node]) | (size != tree.size[node])
    tree.rank[node], tree.size[node] = rank, size
    return bool(changes)


@step
def _mark_rivals(problem: Problem, span: int, stale: Flags) -> None:
    for row in range(2 * LONG):
        for rival in rivals(problem, row, span):
            stale[rival] = True


@step
def _mark_siblings(problem: Problem, span: int, stale: Flags) -> None:
    other = problem.sibling[span]
    while other != span:
        stale[other], other = True, problem.sibling[other]
