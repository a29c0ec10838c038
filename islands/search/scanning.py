"""One pass of the local search over a run of spans: which move is tried where."""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import ANTENNA, NONE
from skerry.islands.search.clearing import relieve, shed
from skerry.islands.search.draft import (
    Draft,
    Record,
    candidates,
    denser_by,
    held_for,
    leads,
    length_in,
    opening_loss,
    options,
    rivals,
    size_allowed,
    slack,
)
from skerry.islands.search.editing import assign, begin_move, unassign, undo_move
from skerry.islands.search.packing import repack
from skerry.islands.search.piece_moves import change_pieces, finish_in
from skerry.islands.search.placing import place
from skerry.islands.search.pricing import reprice
from skerry.islands.search.rebuilding import claim, conclude, tolerance
from skerry.islands.search.resequencing import resequence
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import CHANCES, MOVES

FEWEST_RIVALS = 3


@kernel
def price(draft: Draft, scratch: Scratch, spans: Indices) -> None:
    """Give the contacts of a new draft their first prices."""
    for _ in range(2):  # the second time round, each knows the others'
        for span in spans:
            if draft.contacts[span].linked:
                reprice(draft, scratch, span)


@kernel
def scan(draft: Draft, scratch: Scratch, spans: Indices, times: int) -> None:
    for _ in range(times):
        for span in spans:
            contact = draft.contacts[span]
            share = 1 / max(FEWEST_RIVALS, len(rivals(draft, ANTENNA, span)))
            if contact.linked:
                begin_move(draft.move)
                reprice(draft, scratch, span)
                repack(draft, scratch, span)
            else:
                draft.prices[span] = np.inf

            is_paid_for = contact.linked and draft.move.has_terms and opening_loss(draft, span) > 0
            if is_paid_for and uniform(scratch.rng) < CHANCES.replace:
                begin_move(draft.move)
                scratch.noise = MOVES.least_noise
                _replace(draft, scratch, span)

            if len(leads(draft, span)):
                scratch.noise = MOVES.least_noise
                if uniform(scratch.rng) < CHANCES.change_pieces * (1.0 if contact.linked else share):
                    begin_move(draft.move)
                    change_pieces(draft, scratch, span)
                if contact.linked or uniform(scratch.rng) < CHANCES.finish_if_idle:
                    begin_move(draft.move)
                    finish_in(draft, scratch, span)

            if len(draft.allowance) and contact.linked and uniform(scratch.rng) < CHANCES.admit:
                begin_move(draft.move)
                scratch.noise = MOVES.least_noise
                _admit(draft, scratch, span)

            if draft.spans[span].is_roomy:
                begin_move(draft.move)
                scratch.noise = MOVES.least_noise
                place(draft, scratch, span)
                if not draft.spans[span].is_long:  # the other moves take their scale from the span
                    continue

            if uniform(scratch.rng) < CHANCES.resequence * share:
                begin_move(draft.move)
                scratch.noise = MOVES.least_noise
                resequence(draft, scratch, span)

            if contact.linked and uniform(scratch.rng) < CHANCES.nudge:
                begin_move(draft.move)
                scratch.noise = MOVES.least_noise
                _nudge(draft, scratch, span)

            # An intrusion follows no estimate, and so reaches what the estimates hide.
            if uniform(scratch.rng) < (CHANCES.intrude_if_used if contact.linked else CHANCES.intrude_if_idle * share):
                begin_move(draft.move)
                scratch.noise = MOVES.least_noise + MOVES.most_noise * uniform(scratch.rng) ** 4
                if contact.linked and below(scratch.rng, 2):
                    shed(draft, span, held_for(contact) + 1)
                begin, end = _random_part(scratch, contact)
                claim(draft, scratch, span, begin, end, tolerance(scratch, contact, end - begin))
                conclude(draft, scratch)


@inline
def _replace(draft: Draft, scratch: Scratch, span: int) -> None:
    """Give up a pass that has to be paid for, perhaps for another. To move any one of its tasks would save nothing."""
    contact = draft.contacts[span]
    task = contact.weakest
    for _ in range(below(scratch.rng, contact.count) - 1):
        task = draft.tasks[task].denser
    shed(draft, span, held_for(contact) + 1)
    if task != NONE and len(options(draft, task)):
        choices = options(draft, task)
        other = draft.contacts[choices[below(scratch.rng, len(choices))]]
        if other.span != span and not other.linked and not draft.spans[other.span].is_long:
            claim(draft, scratch, other.span, other.earliest, other.closes, (other.closes - other.earliest) >> 2)
    conclude(draft, scratch)


@step
def _admit(draft: Draft, scratch: Scratch, span: int) -> None:
    """Take a task that its satellite's limits keep out, at the cost of that satellite's weakest in any contact."""
    contact, offered, best, best_density = draft.contacts[span], candidates(draft, span), NONE, 0.0
    for task in offered:
        record = draft.tasks[task]
        if record.holder == NONE and record.size > size_allowed(draft, task, contact):
            density = (record.density + denser_by(draft, record, span)) * uniform(scratch.rng)
            best, best_density = (task, density) if density > best_density else (best, best_density)
    if best == NONE:
        return
    while length_in(draft.tasks[best], contact) > slack(contact) and contact.weakest != NONE:
        unassign(draft, contact.weakest)
    if length_in(draft.tasks[best], contact) > slack(contact):
        undo_move(draft)
        return
    assign(draft, best, span)
    retime(draft, span)
    relieve(draft, best)
    conclude(draft, scratch)


@inline
def _nudge(draft: Draft, scratch: Scratch, span: int) -> None:
    """Take the time for a task or two from a neighbour on the antenna, unless it is worth more to that."""
    contact, is_earlier = draft.contacts[span], below(scratch.rng, 2)
    neighbour = contact.before[ANTENNA] if is_earlier else contact.after[ANTENNA]
    task_time = scratch.size * 1000 / contact.rate
    time = int(min(task_time * (1 + MOVES.nudge_tasks * np.sqrt(contact.count) * uniform(scratch.rng)), 2.0**60))
    begin = max(contact.earliest, contact.head - time * is_earlier)
    end = min(contact.closes, contact.tail + time * (1 - is_earlier))
    if neighbour != NONE and end - begin - (contact.tail - contact.head) > MOVES.least_nudge * task_time:
        other = draft.contacts[neighbour]
        if other.price * other.rate < MOVES.nudge_markup * contact.price * contact.rate:
            claim(draft, scratch, span, begin, end, tolerance(scratch, contact, end - begin))
            conclude(draft, scratch)


@inline
def _random_part(scratch: Scratch, contact: Record) -> tuple[int, int]:
    """The end of a span, its beginning, or all of it."""
    cut, choice = int((contact.closes - contact.earliest) * uniform(scratch.rng)), below(scratch.rng, 3)
    return contact.earliest + (cut if choice == 0 else 0), contact.closes - (cut if choice == 1 else 0)
