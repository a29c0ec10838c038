"""One pass of the local search over a run of windows: which move is tried where."""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import ANTENNA, NONE
from skerry.islands.rng import below, uniform
from skerry.islands.search.clearing import relieve, shed
from skerry.islands.search.draft import (
    Draft,
    Record,
    assign,
    begin_move,
    candidates,
    denser_by,
    heads,
    held_for,
    length_in,
    opening_loss,
    options,
    rivals,
    size_allowed,
    slack,
    unassign,
    undo_move,
)
from skerry.islands.search.packing import repack
from skerry.islands.search.piece_moves import change_pieces, finish_in
from skerry.islands.search.placing import place
from skerry.islands.search.pricing import reprice
from skerry.islands.search.rebuilding import claim, conclude, tolerance
from skerry.islands.search.resequencing import resequence
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime

# Chances in a visit. The first two are shared among a window's rivals, so that they spread evenly over time.
RESEQUENCE_CHANCE = 2.0
IDLE_INTRUSION_CHANCE = 0.3
USED_INTRUSION_CHANCE = 0.16
NUDGE_CHANCE = 0.5
REPLACING_CHANCE = 0.5
PIECE_CHANCE = IDLE_FINISHING_CHANCE = ADMITTING_CHANCE = 0.5
FEWEST_RIVALS = 3

NUDGE_TASKS, LEAST_NUDGE, NUDGE_MARKUP = 0.5, 0.6, 1.1
LEAST_NOISE, MOST_NOISE = 0.1, 4.0


@kernel
def price(draft: Draft, scratch: Scratch, windows: Indices) -> None:
    """Give the contacts of a new draft their first prices."""
    for _ in range(2):  # the second time round, each knows the others'
        for window in windows:
            if draft.contacts[window].linked:
                reprice(draft, scratch, window)


@kernel
def scan(draft: Draft, scratch: Scratch, windows: Indices, times: int) -> None:
    for _ in range(times):
        for window in windows:
            contact = draft.contacts[window]
            share = 1 / max(FEWEST_RIVALS, len(rivals(draft, ANTENNA, window)))
            if contact.linked:
                begin_move(draft.move)
                reprice(draft, scratch, window)
                repack(draft, scratch, window)
            else:
                draft.prices[window] = np.inf

            is_paid_for = contact.linked and draft.move.has_terms and opening_loss(draft, window) > 0
            if is_paid_for and uniform(scratch.rng) < REPLACING_CHANCE:
                begin_move(draft.move)
                scratch.noise = LEAST_NOISE
                _replace(draft, scratch, window)

            if len(heads(draft, window)):
                scratch.noise = LEAST_NOISE
                if uniform(scratch.rng) < PIECE_CHANCE * (1.0 if contact.linked else share):
                    begin_move(draft.move)
                    change_pieces(draft, scratch, window)
                if contact.linked or uniform(scratch.rng) < IDLE_FINISHING_CHANCE:
                    begin_move(draft.move)
                    finish_in(draft, scratch, window)

            if len(draft.allowance) and contact.linked and uniform(scratch.rng) < ADMITTING_CHANCE:
                begin_move(draft.move)
                scratch.noise = LEAST_NOISE
                _admit(draft, scratch, window)

            if draft.windows[window].is_roomy:
                begin_move(draft.move)
                scratch.noise = LEAST_NOISE
                place(draft, scratch, window)
                if not draft.windows[window].is_long:  # the other moves take their scale from the window
                    continue

            if uniform(scratch.rng) < RESEQUENCE_CHANCE * share:
                begin_move(draft.move)
                scratch.noise = LEAST_NOISE
                resequence(draft, scratch, window)

            if contact.linked and uniform(scratch.rng) < NUDGE_CHANCE:
                begin_move(draft.move)
                scratch.noise = LEAST_NOISE
                _nudge(draft, scratch, window)

            # An intrusion follows no estimate, and so reaches what the estimates hide.
            if uniform(scratch.rng) < (USED_INTRUSION_CHANCE if contact.linked else IDLE_INTRUSION_CHANCE * share):
                begin_move(draft.move)
                scratch.noise = LEAST_NOISE + MOST_NOISE * uniform(scratch.rng) ** 4
                if contact.linked and below(scratch.rng, 2):
                    shed(draft, window, held_for(contact) + 1)
                begin, end = _random_part(scratch, contact)
                claim(draft, scratch, window, begin, end, tolerance(scratch, contact, end - begin))
                conclude(draft, scratch)


@inline
def _replace(draft: Draft, scratch: Scratch, window: int) -> None:
    """Give up a pass that has to be paid for, perhaps for another. To move any one of its tasks would save nothing."""
    contact = draft.contacts[window]
    task = contact.weakest
    for _ in range(below(scratch.rng, contact.count) - 1):
        task = draft.tasks[task].denser
    shed(draft, window, held_for(contact) + 1)
    if task != NONE and len(options(draft, task)):
        choices = options(draft, task)
        other = draft.contacts[choices[below(scratch.rng, len(choices))]]
        if other.window != window and not other.linked and not draft.windows[other.window].is_long:
            claim(draft, scratch, other.window, other.earliest, other.closes, (other.closes - other.earliest) >> 2)
    conclude(draft, scratch)


@step
def _admit(draft: Draft, scratch: Scratch, window: int) -> None:
    """Take a task that its satellite's limits keep out, at the cost of that satellite's weakest in any contact."""
    contact, offered, best, best_density = draft.contacts[window], candidates(draft, window), NONE, 0.0
    for task in offered:
        record = draft.tasks[task]
        if record.holder == NONE and record.size > size_allowed(draft, task, contact):
            density = (record.density + denser_by(draft, record, window)) * uniform(scratch.rng)
            best, best_density = (task, density) if density > best_density else (best, best_density)
    if best == NONE:
        return
    while length_in(draft.tasks[best], contact) > slack(contact) and contact.weakest != NONE:
        unassign(draft, contact.weakest)
    if length_in(draft.tasks[best], contact) > slack(contact):
        undo_move(draft)
        return
    assign(draft, best, window)
    retime(draft, window)
    relieve(draft, best)
    conclude(draft, scratch)


@inline
def _nudge(draft: Draft, scratch: Scratch, window: int) -> None:
    """Take the time for a task or two from a neighbour on the antenna, unless it is worth more to that."""
    contact, is_earlier = draft.contacts[window], below(scratch.rng, 2)
    neighbour = contact.before[ANTENNA] if is_earlier else contact.after[ANTENNA]
    task_time = scratch.size * 1000 / contact.rate
    time = int(min(task_time * (1 + NUDGE_TASKS * np.sqrt(contact.count) * uniform(scratch.rng)), 2.0**60))
    begin = max(contact.earliest, contact.head - time * is_earlier)
    end = min(contact.closes, contact.tail + time * (1 - is_earlier))
    if neighbour != NONE and end - begin - (contact.tail - contact.head) > LEAST_NUDGE * task_time:
        other = draft.contacts[neighbour]
        if other.price * other.rate < NUDGE_MARKUP * contact.price * contact.rate:
            claim(draft, scratch, window, begin, end, tolerance(scratch, contact, end - begin))
            conclude(draft, scratch)


@inline
def _random_part(scratch: Scratch, contact: Record) -> tuple[int, int]:
    """The end of a window, its beginning, or all of it."""
    cut, choice = int((contact.closes - contact.earliest) * uniform(scratch.rng)), below(scratch.rng, 3)
    return contact.earliest + (cut if choice == 0 else 0), contact.closes - (cut if choice == 1 else 0)
