"""Tasks in pieces, as the local search holds them.

Such a task has a *lead*, a row that no contact holds, and after it a row for each piece that it could have. The lead
has the task's size and worth, and gives three more of its fields another use:

- `copies` is 1 if the task is to be sent, and otherwise 0.
- `copy_size` is how much of it is in no piece.
- `denser` is the number of pieces that the draft's gain has been charged for.

A move may leave a task short. `splitting.py` then finds room for the rest, and `settle` counts the outcome.
"""

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.rules.half_life import worth_at
from skerry.core.rules.pieces import CRUMB, tidy
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.editing import edit_task
from skerry.islands.search.basic import step_for_rules
from skerry.islands.search.guide import lead_of, note_on
from skerry.islands.search.loading import load, unload
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime


@inline
def rows_end(draft: Draft, lead: int) -> int:
    return int(lead + draft.guide.pieces[lead].rows)


@inline
def is_short(lead: Record) -> bool:
    return bool(lead.copies and lead.copy_size > CRUMB * lead.size)


@step
def survey(draft: Draft, lead: int) -> tuple[int, int]:
    """Return how many pieces a task has, and the one that is sent last, or NONE. Afterwards `piece_in` finds them."""
    due = draft.problem.due
    count = 0
    last = NONE
    for piece in draft.tasks[lead + 1 : rows_end(draft, lead)]:
        if piece.holder != NONE:
            note_on(draft, piece.holder).piece = piece.task
            count += 1
            if last == NONE or due[piece.holder] > due[draft.tasks[last].holder]:
                last = piece.task
    return count, last


@inline
def piece_in(draft: Draft, lead: int, span: int) -> int:
    """Return the row of a surveyed task's piece in a span, or NONE."""
    row = int(note_on(draft, span).piece)
    return row if draft.tasks[row].holder == span and lead_of(draft, row) == lead else NONE


@inline
def free_row(draft: Draft, lead: int) -> int:
    for row in range(lead + 1, rows_end(draft, lead)):
        if draft.tasks[row].holder == NONE:
            return row
    return NONE


@step_for_rules
def recut(draft: Draft, row: int, span: int, size: float) -> None:
    """Make a row a piece of this size in an open contact, or free it if that is too small. The caller retimes."""
    terms = draft.terms[row]
    if draft.tasks[row].holder != NONE:
        unload(draft, row)
    if size >= terms.least_size * (1 - CRUMB) and size * terms.fineness >= 1:
        record = edit_task(draft, row)
        record.size = record.copy_size = size
        load(draft, row, span)


@step
def shorten(draft: Draft, row: int, size: float) -> None:
    """Take so much off a piece, or all of it if too little would be left."""
    span = draft.tasks[row].holder
    terms = draft.terms[row]
    recut(draft, row, span, tidy(terms, draft.tasks[row].size - max(size, 1 / terms.fineness)))
    retime(draft, span)


@step
def give_up(draft: Draft, lead: int) -> None:
    for piece in draft.tasks[lead + 1 : rows_end(draft, lead)]:
        if piece.holder != NONE:
            shorten(draft, piece.task, piece.size)
    record = edit_task(draft, lead)
    record.copies = 0
    record.copy_size = record.size


@step_for_rules
def settle(draft: Draft, scratch: Scratch, lead: int) -> None:
    """Give the task up if it is still short, and count its worth and its pieces in the move's gain."""
    record = edit_task(draft, lead)
    if is_short(record):
        give_up(draft, lead)
    pieces, last = survey(draft, lead)
    worth = worth_at(draft.terms[lead], draft.problem.due[draft.tasks[last].holder]) if pieces else 0.0
    draft.move.gain += worth - record.worth - scratch.split_loss * (pieces - record.denser)
    record.worth = worth
    record.denser = pieces
