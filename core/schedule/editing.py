"""Changing a draft: open and close a contact, assign and unassign a task, and take all that back.

A draft (see `draft.py`) has a contact for each *span*, a part of a window that may be used. A contact lies on two
*lanes*, its antenna and its satellite's transmitter. A task's *holder* is the span that sends it. The draft's
*accounts* are its gain, its cost in money, and what is `left` of each row of the ledger of limits.

A *move* is the changes since `begin_move`. It saves each record before it first changes it. These functions never
refuse: the caller makes a move, looks at its gain and at `draft.is_sound`, and keeps it or calls `undo_move`.

A plain problem has no `terms` and an empty ledger, and the tests for those spare it all work on the accounts.
"""

import numpy as np

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE, has_terms
from skerry.core.rules.changes import fee, may_be_empty, overhang
from skerry.core.rules.costs import cost
from skerry.core.schedule.draft import Draft, held_for, length_in, worth_in


@step
def clear(draft: Draft) -> None:
    """Close every contact, and reset the accounts. The caller must see to it that no task has a holder."""
    problem = draft.problem
    for span in range(len(draft.contacts)):
        contact = draft.contacts[span]
        contact.span = span
        contact.least = problem.least[span]
        contact.rate = problem.rate[span]
        contact.load = overhang(problem, span)  # A re-plan's kept contact may have time that no task can use.
        contact.count = 0
        contact.is_open = False
    for row in range(len(draft.left)):
        draft.left[row] = problem.ledger[row].capacity
    begin_move(draft.move)
    draft.move.breaches = 0
    draft.move.money_left = problem.money.budget
    draft.move.money_weight = problem.money.weight


@inline
def begin_move(move: Record) -> None:
    """Keep all changes so far."""
    move.number += 1
    move.tasks = move.contacts = 0
    move.money_left -= move.cost
    move.gain = move.cost = 0.0


@step
def undo_move(draft: Draft) -> None:
    """Restore the draft to what it was at `begin_move`, when it must have been within its limits."""
    for task in draft.saved_tasks[: draft.move.tasks]:
        changed = draft.tasks[task.task]
        if len(draft.left) and (task.holder != changed.holder or task.size != changed.size):
            _store(draft, changed, -1)
            _store(draft, task, 1)
        draft.tasks[task.task] = task
    for contact in draft.saved_contacts[: draft.move.contacts]:
        if len(draft.left):
            changed = draft.contacts[contact.span]
            time = held_for(contact) * int(contact.is_open) - held_for(changed) * int(changed.is_open)
            _draw_for_contact(draft, contact.span, int(contact.is_open) - int(changed.is_open), time)
        draft.contacts[contact.span] = contact
    draft.move.gain = draft.move.cost = 0.0
    if draft.move.breaches:
        forgive_rounding(draft)


@step
def forgive_rounding(draft: Draft) -> None:
    """Clear the breaches of a draft that is known to keep its limits. Rounding can leave a full row a hair under 0."""
    for row in range(len(draft.left)):
        if draft.problem.ledger[row].price == np.inf:
            draft.left[row] = max(draft.left[row], 0.0)
    draft.move.breaches = 0


@inline
def edit_task(draft: Draft, task: int) -> Record:
    """Return a task's record, which the move may then change."""
    move = draft.move
    record = draft.tasks[task]
    if record.saved_in != move.number:
        record.saved_in = move.number
        draft.saved_tasks[move.tasks] = record
        move.tasks += 1
    return record


@inline
def edit_contact(draft: Draft, span: int) -> Record:
    """Return a contact's record, which the move may then change."""
    move = draft.move
    record = draft.contacts[span]
    if record.saved_in != move.number:
        record.saved_in = move.number
        draft.saved_contacts[move.contacts] = record
        move.contacts += 1
    return record


@step
def open_contact(draft: Draft, span: int) -> None:
    """Give a span an empty contact, and pay for it. It has no place on its lanes until it is linked."""
    contact = edit_contact(draft, span)
    contact.is_open = True
    contact.count = may_be_empty(draft.problem, span)  # Counting itself, such a contact stays open with no tasks.
    for lane in range(2):
        contact.before[lane] = contact.after[lane] = NONE
    _pay_for(draft, contact, 1)


@step
def close_contact(draft: Draft, span: int) -> None:
    """Give up a contact that carries nothing. It keeps its place on its lanes until it is unlinked."""
    contact = edit_contact(draft, span)
    contact.is_open = False
    contact.count = 0
    _pay_for(draft, contact, -1)


