"""The order of a draft's contacts on their lanes, and the heads and tails that follow from it."""

import numpy as np

from skerry.core.arrays import Records
from skerry.core.jit import inline, step
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER
from skerry.islands.search.draft import Draft, Record, held_for, rivals
from skerry.islands.search.editing import edit_contact, transmit

CROWD = 64  # rivals


@inline
def centre(contact: Record) -> int:
    """The middle of a contact's leeway. It grows along every lane, so ordering by it never makes a cycle."""
    return int((contact.head + contact.tail) >> 1)


@inline
def free_from(contacts: Records, contact: Record, lane: int) -> int:
    """When a lane lets a contact send, at the earliest."""
    if contact.before[lane] == NONE:
        return int(contact.earliest)
    previous = contacts[contact.before[lane]]
    return int(
        max(contact.earliest, previous.head + held_for(previous) + (contact.turnaround if lane == ANTENNA else 0))
    )


@inline
def free_until(contacts: Records, contact: Record, lane: int) -> int:
    if contact.after[lane] == NONE:
        return int(contact.closes)
    following = contacts[contact.after[lane]]
    return int(
        min(contact.closes, following.tail - held_for(following) - (contact.turnaround if lane == ANTENNA else 0))
    )


@inline
def earliest_start(contacts: Records, contact: Record) -> int:
    """A move may be infeasible halfway through. The cap keeps that from spreading, and has no effect otherwise."""
    free = max(free_from(contacts, contact, ANTENNA), free_from(contacts, contact, TRANSMITTER))
    return int(min(free, contact.closes - held_for(contact)))


@inline
def latest_end(contacts: Records, contact: Record) -> int:
    free = min(free_until(contacts, contact, ANTENNA), free_until(contacts, contact, TRANSMITTER))
    return int(max(free, contact.earliest + held_for(contact)))


@inline
def free_time_after(contacts: Records, contact: Record) -> int:
    """Unlike slack, which neighbours share, all contacts could fill this time at once."""
    limit = contact.closes
    if contact.after[ANTENNA] != NONE:
        limit = min(limit, contacts[contact.after[ANTENNA]].head - contact.turnaround)
    return int(limit - contact.head - contact.load)


@step
def neighbours_at(draft: Draft, lane: int, span: int, time: int) -> tuple[int, int]:
    """The contacts before and after a time, on a span's resource."""
    order, contacts, origin = draft.lane_order, draft.contacts, draft.spans[span]
    first, last = lane * len(contacts), (lane + 1) * len(contacts)
    before, after = _near(draft, lane, span, time), NONE
    up, down = origin.rivals_from[lane], origin.rivals_from[lane] - 1
    searching = origin.resource[lane] != NONE
    while searching and before == NONE:  # outward, for any contact from which to follow the links
        searching = False
        for position in (np.int64(up), np.int64(down)):
            if first <= position < last and draft.spans[order[position]].resource[lane] == origin.resource[lane]:
                searching = True
                if contacts[order[position]].linked:
                    before = order[position]
        up, down = up + 1, down - 1
    if before != NONE:
        after = contacts[before].after[lane]
    while after != NONE and centre(contacts[after]) <= time:
        before, after = after, contacts[after].after[lane]
    while before != NONE and centre(contacts[before]) > time:
        before, after = contacts[before].before[lane], before
    return before, after


@inline
def _near(draft: Draft, lane: int, span: int, time: int) -> int:
    """In a crowd, the nearest contact of a sample so large that the walk from it is about as long. Otherwise NONE."""
    crowd, nearest, least = rivals(draft, lane, span), NONE, 2**62
    for position in range(0, len(crowd) * (len(crowd) > CROWD), int(np.sqrt(len(crowd))) + 1):
        contact = draft.contacts[crowd[position]]
        if contact.linked and abs(centre(contact) - time) < least:
            nearest, least = contact.span, abs(centre(contact) - time)
    return nearest


@step
def link(draft: Draft, span: int, time: int) -> None:
    """Give a span an empty contact, in order around `time`. The caller makes room for it, and retimes it."""
    contact = edit_contact(draft, span)
    for lane in range(2):
        before, after = neighbours_at(draft, lane, span, time)
        contact.before[lane], contact.after[lane] = before, after
        if before != NONE:
            edit_contact(draft, before).after[lane] = span
        if after != NONE:
            edit_contact(draft, after).before[lane] = span
    contact.linked, contact.count = True, draft.spans[span].may_be_empty
    _pay_for(draft, contact, 1)
    contact.head, contact.tail = earliest_start(draft.contacts, contact), latest_end(draft.contacts, contact)


@step
def retime(draft: Draft, span: int) -> None:
    """Spread a change in a contact's load through the heads and tails, and close the contact if it is empty."""
    contacts, origin = draft.contacts, edit_contact(draft, span)
    if origin.count == 0:
        origin.linked = False
        _pay_for(draft, origin, -1)
        for lane in range(2):
            if origin.before[lane] != NONE:
                edit_contact(draft, origin.before[lane]).after[lane] = origin.after[lane]
            if origin.after[lane] != NONE:
                edit_contact(draft, origin.after[lane]).before[lane] = origin.before[lane]

    changed, top = origin, NONE
    while True:  # forward, for as long as heads move
        changed.free_after = free_time_after(contacts, changed)
        if changed.before[ANTENNA] != NONE:
            previous = edit_contact(draft, changed.before[ANTENNA])
            previous.free_after = free_time_after(contacts, previous)
        top = _push(contacts, changed.after[ANTENNA], _push(contacts, changed.after[TRANSMITTER], top))
        while top != NONE and earliest_start(contacts, contacts[top]) == contacts[top].head:
            top = _pop(contacts[top])
        if top == NONE:
            break
        changed = edit_contact(draft, top)
        changed.head, top = earliest_start(contacts, changed), _pop(changed)

    changed = origin
    while True:  # and backward, for as long as tails do
        top = _push(contacts, changed.before[ANTENNA], _push(contacts, changed.before[TRANSMITTER], top))
        while top != NONE and latest_end(contacts, contacts[top]) == contacts[top].tail:
            top = _pop(contacts[top])
        if top == NONE:
            break
        changed = edit_contact(draft, top)
        changed.tail, top = latest_end(contacts, changed), _pop(changed)


@inline
def _pay_for(draft: Draft, contact: Record, times: int) -> None:
    """An empty contact."""
    if draft.move.has_terms:
        terms = draft.spans[contact.span]
        draft.move.gain -= times * terms.fee
        draft.move.cost += times * (terms.pass_cost + terms.ms_cost * contact.least)
        transmit(draft, contact.span, times * contact.least)


@inline
def _push(contacts: Records, span: int, top: int) -> int:
    if span == NONE or contacts[span].pending:
        return top
    contacts[span].pending, contacts[span].beneath = True, top
    return span


@inline
def _pop(top: Record) -> int:
    top.pending = False
    return int(top.beneath)
