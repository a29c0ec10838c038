"""Changing a draft. A move saves each record before it first changes it, and so can be taken back."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.islands.search.draft import (
    Draft,
    Record,
    cost_of_growth,
    denser_by,
    held_for,
    length_in,
    money_loss,
    worth_in,
)
from skerry.islands.search.tuning import PRICING


@inline
def transmit(draft: Draft, span: int, time: int) -> None:
    if len(draft.allowance) and time:
        _draw(draft, draft.spans[span].duty_from, draft.spans[span].duty_to, time)


@inline
def _store(draft: Draft, task: Record, times: int) -> None:
    if len(draft.allowance) and task.holder != NONE:
        _draw(draft, draft.terms[task.task].stored_from, draft.spans[task.holder].stored_to, times * task.size)


@inline
def _draw(draft: Draft, first: int, last: int, amount: float) -> None:
    breaches = 0
    for row in range(first, last):
        left = draft.allowance[np.uint64(row)]
        draft.allowance[np.uint64(row)] = left - amount
        breaches += int(left < amount) - int(left < 0)
    draft.move.breaches += breaches


@inline
def edit_task(draft: Draft, task: int) -> Record:
    """A task's record, saved first so that the move can be taken back."""
    move, record = draft.move, draft.tasks[task]
    if record.saved_in != move.number:
        record.saved_in = move.number
        draft.saved_tasks[move.tasks] = record
        move.tasks += 1
    return record


@inline
def edit_contact(draft: Draft, span: int) -> Record:
    move, record = draft.move, draft.contacts[span]
    if record.saved_in != move.number:
        record.saved_in = move.number
        draft.saved_contacts[move.contacts] = record
        move.contacts += 1
    return record


@inline
def begin_move(move: Record) -> None:
    """Keep all changes so far."""
    move.number += 1
    move.tasks = move.contacts = 0
    move.money_left -= move.cost
    move.gain = move.cost = 0.0


@step
def undo_move(draft: Draft) -> None:
    draft.move.cost = 0.0
    for task in draft.saved_tasks[: draft.move.tasks]:
        if task.holder != draft.tasks[task.task].holder or task.size != draft.tasks[task.task].size:
            _store(draft, draft.tasks[task.task], -1)
            _store(draft, task, 1)
        draft.tasks[task.task] = task
    for contact in draft.saved_contacts[: draft.move.contacts]:
        contact.pending = False  # it may have been saved while it was on the stack
        changed = draft.contacts[contact.span]
        transmit(draft, contact.span, held_for(contact) * int(contact.linked) - held_for(changed) * int(changed.linked))
        draft.contacts[contact.span] = contact


@step
def unassign(draft: Draft, task: int) -> None:
    """Take a task from its contact. Heads and tails are out of date until that contact is retimed."""
    record = edit_task(draft, task)
    contact = edit_contact(draft, record.holder)
    if contact.weakest == task:
        contact.weakest = record.denser
    else:
        weaker = contact.weakest
        while draft.tasks[weaker].denser != task:
            weaker = draft.tasks[weaker].denser
        edit_task(draft, weaker).denser = record.denser
    contact.count -= 1
    _grow(draft, contact, -length_in(record, contact))
    _store(draft, record, -1)
    draft.move.gain -= record.worth
    if len(draft.terms):
        record.worth, record.density = draft.terms[task].priority, draft.terms[task].density
    record.holder, record.offer = NONE, record.density


@step
def assign(draft: Draft, task: int, span: int) -> None:
    """Give an unsent task to a contact. Heads and tails are out of date until that contact is retimed."""
    record, contact = edit_task(draft, task), edit_contact(draft, span)
    if len(draft.terms):
        record.worth, record.density = (
            worth_in(draft, record, span),
            record.density + denser_by(draft, record, span),
        )
    weaker, denser = NONE, contact.weakest
    while denser != NONE and draft.tasks[denser].density < record.density:
        weaker, denser = denser, draft.tasks[denser].denser
    if weaker == NONE:
        contact.weakest = task
    else:
        edit_task(draft, weaker).denser = task
    contact.count += 1
    _grow(draft, contact, length_in(record, contact))
    price = contact.price + money_loss(draft, span)
    record.holder, record.denser, record.offer = span, denser, min(record.density, price)
    record.need = min(record.density, PRICING.rehoming_markup * price)
    _store(draft, record, 1)
    draft.move.gain += record.worth


@inline
def _grow(draft: Draft, contact: Record, growth: int) -> None:
    if draft.move.has_terms:
        draft.move.cost += cost_of_growth(draft, contact, growth)
        transmit(draft, contact.span, max(contact.load + growth, contact.least) - held_for(contact))
    contact.load += growth
