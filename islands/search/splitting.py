"""Tasks in pieces, in the local search. A piece grows and shrinks by chunks, and takes whatever room is cheapest.

Such a task has a *lead*, a row that no contact holds, and after it a row for each piece that it could have. The lead
has the task's worth. Its `denser` counts the pieces, and its `copies` are 1 if the task is to be sent and otherwise 0.
"""

import numpy as np

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.rules.half_life import worth_at
from skerry.core.rules.pieces import chunks_of, chunks_within, piece_size, piece_time
from skerry.core.schedule.draft import Draft, length_in, size_of, time_allowed
from skerry.core.schedule.editing import edit_task, resize
from skerry.islands.search.clearing import make_room, relieve
from skerry.islands.search.guide import lead_of, money_loss, opening_loss, options, slack
from skerry.islands.search.loading import load, unload
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import PIECES

MOST_STEPS = 256
MOST_OPENINGS = 8


@step
def complete(draft: Draft, scratch: Scratch, lead: int) -> None:
    """Place the chunks that a task is short of, each time where the next costs least, in place of weaker tasks."""
    failed_openings = 0
    for _ in range(MOST_STEPS * draft.tasks[lead].copies):
        missing, latest = _missing(draft, lead)
        if missing == 0 or draft.move.breaches:
            return
        could_be_piece = missing >= draft.terms[lead].fewest
        span = _cheapest(draft, scratch, lead, missing, latest)
        if could_be_piece and (span == NONE or uniform(scratch.rng) < PIECES.opening_chance):
            idle = _promising(draft, scratch, lead, missing, latest)
            if idle != NONE and _widen(draft, scratch, lead, idle, missing):
                span = idle
        if span != NONE:
            _add_chunks(draft, lead, span, missing)
            continue
        failed_openings += 1
        if failed_openings >= MOST_OPENINGS or not could_be_piece:
            return


@step
def settle(draft: Draft, scratch: Scratch, lead: int) -> bool:
    """Give the task up if it is still short, and count its worth. Return False if another region counts on it."""
    record = edit_task(draft, lead)
    missing, latest = _missing(draft, lead)
    if missing and is_shared(draft, lead):
        return False
    if missing:
        give_up(draft, lead)
    pieces = 0
    for row in range(lead + 1, rows_end(draft, lead)):
        pieces += draft.tasks[row].holder != NONE
    worth = worth_at(draft.terms[lead], latest) * (pieces > 0)
    draft.move.gain += worth - record.worth - scratch.split_loss * (pieces - record.denser)
    record.worth = worth
    record.denser = pieces
    return True


@step
def give_up(draft: Draft, lead: int) -> None:
    edit_task(draft, lead).copies = 0
    for row in range(lead + 1, rows_end(draft, lead)):
        if draft.tasks[row].holder != NONE:
            shorten(draft, row, draft.terms[row].chunks)


@step
def shorten(draft: Draft, row: int, chunks: int) -> None:
    """Take so many chunks off a piece, or all of them if too few would be left."""
    terms = draft.terms[row]
    span = draft.tasks[row].holder
    left = chunks_of(terms, draft.tasks[row].size) - chunks
    unload(draft, row)
    if left >= terms.fewest:
        resize(draft, row, piece_size(terms, left))
        load(draft, row, span)
    retime(draft, span)


@step
def gather(draft: Draft, scratch: Scratch, lead: int, span: int) -> None:
    """Make room in a span for the task's pieces in those that close later, or for all of it if it is unsent."""
    edit_task(draft, lead).copies = 1
    for row in range(lead + 1, rows_end(draft, lead)):
        holder = draft.tasks[row].holder
        if holder != NONE and draft.problem.due[holder] > draft.problem.due[span]:
            shorten(draft, row, draft.terms[row].chunks)
    missing = _missing(draft, lead)[0]
    could_be_piece = missing >= draft.terms[lead].fewest and _row_for(draft, lead, span) != NONE
    if could_be_piece and _widen(draft, scratch, lead, span, missing):
        _add_chunks(draft, lead, span, missing)


@inline
def rows_end(draft: Draft, lead: int) -> int:
    return int(lead + draft.guide.pieces[lead].rows)


@inline
def is_shared(draft: Draft, lead: int) -> bool:
    """Return whether other regions send some of the task, so that it cannot be given up here."""
    return bool(draft.guide.pieces[lead].chunks < draft.terms[lead].chunks)


@inline
def _loss_by_delay(terms: Record, latest: int, due: int) -> float:
    return worth_at(terms, latest) - worth_at(terms, max(latest, due))


@step
def _missing(draft: Draft, lead: int) -> tuple[int, int]:
    """Return how many chunks are in no piece, and when the latest span that has a piece closes."""
    terms = draft.terms[lead]
    missing = draft.guide.pieces[lead].chunks
    latest = terms.best_due
    for piece in draft.tasks[lead + 1 : rows_end(draft, lead)]:
        if piece.holder != NONE:
            missing -= chunks_of(terms, piece.size)
            latest = max(latest, draft.problem.due[piece.holder])
    return missing, latest


