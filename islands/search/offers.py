"""What room for one more unit of a task in pieces would cost, in each of its spans."""

import numpy as np

from skerry.core.arrays import Indices, Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import LONG, NONE, rivals, transfer_time
from skerry.core.rules.half_life import worth_at
from skerry.core.rules.mid_pass import time_for
from skerry.core.schedule.draft import Draft, length_in, size_of, time_allowed
from skerry.islands.search.cutting import free_row, piece_in, rows_end
from skerry.islands.search.guide import lead_of, money_loss, note_on, opening_loss, options, slack
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.tuning import LISTS, PIECES


@inline
def next_span(draft: Draft, scratch: Scratch, lead: int, latest: int) -> tuple[int, float, bool]:
    """Return where more of a task costs least, or NONE; what the next best would cost; and whether to widen it.

    The task's last piece is in a window that closes at `latest`. Of very many spans, a random run is looked at.
    """
    if scratch.favoured != NONE:
        return scratch.favoured, 0.0, True
    spans = options(draft, lead)
    first = max(0, min(below(scratch.rng, len(spans)), len(spans) - LISTS.spans_per_task))
    spans = spans[first : first + LISTS.spans_per_task]
    has_row = free_row(draft, lead) != NONE
    span, cost, next_cost, displaces = _cheapest(draft, scratch, lead, spans, latest, has_row)
    is_bold = span == NONE or uniform(scratch.rng) < PIECES.widening_chance
    is_free = cost < PIECES.free * scratch.price  # An idle span may then be as free, and sooner.
    if is_bold or is_free or displaces or cost > PIECES.dear * scratch.price:
        wider, wider_cost = _cheapest_to_widen(draft, scratch, lead, spans, latest, has_row)
        if wider != NONE and (is_bold or (wider_cost, wider) < (cost, span)):
            return wider, 0.0, True
    return span, next_cost, False


@step
def room_for(draft: Draft, scratch: Scratch, lead: int, contact: Record) -> float:
    """Return how much longer a contact can get. A task that is forced in may take all of a limit for itself."""
    problem = draft.problem
    allowed = time_allowed(draft, contact)
    if scratch.is_forced and allowed < slack(contact):
        most = np.inf
        for limit, draw in enumerate(problem.draws[contact.span]):
            for row in range(draw.first, draw.last * (draw.per_ms > 0)):
                left = problem.ledger[row].capacity / draw.per_ms
                for own in draft.tasks[lead + 1 : rows_end(draft, lead)]:
                    other = problem.draws[own.holder, limit]
                    if own.holder != NONE and other.first <= row < other.last:
                        left -= length_in(own, draft.contacts[own.holder])
                most = min(most, left)
        allowed = max(allowed, most)
    life = time_for(problem, draft.terms, lead, contact.head, contact.tail)
    if life < contact.tail - contact.head:
        piece = piece_in(draft, lead, contact.span)
        allowed = min(allowed, life - (length_in(draft.tasks[piece], contact) if piece != NONE else 0))
    return min(float(slack(contact)), allowed)


@step
def rival_in(draft: Draft, lead: int, contact: Record) -> tuple[int, float]:
    """Return the piece of another task that is best pushed out of a contact, or NONE, and what a unit of it costs.

    A task that is due later has other spans to go to. One that is due sooner is likely to be lost.
    """
    found = NONE
    least = np.inf
    member = contact.weakest
    while member != NONE:
        other = lead_of(draft, member)
        if other != NONE and other != lead and draft.guide.pieces[member].grown_in != draft.move.number:
            cost = draft.tasks[other].density
            if options(draft, other)[-1] > options(draft, lead)[-1]:
                cost = min(PIECES.pushing * cost, draft.tasks[member].need)
            if cost < least:
                found = member
                least = cost
        member = draft.tasks[member].denser
    return found, least


