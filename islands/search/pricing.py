"""What room in a contact is worth.

Prices let a small move see past its own nose: room that it frees counts as value, before anything has filled it.
"""

import numpy as np

from skerry.core.jit import step
from skerry.core.model.problem import ANTENNA, NONE
from skerry.islands.search.draft import (
    REHOMING_MARKUP,
    Draft,
    candidates,
    denser_by,
    head_of,
    options,
    size_allowed,
    size_of,
    slack,
    toll,
)
from skerry.islands.search.scratch import Scratch

DENSEST = 6
PIECE_MARKUP = 2.0
INERTIA = 0.8
CUTOFF_MARKUP = 1.1  # it makes up for the credit, so that tasks under the cut-off do not pay their rent


@step
def reprice(draft: Draft, scratch: Scratch, window: int) -> None:
    """Blend a contact's marginal density with its old price, and with the prices of those it could trade time with."""
    contact = draft.contacts[window]
    inertia = INERTIA * (contact.price > 0)
    marginal = max(_marginal_density(draft, scratch, window) - toll(draft, window), 0.0)
    total, terms = marginal + inertia * contact.price, 1 + inertia
    if contact.before[ANTENNA] != NONE and contact.head > contact.earliest:
        other = draft.contacts[contact.before[ANTENNA]]
        if other.price > 0 and size_of(other.closes - other.head - other.load, other) > scratch.size / 2:
            total, terms = total + other.price * other.rate / contact.rate, terms + 1
    if contact.after[ANTENNA] != NONE and contact.tail < contact.closes:
        other = draft.contacts[contact.after[ANTENNA]]
        if other.price > 0 and size_of(other.tail - other.load - other.earliest, other) > scratch.size / 2:
            total, terms = total + other.price * other.rate / contact.rate, terms + 1
    # Where all its tasks would fit, a contact's own knapsack says nothing of what its time is worth to its neighbours.
    is_squeezed = draft.windows[window].is_roomy and (contact.head > contact.earliest or contact.tail < contact.closes)
    contact.price = max(total / terms, (CUTOFF_MARKUP * scratch.cutoff - toll(draft, window)) * is_squeezed)
    price = draft.prices[window] = contact.price + toll(draft, window)
    task = contact.weakest
    while task != NONE:
        record = draft.tasks[task]
        elsewhere = np.inf
        if len(draft.terms) and draft.terms[task].decay > 0:
            for other in options(draft, task):
                if other != window and draft.prices[other] < np.inf:
                    elsewhere = min(elsewhere, draft.prices[other] - denser_by(draft, record, other) / REHOMING_MARKUP)
        else:
            for other in options(draft, task):
                elsewhere = min(elsewhere, draft.prices[other] if other != window else np.inf)
        if head_of(draft, task) != NONE:  # to lose a piece is to lose its whole task
            elsewhere = min(elsewhere, PIECE_MARKUP * draft.terms[head_of(draft, task)].density)
        record.offer = min(record.density, price)
        record.need, task = min(record.density, REHOMING_MARKUP * elsewhere), record.denser


@step
def _marginal_density(draft: Draft, scratch: Scratch, window: int) -> float:
    """Where a fractional knapsack of a contact's own tasks and the densest unsent ones would cut off.

    On the way, this notes what the contact has `wanted`.
    """
    tasks, contact = draft.tasks, draft.contacts[window]
    for slot in range(DENSEST):
        scratch.keys[slot] = 0.0
    wanted, rent = np.inf, 0.8 * scratch.credit * contact.price + toll(draft, window)
    for task in candidates(draft, window):
        density = tasks[task].density + denser_by(draft, tasks[task], window) if tasks[task].holder == NONE else 0.0
        wanted = min(wanted, tasks[task].size if density > rent else np.inf)
        if density > scratch.keys[DENSEST - 1]:
            slot = DENSEST - 1
            while slot > 0 and scratch.keys[slot - 1] < density:
                scratch.keys[slot], scratch.items[slot] = scratch.keys[slot - 1], scratch.items[slot - 1]
                slot -= 1
            scratch.keys[slot], scratch.items[slot] = density, task
    contact.wanted = wanted

    room, member, displaced = size_of(slack(contact), contact), contact.weakest, 0.0
    if scratch.keys[0] > 0:
        room = min(room, size_allowed(draft, scratch.items[0], contact))
    for slot in range(DENSEST):
        if scratch.keys[slot] <= displaced:
            return displaced
        room -= tasks[scratch.items[slot]].size
        while room < 0 and member != NONE and tasks[member].density < scratch.keys[slot]:
            room, displaced, member = room + tasks[member].size, float(tasks[member].density), tasks[member].denser
        if room < 0:
            return float(scratch.keys[slot])
    return displaced if displaced > 0 else float(scratch.keys[DENSEST - 1])