@inline
def _row_for(draft: Draft, lead: int, span: int) -> int:
    """Return the task's piece in a span, or else a row that is free, or else NONE."""
    free = NONE
    for row in range(lead + 1, rows_end(draft, lead)):
        if draft.tasks[row].holder == span:
            return row
        if free == NONE and draft.tasks[row].holder == NONE:
            free = row
    return free


@inline
def _least_growth(draft: Draft, row: int, contact: Record) -> tuple[int, int, int]:
    """Return the chunks that a piece has, the fewest that it can have once grown, and how much longer that is."""
    terms = draft.terms[row]
    piece = draft.tasks[row]
    held = chunks_of(terms, piece.size) if piece.holder != NONE else 0
    least = max(held + 1, terms.fewest)
    return held, least, piece_time(terms, least, contact.rate) - length_in(piece, contact) * (held > 0)


@step
def _cheapest(draft: Draft, scratch: Scratch, lead: int, missing: int, latest: int) -> int:
    """Return the contact in which more of the task would cost least, or NONE if none can take any."""
    terms = draft.terms[lead]
    size = piece_size(terms, missing)
    best = NONE
    best_cost = np.inf
    for span in options(draft, lead):
        contact = draft.contacts[span]
        row = _row_for(draft, lead, span) if contact.is_open and span != scratch.avoided else NONE
        if row == NONE:
            continue
        held, least, growth = _least_growth(draft, row, contact)
        excess = growth - min(slack(contact), time_allowed(draft, contact))
        cost = scratch.room_weight * contact.price + money_loss(draft, span)
        member = contact.weakest
        while excess > 0 and member != NONE and lead_of(draft, member) == NONE:
            weaker = draft.tasks[member]
            cost = max(cost, weaker.density)
            excess -= length_in(weaker, contact)
            member = weaker.denser
        if excess <= 0 and least - held <= missing:
            later = _loss_by_delay(terms, latest, draft.problem.due[span])
            cost += (later + scratch.split_loss * (held == 0)) / size
            if cost < best_cost:
                best = span
                best_cost = cost
    return best


@step
def _promising(draft: Draft, scratch: Scratch, lead: int, missing: int, latest: int) -> int:
    """Return an idle span that promises to be cheap for a new piece, or NONE."""
    if _row_for(draft, lead, NONE) == NONE:
        return NONE
    terms = draft.terms[lead]
    size = piece_size(terms, missing)
    best = NONE
    best_cost = np.inf
    for span in options(draft, lead):
        contact = draft.contacts[span]
        room = contact.closes - contact.earliest - contact.load
        if contact.is_open or span == scratch.avoided or piece_time(terms, terms.fewest, contact.rate) > room:
            continue
        time = min(room, piece_time(terms, missing, contact.rate)) + 1
        later = _loss_by_delay(terms, latest, draft.problem.due[span])
        cost = later / size + money_loss(draft, span) + opening_loss(draft, span) / size_of(time, contact)
        cost += scratch.price * uniform(scratch.rng)
        if cost < best_cost:
            best = span
            best_cost = cost
    return best


@step
def _widen(draft: Draft, scratch: Scratch, lead: int, span: int, missing: int) -> bool:
    """Clear an interval for a piece of a random length. Return whether the span then has a contact."""
    terms = draft.terms[lead]
    contact = draft.contacts[span]
    room = contact.closes - contact.earliest
    least = contact.load + piece_time(terms, terms.fewest, contact.rate)
    if least > room:
        return bool(contact.is_open)
    most = min(room, contact.load + piece_time(terms, missing, contact.rate))
    length = most if below(scratch.rng, 2) else least + int((most - least) * uniform(scratch.rng))
    begin = contact.earliest + int((room - length) * min(max(2 * uniform(scratch.rng) - 0.5, 0.0), 1.0))
    make_room(draft, span, begin, begin + length, 0)
    return True


@step
def _add_chunks(draft: Draft, lead: int, span: int, missing: int) -> None:
    """Make room for the least that the piece can grow, and take all the room that there then is."""
    terms = draft.terms[lead]
    contact = draft.contacts[span]
    row = _row_for(draft, lead, span)
    held, least, growth = _least_growth(draft, row, contact)
    room = min(slack(contact), time_allowed(draft, contact))
    while growth > room and contact.weakest != NONE and lead_of(draft, contact.weakest) == NONE:
        unload(draft, contact.weakest)
        room = min(slack(contact), time_allowed(draft, contact))
    if growth > slack(contact):
        retime(draft, span)
        return
    chunks = chunks_within(terms, piece_time(terms, held, contact.rate) + room, contact.rate, held + missing)
    if held:
        unload(draft, row)
    resize(draft, row, piece_size(terms, max(chunks, least)))
    load(draft, row, span)
    retime(draft, span)
    relieve(draft, row)
