"""Tasks in pieces, in a draft. A piece is a row that grows and shrinks by chunks, and takes whatever room is cheapest.

Such a task has a *lead*, a row that no contact holds, and after it a row for each piece that it could have. The lead
has the task's worth. Its `denser` counts the pieces, and its `copies` are 1 if the task is to be sent and otherwise 0.
"""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.chunks import piece_size
from skerry.core.model.objective import decayed
from skerry.core.model.problem import NONE, transfer_time
from skerry.islands.search.clearing import clear, relieve
from skerry.islands.search.draft import (
    Draft,
    Record,
    lead_of,
    length_in,
    money_loss,
    opening_loss,
    options,
    size_of,
    slack,
    time_allowed,
)
from skerry.islands.search.editing import assign, edit_task, unassign
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import PIECES

MOST_STEPS, MOST_OPENINGS = 256, 8


@step
def complete(draft: Draft, scratch: Scratch, lead: int) -> None:
    """Place the chunks that a task is short of, each time where the next costs least, in place of weaker tasks."""
    terms, openings = draft.terms[lead], 0
    for _ in range(MOST_STEPS if draft.tasks[lead].copies else 0):
        missing, latest = _missing(draft, lead)
        if missing == 0 or draft.move.breaches:
            return
        span = _cheapest(draft, scratch, lead, missing, latest)
        if (span == NONE or uniform(scratch.rng) < PIECES.opening_chance) and missing >= terms.fewest:
            opened = _open(draft, scratch, lead, missing, latest)
            span, openings = (span, openings + (span == NONE)) if opened == NONE else (opened, openings)
        if span != NONE:
            _add_chunks(draft, lead, span, missing)
        elif openings >= MOST_OPENINGS or missing < terms.fewest:
            return


@step
def settle(draft: Draft, scratch: Scratch, lead: int) -> bool:
    """Give the task up if it is still short, and count its worth. Return False if another stretch counts on it."""
    terms, record = draft.terms[lead], edit_task(draft, lead)
    missing, latest = _missing(draft, lead)
    if missing and terms.chunks < terms.all_chunks:
        return False
    if missing:
        give_up(draft, lead)
    pieces = 0
    for row in range(lead + 1, lead + terms.rows):
        pieces += draft.tasks[row].holder != NONE
    worth = worth_by(terms, latest) * (pieces > 0)
    draft.move.gain += worth - record.worth - scratch.split_loss * (pieces - record.denser)
    record.worth, record.denser = worth, pieces
    return True


@step
def give_up(draft: Draft, lead: int) -> None:
    edit_task(draft, lead).copies = 0
    for row in range(lead + 1, lead + draft.terms[lead].rows):
        if draft.tasks[row].holder != NONE:
            shorten(draft, row, draft.terms[lead].chunks)


@step
def shorten(draft: Draft, row: int, chunks: int) -> None:
    """Take so many chunks off a piece, or all of them if too few would be left."""
    terms, span = draft.terms[lead_of(draft, row)], draft.tasks[row].holder
    left = chunks_of(terms, draft.tasks[row]) - chunks
    unassign(draft, row)
    if left >= terms.fewest:
        _assign_piece(draft, terms, row, left, span)
    retime(draft, span)


@inline
def chunks_of(terms: Record, piece: Record) -> int:
    return int(piece.size / terms.whole_size * terms.all_chunks + 0.5)


@inline
def worth_by(terms: Record, latest: int) -> float:
    return decayed(terms.density * terms.whole_size, terms.decay, latest - terms.best_due)


@inline
def _loss_by_delay(terms: Record, latest: int, due: int) -> float:
    return worth_by(terms, latest) - worth_by(terms, max(latest, due))


@inline
def _missing(draft: Draft, lead: int) -> tuple[int, int]:
    """The chunks that are in no piece; and when the latest span that has one closes."""
    terms = draft.terms[lead]
    missing, latest = terms.chunks, terms.best_due
    for piece in draft.tasks[lead + 1 : lead + terms.rows]:
        if piece.holder != NONE:
            missing, latest = missing - chunks_of(terms, piece), max(latest, draft.spans[piece.holder].due)
    return missing, latest


@inline
def _row_for(draft: Draft, lead: int, span: int) -> int:
    """The task's piece in a span, or else a row that is free."""
    free = NONE
    for row in range(lead + 1, lead + draft.terms[lead].rows):
        if draft.tasks[row].holder == span:
            return row
        free = row if free == NONE and draft.tasks[row].holder == NONE else free
    return free


@inline
def _least_growth(draft: Draft, terms: Record, row: int, contact: Record) -> tuple[int, int, int]:
    """The chunks that a piece has, the fewest that it can have once it has grown, and how much longer that is."""
    piece = draft.tasks[row]
    held = chunks_of(terms, piece) if piece.holder != NONE else 0
    least = max(held + 1, terms.fewest)
    return held, least, _time_for(terms, least, contact) - (length_in(piece, contact) if held else 0)


@inline
def _time_for(terms: Record, chunks: int, contact: Record) -> int:
    return transfer_time(piece_size(terms.whole_size, terms.all_chunks, chunks), contact.rate)


