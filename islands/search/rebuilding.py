"""The start of most large moves: claim an interval for a span, and fill it."""

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.schedule.draft import Draft, fits_between, length_in, size_allowed, size_of, time_allowed
from skerry.core.sorting import sort_by_key
from skerry.islands.search.clearing import make_room
from skerry.islands.search.guide import candidates, denser_by, money_loss, slack
from skerry.islands.search.loading import load, unload
from skerry.islands.search.pricing import reprice
from skerry.islands.search.rng import uniform
from skerry.islands.search.scratch import MAX_SORTED, Scratch
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import MOVES


@inline
def tolerance(scratch: Scratch, contact: Record, length: int) -> int:
    """Return by how much a contact may miss a planned length, since tasks come whole."""
    return int(min(scratch.size * 1000 / contact.rate, length) * MOVES.tolerance)


@step
def claim(draft: Draft, scratch: Scratch, span: int, begin: int, end: int, give: int) -> None:
    """Make room for a span's contact in an interval, but for `give` at each end, and fill it."""
    contact = draft.contacts[span]
    opened = not draft.contacts[span].is_open
    length = make_room(draft, span, begin, end, give)
    fill_contact(draft, scratch, span, min(slack(contact), length - contact.load), 1)
    if opened and contact.is_open:
        reprice(draft, scratch, span)


@step
def fill_contact(draft: Draft, scratch: Scratch, span: int, room: int, poaching: int) -> None:
    """Load the unsent tasks that pay for their room, by density. With `poaching`, any task, also another's."""
    contact = draft.contacts[span]
    largest = size_of(room + 1, contact)
    floor = 0.0 if poaching else scratch.room_weight * contact.price
    count = 0
    paid = money_loss(draft, span)
    for task in candidates(draft, span):
        record = draft.tasks[task]
        available = (record.holder == NONE) | (poaching & (record.holder != span))
        if available & (record.size <= largest) & (count < MAX_SORTED):
            offer = record.offer + denser_by(draft, record, span) - paid
            if offer >= floor:
                scratch.keys[count] = -offer * (1 + scratch.noise * uniform(scratch.rng))
                scratch.items[count] = task
                count += 1
    if count == 0 and not poaching:
        return
    sort_by_key(scratch.keys, scratch.items, count)
    for index in range(count):
        record = draft.tasks[scratch.items[index]]
        if length_in(record, contact) <= room:
            holder = record.holder
            if holder != NONE:
                unload(draft, record.task)
            is_allowed = _is_allowed(draft, record, contact)
            if is_allowed or holder != NONE:
                room -= length_in(record, contact) * is_allowed
                load(draft, record.task, span if is_allowed else holder)
            if is_allowed and draft.problem.is_mid_pass and not fits_between(contact, contact.head, contact.tail):
                room += length_in(record, contact)
                unload(draft, record.task)
                if holder != NONE:
                    load(draft, record.task, holder)
            if holder != NONE:
                retime(draft, holder)
    retime(draft, span)


@inline
def _is_allowed(draft: Draft, task: Record, contact: Record) -> bool:
    """Return whether the limits let a contact take an unsent task."""
    if not len(draft.left):
        return True
    return bool(
        task.size <= size_allowed(draft, task.task, contact)
        and length_in(task, contact) <= time_allowed(draft, contact)
    )
