"""The decoder's first half, which reads a permutation from left to right. `filling.py` is the second.

A token under the number of tasks is a task, and each higher one is a span. A span's contact starts once its antenna and
its transmitter are free, and takes the tasks that follow it while they fit.

The pieces that come with the permutation go first into their contacts. The draft has a row for each task, and after
those a row for each piece. The row of a task in pieces has the holder CUT. A check-in makes its promise before
it takes anything.
"""

import numpy as np

from skerry.core.arrays import Indices, Records
from skerry.core.decode.timetable import Timetable, enter, is_window_taken, start_after_all, start_from, withdraw
from skerry.core.jit import inline, kernel, record_type, step
from skerry.core.model.accounts import DOUBT
from skerry.core.model.problem import CUT, NONE, Problem, first_from
from skerry.core.rules.changes import may_be_empty
from skerry.core.rules.eligibility import can_carry
from skerry.core.rules.mandatory import bonus
from skerry.core.rules.max_gap import watch_of
from skerry.core.rules.pieces import is_divisible, pieces_from, whole_fineness
from skerry.core.schedule.draft import (
    CONTACT_FIELDS,
    TASK_FIELDS,
    Draft,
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
    promise,
    unassign,
    undo_move,
)
from skerry.core.schedule.placement import Placement

_TASK = record_type([*TASK_FIELDS, ("whole", "i4")])  # A piece names the row of its task.
_CONTACT = record_type(CONTACT_FIELDS)


def blank_draft(problem: Problem, piece_rows: int = 0) -> Draft:
    """Return a draft for the decoder. A kernel must call `start_afresh` before anything else."""
    terms = np.concatenate([problem.task_terms, np.zeros(piece_rows, problem.task_terms.dtype)])
    if problem.has_pieces:
        terms["fineness"][: len(problem.size)] = whole_fineness(problem.task_terms, problem.size)
    return new_draft(problem, np.zeros(len(problem.size) + piece_rows, _TASK), terms, _CONTACT)


def rows_for_new_pieces(problem: Problem) -> int:
    """Return how many pieces filling can make. All but a task's last two use up the room of their span."""
    if not problem.has_pieces:
        return 0
    return len(problem.opens) + 2 * int(problem.task_terms["is_divisible"].sum())


def placement_of(draft: Draft) -> Placement:
    tasks = len(draft.problem.size)
    rows = draft.tasks[tasks:]
    rows = rows[rows["holder"] != NONE]
    pieces = pieces_from(rows["whole"], rows["holder"], rows["size"])
    return placement_with(draft, np.maximum(draft.tasks["holder"][:tasks], NONE), pieces)


@step
def start_afresh(draft: Draft) -> None:
    """Make the draft an empty schedule."""
    clear(draft)
    problem = draft.problem
    for task in range(len(draft.tasks)):
        record = draft.tasks[task]
        record.task = task
        record.holder = NONE
        record.copies = 1
        if task < len(problem.size):
            record.size = record.copy_size = problem.size[task]
            record.worth = problem.priority[task] + bonus(problem, task)


@inline
def make_piece(draft: Draft, row: int, task: int, size: float) -> None:
    """Make a free row a piece of a task. It is worth nothing by itself, and is stored and timed as its task is."""
    record = draft.tasks[row]
    record.whole = task
    record.size = record.copy_size = size
    draft.terms[row].stored_from = draft.terms[task].stored_from
    draft.terms[row].release = draft.terms[task].release
    draft.terms[row].deadline = draft.terms[task].deadline


