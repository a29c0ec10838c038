"""The decoder's first half, which reads a permutation from left to right. `filling.py` is the second.

A token under the number of tasks is a task, and each higher one is a span. A span's contact starts once its antenna and
its transmitter are free, and takes the tasks that follow it while they fit.

A task that may be cut has several rows in the problem, its equal *chunks*, and those that one span sends are a *piece*.
The draft has the same rows. It keeps each piece in one, from the task's first row on, and leaves the rest unused.
"""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.timetable import Timetable, enter, is_window_taken, start_after_all, withdraw
from skerry.core.jit import inline, kernel, record_type, step
from skerry.core.model.problem import NONE, Problem
from skerry.core.rules.changes import may_be_empty
from skerry.core.rules.eligibility import can_carry
from skerry.core.rules.pieces import (
    chunks_end,
    chunks_of,
    first_chunk,
    first_chunks,
    follows,
    is_chunk,
    piece_size,
    spread_pieces,
    whole_size,
)
from skerry.core.schedule.draft import (
    CONTACT_FIELDS,
    TASK_FIELDS,
    Draft,
    held_for,
    is_sound,
    new_draft,
    placement_with,
)
from skerry.core.schedule.editing import (
    assign,
    begin_move,
    clear,
    close_contact,
    open_contact,
    resize,
    unassign,
    undo_move,
)
from skerry.core.schedule.placement import Placement

_TASK = record_type(TASK_FIELDS)
_CONTACT = record_type(CONTACT_FIELDS)


def blank_draft(problem: Problem) -> Draft:
    """Return a draft for the decoder. A kernel must call `start_afresh` before anything else."""
    return new_draft(problem, np.zeros(len(problem.size), _TASK), problem.task_terms, _CONTACT)


def placement_of(draft: Draft) -> Placement:
    """Return the draft's schedule, in which each chunk has a span of its own again."""
    problem = draft.problem
    span_of = draft.tasks["holder"].copy()
    if problem.has_pieces:
        pieces = np.flatnonzero(problem.task_terms["is_divisible"] & (span_of != NONE))
        firsts = first_chunks(problem)
        first = firsts[firsts.searchsorted(pieces, "right") - 1]  # This is the first row of each piece's task.
        spread_pieces(problem, first, span_of[pieces], draft.tasks["size"][pieces], span_of)
    return placement_with(draft, span_of)


@step
def start_afresh(draft: Draft) -> None:
    """Make the draft an empty schedule, in which each row has the size of its whole task."""
    clear(draft)
    for task in range(len(draft.tasks)):
        record = draft.tasks[task]
        record.task = task
        record.holder = NONE
        record.copies = 1
        record.size = record.copy_size = whole_size(draft.problem, task)
        record.worth = draft.problem.priority[task]


@kernel
def lay_out_on(draft: Draft, timetable: Timetable, permutation: Indices) -> None:
    """Make the draft the schedule of a permutation, without filling the room that is left."""
    problem = draft.problem
    tasks = len(problem.size)
    start_afresh(draft)
    span = NONE
    position = 0
    while position < len(permutation):
        token = permutation[position]
        position += 1
        if token >= tasks:
            span = token - tasks
            if may_be_empty(problem, span):
                append(draft, timetable, NONE, span, 0.0)
        elif span == NONE or not can_carry(problem, span, token):
            continue
        elif is_chunk(problem, token):
            count = 1
            while position < len(permutation) and _is_same_task(problem, permutation[position], token):
                count += 1
                position += 1
            _append_chunks(draft, timetable, first_chunk(problem, token), count, span)
        else:
            append(draft, timetable, token, span, problem.size[token])
    if problem.has_pieces:
        _drop_unfinished(draft, timetable)


@step
def append(draft: Draft, timetable: Timetable, task: int, span: int, size: float) -> bool:
    """Have a span send `size` of a task, and return whether that fits. With a task of NONE, only open its contact.

    A new contact comes after all others. One that is open must still be the last, since it grows without a look at
    what follows. A window that an outage cuts has several spans, of which only one may be used.
    """
    contact = draft.contacts[span]
    is_new = not contact.is_open
    if is_new and is_window_taken(draft, timetable, span):
        return False
    start = start_after_all(draft, timetable, span) if is_new else contact.head
    begin_move(draft.move)
    if is_new:
        open_contact(draft, span)
    if task != NONE:
        if draft.tasks[task].holder != NONE:
            unassign(draft, task)
        resize(draft, task, size)
        assign(draft, task, span)
    if start + held_for(contact) > draft.problem.closes[span] or not is_sound(draft.move):
        undo_move(draft)
        return False
    if is_new:
        enter(draft, timetable, span, start)
    return True


@inline
def _is_same_task(problem: Problem, token: int, chunk: int) -> bool:
    return bool(token < len(problem.size) and problem.task_terms[token].task == problem.task_terms[chunk].task)


@inline
def _append_chunks(draft: Draft, timetable: Timetable, first: int, count: int, span: int) -> None:
    """Add as many of `count` chunks as fit to the task's piece in a span."""
    terms = draft.terms[first]
    row = first  # A piece has at least one chunk, so the task has a free row as long as it has one to add.
    while draft.tasks[row].holder != NONE and draft.tasks[row].holder != span:
        row += 1
    held = chunks_of(terms, draft.tasks[row].size) if draft.tasks[row].holder == span else 0
    while count and not append(draft, timetable, row, span, piece_size(terms, held + count)):
        count -= 1


@inline
def _drop_unfinished(draft: Draft, timetable: Timetable) -> None:
    """Take out each task that lacks a chunk, or that has a piece under its least size."""
    problem = draft.problem
    for task in range(len(draft.tasks)):
        if not is_chunk(problem, task) or follows(problem, task):
            continue
        terms = draft.terms[task]
        rows = draft.tasks[task : chunks_end(problem, task)]
        missing = len(rows)
        for piece in rows:
            if piece.holder != NONE and chunks_of(terms, piece.size) >= terms.fewest:
                missing -= chunks_of(terms, piece.size)
        for piece in rows:
            span = piece.holder
            if missing and span != NONE:
                begin_move(draft.move)
                unassign(draft, piece.task)
                resize(draft, piece.task, terms.size)
                if draft.contacts[span].count == 0:
                    close_contact(draft, span)
                    withdraw(draft, timetable, span)
