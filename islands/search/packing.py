"""The small moves: single tasks into, out of and between contacts."""

import numpy as np

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE, has_terms
from skerry.core.rules.changes import fee
from skerry.core.rules.costs import cost
from skerry.core.schedule.draft import (
    Draft,
    can_pay,
    is_sound,
    length_in,
    size_allowed,
    size_of,
    time_allowed,
    worth_in,
)
from skerry.core.schedule.editing import begin_move, cost_of_growth, undo_move
from skerry.islands.search.guide import candidates, is_listed, lead_of, slack
from skerry.islands.search.loading import load, unload
from skerry.islands.search.rng import below
from skerry.islands.search.scratch import MAX_MEMBERS, Scratch, accepts
from skerry.islands.search.timing import is_timely, retime
from skerry.islands.search.tuning import ANNEALING

MAX_OFFERS = 1024


@step
def repack(draft: Draft, scratch: Scratch, span: int) -> None:
    """Offer a contact each task that it could carry, once: to add, to swap with its holder, or in place of its own."""
    tasks = draft.tasks
    contact = draft.contacts[span]
    room_cost = scratch.room_weight * contact.price
    members = _list_members(draft, scratch, contact.weakest, room_cost)
    for slot in range(members - 1, -1, -1):
        saved = -_money_for(draft, span, NONE, scratch.members[slot], NONE) * draft.move.money_weight
        if contact.count > 1 and accepts(scratch, saved - scratch.surplus[slot]):
            _exchange(draft, span, NONE, scratch.members[slot], NONE)
            members -= 1
            _note_member(scratch, slot, tasks[scratch.members[members]], room_cost)

    offered = candidates(draft, span)
    position = below(scratch.rng, len(offered))
    for _ in range(min(len(offered), MAX_OFFERS)):
        position = position + 1 if position + 1 < len(offered) else 0
        offer = tasks[offered[position]]
        if offer.holder == span:
            continue
        excess = offer.size - size_of(slack(contact), contact)
        if len(draft.left) and offer.holder == NONE:
            excess = max(excess, offer.size - size_allowed(draft, offer.task, contact))
        slot = destination = NONE  # These belong to the member that makes way.
        worth = worth_in(draft, offer, span)
        gain = worth - room_cost * offer.size
        if offer.holder != NONE:
            source = draft.contacts[offer.holder]
            if excess > 0:
                slot = _find_partner(scratch, members, excess, offer.size + size_of(slack(source), source))
            if slot != NONE and is_listed(draft, offer.holder, scratch.members[slot]):
                destination = offer.holder
            moved = offer.size - (scratch.member_size[slot] if destination != NONE else 0.0)
            gain = (scratch.room_weight * source.price - room_cost) * moved
            if has_terms(draft.problem):
                gain += worth - offer.worth
                if destination != NONE:
                    partner = tasks[scratch.members[slot]]
                    gain += worth_in(draft, partner, destination) - partner.worth
                elif source.count == 1:
                    gain += fee(draft.problem, offer.holder)
            if excess <= 0 or destination != NONE:
                gain += _pooling(draft, scratch, contact, -moved) + _pooling(draft, scratch, source, moved)
        if excess > 0 and destination == NONE:
            if gain < -8 * scratch.temperature and not has_terms(draft.problem):
                continue
            slot = _find_cheapest(scratch, members, excess)
            if slot == NONE:
                continue
            gain -= scratch.surplus[slot]
        outgoing = scratch.members[slot] if slot != NONE else NONE
        if has_terms(draft.problem):
            money = _money_for(draft, span, offer.task, outgoing, destination)
            if money > 0 and not can_pay(draft.move, draft.move.cost + money):
                continue
            gain -= money * draft.move.money_weight
        if accepts(scratch, gain) and _exchange(draft, span, offer.task, outgoing, destination):
            if slot == NONE:
                members = min(members + 1, MAX_MEMBERS)
                slot = members - 1
            _note_member(scratch, slot, offer, room_cost)


