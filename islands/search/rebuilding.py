"""The parts of a large move: clear a span for a window, fill it, and find room for the tasks that it displaced."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.sorting import sort_by_key
from skerry.islands.rng import uniform
from skerry.islands.search.draft import (
    Draft,
    Record,
    assign,
    can_pay,
    candidates,
    denser_by,
    edit_contact,
    held_for,
    length_in,
    options,
    size_of,
    slack,
    toll,
    unassign,
    undo_move,
    worth_in,
)
from skerry.islands.search.pricing import reprice
from skerry.islands.search.scratch import MAX_SORTED, Scratch, accepts
from skerry.islands.search.timing import free_from, free_until, link, retime

MAX_REHOMED = 2048
LENIENCY = 2.0  # how much hotter than a small move a large one is judged
SPARE_SHARE, MOST_SPARE_TASKS = 0.85, 1.9
TOLERANCE = 0.48  # of a typical task


@inline
def tolerance(scratch: Scratch, contact: Record, length: int) -> int:
    """By how much a contact may miss a planned length, since tasks come whole."""
    return int(min(scratch.size * 1000 / contact.rate, length) * TOLERANCE)


@step
def shed(draft: Draft, window: int, time: int) -> None:
    """Drop a contact's weakest tasks until it is shorter by `time`, or gone."""
    contact = draft.contacts[window]
    target = held_for(contact) - time
    while contact.weakest != NONE and held_for(contact) > target:
        unassign(draft, contact.weakest)
    if held_for(contact) > target:
        edit_contact(draft, window).count = 0
    retime(draft, window)


@step
def claim(draft: Draft, scratch: Scratch, window: int, begin: int, end: int, give: int) -> None:
    """Clear a span for a window's contact at its neighbours' cost, but for `give` at each end, and fill it."""
    contacts, contact = draft.contacts, draft.contacts[window]
    if end - begin < contact.least:
        begin = min(max(contact.earliest, (begin + end - contact.least) >> 1), contact.closes - contact.least)
        end = begin + contact.least
    opened = not contact.linked
    if opened:
        sibling = draft.windows[window].sibling
        while sibling != window:
            if contacts[sibling].linked:
                shed(draft, sibling, held_for(contacts[sibling]) + 1)
            sibling = draft.windows[sibling].sibling
        link(draft, window, (begin + end) >> 1)
        contact.price = 0.0
    give = min(give, (end - begin - contact.least) >> 1)
    for lane in range(2):
        while free_from(contacts, contact, lane) > begin + give:
            shed(draft, contact.before[lane], free_from(contacts, contact, lane) - begin - give)
        while free_until(contacts, contact, lane) < end - give:
            shed(draft, contact.after[lane], end - give - free_until(contacts, contact, lane))
    _fill(draft, scratch, window, min(slack(contact), end - begin + give - contact.load), 1)
    if opened and contact.linked:
        reprice(draft, scratch, window)


@step
def conclude(draft: Draft, scratch: Scratch) -> bool:
    """Mend what the move under way has disturbed; then keep it, or take it back."""
    move = draft.move
    for index in range(MAX_REHOMED):
        if index == move.tasks:  # which grows as tasks are displaced in their turn
            break
        task = draft.tasks[draft.saved_tasks[index].task]
        if task.holder == NONE:
            _rehome(draft, task, scratch.credit)
    for was in draft.saved_contacts[: move.contacts]:
        contact = draft.contacts[was.window]
        has_more_room = not was.linked or slack(contact) > slack(was) or contact.load < was.load
        if contact.linked and has_more_room and size_of(slack(contact) + 1, contact) >= contact.wanted:
            _fill(draft, scratch, was.window, slack(contact), 0)
    gain = move.gain - move.money_price * move.cost
    for was in draft.saved_contacts[: move.contacts]:
        gain += _spare_value(scratch, draft.contacts[was.window]) - _spare_value(scratch, was)
    if can_pay(move, move.cost) and accepts(scratch, gain / LENIENCY):
        return True
    undo_move(draft)
    return False


@step
def _fill(draft: Draft, scratch: Scratch, window: int, room: int, poaching: int) -> None:
    """Load the unsent tasks that pay their rent, by density. With `poaching`, any task, also from other contacts."""
    contact = draft.contacts[window]
    largest, floor = size_of(room + 1, contact), 0.0 if poaching else scratch.credit * contact.price
    count, paid = 0, toll(draft, window)
    for task in candidates(draft, window):
        record = draft.tasks[task]
        available = (record.holder == NONE) | (poaching & (record.holder != window))
        if available & (record.size <= largest) & (count < MAX_SORTED):
            offer = record.offer + denser_by(draft, record, window) - paid
            if offer >= floor:
                scratch.keys[count], scratch.items[count] = -offer * (1 + scratch.noise * uniform(scratch.rng)), task
                count += 1
    if count == 0 and not poaching:
        return
    sort_by_key(scratch.keys, scratch.items, count)
    for index in range(count):
        record = draft.tasks[scratch.items[index]]
        if length_in(record, contact) <= room:
            room -= length_in(record, contact)
            holder = record.holder
            if holder != NONE:
                unassign(draft, record.task)
                retime(draft, holder)
            assign(draft, record.task, window)
    retime(draft, window)


@step
def _rehome(draft: Draft, task: Record, credit: float) -> None:
    """Put an unsent task where it gains most, if need be in place of weaker ones."""
    best, best_gain = NONE, 0.0
    for window in options(draft, task.task):
        contact = draft.contacts[window]
        if draft.prices[window] == np.inf or not contact.linked:  # the first test spares a look at most contacts
            continue
        rent, density = credit * contact.price + toll(draft, window), task.density + denser_by(draft, task, window)
        gain, member = worth_in(draft, task, window) - rent * task.size, contact.weakest
        excess = length_in(task, contact) - slack(contact)
        while excess > 0 and member != NONE and draft.tasks[member].density < density:
            weaker = draft.tasks[member]
            gain -= weaker.worth - rent * weaker.size
            excess, member = excess - length_in(weaker, contact), weaker.denser
        if excess <= 0 and gain > best_gain:
            best, best_gain = window, gain
    if best != NONE:
        contact = draft.contacts[best]
        while length_in(task, contact) > slack(contact):
            unassign(draft, contact.weakest)
        assign(draft, task.task, best)
        retime(draft, best)


@inline
def _spare_value(scratch: Scratch, contact: Record) -> float:
    """Room counts only up to a task or two: if more is still free after filling, nothing wants it."""
    room = min(size_of(min(contact.gap, slack(contact)), contact), MOST_SPARE_TASKS * scratch.size)
    return float(SPARE_SHARE * scratch.credit * contact.price * room) if contact.linked else 0.0