@kernel
def lay_out_on(draft: Draft, timetable: Timetable, order: Indices, pieces: Records, check_ins: Records) -> None:
    """Make the draft the schedule of a permutation, without filling the room that is left. The records come by span."""
    problem = draft.problem
    tasks = len(problem.size)
    start_afresh(draft)
    for place, piece in enumerate(pieces):
        draft.tasks[piece.task].holder = CUT
        make_piece(draft, tasks + place, piece.task, piece.size)
    holders = pieces["span"]
    promised = check_ins["span"]
    span = NONE
    for token in order:
        if token < tasks:
            if span != NONE and draft.tasks[token].holder == NONE and can_carry(problem, span, token):
                append(draft, timetable, token, span)
            continue
        span = token - tasks
        if may_be_empty(problem, span):
            append(draft, timetable, NONE, span)
        place = first_from(promised, 0, len(promised), span)
        if place < len(promised) and promised[place] == span and watch_of(problem, span) != NONE:
            begin_with(draft, span)
            promise(draft, span, check_ins[place].start_by, check_ins[place].last_until)
            _stays_last(draft, timetable, span)
        place = first_from(holders, 0, len(pieces), span)
        while place < len(pieces) and holders[place] == span:
            if _is_valid(problem, pieces[place].task, span, pieces[place].size):
                append(draft, timetable, tasks + place, span)
            place += 1
    _drop_unfinished(draft, timetable, tasks + len(pieces))
    while problem.is_mid_pass and _mend_torn(draft, timetable):
        _drop_unfinished(draft, timetable, tasks + len(pieces))


@step
def append(draft: Draft, timetable: Timetable, task: int, span: int) -> bool:
    """Have a span send a task or a piece, and return whether that fits. With a task of NONE, only open its contact.

    A new contact comes after all others. One that is open must still be the last, since it grows without a look at
    what follows. A window that an outage cuts has several spans, of which only one may be used.
    """
    begin_with(draft, span)
    if task != NONE:
        assign(draft, task, span)
    return _stays_last(draft, timetable, span)


@inline
def begin_with(draft: Draft, span: int) -> None:
    """Begin a move in which a span has a contact."""
    begin_move(draft.move)
    if not draft.contacts[span].is_open:
        open_contact(draft, span)


@inline
def _stays_last(draft: Draft, timetable: Timetable, span: int) -> bool:
    """Keep the move under way if its contact fits behind all others, and return whether it does.

    The contact may be torn for now, since the tasks that follow may mend that.
    """
    contact = draft.contacts[span]
    is_new = not draft.saved_contacts[0].is_open
    start = start_after_all(draft, timetable, span) if is_new or draft.problem.has_covers else contact.head
    fits = start <= contact.start_by and max(start + contact.held, contact.last_until) <= draft.problem.closes[span]
    if not (fits and is_sound(draft.move)) or (is_new and is_window_taken(draft, timetable, span)):
        undo_move(draft)
        return False
    if is_new:
        enter(draft, timetable, span, start)
    else:
        start_from(draft, span, start)
    return True


@inline
def _is_valid(problem: Problem, task: int, span: int, size: float) -> bool:
    if not (is_divisible(problem, task) and can_carry(problem, span, task)):
        return False
    return bool(size >= problem.task_terms[task].least_size * (1 - DOUBT))


@inline
def _drop_unfinished(draft: Draft, timetable: Timetable, rows_end: int) -> None:
    """Take out each task whose pieces do not add up to it. Meanwhile its row's `size` counts what it lacks."""
    size = draft.problem.size
    pieces = draft.tasks[len(size) : rows_end]
    for piece in pieces:
        draft.tasks[piece.whole].size -= piece.size * (piece.holder != NONE)
    for piece in pieces:
        if abs(draft.tasks[piece.whole].size) <= DOUBT * size[piece.whole]:
            continue
        draft.tasks[piece.whole].holder = NONE
        if piece.holder != NONE:
            _drop(draft, timetable, piece.task)
    for piece in pieces:
        draft.tasks[piece.whole].size = size[piece.whole]


@inline
def _mend_torn(draft: Draft, timetable: Timetable) -> bool:
    """Drop timed tasks until no contact is torn, and return whether any was."""
    was_any = False
    for contact in draft.contacts:
        while contact.is_torn:
            _drop(draft, timetable, draft.first_timed[contact.span])
            was_any = True
    return was_any


@step
def _drop(draft: Draft, timetable: Timetable, task: int) -> None:
    span = draft.tasks[task].holder
    begin_move(draft.move)
    unassign(draft, task)
    start_from(draft, span, draft.contacts[span].head)
    if draft.contacts[span].count == 0:
        close_contact(draft, span)
        withdraw(draft, timetable, span)
