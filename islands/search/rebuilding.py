"""The parts of a large move: claim an interval for a span, fill it, and find room for the tasks that it displaced."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.sorting import sort_by_key
from skerry.islands.search.clearing import clear, relieve
from skerry.islands.search.draft import (
    Draft,
    Record,
    can_pay,
    candidates,
    denser_by,
    lead_of,
    length_in,
    money_loss,
    options,
    size_allowed,
    size_of,
    slack,
    time_allowed,
    worth_in,
)
from skerry.islands.search.editing import assign, unassign, undo_move
from skerry.islands.search.pricing import reprice
from skerry.islands.search.rng import uniform
from skerry.islands.search.scratch import MAX_SORTED, Scratch, accepts
from skerry.islands.search.splitting import complete, settle
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import MOVES

MAX_REHOMED = 2048


@inline
def tolerance(scratch: Scratch, contact: Record, length: int) -> int:
    """By how much a contact may miss a planned length, since tasks come whole."""
    return int(min(scratch.size * 1000 / contact.rate, length) * MOVES.tolerance)


@step
def claim(draft: Draft, scratch: Scratch, span: int, begin: int, end: int, give: int) -> None:
    """`clear` an interval for a span's contact, and fill it."""
    contact, opened = draft.contacts[span], not draft.contacts[span].linked
    length = clear(draft, span, begin, end, give)
    _fill(draft, scratch, span, min(slack(contact), length - contact.load), 1)
    if opened and contact.linked:
        reprice(draft, scratch, span)


@step
def conclude(draft: Draft, scratch: Scratch) -> bool:
    """Mend what the move under way has disturbed; then keep it, or take it back."""
    move = draft.move
    for index in range(MAX_REHOMED):
        if index == move.tasks:  # which grows as tasks are displaced in their turn
            break
        task = draft.tasks[draft.saved_tasks[index].task]
        if lead_of(draft, task.task) != NONE:
            complete(draft, scratch, lead_of(draft, task.task))
        elif task.holder == NONE:
            _rehome(draft, task, scratch.room_weight)
    is_sound = True
    for was in draft.saved_tasks[: move.tasks * move.has_pieces]:
        is_sound = is_sound and (lead_of(draft, was.task) == NONE or settle(draft, scratch, lead_of(draft, was.task)))
    if not is_sound or move.breaches:
        undo_move(draft)
        return False
    for was in draft.saved_contacts[: move.contacts]:
        contact = draft.contacts[was.span]
        has_more_room = not was.linked or slack(contact) > slack(was) or contact.load < was.load
        if contact.linked and has_more_room and size_of(slack(contact) + 1, contact) >= contact.wanted:
            _fill(draft, scratch, was.span, slack(contact), 0)
    gain = move.gain - move.money_weight * move.cost
    for was in draft.saved_contacts[: move.contacts]:
        contact = draft.contacts[was.span]
        allowed = time_allowed(draft, contact)
        gain += _spare_value(scratch, contact, allowed) - _spare_value(scratch, was, allowed)
    if can_pay(move, move.cost) and not move.breaches and accepts(scratch, gain / MOVES.leniency):
        return True
    undo_move(draft)
    return False


@step
def _fill(draft: Draft, scratch: Scratch, span: int, room: int, poaching: int) -> None:
    """Load the unsent tasks that pay for their room, by density. With `poaching`, any task, also another's."""
    contact = draft.contacts[span]
    largest, floor = size_of(room + 1, contact), 0.0 if poaching else scratch.room_weight * contact.price
    count, paid = 0, money_loss(draft, span)
    for task in candidates(draft, span):
        record = draft.tasks[task]
        available = (record.holder == NONE) | (poaching & (record.holder != span))
        if available & (record.size <= largest) & (count < MAX_SORTED):
            offer = record.offer + denser_by(draft, record, span) - paid
            if offer >= floor:
                scratch.keys[count], scratch.items[count] = -offer * (1 + scratch.noise * uniform(scratch.rng)), task
                count += 1
    if count == 0 and not poaching:
        return
    sort_by_key(scratch.keys, scratch.items, count)
    for index in range(count):
        record = draft.tasks[scratch.items[index]]
        if length_in(record, contact) <= room:
            holder = record.holder
            if holder != NONE:
                unassign(draft, record.task)
            is_allowed = _is_allowed(draft, record, contact)
            if is_allowed or holder != NONE:
                room -= length_in(record, contact) * is_allowed
                assign(draft, record.task, span if is_allowed else holder)
            if holder != NONE:
                retime(draft, holder)
    retime(draft, span)


@inline
def _is_allowed(draft: Draft, task: Record, contact: Record) -> bool:
    """Whether its satellite's limits let a contact take an unsent task."""
    if not len(draft.allowance):
        return True
    return bool(
        task.size <= size_allowed(draft, task.task, contact)
        and length_in(task, contact) <= time_allowed(draft, contact)
    )


@step
def _rehome(draft: Draft, task: Record, room_weight: float) -> None:
    """Put an unsent task where it gains most, if need be in place of weaker ones."""
    best, best_gain = NONE, 0.0
    for span in options(draft, task.task):
        contact = draft.contacts[span]
        if draft.prices[span] == np.inf or not contact.linked:  # the first test spares a look at most contacts
            continue
        room_cost, density = (
            room_weight * contact.price + money_loss(draft, span),
            task.density + denser_by(draft, task, span),
        )
        gain, member = worth_in(draft, task, span) - room_cost * task.size, contact.weakest
        excess = length_in(task, contact) - slack(contact)
        if len(draft.allowance):
            excess = max(
                excess,
                int(
                    np.ceil((task.size - min(size_allowed(draft, task.task, contact), task.size)) * 1000 / contact.rate)
                ),
            )
        while excess > 0 and member != NONE and draft.tasks[member].density < density:
            weaker = draft.tasks[member]
            gain -= weaker.worth - room_cost * weaker.size
            excess, member = excess - length_in(weaker, contact), weaker.denser
        if excess <= 0 and gain > best_gain:
            best, best_gain = span, gain
    if best != NONE:
        contact = draft.contacts[best]
        while length_in(task, contact) > slack(contact):
            unassign(draft, contact.weakest)
        assign(draft, task.task, best)
        retime(draft, best)
        relieve(draft, task.task)


@inline
def _spare_value(scratch: Scratch, contact: Record, allowed: float) -> float:
    """Room counts only up to a task or two: if more is still free after filling, nothing wants it."""
    room = min(size_of(min(contact.free_after, slack(contact), allowed), contact), MOVES.most_spare * scratch.size)
    return float(MOVES.spare_share * scratch.room_weight * contact.price * room) if contact.linked else 0.0