@inline
def _money_for(draft: Draft, span: int, incoming: int, outgoing: int, destination: int) -> float:
    """Return the money that `_exchange` would cost."""
    if not has_terms(draft.problem):
        return 0.0
    tasks = draft.tasks
    contact = draft.contacts[span]
    money = 0.0
    growth = -length_in(tasks[outgoing], contact) if outgoing != NONE else 0
    if incoming != NONE:
        growth += length_in(tasks[incoming], contact)
        if tasks[incoming].holder != NONE:
            source = draft.contacts[tasks[incoming].holder]
            returned = length_in(tasks[outgoing], source) if destination != NONE else 0
            money = cost_of_growth(draft, source, returned - length_in(tasks[incoming], source))
            if source.count == 1 and destination == NONE:
                money -= cost(draft.problem, source.span, source.least)
    return money + cost_of_growth(draft, contact, growth)


@inline
def _pooling(draft: Draft, scratch: Scratch, contact: Record, freed: float) -> float:
    """Return a reward for gathering crumbs of room in one contact, where together they can take a task."""
    enough = ANNEALING.pool_tasks * scratch.size
    room = size_of(min(slack(contact), time_allowed(draft, contact)), contact)
    return float(scratch.pooling * scratch.price * (min(room + freed, enough) ** 2 - min(room, enough) ** 2) / enough)


@inline
def _list_members(draft: Draft, scratch: Scratch, task: int, room_cost: float) -> int:
    """List a contact's weakest whole tasks, and a random sample of the rest if they are many. Return how many."""
    tasks = draft.tasks
    seen = 0
    while task != NONE and lead_of(draft, task) == NONE:
        slot = seen if seen < MAX_MEMBERS else MAX_MEMBERS // 2 + below(scratch.rng, seen + 1 - MAX_MEMBERS // 2)
        if slot < MAX_MEMBERS:
            _note_member(scratch, slot, tasks[task], room_cost)
        seen += 1
        task = tasks[task].denser
    return min(seen, MAX_MEMBERS)


@inline
def _note_member(scratch: Scratch, slot: int, task: Record, room_cost: float) -> None:
    scratch.members[slot] = task.task
    scratch.member_size[slot] = task.size
    scratch.surplus[slot] = task.worth - room_cost * task.size


@inline
def _find_partner(scratch: Scratch, members: int, smallest: float, largest: float) -> int:
    """Return the slot of a random member whose size lies in a range, or NONE."""
    found = NONE
    pivot = below(scratch.rng, members)
    for slot in range(members):
        fits = (scratch.member_size[slot] >= smallest) & (scratch.member_size[slot] <= largest)
        found = slot if fits & ((found == NONE) | (slot <= pivot)) else found
    return found


@inline
def _find_cheapest(scratch: Scratch, members: int, smallest: float) -> int:
    """Return the slot of the member that would be missed least, of those that are large enough, or NONE."""
    found = NONE
    least = np.inf
    for slot in range(members):
        loss = scratch.surplus[slot] if scratch.member_size[slot] >= smallest else np.inf
        found = slot if loss < least else found
        least = min(loss, least)
    return found


@step
def _exchange(draft: Draft, span: int, incoming: int, outgoing: int, destination: int) -> bool:
    """Take one task in and send one away, either of which may be NONE, if that holds to the millisecond."""
    tasks = draft.tasks
    contact = draft.contacts[span]
    source = NONE
    growth = 0
    if incoming != NONE:
        source = tasks[incoming].holder
        growth = length_in(tasks[incoming], contact)
    if outgoing != NONE:
        growth -= length_in(tasks[outgoing], contact)
    if growth > slack(contact):
        return False
    if destination != NONE:  # Only one of the two grows, so it does not matter that they may share their slack.
        other = draft.contacts[destination]
        if length_in(tasks[outgoing], other) - length_in(tasks[incoming], other) > slack(other):
            return False
    if len(draft.left) or draft.problem.has_covers:
        begin_move(draft.move)
    if outgoing != NONE:
        unload(draft, outgoing)
    if source != NONE:
        unload(draft, incoming)
    if destination != NONE:
        load(draft, outgoing, destination)
    if incoming != NONE:
        load(draft, incoming, span)
    if draft.move.breaches:
        undo_move(draft)
        return False
    if source != NONE:
        retime(draft, source)
    retime(draft, span)
    if draft.problem.has_covers and not (is_timely(draft) and is_sound(draft.move)):
        undo_move(draft)
        return False
    return True
