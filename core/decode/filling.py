"""The decoder's second half: window-first passes that fill whatever room is left, in the permutation's order.

A tree over the pool of candidates finds a window's next task without a look at all that are on board.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets
from skerry.core.decode.placement import Placement
from skerry.core.decode.timetable import enter, free_span, timetable_of, withdraw
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import LONG, NONE, Problem, duration, has_expired, is_in_time, rivals, transfer_time

_NO_RANK = 2**31 - 1


class _Tree(NamedTuple):
    """Node `n` has children `2n` and `2n + 1`, and the second half of the nodes are the places of the pool."""

    rank: Indices  # the least under each node, of the tasks that may still wait
    size: Floats
    stack: Offsets


@kernel
def saturate(problem: Problem, permutation: Indices, placement: Placement) -> None:
    """Go on until no window has room for a task that is left out or sent in a later window."""
    windows, places = len(problem.opens), len(problem.candidate)
    rank = np.empty(len(permutation), np.int32)
    for position in range(len(permutation)):
        rank[permutation[position]] = position
    tree = _Tree(np.empty(2 * places, np.int32), np.empty(2 * places), np.empty(256, np.int64))
    timetable, stale = timetable_of(problem, placement), np.full(windows, True)
    has_contact = np.zeros(problem.origin[-1] + 1 if windows else 0, np.bool_)  # in any of its spans
    for window in range(windows):
        has_contact[problem.origin[window]] |= placement.carried[window] > 0
    while stale.any():
        for place in range(places):
            task = problem.candidate[place]
            tree.rank[places + place], tree.size[places + place] = rank[task], problem.size[task]
        for node in range(places - 1, 0, -1):
            _take_least(tree, node)
        for window in range(windows):
            is_due, stale[window] = stale[window], False
            if not is_due or (has_contact[problem.origin[window]] and placement.carried[window] == 0):
                continue
            begin, end = free_span(problem, placement, timetable, window)
            if end - begin < problem.least[window]:
                continue
            load, before = placement.end[window] - placement.start[window], placement.carried[window]
            load *= before > 0
            while True:
                task = _take_next_task(problem, placement, tree, window, end - begin - load)
                if task == NONE:
                    break
                holder = placement.window_of[task]
                if holder != NONE:
                    placement.carried[holder] -= 1
                    placement.end[holder] -= duration(problem, task, holder)
                    _mark_rivals(problem, holder, stale)
                    if placement.carried[holder] == 0:
                        withdraw(problem, timetable, holder)
                        has_contact[problem.origin[holder]] = False
                        _mark_siblings(problem, holder, stale)
                placement.window_of[task] = window
                placement.carried[window] += 1
                load += duration(problem, task, window)
            if placement.carried[window] > before:
                if before > 0 and begin != placement.start[window]:  # only a contact that moves leaves room
                    _mark_rivals(problem, window, stale)
                if before > 0:
                    withdraw(problem, timetable, window)
                placement.start[window], placement.end[window] = begin, begin + load
                enter(problem, placement, timetable, window)
                has_contact[problem.origin[window]] = True


@step
def _take_next_task(problem: Problem, placement: Placement, tree: _Tree, window: int, room: int) -> int:
    """The first in the permutation that waits and fits. It leaves the tree, as do those that no later window wants."""
    places, now, rate = len(problem.candidate), problem.opens[window], problem.rate[window]
    low, high, depth = places + problem.candidates_from[window], places + problem.candidates_to[window], 0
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
        holder = placement.window_of[task]
        if has_expired(problem, window, task) or (holder != NONE and problem.opens[holder] <= now):
            _remove(tree, node)
        elif is_in_time(problem, window, task):
            found, found_rank = node, tree.rank[node]
    if found == NONE:
        return NONE
    _remove(tree, found)
    return int(problem.candidate[found - places])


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
def _mark_rivals(problem: Problem, window: int, stale: Flags) -> None:
    for row in range(2 * LONG):
        for rival in rivals(problem, row, window):
            stale[rival] = True


@step
def _mark_siblings(problem: Problem, window: int, stale: Flags) -> None:
    other = problem.sibling[window]
    while other != window:
        stale[other], other = True, problem.sibling[other]