@inline
def link(draft: Draft, span: int, lane: int, before: int, after: int) -> None:
    """Put a contact between two neighbours on a lane, either of which may be NONE."""
    contact = edit_contact(draft, span)
    contact.before[lane] = before
    contact.after[lane] = after
    if before != NONE:
        edit_contact(draft, before).after[lane] = span
    if after != NONE:
        edit_contact(draft, after).before[lane] = span


@inline
def unlink(draft: Draft, span: int) -> None:
    """Make a contact's neighbours each other's. Its own record goes on naming them."""
    contact = draft.contacts[span]
    for lane in range(2):
        if contact.before[lane] != NONE:
            edit_contact(draft, contact.before[lane]).after[lane] = contact.after[lane]
        if contact.after[lane] != NONE:
            edit_contact(draft, contact.after[lane]).before[lane] = contact.before[lane]


@step
def assign(draft: Draft, task: int, span: int) -> None:
    """Give an unsent task to an open contact."""
    record = edit_task(draft, task)
    contact = edit_contact(draft, span)
    record.holder = span
    record.worth = worth_in(draft, record, span)
    draft.move.gain += record.worth
    contact.count += 1
    _carry(draft, record, contact, 1)


@step
def unassign(draft: Draft, task: int) -> None:
    """Take a task from its contact, which stays open."""
    record = edit_task(draft, task)
    contact = edit_contact(draft, record.holder)
    _carry(draft, record, contact, -1)
    contact.count -= 1
    draft.move.gain -= record.worth
    if len(draft.terms):  # Without them, a task is worth the same in every span.
        record.worth = draft.terms[task].priority
    record.holder = NONE


@inline
def cost_of_growth(draft: Draft, contact: Record, growth: int) -> float:
    """Return the money that it would take to add so many milliseconds to an open contact's load."""
    grown = max(contact.load + growth, contact.least)
    return cost(draft.problem, contact.span, grown) - cost(draft.problem, contact.span, held_for(contact))


@inline
def _carry(draft: Draft, task: Record, contact: Record, times: int) -> None:
    """Add a task's length to a contact and to the accounts, or with `times` of -1 take it off."""
    growth = times * length_in(task, contact)
    if has_terms(draft.problem):
        draft.move.cost += cost_of_growth(draft, contact, growth)
    if len(draft.left):
        _store(draft, task, times)
        _draw_for_contact(draft, contact.span, 0, max(contact.load + growth, contact.least) - held_for(contact))
    contact.load += growth


@inline
def _pay_for(draft: Draft, contact: Record, times: int) -> None:
    """Account for an empty contact: its money, its draws, and the fee that a re-plan pays for a change."""
    draft.move.gain -= times * fee(draft.problem, contact.span)
    draft.move.cost += times * cost(draft.problem, contact.span, held_for(contact))
    if len(draft.left):
        _draw_for_contact(draft, contact.span, times, times * held_for(contact))


@inline
def _draw_for_contact(draft: Draft, span: int, contacts: int, time: int) -> None:
    for limit in range(draft.problem.draws.shape[1]):
        draw = draft.problem.draws[span, limit]
        _draw(draft, draw.first, draw.last, draw.per_contact * contacts + draw.per_ms * time, draw.price)


@inline
def _store(draft: Draft, task: Record, times: int) -> None:
    """Draw a task's size on the rows of its satellite's recorder, from its release until its holder closes."""
    if task.holder != NONE:
        last = draft.problem.span_terms[task.holder].stored_to
        _draw(draft, draft.terms[task.task].stored_from, last, times * task.size, np.inf)


@inline
def _draw(draft: Draft, first: int, last: int, amount: float, price: float) -> None:
    """Take an amount from some rows. To overdraw one costs the gain its `price`, or at infinity is a breach."""
    if amount == 0:
        return
    left = draft.left
    if price < np.inf:
        for row in range(first, last):
            draft.move.gain += price * (min(left[row] - amount, 0.0) - min(left[row], 0.0))
            left[row] -= amount
        return
    breaches = 0
    for row in range(first, last):
        before = left[np.uint64(row)]  # An unsigned index spares the test for a negative one.
        left[np.uint64(row)] = before - amount
        breaches += int(before < amount) - int(before < 0)
    draft.move.breaches += breaches
