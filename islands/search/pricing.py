"""What room in a contact is worth.

Prices let a small move see past its own nose: room that it frees counts as value, before anything has filled it.
"""

import numpy as np

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import ANTENNA, NONE
from skerry.core.rules.half_life import worth_at
from skerry.core.schedule.draft import Draft, size_allowed, size_of
from skerry.islands.search.guide import candidates, denser_by, lead_of, money_loss, note_on, options, slack
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.tuning import PRICING

DENSEST = 6


@step
def reprice(draft: Draft, scratch: Scratch, span: int) -> None:
    """Blend a contact's marginal density with its old price, and with the prices of those it could trade time with."""
    contact = draft.contacts[span]
    inertia = PRICING.inertia * (contact.price > 0)
    total = max(_marginal_density(draft, scratch, span) - money_loss(draft, span), 0.0) + inertia * contact.price
    blended = 1 + inertia
    if contact.before[ANTENNA] != NONE and contact.head > contact.earliest:
        other = draft.contacts[contact.before[ANTENNA]]
        if other.price > 0 and size_of(other.closes - other.head - other.load, other) > scratch.size / 2:
            total += other.price * other.rate / contact.rate
            blended += 1
    if contact.after[ANTENNA] != NONE and contact.tail < contact.closes:
        other = draft.contacts[contact.after[ANTENNA]]
        if other.price > 0 and size_of(other.tail - other.load - other.earliest, other) > scratch.size / 2:
            total += other.price * other.rate / contact.rate
            blended += 1
    # Where all its tasks would fit, a contact's own knapsack says nothing of what its time is worth to its neighbours.
    is_squeezed = note_on(draft, span).is_roomy and (contact.head > contact.earliest or contact.tail < contact.closes)
    contact.price = max(
        total / blended, (PRICING.cutoff_markup * scratch.cutoff - money_loss(draft, span)) * is_squeezed
    )
    price = draft.guide.prices[span] = contact.price + money_loss(draft, span)
    task = contact.weakest
    while task != NONE:
        record = draft.tasks[task]
        elsewhere = np.inf
        if lead_of(draft, task) != NONE:
            elsewhere = _cost_elsewhere(draft, record) / PRICING.rehoming_markup
        elif len(draft.terms) and draft.terms[task].decay > 0:
            for other in options(draft, task):
                if other != span and draft.guide.prices[other] < np.inf:
                    later = denser_by(draft, record, other) / PRICING.rehoming_markup
                    elsewhere = min(elsewhere, draft.guide.prices[other] - later)
        else:
            for other in options(draft, task):
                elsewhere = min(elsewhere, draft.guide.prices[other] if other != span else np.inf)
        record.offer = min(record.density, price)
        record.need = min(record.density, PRICING.rehoming_markup * elsewhere)
        task = record.denser


@inline
def _cost_elsewhere(draft: Draft, piece: Record) -> float:
    """Return what it would cost for each unit to send a piece in another contact, or else to give its task up."""
    lead = draft.tasks[lead_of(draft, piece.task)]
    least = lead.worth / piece.size
    for other in options(draft, lead.task):
        if other != piece.holder and draft.guide.prices[other] < np.inf:
            delay = max(lead.worth - worth_at(draft.terms[lead.task], draft.problem.due[other]), 0.0)
            least = min(least, PRICING.rehoming_markup * draft.guide.prices[other] + delay / piece.size)
    return float(least)


@step
def _marginal_density(draft: Draft, scratch: Scratch, span: int) -> float:
    """Return the density at which a knapsack of a contact's own tasks and the densest unsent ones would cut off.

    On the way, this notes what the contact has `wanted`.
    """
    tasks = draft.tasks
    contact = draft.contacts[span]
    for slot in range(DENSEST):
        scratch.keys[slot] = 0.0
    wanted = np.inf
    room_cost = 0.8 * scratch.room_weight * contact.price + money_loss(draft, span)
    for task in candidates(draft, span):
        density = tasks[task].density + denser_by(draft, tasks[task], span) if tasks[task].holder == NONE else 0.0
        if draft.problem.money.stake and draft.terms[task].bonus:  # At its price, no other task would be worth room.
            density = 0.0
        wanted = min(wanted, tasks[task].size if density > room_cost else np.inf)
        if density > scratch.keys[DENSEST - 1]:
            slot = DENSEST - 1
            while slot > 0 and scratch.keys[slot - 1] < density:
                scratch.keys[slot] = scratch.keys[slot - 1]
                scratch.items[slot] = scratch.items[slot - 1]
                slot -= 1
            scratch.keys[slot] = density
            scratch.items[slot] = task
    contact.wanted = wanted

    room = size_of(slack(contact), contact)
    member = contact.weakest
    displaced = 0.0
    if scratch.keys[0] > 0:
        room = min(room, size_allowed(draft, scratch.items[0], contact))
    for slot in range(DENSEST):
        if scratch.keys[slot] <= displaced:
            return displaced
        room -= tasks[scratch.items[slot]].size
        while room < 0 and member != NONE and tasks[member].density < scratch.keys[slot]:
            room += tasks[member].size
            displaced = float(tasks[member].density)
            member = tasks[member].denser
        if room < 0:
            return float(scratch.keys[slot])
    return displaced if displaced > 0 else float(scratch.keys[DENSEST - 1])
