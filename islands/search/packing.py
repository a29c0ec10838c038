"""The small moves: single tasks into, out of and between contacts."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.placement import ABSENT
from skerry.core.problem import NONE, Problem, can_carry, candidates
from skerry.islands.rng import below
from skerry.islands.search.draft import Draft, Record, Records, assign, length_in, release, size_of, slack
from skerry.islands.search.timing import settle
from skerry.islands.search.workbench import MAX_MEMBERS, Workbench, accepts

MAX_OFFERS = 1024
POOL_TASKS = 2.5  # the room, in typical tasks, up to which gathering more is rewarded


@step
def repack(problem: Problem, draft: Draft, bench: Workbench, window: int) -> None:
    """Offer a contact each task that it could carry, once: to add, to swap with its holder, or in place of its own."""
    tasks, contact = draft.tasks, draft.contacts[window]
    rent = bench.credit * contact.price
    members = _list_members(tasks, bench, contact.weakest, rent)
    for slot in range(members - 1, -1, -1):
        if contact.count > 1 and accepts(bench, -bench.surplus[slot]):
            _exchange(draft, window, NONE, bench.members[slot], NONE)
            members -= 1
            _note_member(bench, slot, tasks[bench.members[members]], rent)

    offered = candidates(problem, window)
    position = below(bench.rng, len(offered))
    for _ in range(min(len(offered), MAX_OFFERS)):
        position = position + 1 if position + 1 < len(offered) else 0
        offer = tasks[offered[position]]
        if offer.holder == window or offer.holder == ABSENT:
            continue
        excess = offer.size - size_of(slack(contact), contact)
        slot = destination = NONE  # of the member that makes way
        gain = offer.priority - rent * offer.size
        if offer.holder != NONE:
            source = draft.contacts[offer.holder]
            if excess > 0:
                slot = _find_partner(bench, members, excess, offer.size + size_of(slack(source), source))
            if slot != NONE and can_carry(problem, offer.holder, bench.members[slot]):
                destination = offer.holder
            moved = offer.size - (bench.member_size[slot] if destination != NONE else 0.0)
            gain = (bench.credit * source.price - rent) * moved
            if excess <= 0 or destination != NONE:
                gain += _pooling(bench, contact, -moved) + _pooling(bench, source, moved)
        if excess > 0 and destination == NONE:
            if gain < -8 * bench.temperature:
                continue
            slot = _find_cheapest(bench, members, excess)
            if slot == NONE:
                continue
            gain -= bench.surplus[slot]
        outgoing = bench.members[slot] if slot != NONE else NONE
        if accepts(bench, gain) and _exchange(draft, window, offer.task, outgoing, destination):
            if slot == NONE:
                members = min(members + 1, MAX_MEMBERS)
                slot = members - 1
            _note_member(bench, slot, offer, rent)


@inline
def _pooling(bench: Workbench, contact: Record, freed: float) -> float:
    """A reward for gathering crumbs of room in one contact, where together they can take a task."""
    enough, room = POOL_TASKS * bench.size, size_of(slack(contact), contact)
    return float(bench.pooling * bench.price * (min(room + freed, enough) ** 2 - min(room, enough) ** 2) / enough)


@inline
def _list_members(tasks: Records, bench: Workbench, task: int, rent: float) -> int:
    """The weakest tasks of a contact, and a random sample of the rest if they are many."""
    seen = 0
    while task != NONE:
        slot = seen if seen < MAX_MEMBERS else MAX_MEMBERS // 2 + below(bench.rng, seen + 1 - MAX_MEMBERS // 2)
        if slot < MAX_MEMBERS:
            _note_member(bench, slot, tasks[task], rent)
        seen, task = seen + 1, tasks[task].denser
    return min(seen, MAX_MEMBERS)


@inline
def _note_member(bench: Workbench, slot: int, task: Record, rent: float) -> None:
    bench.members[slot], bench.member_size[slot] = task.task, task.size
    bench.surplus[slot] = task.priority - rent * task.size


@inline
def _find_partner(bench: Workbench, members: int, smallest: float, largest: float) -> int:
    """A random member whose size lies in a range."""
    found, pivot = NONE, below(bench.rng, members)
    for slot in range(members):
        fits = (bench.member_size[slot] >= smallest) & (bench.member_size[slot] <= largest)
        found = slot if fits & ((found == NONE) | (slot <= pivot)) else found
    return found


@inline
def _find_cheapest(bench: Workbench, members: int, smallest: float) -> int:
    """The member that would be missed least, of those that are large enough."""
    found, least = NONE, np.inf
    for slot in range(members):
        loss = bench.surplus[slot] if bench.member_size[slot] >= smallest else np.inf
        found, least = (slot if loss < least else found), min(loss, least)
    return found


@step
def _exchange(draft: Draft, window: int, incoming: int, outgoing: int, destination: int) -> bool:
    """Take one task in and send one away, either of which may be NONE, if that holds to the millisecond."""
    tasks, contact, source, growth = draft.tasks, draft.contacts[window], NONE, 0
    if incoming != NONE:
        source, growth = tasks[incoming].holder, length_in(tasks[incoming], contact)
    if outgoing != NONE:
        growth -= length_in(tasks[outgoing], contact)
    if growth > slack(contact):
        return False
    if destination != NONE:  # only one of the two grows, so it does not matter that they may share their slack
        other = draft.contacts[destination]
        if length_in(tasks[outgoing], other) - length_in(tasks[incoming], other) > slack(other):
            return False
    if outgoing != NONE:
        release(draft, outgoing)
    if source != NONE:
        release(draft, incoming)
    if destination != NONE:
        assign(draft, outgoing, destination)
    if incoming != NONE:
        assign(draft, incoming, window)
    if source != NONE:
        settle(draft, source)
    settle(draft, window)
    return True
