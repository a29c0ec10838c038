"""The decoder's last step: tasks that are left out and may go in pieces take what room their spans still have."""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.laying_out import make_piece
from skerry.core.decode.timetable import Timetable, enter, free_interval, is_window_taken, withdraw
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import CUT, NONE, transfer_time
from skerry.core.rules.changes import may_be_empty
from skerry.core.rules.eligibility import suits
from skerry.core.rules.half_life import worth_at
from skerry.core.rules.mid_pass import time_for
from skerry.core.rules.pieces import CRUMB, is_divisible, size_within, tidy
from skerry.core.schedule.draft import Draft, can_store, fits_between, is_sound, time_allowed
from skerry.core.schedule.editing import assign, begin_move, close_contact, open_contact, unassign, undo_move

MOST_REFUSALS = 256  # A task gives up once so many spans that still have room could take none of it.


def add_in_pieces(draft: Draft, timetable: Timetable, order: Indices) -> bool:
    """Send each task in this order that gains so, in the earliest spans with room. Return whether there was any.

    A task whose size is whole is cut in fractions of a unit only once no other can be added without.
    """
    if _add_by_terms(draft, timetable, order):
        return True
    fineness = draft.terms["fineness"][: len(draft.problem.size)]
    whole = fineness.copy()
    fineness[:] = draft.problem.task_terms["fineness"]
    order = order[order < len(whole)]
    has_added = _add_by_terms(draft, timetable, order[(whole != fineness)[order]])
    fineness[:] = whole
    return has_added


def _add_by_terms(draft: Draft, timetable: Timetable, order: Indices) -> bool:
    problem = draft.problem
    tasks = order[order < len(problem.size)]
    tasks = tasks[problem.task_terms["is_divisible"][tasks] & (draft.tasks["holder"][tasks] == NONE)]
    if not len(tasks):
        return False
    used = np.flatnonzero(draft.tasks["holder"] != NONE)
    free_row = max(len(problem.size), int(used.max(initial=0)) + 1)
    onward = np.arange(len(problem.option) + 1, dtype=np.int32)
    smallest = problem.task_terms["least_size"][tasks].min()
    return _add_all(draft, timetable, tasks, free_row, onward, smallest) > free_row


@kernel
def _add_all(draft: Draft, timetable: Timetable, tasks: Indices, row: int, onward: Indices, smallest: float) -> int:
    """Return the first row that is still free. `onward` leads past the options with no room for the `smallest`."""
    for task in tasks:
        begin_move(draft.move)
        pieces = _send_in_pieces(draft, timetable, task, row, onward, smallest)
        if pieces:
            draft.tasks[task].holder = CUT
            row += pieces
            continue
        for was in draft.saved_contacts[: draft.move.contacts]:
            if not was.is_open and draft.contacts[was.span].is_open:  # No bookmark may be left on it.
                withdraw(draft, timetable, was.span)
        undo_move(draft)
    return row


@inline
def _send_in_pieces(draft: Draft, timetable: Timetable, task: int, row: int, onward: Indices, smallest: float) -> int:
    """Return in how many pieces the task is now sent, or 0 if the move is not worth keeping."""
    problem = draft.problem
    missing = problem.size[task]
    least_worth = np.inf
    pieces = 0
    refusals = 0
    place = problem.options_from[task] - 1
    while missing and refusals < MOST_REFUSALS:
        place = _next_place(onward, place + 1)
        if place >= problem.options_to[task] or row + pieces == len(draft.tasks):
            return 0
        span = problem.option[place]
        contact = draft.contacts[span]
        begin, end = free_interval(draft, timetable, span)
        is_barred = is_window_taken(draft, timetable, span) or (may_be_empty(problem, span) and not contact.is_open)
        if is_barred or end - begin < max(contact.least, contact.load + transfer_time(smallest, contact.rate)):
            onward[place] += pieces == 0  # Otherwise the task's own pieces may be in the way, and may yet go.
            continue
        left = add_piece(draft, row + pieces, task, span, begin, end, missing)
        if left == missing:
            refusals += 1
            continue
        enter(draft, timetable, span, begin)
        least_worth = min(least_worth, worth_at(draft.terms[task], problem.due[span]))
        missing = left
        pieces += 1
    gain = least_worth + draft.move.gain - draft.move.money_weight * draft.move.cost
    is_kept = not missing and is_sound(draft.move) and (gain > 0 or (gain == 0 and draft.move.cost == 0))
    return pieces if is_kept else 0


@inline
def _next_place(onward: Indices, place: int) -> int:
    while onward[place] != place:
        onward[place] = onward[onward[place]]
        place = onward[place]
    return place


@step
def add_piece(draft: Draft, row: int, task: int, span: int, begin: int, end: int, missing: float) -> float:
    """Make a free row the largest piece that a contact between two times can take. Return what is then missing.

    The piece leaves none of the `missing` size, or enough for another piece.
    """
    problem = draft.problem
    terms = draft.terms[task]
    contact = draft.contacts[span]
    crumb = CRUMB * problem.size[task]
    room = min(end - begin - contact.load, time_for(problem, draft.terms, task, begin, end))
    fits = transfer_time(terms.least_size, contact.rate) <= room
    if not (fits and is_divisible(problem, task) and suits(problem, span, task)):
        return missing
    is_new = not contact.is_open
    if is_new:
        open_contact(draft, span)
    size = size_within(terms, min(room, time_allowed(draft, contact)), contact.rate, missing)
    if missing - size > crumb:
        size = min(size, tidy(terms, missing - terms.least_size))
    # All that is missing stays on board at least until this span closes.
    is_stored = can_store(draft, task, problem.span_terms[span].stored_to, missing)
    if not draft.move.breaches and size >= max(terms.least_size * (1 - CRUMB), crumb) and is_stored:
        make_piece(draft, row, task, size)
        assign(draft, row, span)
        if fits_between(contact, begin, end):
            return tidy(terms, missing - size) if missing - size > crumb else 0.0
        unassign(draft, row)
    if is_new:
        close_contact(draft, span)
    return missing
