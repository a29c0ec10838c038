"""The decoder's second half: window-first passes that fill whatever room is left, in the permutation's order.

A tree over the pool of candidates finds a span's next task without a look at all that are on board.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets
from skerry.core.decode.pieces import add_in_pieces
from skerry.core.decode.timetable import Timetable, enter, free_interval, is_window_taken, withdraw
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import LONG, NONE, Problem, has_terms, rivals, transfer_time
from skerry.core.references import by_reference
from skerry.core.rules.changes import may_be_empty
from skerry.core.rules.costs import cost
from skerry.core.rules.eligibility import has_expired, is_eligible
from skerry.core.rules.pieces import begins_whole_task, whole_size
from skerry.core.schedule.draft import Draft, held_for, is_sound
from skerry.core.schedule.editing import assign, begin_move, close_contact, open_contact, unassign, undo_move

_NO_RANK = 2**31 - 1
_ROUNDING = 1e-13


@by_reference
class _Tree(NamedTuple):
    """Node `n` has children `2n` and `2n + 1`, and the second half of the nodes are the places of the pool."""

    rank: Indices  # These two are the least under each node, of the tasks that may still wait.
    size: Floats
    stack: Offsets


def fill(draft: Draft, timetable: Timetable, permutation: Indices) -> None:
    nodes = 2 * len(draft.problem.candidate)
    tree = _Tree(np.empty(nodes, np.int32), np.empty(nodes), np.empty(256, np.int64))
    rank = np.empty_like(permutation)
    rank[permutation] = np.arange(len(permutation), dtype=np.int32)
    stale = np.empty(len(draft.contacts), np.bool_)
    _saturate(draft, timetable, tree, rank, stale)
    while draft.problem.has_pieces and add_in_pieces(draft, timetable, permutation):
        _saturate(draft, timetable, tree, rank, stale)


@kernel
def _saturate(draft: Draft, timetable: Timetable, tree: _Tree, rank: Indices, stale: Flags) -> None:
    """Go on until no span has room for a task that is left out or sent in a later span, and that it gains by."""
    looks_at_all = True
    while looks_at_all or stale.any():
        _plant(draft, tree, rank)
        has_changed = False
        for span in range(len(stale)):
            if looks_at_all or stale[span]:
                stale[span] = False
                has_changed |= _fill_span(draft, timetable, tree, span, stale)
        # What a move costs and saves follows the loads of both its spans, so with terms any span may have gone stale.
        looks_at_all = has_changed and has_terms(draft.problem)


@inline
def _plant(draft: Draft, tree: _Tree, rank: Indices) -> None:
    """A task that may go in pieces is added and moved only as a whole, by its first row."""
    problem = draft.problem
    places = len(problem.candidate)
    for place in range(places):
        task = problem.candidate[place]
        is_split = problem.has_pieces and not (
            begins_whole_task(problem, task) and draft.tasks[task].size == draft.terms[task].size
        )
        tree.rank[places + place] = _NO_RANK if is_split else rank[task]
        tree.size[places + place] = np.inf if is_split else whole_size(problem, task)
    for node in range(places - 1, 0, -1):
        _take_least(tree, node)


@inline
def _fill_span(draft: Draft, timetable: Timetable, tree: _Tree, span: int, stale: Flags) -> bool:
    """Return whether the span has taken anything. The spans that may now have more room are marked as stale."""
    problem = draft.problem
    if is_window_taken(draft, timetable, span):
        return False
    begin, end = free_interval(draft, timetable, span)
    if end - begin < problem.least[span]:
        return False
    contact = draft.contacts[span]
    count = contact.count
    if not contact.is_open and may_be_empty(problem, span):
        begin_move(draft.move)
        open_contact(draft, span)
        if not is_sound(draft.move):
            undo_move(draft)
            return False
    while True:
        task = _next_task(draft, tree, span, end - begin - contact.load)
        if task == NONE:
            break
        holder = draft.tasks[task].holder
        _move(draft, task, span)
        if holder != NONE:
            _mark_rivals(problem, holder, stale)
            if not draft.contacts[holder].is_open:
                withdraw(draft, timetable, holder)
                _mark_siblings(problem, holder, stale)
    if contact.count == count:
        return False
    if count and begin != contact.head:
        _mark_rivals(problem, span, stale)
    enter(draft, timetable, span, begin)
    return True


@inline
def _next_task(draft: Draft, tree: _Tree, span: int, room: int) -> int:
    """Return the first task in the permutation that waits, fits and gains.

    It leaves the tree, as do those that no later span wants.
    """
    problem = draft.problem
    places = len(problem.candidate)
    low = places + problem.candidates_from[span]
    high = places + problem.candidates_to[span]
    depth = 0
    while low < high:
        tree.stack[depth] = low
        depth += low & 1
        tree.stack[depth] = high - 1
        depth += high & 1
        low = (low + 1) >> 1
        high >>= 1
    found = NONE
    found_rank = _NO_RANK
    while depth:
        depth -= 1
        node = tree.stack[depth]
        if tree.rank[node] >= found_rank or transfer_time(tree.size[node], problem.rate[span]) > room:
            continue
        if node < places:
            ahead = 2 * node + (tree.rank[2 * node + 1] < tree.rank[2 * node])
            tree.stack[depth] = ahead ^ 1
            tree.stack[depth + 1] = ahead
            depth += 2
            continue
        task = problem.candidate[node - places]
        holder = draft.tasks[task].holder
        if has_expired(problem, span, task) or (holder != NONE and problem.opens[holder] <= problem.opens[span]):
            _remove(tree, node)
        elif is_eligible(problem, span, task) and (not has_terms(problem) or _would_gain(draft, task, span)):
            found = node
            found_rank = tree.rank[node]
    if found == NONE:
        return NONE
    _remove(tree, found)
    return int(problem.candidate[found - places])


@step
def _move(draft: Draft, task: int, span: int) -> None:
    """Begin a move that sends a task in a span, and no longer where it was."""
    begin_move(draft.move)
    holder = draft.tasks[task].holder
    if holder != NONE:
        unassign(draft, task)
        if draft.contacts[holder].count == 0:
            close_contact(draft, holder)
    if not draft.contacts[span].is_open:
        open_contact(draft, span)
    assign(draft, task, span)


@step
def _would_gain(draft: Draft, task: int, span: int) -> bool:
    """Try a move, and take it back. It must keep every rule and lose nothing, and to spend more it must gain."""
    move = draft.move
    _move(draft, task, span)
    gain = move.gain - move.money_weight * move.cost
    doubt = _ROUNDING * draft.tasks[task].worth
    is_free = move.cost <= _ROUNDING * cost(draft.problem, span, held_for(draft.contacts[span]))
    gains = is_sound(move) and (gain > doubt or (is_free and gain >= -doubt))
    undo_move(draft)
    return bool(gains)


@inline
def _remove(tree: _Tree, node: int) -> None:
    tree.rank[node] = _NO_RANK
    tree.size[node] = np.inf
    while node > 1 and _take_least(tree, node >> 1):
        node >>= 1


@inline
def _take_least(tree: _Tree, node: int) -> bool:
    """Give a node the least of its two children's, and return whether that changes it."""
    rank = min(tree.rank[2 * node], tree.rank[2 * node + 1])
    size = min(tree.size[2 * node], tree.size[2 * node + 1])
    changes = (rank != tree.rank[node]) | (size != tree.size[node])
    tree.rank[node] = rank
    tree.size[node] = size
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
        stale[other] = True
        other = problem.sibling[other]
