"""The decoder's second half: window-first passes that fill whatever room is left, in the permutation's order.

A tree over the pool of candidates finds a span's next task without a look at all that are on board.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets
from skerry.core.decode.pieces import add_in_pieces
from skerry.core.decode.timetable import Timetable, enter, free_interval, is_window_taken, start_from, withdraw
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import CUT, LONG, NONE, Problem, has_terms, rivals, transfer_time
from skerry.core.references import by_reference
from skerry.core.rules.changes import may_be_empty
from skerry.core.rules.costs import cost
from skerry.core.rules.eligibility import has_expired, is_eligible
from skerry.core.schedule.draft import Draft, can_store, fits_between, is_sound, time_allowed
from skerry.core.schedule.editing import assign, begin_move, close_contact, open_contact, unassign, undo_move

_NO_RANK = 2**31 - 1
_ROUNDING = 1e-13


@by_reference
class _Tree(NamedTuple):
    """Node `n` has children `2n` and `2n + 1`, and the second half of the nodes are the places of the pool."""

    rank: Indices  # These three are the least under each node, of the tasks that may still wait.
    size: Floats
    holder: Indices  # An unsent task counts as the last. This is empty unless there are limits on contacts.
    last_drawing: Indices  # For each row of the ledger: the last span whose contact would draw on it.
    stack: Offsets


def fill(draft: Draft, timetable: Timetable, order: Indices) -> None:
    nodes = 2 * len(draft.problem.candidate)
    tree = _Tree(
        rank=np.empty(nodes, np.int32),
        size=np.empty(nodes),
        holder=np.empty(nodes if draft.problem.draws.size else 0, np.int32),
        last_drawing=np.zeros(len(draft.left), np.int32),
        stack=np.empty(256, np.int64),
    )
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order), dtype=np.int32)
    stale = np.empty(len(draft.contacts), np.bool_)
    _saturate(draft, timetable, tree, rank, stale)
    while draft.problem.has_pieces and add_in_pieces(draft, timetable, order):
        _saturate(draft, timetable, tree, rank, stale)


@kernel
def _saturate(draft: Draft, timetable: Timetable, tree: _Tree, rank: Indices, stale: Flags) -> None:
    """Go on until no span has room for a task that is left out or sent in a later span, and that it gains by."""
    for span in range(len(stale) if len(tree.holder) else 0):
        for draw in draft.problem.draws[span]:
            for row in range(draw.first, draw.last):
                tree.last_drawing[row] = span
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
    """A task that is sent in pieces stays as it is."""
    problem = draft.problem
    places = len(problem.candidate)
    for place in range(places):
        task = problem.candidate[place]
        is_cut = problem.has_pieces and draft.tasks[task].holder == CUT
        tree.rank[places + place] = _NO_RANK if is_cut else rank[task]
        tree.size[places + place] = np.inf if is_cut else problem.size[task]
        if len(tree.holder):
            tree.holder[places + place] = draft.tasks[task].holder if draft.tasks[task].holder >= 0 else _NO_RANK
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
        task = _next_task(draft, tree, span, begin, end)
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
def _next_task(draft: Draft, tree: _Tree, span: int, begin: int, end: int) -> int:
    """Return the first task in the permutation that waits, gains, and lets the contact lie between two times.

    It leaves the tree, as do those that no later span wants.
    """
    problem = draft.problem
    room = end - begin - draft.contacts[span].load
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
    allowed, last_sharing = _within_limits(draft, tree, span)
    while depth:
        depth -= 1
        node = tree.stack[depth]
        if tree.rank[node] >= found_rank:
            continue
        length = transfer_time(tree.size[node], problem.rate[span])
        if length > room or (length > allowed and tree.holder[node] > last_sharing):
            continue
        if node < places:
            ahead = 2 * node + (tree.rank[2 * node + 1] < tree.rank[2 * node])
            tree.stack[depth] = ahead ^ 1
            tree.stack[depth + 1] = ahead
            depth += 2
            continue
        task = problem.candidate[node - places]
        if _is_past(draft, span, task):
            _remove(tree, node)
        elif is_eligible(problem, span, task) and (
            not has_terms(problem) or _would_gain(draft, task, span, begin, end)
        ):
            found = node
            found_rank = tree.rank[node]
    if found == NONE:
        return NONE
    _remove(tree, found)
    return int(problem.candidate[found - places])


@inline
def _within_limits(draft: Draft, tree: _Tree, span: int) -> tuple[float, int]:
    """Return how long a task the limits let in, and the last span from which a longer one may still be moved here."""
    if not len(tree.holder):
        return np.inf, 0
    contact = draft.contacts[span]
    allowed = time_allowed(draft, contact)
    last_sharing = span
    for draw in draft.problem.draws[span]:
        for row in range(draw.first, draw.last):
            last_sharing = max(last_sharing, tree.last_drawing[row])
    return allowed if contact.is_open or contact.least <= allowed else -1.0, last_sharing


@inline
def _is_past(draft: Draft, span: int, task: int) -> bool:
    """Return whether neither this span nor a later one can want a task."""
    problem = draft.problem
    record = draft.tasks[task]
    if record.holder != NONE:
        return bool(problem.opens[record.holder] <= problem.opens[span])
    if len(draft.left) and not can_store(draft, task, problem.span_terms[span].soonest_stored_to, record.size):
        return True
    return has_expired(problem, span, task)


@step
def _move(draft: Draft, task: int, span: int) -> None:
    """Begin a move that sends a task in a span, and no longer where it was."""
    begin_move(draft.move)
    holder = draft.tasks[task].holder
    if holder != NONE:
        unassign(draft, task)
        start_from(draft, holder, draft.contacts[holder].head)
        if draft.contacts[holder].count == 0:
            close_contact(draft, holder)
    if not draft.contacts[span].is_open:
        open_contact(draft, span)
    assign(draft, task, span)


@step
def _would_gain(draft: Draft, task: int, span: int, begin: int, end: int) -> bool:
    """Try a move, and take it back. It must keep every rule and lose nothing, and to spend more it must gain."""
    move = draft.move
    source = draft.tasks[task].holder
    _move(draft, task, span)
    fits = fits_between(draft.contacts[span], begin, end) and not (source != NONE and draft.contacts[source].is_torn)
    gain = move.gain - move.money_weight * move.cost
    doubt = _ROUNDING * draft.tasks[task].worth
    is_free = move.cost <= _ROUNDING * cost(draft.problem, span, draft.contacts[span].held)
    gains = fits and is_sound(move) and (gain > doubt or (is_free and gain >= -doubt))
    undo_move(draft)
    return bool(gains)


@inline
def _remove(tree: _Tree, node: int) -> None:
    tree.rank[node] = _NO_RANK
    tree.size[node] = np.inf
    if len(tree.holder):
        tree.holder[node] = _NO_RANK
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
    if len(tree.holder):
        holder = min(tree.holder[2 * node], tree.holder[2 * node + 1])
        changes |= holder != tree.holder[node]
        tree.holder[node] = holder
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
