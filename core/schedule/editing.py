"""Changing a draft: open and close a contact, assign and unassign a task, make a promise, and take that back.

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
from skerry.core.model.instance import NEVER
from skerry.core.model.problem import NONE, has_terms
from skerry.core.rules.changes import fee, may_be_empty, overhang
from skerry.core.rules.costs import cost
from skerry.core.rules.max_gap import watch_of
from skerry.core.rules.steps import step_of
from skerry.core.schedule.covers import find_cover, is_check_in, list_check_in, list_timed, unattended
from skerry.core.schedule.draft import Draft, held_with, length_in, worth_in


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
        contact.step = step_of(problem, span)
        contact.start_by = NEVER
        contact.last_until = -NEVER
        contact.held = held_with(contact, contact.load)
        contact.count = 0
        contact.is_open = contact.is_torn = False
    for span in range(len(draft.first_timed)):
        draft.first_timed[span] = NONE
    for span in range(len(draft.promises)):
        draft.promises[span].span = span
        draft.promises[span].is_made = False
    for watch in range(len(draft.first_check_in)):
        draft.first_check_in[watch] = NONE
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
    move.tasks = move.contacts = move.promises = move.excess = 0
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
        if draft.problem.is_mid_pass and task.holder != changed.holder:
            list_timed(draft, task.task, changed.holder, False)
            list_timed(draft, task.task, task.holder, True)
        draft.tasks[task.task] = task
    for saved in draft.saved_promises[: draft.move.promises]:
        list_check_in(draft, saved.span, False)
        draft.promises[saved.span] = saved
        list_check_in(draft, saved.span, True)
    for contact in draft.saved_contacts[: draft.move.contacts]:
        if len(draft.left):
            changed = draft.contacts[contact.span]
            time = contact.held * int(contact.is_open) - changed.held * int(changed.is_open)
            _draw_for_contact(draft, contact.span, int(contact.is_open) - int(changed.is_open), time)
        draft.contacts[contact.span] = contact
    draft.move.gain = draft.move.cost = 0.0
    draft.move.excess = 0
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
    if is_check_in(draft, span):
        promise(draft, span, NEVER, -NEVER)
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
        record.worth = draft.terms[task].priority + draft.terms[task].bonus
    record.holder = NONE


@step
def promise(draft: Draft, span: int, start_by: int, last_until: int) -> None:
    """Make an open contact a check-in with these times. With a `start_by` of NEVER, it ceases to be one."""
    problem = draft.problem
    move = draft.move
    contact = edit_contact(draft, span)
    record = draft.promises[span]
    if record.saved_in != move.number:
        record.saved_in = move.number
        draft.saved_promises[move.promises] = record
        move.promises += 1
    move.excess -= unattended(draft, watch_of(problem, span))
    list_check_in(draft, span, False)
    contact.count += int(start_by < NEVER) - int(record.is_made)
    record.is_made = start_by < NEVER
    # Its span already holds it to so much.
    record.start_by = min(start_by, problem.closes[span] - problem.span_terms[span].ttc_length)
    record.last_until = max(last_until, problem.earliest[span] + problem.span_terms[span].ttc_length)
    list_check_in(draft, span, True)
    move.excess += unattended(draft, watch_of(problem, span))
    _measure(draft, contact)


@inline
def cost_of_growth(draft: Draft, contact: Record, growth: int) -> float:
    """Return the money that it would take to add so many milliseconds to an open contact's load."""
    grown = held_with(contact, contact.load + growth)
    return cost(draft.problem, contact.span, grown) - cost(draft.problem, contact.span, contact.held)


@inline
def _carry(draft: Draft, task: Record, contact: Record, times: int) -> None:
    """Add a task's length to a contact and to the accounts, or with `times` of -1 take it off."""
    contact.load += times * length_in(task, contact)
    if not has_terms(draft.problem):
        contact.held = max(contact.load, contact.least)
        return
    if len(draft.left):
        _store(draft, task, times)
    if draft.problem.is_mid_pass:
        list_timed(draft, task.task, contact.span, times > 0)
    _measure(draft, contact)


@step
def _measure(draft: Draft, contact: Record) -> None:
    """Work out how long an open contact now lasts, and account for the difference."""
    before = contact.held
    if draft.problem.has_covers:
        find_cover(draft, contact)
    contact.held = held_with(contact, contact.load)
    draft.move.cost += cost(draft.problem, contact.span, contact.held) - cost(draft.problem, contact.span, before)
    if len(draft.left):
        _draw_for_contact(draft, contact.span, 0, contact.held - before)


@inline
def _pay_for(draft: Draft, contact: Record, times: int) -> None:
    """Account for an empty contact: its money, its draws, and the fee that a re-plan pays for a change."""
    draft.move.gain -= times * fee(draft.problem, contact.span)
    draft.move.cost += times * cost(draft.problem, contact.span, contact.held)
    if len(draft.left):
        _draw_for_contact(draft, contact.span, times, times * contact.held)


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