@step
def _cheapest(draft: Draft, scratch: Scratch, lead: int, missing: int, latest: int) -> int:
    terms, best, best_cost = draft.terms[lead], NONE, np.inf
    size = piece_size(terms.whole_size, terms.all_chunks, missing)
    for span in options(draft, lead):
        contact = draft.contacts[span]
        row = _row_for(draft, lead, span) if contact.linked and span != scratch.avoided else NONE
        if row == NONE:
            continue
        held, least, growth = _least_growth(draft, terms, row, contact)
        excess, member = growth - min(slack(contact), time_allowed(draft, contact)), contact.weakest
        cost = scratch.room_weight * contact.price + money_loss(draft, span)
        while excess > 0 and member != NONE and lead_of(draft, member) == NONE:
            weaker = draft.tasks[member]
            cost, excess, member = max(cost, weaker.density), excess - length_in(weaker, contact), weaker.denser
        if excess <= 0 and least - held <= missing:
            later = _loss_by_delay(terms, latest, draft.spans[span].due)
            cost += (later + scratch.split_loss * (held == 0)) / size + 1e-3 * scratch.price
            cost *= 1 + PIECES.noise * uniform(scratch.rng)
            best, best_cost = (span, cost) if cost < best_cost else (best, best_cost)
    return best


@step
def gather(draft: Draft, scratch: Scratch, lead: int, span: int) -> None:
    """Make room in a span for the task's pieces in those that close later, or for all of it if it is unsent."""
    terms = draft.terms[lead]
    edit_task(draft, lead).copies = 1
    for row in range(lead + 1, lead + terms.rows):
        holder = draft.tasks[row].holder
        if holder != NONE and draft.spans[holder].due > draft.spans[span].due:
            shorten(draft, row, terms.chunks)
    missing = _missing(draft, lead)[0]
    if missing >= terms.fewest and _row_for(draft, lead, span) != NONE and _widen(draft, scratch, lead, span, missing):
        _add_chunks(draft, lead, span, missing)


@step
def _open(draft: Draft, scratch: Scratch, lead: int, missing: int, latest: int) -> int:
    """An idle span that promises to be cheap, cleared for a piece; or NONE."""
    if _row_for(draft, lead, NONE) == NONE:
        return NONE
    terms, best, best_cost = draft.terms[lead], NONE, np.inf
    size = piece_size(terms.whole_size, terms.all_chunks, missing)
    for span in options(draft, lead):
        contact = draft.contacts[span]
        room = contact.closes - contact.earliest - contact.load
        if not contact.linked and span != scratch.avoided and _time_for(terms, terms.fewest, contact) <= room:
            time = min(room, _time_for(terms, missing, contact)) + 1
            later = _loss_by_delay(terms, latest, draft.spans[span].due)
            cost = later / size + money_loss(draft, span) + opening_loss(draft, span) / size_of(time, contact)
            cost += scratch.price * uniform(scratch.rng)
            best, best_cost = (span, cost) if cost < best_cost else (best, best_cost)
    return best if best != NONE and _widen(draft, scratch, lead, best, missing) else NONE


@step
def _widen(draft: Draft, scratch: Scratch, lead: int, span: int, missing: int) -> bool:
    """Clear an interval for a piece of a random length, at the cost of the span's neighbours."""
    terms, contact = draft.terms[lead], draft.contacts[span]
    room, least = contact.closes - contact.earliest, contact.load + _time_for(terms, terms.fewest, contact)
    if least > room:
        return bool(contact.linked)
    most = min(room, contact.load + _time_for(terms, missing, contact))
    length = most if below(scratch.rng, 2) else least + int((most - least) * uniform(scratch.rng))
    begin = contact.earliest + int((room - length) * min(max(2 * uniform(scratch.rng) - 0.5, 0.0), 1.0))
    clear(draft, span, begin, begin + length, 0)
    return True


@step
def _add_chunks(draft: Draft, lead: int, span: int, missing: int) -> None:
    """Make room for the least that the piece can grow, and take all the room that there then is."""
    terms, contact, row = draft.terms[lead], draft.contacts[span], _row_for(draft, lead, span)
    held, least, growth = _least_growth(draft, terms, row, contact)
    room = min(slack(contact), time_allowed(draft, contact))
    while growth > room and contact.weakest != NONE and lead_of(draft, contact.weakest) == NONE:
        unassign(draft, contact.weakest)
        room = min(slack(contact), time_allowed(draft, contact))
    if growth > slack(contact):
        retime(draft, span)
        return
    time = _time_for(terms, held, contact) + room
    chunks = int(min(size_of(time, contact) / terms.whole_size * terms.all_chunks + 1e-6, held + missing))
    chunks = max(chunks - (_time_for(terms, chunks, contact) > time), least)
    if held:
        unassign(draft, row)
    _assign_piece(draft, terms, row, chunks, span)
    retime(draft, span)
    relieve(draft, row)


@inline
def _assign_piece(draft: Draft, terms: Record, row: int, chunks: int, span: int) -> None:
    piece = edit_task(draft, row)
    piece.size = piece.copy_size = piece_size(terms.whole_size, terms.all_chunks, chunks)
    assign(draft, row, span)
