"""Making room: on a contact's lanes, and within its satellite's limits."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.schedule.draft import Draft, held_for, size_of
from skerry.core.schedule.editing import edit_contact
from skerry.islands.search.guide import lead_of, options
from skerry.islands.search.loading import unload
from skerry.islands.search.timing import free_from, free_until, insert_contact, retime


@step
def shed(draft: Draft, span: int, time: int) -> None:
    """Drop a contact's weakest tasks until it is shorter by `time`, or gone."""
    contact = draft.contacts[span]
    target = held_for(contact) - time
    while contact.weakest != NONE and held_for(contact) > target:
        unload(draft, contact.weakest)
    if held_for(contact) > target:
        edit_contact(draft, span).count = 0
    retime(draft, span)


@step
def close_siblings(draft: Draft, span: int) -> None:
    """Give up the contact that another span of the same window has."""
    sibling = draft.problem.sibling[span]
    while sibling != span:
        if draft.contacts[sibling].is_open:
            shed(draft, sibling, held_for(draft.contacts[sibling]) + 1)
        sibling = draft.problem.sibling[sibling]


@step
def make_room(draft: Draft, span: int, begin: int, end: int, give: int) -> int:
    """Clear an interval for a span's contact at its neighbours' cost, but for `give` at each end.

    Return how long the contact may then be. The caller fills it, and retimes it.
    """
    contacts = draft.contacts
    contact = draft.contacts[span]
    if end - begin < contact.least:
        begin = min(max(contact.earliest, (begin + end - contact.least) >> 1), contact.closes - contact.least)
        end = begin + contact.least
    if not contact.is_open:
        close_siblings(draft, span)
        insert_contact(draft, span, (begin + end) >> 1)
        contact.price = 0.0
    give = min(give, (end - begin - contact.least) >> 1)
    for lane in range(2):
        while free_from(contacts, contact, lane) > begin + give:
            shed(draft, contact.before[lane], free_from(contacts, contact, lane) - begin - give)
        while free_until(contacts, contact, lane) < end - give:
            shed(draft, contact.after[lane], end - give - free_until(contacts, contact, lane))
    return end - begin + give


@step
def relieve(draft: Draft, task: int) -> None:
    """Where a task has overdrawn the ledger, drop others: those that lose least for what they mend."""
    holder = draft.tasks[task].holder
    while draft.move.breaches:
        row = _first_overdrawn(draft, draft.terms[task].stored_from, draft.problem.span_terms[holder].stored_to)
        for limit in range(draft.problem.draws.shape[1]):
            draw = draft.problem.draws[holder, limit]
            if row == NONE:
                row = _first_overdrawn(draft, draw.first, draw.last)
        weakest = NONE if row == NONE else _least_missed(draft, task, row)
        if weakest == NONE:
            return
        span = draft.tasks[weakest].holder
        unload(draft, weakest)
        retime(draft, span)


@inline
def _least_missed(draft: Draft, task: int, row: int) -> int:
    """Return the whole task near `task` that is best dropped for an overdrawn row, or NONE."""
    limit = draft.problem.ledger[row].limit
    weakest = NONE
    least = np.inf
    for span in options(draft, task):
        contact = draft.contacts[span]
        excess = -draft.left[row]
        if limit == NONE:
            draws_on_row = row < draft.problem.span_terms[span].stored_to
        else:
            draw = draft.problem.draws[span, limit]
            draws_on_row = draw.first <= row < draw.last and draw.per_ms > 0
            excess = size_of(excess / draw.per_ms, contact)
        member = contact.weakest if draws_on_row else NONE
        while member != NONE and draft.tasks[member].density < least:
            other = draft.tasks[member]
            would_mend = limit != NONE or draft.terms[member].stored_from <= row
            loss = other.density * max(1.0, other.size / excess)
            if would_mend and loss < least and member != task and lead_of(draft, member) == NONE:
                weakest = member
                least = loss
            member = other.denser
    return weakest


@inline
def _first_overdrawn(draft: Draft, first: int, last: int) -> int:
    for row in range(first, last):
        if draft.left[row] < 0 and draft.problem.ledger[row].price == np.inf:
            return row
    return NONE
