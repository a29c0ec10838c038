"""Finding room for the rest of a task in pieces. Each piece takes all the room that is left, where that is cheapest.

Room comes free, or from whole tasks that are dropped, or from another task's piece. That task is then short too.
"""

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE, transfer_time
from skerry.core.rules.pieces import CRUMB, size_within, tidy
from skerry.core.schedule.draft import Draft, length_in
from skerry.islands.search.basic import step_for_rules
from skerry.islands.search.clearing import make_room, relieve
from skerry.islands.search.cutting import free_row, give_up, is_short, piece_in, recut, rows_end, shorten, survey
from skerry.islands.search.guide import lead_of, note_on
from skerry.islands.search.loading import unload
from skerry.islands.search.offers import next_span, rival_in, room_for
from skerry.islands.search.rng import uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import PIECES

MOST_FAILURES = 8


@step_for_rules
def complete(draft: Draft, scratch: Scratch, lead: int) -> None:
    """Place what a task is short of, or give it up."""
    record = draft.tasks[lead]
    last = survey(draft, lead)[1]
    latest = draft.terms[lead].best_due if last == NONE else draft.problem.due[draft.tasks[last].holder]
    least_missing = record.copy_size
    failures = 0
    while is_short(record) and failures < MOST_FAILURES:
        span, ceiling, is_widened = next_span(draft, scratch, lead, latest)
        scratch.favoured = NONE
        if span != NONE and (not is_widened or _widen(draft, scratch, lead, span)):
            _grow(draft, scratch, lead, span, ceiling)
            latest = max(latest, draft.problem.due[span])
        failures += record.copy_size >= least_missing  # Its own pieces may take time from each other.
        least_missing = min(least_missing, record.copy_size)
    scratch.is_forced = False
    if is_short(record):
        give_up(draft, lead)
    for piece in draft.tasks[lead + 1 : rows_end(draft, lead)]:
        if draft.move.breaches and piece.holder != NONE:
            relieve(draft, piece.task)


@step
def _widen(draft: Draft, scratch: Scratch, lead: int, span: int) -> bool:
    """Clear an interval for a piece, mostly as long as is of use. Return whether the span then has a contact."""
    contact = draft.contacts[span]
    room = contact.closes - contact.earliest
    least = contact.load + transfer_time(draft.terms[lead].least_size, contact.rate)
    if least > room:
        return bool(contact.is_open)
    length = max(least, min(room, contact.load + transfer_time(draft.tasks[lead].copy_size, contact.rate)))
    if uniform(scratch.rng) < PIECES.modest_chance:
        length = least + int((length - least) * uniform(scratch.rng))
    begin = contact.earliest + int((room - length) * min(max(2 * uniform(scratch.rng) - 0.5, 0.0), 1.0))
    make_room(draft, span, begin, begin + length, 0)
    return True


@step
def _grow(draft: Draft, scratch: Scratch, lead: int, span: int, ceiling: float) -> None:
    """Give a task's piece all the room in a contact, with that of the whole tasks up to a density of `ceiling`.

    If that is no room at all, denser tasks or another task's piece make way, whichever costs less.
    """
    terms = draft.terms[lead]
    contact = draft.contacts[span]
    row = piece_in(draft, lead, span)
    held = draft.tasks[row].size if row != NONE else 0.0
    row = row if row != NONE else free_row(draft, lead)
    if row == NONE:
        retime(draft, span)
        return
    wanted = max(tidy(terms, held + draft.tasks[lead].copy_size), terms.least_size)
    held_time = transfer_time(held, contact.rate)
    most = transfer_time(wanted, contact.rate) - held_time
    least = min(most, max(transfer_time(max(terms.least_size, held + 1 / terms.fineness), contact.rate) - held_time, 1))

    rival, pushing = rival_in(draft, lead, contact)
    room = room_for(draft, scratch, lead, contact)
    while contact.weakest != NONE and lead_of(draft, contact.weakest) == NONE:
        density = draft.tasks[contact.weakest].density
        if density > pushing or room >= (most if density <= ceiling else least):
            break
        unload(draft, contact.weakest)
        room = room_for(draft, scratch, lead, contact)
    if rival != NONE and room < least:
        piece = draft.tasks[rival]
        time = max(length_in(piece, contact) - most + room, 0.0)
        recut(draft, rival, span, size_within(draft.terms[rival], time, contact.rate, piece.size))
        room = room_for(draft, scratch, lead, contact)

    if room >= least:
        recut(draft, row, span, size_within(terms, held_time + room, contact.rate, wanted))
        draft.guide.pieces[row].grown_in = draft.move.number
        note_on(draft, span).piece = row
    retime(draft, span)
    _give_back(draft, lead, row)


@inline
def _give_back(draft: Draft, lead: int, newest: int) -> None:
    """Where the least piece was more than a task was short of, take the difference from its largest other piece."""
    surplus = -draft.tasks[lead].copy_size
    largest = NONE
    for piece in draft.tasks[lead + 1 : rows_end(draft, lead) * (surplus > CRUMB * draft.tasks[lead].size)]:
        is_other = piece.holder != NONE and piece.task != newest
        if is_other and (largest == NONE or piece.size > draft.tasks[largest].size):
            largest = piece.task
    if largest != NONE:
        shorten(draft, largest, surplus)