@step
def _cheapest(
    draft: Draft, scratch: Scratch, lead: int, spans: Indices, latest: int, has_row: bool
) -> tuple[int, float, float, bool]:
    """Return the cheapest contact for a unit more, the two least costs, and whether a piece there must make way."""
    terms = draft.terms[lead]
    missing = draft.tasks[lead].copy_size
    best = NONE
    best_cost = np.inf
    next_cost = np.inf
    best_displaces = False
    for span in spans:
        contact = draft.contacts[span]
        if not contact.is_open or span == scratch.avoided:
            continue
        is_new = piece_in(draft, lead, span) == NONE
        if is_new and not has_row:
            continue
        least = max(transfer_time(terms.least_size if is_new else 1 / terms.fineness, contact.rate), 1)
        excess = least - room_for(draft, scratch, lead, contact)
        price = scratch.room_weight * contact.price + money_loss(draft, span)
        cost = price
        member = contact.weakest
        while excess > 0 and member != NONE and lead_of(draft, member) == NONE:
            weaker = draft.tasks[member]
            cost = max(cost, weaker.density)
            excess -= length_in(weaker, contact)
            member = weaker.denser
        displaces = False
        if excess > 0 or cost > price:
            pushing = max(price, rival_in(draft, lead, contact)[1])
            displaces = excess > 0 or pushing < cost
            cost = pushing if displaces else cost
        cost += (_loss_by_delay(terms, latest, draft.problem.due[span]) + scratch.split_loss * is_new) / missing
        next_cost = min(next_cost, max(cost, best_cost))
        if cost < best_cost:
            best = span
            best_cost = cost
            best_displaces = displaces
    return best, best_cost, next_cost, best_displaces


@step
def _cheapest_to_widen(
    draft: Draft, scratch: Scratch, lead: int, spans: Indices, latest: int, has_row: bool
) -> tuple[int, float]:
    """Return a span that promises to be cheap if it is given more time, or NONE, and what a unit there might cost."""
    terms = draft.terms[lead]
    missing = draft.tasks[lead].copy_size
    best = NONE
    best_cost = np.inf
    for span in spans:
        contact = draft.contacts[span]
        room = contact.closes - contact.earliest - contact.load
        gained = room - slack(contact) if contact.is_open else room
        if span == scratch.avoided or transfer_time(terms.least_size, contact.rate) > gained:
            continue
        if not has_row and piece_in(draft, lead, span) == NONE:
            continue
        cost = _loss_by_delay(terms, latest, draft.problem.due[span]) / missing + money_loss(draft, span)
        if not contact.is_open:
            size = size_of(min(room, transfer_time(missing, contact.rate)) + 1, contact)
            # A large piece saves others, but under limits it matters more that the earliest of equals is taken.
            cost += (opening_loss(draft, span) + scratch.split_loss * (not len(draft.left))) / size
        if cost < best_cost:
            cost += _price_of_time(draft, scratch, span)
        if cost < best_cost:
            best = span
            best_cost = cost
    return best, best_cost


@inline
def _price_of_time(draft: Draft, scratch: Scratch, span: int) -> float:
    """Guess what a span's rivals would lose for a unit. Time that this very move has claimed is not to be had."""
    if not is_contested(draft, span):
        return 0.0
    for row in range(2 * LONG):
        for rival in rivals(draft.problem, row, span):
            if rival != span and note_on(draft, rival).claimed_in == draft.move.number:
                return np.inf
    return float(scratch.price * (PIECES.contested + uniform(scratch.rng)))


@step
def is_contested(draft: Draft, span: int) -> bool:
    """Return whether another contact may be in a span's way."""
    for row in range(2 * LONG):
        for rival in rivals(draft.problem, row, span):
            if rival != span and draft.contacts[rival].is_open:
                return True
    return False


@inline
def _loss_by_delay(terms: Record, latest: int, due: int) -> float:
    return worth_at(terms, latest) - worth_at(terms, due) if terms.decay > 0 and due > latest else 0.0
