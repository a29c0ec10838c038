"""Making room: on a contact's lanes, and within its satellite's limits."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.islands.search.draft import Draft, held_for, lead_of, options, size_of
from skerry.islands.search.editing import edit_contact, unassign
from skerry.islands.search.timing import free_from, free_until, link, retime


@step
def shed(draft: Draft, span: int, time: int) -> None:
    """Drop a contact's weakest tasks until it is shorter by `time`, or gone."""
    contact = draft.contacts[span]
    target = held_for(contact) - time
    while contact.weakest != NONE and held_for(contact) > target:
        unassign(draft, contact.weakest)
    if held_for(contact) > target:
        edit_contact(draft, span).count = 0
    retime(draft, span)


@step
def clear(draft: Draft, span: int, begin: int, end: int, give: int) -> int:
    """Clear an interval for a span's contact at its neighbours' cost, but for `give` at each end.

    Return how long the contact may then be. The caller fills it, and retimes it.
    """
    contacts, contact = draft.contacts, draft.contacts[span]
    if end - begin < contact.least:
        begin = min(max(contact.earliest, (begin + end - contact.least) >> 1), contact.closes - contact.least)
        end = begin + contact.least
    if not contact.linked:
        sibling = draft.spans[span].sibling
        while sibling != span:
            if contacts[sibling].linked:
                shed(draft, sibling, held_for(contacts[sibling]) + 1)
            sibling = draft.spans[sibling].sibling
        link(draft, span, (begin + end) >> 1)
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
    """Where a task has overdrawn its satellite's limits, drop others: those that lose least for what they mend."""
    holder = draft.tasks[task].holder
    while draft.move.breaches:
        own = draft.spans[holder]
        row = _first_overdrawn(draft, draft.terms[task].stored_from, own.stored_to)
        row = _first_overdrawn(draft, own.duty_from, own.duty_to) if row == NONE else row
        if row == NONE:
            return
        weakest, least = NONE, np.inf
        for span in options(draft, task):
            record, contact = draft.spans[span], draft.contacts[span]
            is_duty, member = record.duty_from <= row < record.duty_to, contact.weakest
            excess = size_of(-draft.allowance[row], contact) if is_duty else -draft.allowance[row]
            while member != NONE and (is_duty or row < record.stored_to) and draft.tasks[member].density < least:
                other = draft.tasks[member]
                if (
                    member != task
                    and lead_of(draft, member) == NONE
                    and (is_duty or draft.terms[member].stored_from <= row)
                ):
                    loss = other.density * max(1.0, other.size / excess)
                    weakest, least = (member, loss) if loss < least else (weakest, least)
                member = other.denser
        if weakest == NONE:
            return
        span = draft.tasks[weakest].holder
        unassign(draft, weakest)
        retime(draft, span)


@inline
def _first_overdrawn(draft: Draft, first: int, last: int) -> int:
    for row in range(first, last):
        if draft.allowance[row] < 0:
            return row
    return NONE
