"""The decoder's last step: tasks that are left out and may go in pieces take what room their spans still have."""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.timetable import Timetable, enter, free_interval, is_window_taken, withdraw
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import NONE, options
from skerry.core.rules.changes import may_be_empty
from skerry.core.rules.eligibility import suits
from skerry.core.rules.pieces import begins_whole_task, chunks_of, chunks_within, is_chunk, piece_size
from skerry.core.schedule.draft import Draft, is_sound, size_allowed, time_allowed
from skerry.core.schedule.editing import assign, begin_move, close_contact, open_contact, resize, undo_move

MOST_SPANS = 256  # A task looks at no more of its options.


@kernel
def add_in_pieces(draft: Draft, timetable: Timetable, permutation: Indices) -> bool:
    """Send each task that gains so, in the earliest spans that have room. Return whether there was any."""
    problem = draft.problem
    has_added = False
    for task in permutation:
        is_first_chunk = task < len(problem.size) and is_chunk(problem, task) and begins_whole_task(problem, task)
        if not is_first_chunk or draft.tasks[task].holder != NONE:
            continue
        begin_move(draft.move)
        if _send_in_pieces(draft, timetable, task):
            has_added = True
            continue
        for was in draft.saved_contacts[: draft.move.contacts]:
            if not was.is_open and draft.contacts[was.span].is_open:  # No bookmark may be left on it.
                withdraw(draft, timetable, was.span)
        undo_move(draft)
    return has_added


@inline
def _send_in_pieces(draft: Draft, timetable: Timetable, task: int) -> bool:
    """Return whether all of the task is sent, and the move is worth keeping."""
    problem = draft.problem
    missing = draft.terms[task].chunks
    row = task
    least_worth = np.inf
    for span in options(problem, task)[:MOST_SPANS]:
        contact = draft.contacts[span]
        is_barred = is_window_taken(draft, timetable, span) or (may_be_empty(problem, span) and not contact.is_open)
        if is_barred or not suits(problem, span, task):
            continue
        begin, end = free_interval(draft, timetable, span)
        chunks = add_piece(draft, row, span, end - begin, missing) if end - begin >= contact.least else 0
        if not chunks:
            continue
        enter(draft, timetable, span, begin)
        # Each piece has counted as the whole task, which is worth only what it is in its latest window.
        draft.move.gain -= draft.tasks[row].worth
        least_worth = min(least_worth, draft.tasks[row].worth)
        missing -= chunks
        row += 1
        if not missing:
            gain = least_worth + draft.move.gain - draft.move.money_weight * draft.move.cost
            return is_sound(draft.move) and bool(gain > 0 or (gain == 0 and draft.move.cost == 0))
    return False


@step
def add_piece(draft: Draft, row: int, span: int, length: int, missing: int) -> int:
    """Make a free row the largest piece that a contact of at most `length` can take, and return its chunks.

    The piece leaves none of the `missing` chunks, or enough for another piece. If there is no such piece, it is 0.
    """
    terms = draft.terms[row]
    contact = draft.contacts[span]
    if not chunks_within(terms, length - contact.load, contact.rate, missing) >= terms.fewest:
        return 0
    is_new = not contact.is_open
    if is_new:
        open_contact(draft, span)
    chunks = 0
    if not draft.move.breaches:
        size = min(size_allowed(draft, row, contact), terms.size)
        most = min(missing, chunks_of(terms, size))
        most -= piece_size(terms, most) > size * (1 + 1e-12)
        chunks = chunks_within(terms, min(length - contact.load, time_allowed(draft, contact)), contact.rate, most)
    if chunks < missing:
        chunks = min(chunks, missing - terms.fewest)
    if chunks < terms.fewest:
        if is_new:
            close_contact(draft, span)
        return 0
    resize(draft, row, piece_size(terms, chunks))
    assign(draft, row, span)
    return chunks
