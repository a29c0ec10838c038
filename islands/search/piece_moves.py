"""The moves for tasks that go in pieces. Most take some off or ask for more, and `conclude` places what is missing."""

import numpy as np

from skerry.core.jit import inline
from skerry.core.model.problem import NONE, transfer_time
from skerry.core.rules.half_life import worth_at
from skerry.core.rules.pieces import CRUMB, size_within, tidy
from skerry.core.schedule.draft import Draft, time_allowed
from skerry.core.schedule.editing import edit_task
from skerry.islands.search.basic import step_for_rules
from skerry.islands.search.clearing import make_room
from skerry.islands.search.cutting import free_row, give_up, piece_in, recut, rows_end, shorten, survey
from skerry.islands.search.guide import leads, money_loss, slack
from skerry.islands.search.offers import is_contested
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import LISTS, PIECES

MOST_TRIED = 8
_DIGITS = 3  # What is moved at random has so many of its task's digits, so that users get round sizes.


@step_for_rules
def change_pieces(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Send one of the span's tasks, give it up, perhaps for another, or move some of it. Return whether it did."""
    lead = _random_lead(draft, scratch, span)
    if lead == NONE:
        return False
    if not draft.tasks[lead].copies:
        is_weak = draft.tasks[lead].density < scratch.price * uniform(scratch.rng)
        if is_weak or uniform(scratch.rng) > PIECES.sending_chance:
            return False
        edit_task(draft, lead).copies = 1
        scratch.is_forced = uniform(scratch.rng) < PIECES.forcing_chance
        if below(scratch.rng, 2):
            _give_up_weaker(draft, scratch, span, draft.tasks[lead].density)
    elif uniform(scratch.rng) < PIECES.giving_up_chance:
        give_up(draft, lead)
        other = _random_lead(draft, scratch, span)  # If it is the same task, that is cut afresh.
        if other != NONE and below(scratch.rng, 2):
            edit_task(draft, other).copies = 1
    elif uniform(scratch.rng) < PIECES.shifting_chance:
        piece = draft.tasks[_random_piece(draft, scratch, lead)]
        scratch.avoided = piece.holder
        grain = 10 ** (np.ceil(np.log10(draft.tasks[lead].size)) - _DIGITS)
        shorten(draft, piece.task, grain * np.ceil(1.2 * piece.size * uniform(scratch.rng) ** 2 / grain))
    else:
        return False
    return True


@inline
def _give_up_weaker(draft: Draft, scratch: Scratch, span: int, density: float) -> None:
    """One large task may be worth more than several that are in its way, though not more than all that they push."""
    for _ in range(PIECES.swapped):
        lead = _random_lead(draft, scratch, span)
        if lead != NONE and draft.tasks[lead].copies and draft.tasks[lead].density < density:
            give_up(draft, lead)


@step_for_rules
def finish_in(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Have a task end in this span, if it is unsent or would be worth more. Return whether one is worth the try."""
    lead = NONE
    best = 0.0
    for _ in range(min(len(leads(draft, span)), PIECES.compared)):
        other = _random_lead(draft, scratch, span)
        gain = _gain_by_ending(draft, scratch, other, span) if other != NONE else 0.0
        if gain > best:
            lead = other
            best = gain
    if lead == NONE:
        return False
    edit_task(draft, lead).copies = 1
    scratch.favoured = span
    scratch.is_forced = uniform(scratch.rng) < PIECES.forcing_chance
    is_afresh = below(scratch.rng, 2)
    for piece in draft.tasks[lead + 1 : rows_end(draft, lead)]:
        if piece.holder != NONE and (is_afresh or draft.problem.due[piece.holder] > draft.problem.due[span]):
            shorten(draft, piece.task, piece.size)
    return True


@inline
def _gain_by_ending(draft: Draft, scratch: Scratch, lead: int, span: int) -> float:
    """Return what a task would gain if it ended in a span, less a random guess at what that would disturb."""
    record = draft.tasks[lead]
    gain = worth_at(draft.terms[lead], draft.problem.due[span]) - record.worth
    if not record.copies:
        gain -= (PIECES.least_density * scratch.price + money_loss(draft, span)) * record.size
    disturbed = PIECES.least_gain * record.size + PIECES.least_gain_in_tasks * scratch.size
    return float(gain - scratch.price * disturbed * uniform(scratch.rng))


@step_for_rules
def pull(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Fill a span's spare room from a later piece. Return whether it did.

    That gathers crumbs of room where they can take a task, and frees the recorder sooner.
    """
    contact = draft.contacts[span]
    if not contact.is_open and is_contested(draft, span):
        return False
    free = slack(contact) if contact.is_open else contact.closes - contact.earliest - contact.load
    room = min(float(free), time_allowed(draft, contact))
    for _ in range(min(MOST_TRIED, len(leads(draft, span))) * (room >= 1)):
        lead = _random_lead(draft, scratch, span)
        last = survey(draft, lead)[1] if lead != NONE and draft.tasks[lead].copies else NONE
        if last == NONE or draft.problem.due[draft.tasks[last].holder] <= draft.problem.due[span]:
            continue
        terms = draft.terms[lead]
        source = draft.tasks[last]
        row = piece_in(draft, lead, span)
        held = draft.tasks[row].size if row != NONE else 0.0
        both = tidy(terms, held + source.size)
        size = size_within(terms, transfer_time(held, contact.rate) + room, contact.rate, both)
        size = size if size == both else min(size, tidy(terms, both - terms.least_size))
        row = row if row != NONE else (last if size == both else free_row(draft, lead))
        if row != NONE and size >= max(terms.least_size, held + CRUMB * both):
            shorten(draft, last, size - held)
            if not contact.is_open:
                make_room(draft, span, contact.earliest, contact.closes, 0)
            recut(draft, row, span, size)
            retime(draft, span)
            return True
    return False


@inline
def _random_lead(draft: Draft, scratch: Scratch, span: int) -> int:
    """Return one of a span's leads. One with very many rows costs more to move, so it mostly gives NONE instead."""
    choices = leads(draft, span)
    lead = int(choices[below(scratch.rng, len(choices))])
    rows = draft.guide.pieces[lead].rows
    return lead if rows <= LISTS.spans_per_task or below(scratch.rng, rows) < MOST_TRIED else NONE


@inline
def _random_piece(draft: Draft, scratch: Scratch, lead: int) -> int:
    found = NONE
    seen = 0
    for row in range(lead + 1, rows_end(draft, lead)):
        if draft.tasks[row].holder != NONE:
            seen += 1
            if below(scratch.rng, seen) == 0:
                found = row
    return found
