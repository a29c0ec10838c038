"""Making room: on a contact's lanes, and within its satellite's limits."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.rules.pieces import size_within
from skerry.core.rules.steps import step_down, step_up
from skerry.core.schedule.draft import Draft, length_in, size_of
from skerry.core.schedule.editing import edit_contact
from skerry.islands.search.basic import step_for_rules
from skerry.islands.search.cutting import give_up, recut, shorten
from skerry.islands.search.guide import lead_of, note_on
from skerry.islands.search.loading import unload
from skerry.islands.search.timing import free_from, free_until, insert_contact, retime
from skerry.islands.search.tuning import LISTS


@step
def shed(draft: Draft, span: int, time: int) -> None:
    """Drop a contact's weakest tasks until it is shorter by `time`, or gone."""
    contact = draft.contacts[span]
    target = step_down(contact.held - time, contact.step)
    while contact.weakest != NONE and contact.held > target:
        piece = _cheapest_piece(draft, contact.weakest) if len(draft.guide.pieces) and target > contact.least else NONE
        if piece == NONE:
            unload(draft, contact.weakest)
            continue
        record = draft.tasks[piece]
        excess = (contact.load if contact.load > target else contact.held) - target
        left = max(length_in(record, contact) - excess, 0)
        recut(draft, piece, span, size_within(draft.terms[piece], left, contact.rate, record.size))
    if contact.held > target:
        edit_contact(draft, span).count = 0
    retime(draft, span)


@inline
def _cheapest_piece(draft: Draft, weakest: int) -> int:
    """Return the piece that a contact needs least, unless it needs its weakest whole task still less."""
    found = NONE
    least = draft.tasks[weakest].need if lead_of(draft, weakest) == NONE else np.inf
    member = weakest
    while member != NONE:
        if lead_of(draft, member) != NONE and draft.tasks[member].need < least:
            found = member
            least = draft.tasks[member].need
        member = draft.tasks[member].denser
    return found


@step
def close_siblings(draft: Draft, span: int) -> None:
    """Give up the contact that another span of the same window has."""
    sibling = draft.problem.sibling[span]
    while sibling != span:
        if draft.contacts[sibling].is_open:
            shed(draft, sibling, draft.contacts[sibling].held + 1)
        sibling = draft.problem.sibling[sibling]


@step
def make_room(draft: Draft, span: int, begin: int, end: int, give: int) -> int:
    """Clear an interval for a span's contact at its neighbours' cost, but for `give` at each end.

    Return how long the contact may then be. The caller fills it, and retimes it.
    """
    contacts = draft.contacts
    contact = draft.contacts[span]
    length = max(step_up(end - begin - min(give, contact.step - 1), contact.step), contact.least)
    if length != end - begin or contact.step > 1:
        length = min(length, contact.closes - contact.earliest)
        begin = step_down((begin + end - length + contact.step - 1) >> 1, contact.step)
        begin = min(max(contact.earliest, begin), contact.closes - length)
        end = begin + length
    if not contact.is_open:
        close_siblings(draft, span)
        insert_contact(draft, span, (begin + end) >> 1)
        contact.price = 0.0
    note_on(draft, span).claimed_in = draft.move.number
    give = min(give, (end - begin - contact.least) >> 1)
    for lane in range(2):
        while free_from(contacts, contact, lane) > begin + give:
            shed(draft, contact.before[lane], free_from(contacts, contact, lane) - begin - give)
        while free_until(contacts, contact, lane) < end - give:
            shed(draft, contact.after[lane], end - give - free_until(contacts, contact, lane))
    return end - begin + give


@step_for_rules
def relieve(draft: Draft, task: int) -> None:
    """Where a task or a piece has overdrawn the ledger, drop others: those that lose least for what they mend."""
    holder = draft.tasks[task].holder
    while draft.move.breaches and draft.tasks[task].holder != NONE:
        row = _first_overdrawn(draft, draft.terms[task].stored_from, draft.problem.span_terms[holder].stored_to)
        for limit in range(draft.problem.draws.shape[1]):
            draw = draft.problem.draws[holder, limit]
            if row == NONE:
                row = _first_overdrawn(draft, draw.first, draw.last)
        weakest = NONE if row == NONE else _least_missed(draft, task, row)
        if weakest == NONE:
            return
        span = draft.tasks[weakest].holder
        if lead_of(draft, weakest) == NONE:
            unload(draft, weakest)
            retime(draft, span)
        elif draft.problem.ledger[row].limit == NONE:
            give_up(draft, lead_of(draft, weakest))
        else:
            shorten(draft, weakest, _excess(draft, row, span))


@inline
def _least_missed(draft: Draft, task: int, row: int) -> int:
    """Return the task or piece in a contact near `task` that is best dropped for an overdrawn row, or NONE.

    A piece that frees time can go elsewhere. To free the recorder, all of its task must be given up, and that may be
    the very task that has overdrawn it.
    """
    is_storage = draft.problem.ledger[row].limit == NONE
    own_lead = lead_of(draft, task)  # Only a piece may disturb another task's.
    weakest = NONE
    least = np.inf
    for side in range(2):
        span = draft.tasks[task].holder
        span = note_on(draft, span).beside[1] if side else span
        for _ in range(LISTS.spans_per_task // 2):
            excess = _excess(draft, row, span) if span != NONE else 0.0
            if not excess:
                break
            member = draft.contacts[span].weakest
            while member != NONE and (draft.tasks[member].density < least or own_lead != NONE):
                lead = lead_of(draft, member)
                other = draft.tasks[member if lead == NONE else lead]
                loss = other.density * max(1.0, other.size / excess)
                if lead != NONE and not is_storage:
                    has_grown = draft.guide.pieces[member].grown_in == draft.move.number
                    loss = np.inf if has_grown else draft.tasks[member].need
                may_go = member != task if lead == NONE else own_lead != NONE and (is_storage or lead != own_lead)
                if loss < least and may_go and (not is_storage or draft.terms[member].stored_from <= row):
                    weakest = member
                    least = loss
                member = draft.tasks[member].denser
            span = note_on(draft, span).beside[side]
    return weakest


@inline
def _excess(draft: Draft, row: int, span: int) -> float:
    """Return how much less a contact would have to send to mend an overdrawn row, or 0 if that would not help."""
    limit = draft.problem.ledger[row].limit
    if limit == NONE:
        return float(-draft.left[row]) if row < draft.problem.span_terms[span].stored_to else 0.0
    draw = draft.problem.draws[span, limit]
    if not (draw.first <= row < draw.last and draw.per_ms > 0):
        return 0.0
    return size_of(np.ceil(-draft.left[row] / draw.per_ms), draft.contacts[span])


@inline
def _first_overdrawn(draft: Draft, first: int, last: int) -> int:
    for row in range(first, last):
        if draft.left[row] < 0 and draft.problem.ledger[row].price == np.inf:
            return row
    return NONE
