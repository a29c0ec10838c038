"""The order of a draft's contacts on their lanes, and the heads and tails that follow from it."""

import numpy as np

from skerry.core.arrays import Record, Records
from skerry.core.jit import inline, step
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, rivals
from skerry.core.rules.steps import step_down, step_up
from skerry.core.schedule.draft import Draft, fits_between, soonest_end
from skerry.core.schedule.editing import close_contact, edit_contact, link, open_contact, unlink

CROWD = 64  # A span with more rivals is in a crowd.


@inline
def centre(contact: Record) -> int:
    """Return the middle of a contact's leeway. It grows along every lane, so ordering by it never makes a cycle."""
    return int((contact.head + contact.tail) >> 1)


@inline
def latest_start(contact: Record) -> int:
    return int(min(contact.tail - contact.held, contact.start_by))


@inline
def free_from(contacts: Records, contact: Record, lane: int) -> int:
    """Return the earliest time at which a lane lets a contact start."""
    if contact.before[lane] == NONE:
        return int(contact.earliest)
    free = soonest_end(contacts[contact.before[lane]]) + (contact.turnaround if lane == ANTENNA else 0)
    return int(max(contact.earliest, step_up(free, contact.step)))


@inline
def free_until(contacts: Records, contact: Record, lane: int) -> int:
    if contact.after[lane] == NONE:
        return int(contact.closes)
    free = latest_start(contacts[contact.after[lane]]) - (contact.turnaround if lane == ANTENNA else 0)
    return int(min(contact.closes, step_down(free, contact.step)))


@inline
def earliest_start(contacts: Records, contact: Record) -> int:
    """Return a contact's head. It is capped, so that a move that is infeasible halfway through does not spread that."""
    free = max(free_from(contacts, contact, ANTENNA), free_from(contacts, contact, TRANSMITTER))
    return int(min(free, contact.closes - contact.held))


@inline
def latest_end(contacts: Records, contact: Record) -> int:
    free = min(free_until(contacts, contact, ANTENNA), free_until(contacts, contact, TRANSMITTER))
    return int(max(free, contact.earliest + contact.held))


@inline
def free_time_after(contacts: Records, contact: Record) -> int:
    """Return the free time behind a contact. Unlike slack, which neighbours share, all could fill theirs at once."""
    limit = contact.closes
    if contact.after[ANTENNA] != NONE:
        limit = min(limit, contacts[contact.after[ANTENNA]].head - contact.turnaround)
    return int(limit - contact.head - contact.load)


@step
def is_timely(draft: Draft) -> bool:
    """Return whether the contacts that the move has changed cover what they must, and still fit together.

    Without covers, a move knows that beforehand, from each contact's slack.
    """
    contacts = draft.contacts
    for was in draft.saved_contacts[: draft.move.contacts * draft.problem.has_covers]:
        contact = contacts[was.span]
        if contact.is_open and not fits_between(contact, contact.head, contact.closes):
            return False
        for lane in range(2 * contact.is_open):
            following = contact.after[lane]
            if free_from(contacts, contact, lane) > contact.head:
                return False
            if following != NONE and free_from(contacts, contacts[following], lane) > contacts[following].head:
                return False
    return True


@step
def neighbours_at(draft: Draft, lane: int, span: int, time: int) -> tuple[int, int]:
    """Return the contacts before and after a time, on a span's resource. Either may be NONE."""
    contacts = draft.contacts
    before = _near(draft, lane, span, time)
    if before == NONE:
        before = _any_contact(draft, lane, span)
    after = NONE if before == NONE else contacts[before].after[lane]
    while after != NONE and centre(contacts[after]) <= time:
        before = after
        after = contacts[after].after[lane]
    while before != NONE and centre(contacts[before]) > time:
        after = before
        before = contacts[before].before[lane]
    return before, after


@inline
def _any_contact(draft: Draft, lane: int, span: int) -> int:
    """Search outward from a span for a contact on its resource, from which the links can be followed."""
    problem = draft.problem
    resource = problem.resource[lane, span]
    up = int(problem.rivals_from[lane, span])
    down = up - 1
    is_searching = resource != NONE
    while is_searching:
        is_searching = False
        for position in (np.int64(up), np.int64(down)):
            if 0 <= position < len(draft.contacts):
                other = problem.lane_order[lane, position]
                if problem.resource[lane, other] == resource:
                    if draft.contacts[other].is_open:
                        return int(other)
                    is_searching = True
        up += 1
        down -= 1
    return NONE


@inline
def _near(draft: Draft, lane: int, span: int, time: int) -> int:
    """In a crowd, return the nearest contact of a sample that is about as long as the walk from it. Else NONE."""
    crowd = rivals(draft.problem, lane, span)
    nearest = NONE
    least = 2**62
    for position in range(0, len(crowd) * (len(crowd) > CROWD), int(np.sqrt(len(crowd))) + 1):
        contact = draft.contacts[crowd[position]]
        if contact.is_open and abs(centre(contact) - time) < least:
            nearest = contact.span
            least = abs(centre(contact) - time)
    return nearest


@step
def insert_contact(draft: Draft, span: int, time: int) -> None:
    """Give a span an empty contact, in order around `time`. The caller makes room for it, and retimes it."""
    on_antenna = neighbours_at(draft, ANTENNA, span, time)
    on_transmitter = neighbours_at(draft, TRANSMITTER, span, time)
    open_contact(draft, span)
    link(draft, span, ANTENNA, on_antenna[0], on_antenna[1])
    link(draft, span, TRANSMITTER, on_transmitter[0], on_transmitter[1])
    contact = draft.contacts[span]
    contact.head = earliest_start(draft.contacts, contact)
    contact.tail = latest_end(draft.contacts, contact)


@step
def retime(draft: Draft, span: int) -> None:
    """Spread a change in a contact's load through the heads and tails, and close the contact if it is empty."""
    contacts = draft.contacts
    notes = draft.guide.notes
    origin = edit_contact(draft, span)
    if origin.count == 0:
        close_contact(draft, span)
        unlink(draft, span)
    top = NONE
    changed = origin
    while True:  # Go forward for as long as heads move.
        changed.free_after = free_time_after(contacts, changed)
        if changed.before[ANTENNA] != NONE:
            previous = edit_contact(draft, changed.before[ANTENNA])
            previous.free_after = free_time_after(contacts, previous)
        top = _push(notes, changed.after[ANTENNA], _push(notes, changed.after[TRANSMITTER], top))
        while top != NONE and earliest_start(contacts, contacts[top]) == contacts[top].head:
            top = _pop(notes[top])
        if top == NONE:
            break
        changed = edit_contact(draft, top)
        changed.head = earliest_start(contacts, changed)
        top = _pop(notes[top])
    changed = origin
    while True:  # Go backward for as long as tails move.
        top = _push(notes, changed.before[ANTENNA], _push(notes, changed.before[TRANSMITTER], top))
        while top != NONE and latest_end(contacts, contacts[top]) == contacts[top].tail:
            top = _pop(notes[top])
        if top == NONE:
            break
        changed = edit_contact(draft, top)
        changed.tail = latest_end(contacts, changed)
        top = _pop(notes[top])


@inline
def _push(notes: Records, span: int, top: int) -> int:
    if span == NONE or notes[span].is_pending:
        return top
    notes[span].is_pending = True
    notes[span].beneath = top
    return span


@inline
def _pop(top: Record) -> int:
    top.is_pending = False
    return int(top.beneath)
