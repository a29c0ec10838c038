"""The large moves that follow no plan: each claims time or some of a limit for one contact, at others' cost."""

from typing import TypeAlias

import numpy as np

from skerry.core.jit import step
from skerry.core.model.problem import ANTENNA, NONE
from skerry.core.rules.changes import overhang
from skerry.core.rules.mid_pass import is_timed
from skerry.core.rules.steps import step_down, step_up
from skerry.core.schedule.draft import Draft, length_in, size_allowed, time_allowed, worth_in
from skerry.core.schedule.editing import undo_move
from skerry.islands.search.basic import step_for_rules
from skerry.islands.search.clearing import make_room, relieve, shed
from skerry.islands.search.guide import candidates, denser_by, note_on, options, slack
from skerry.islands.search.loading import load, unload
from skerry.islands.search.rebuilding import tolerance
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import MOVES

Claim: TypeAlias = tuple[int, int, int, int]
"""These are the last four arguments of `claim`. The span is NONE if nothing is claimed."""


@step
def intrude(draft: Draft, scratch: Scratch, span: int) -> Claim:
    """Claim the end of a span, its beginning, or all of it. This follows no estimate, so it reaches what those hide."""
    contact = draft.contacts[span]
    scratch.noise += MOVES.most_noise * uniform(scratch.rng) ** 4
    if contact.is_open and below(scratch.rng, 2):
        shed(draft, span, contact.held + 1)
    cut = int((contact.closes - contact.earliest) * uniform(scratch.rng))
    choice = below(scratch.rng, 3)
    begin = contact.earliest + cut * (choice == 0)
    end = contact.closes - cut * (choice == 1)
    return span, begin, end, tolerance(scratch, contact, end - begin)


@step
def nudge(draft: Draft, scratch: Scratch, span: int) -> Claim:
    """Claim the time for a task or two from a neighbour on the antenna, unless it is worth more to that."""
    contact = draft.contacts[span]
    is_earlier = below(scratch.rng, 2)
    neighbour = contact.before[ANTENNA] if is_earlier else contact.after[ANTENNA]
    task_time = scratch.size * 1000 / contact.rate
    time = int(min(task_time * (1 + MOVES.nudge_tasks * np.sqrt(contact.count) * uniform(scratch.rng)), 2.0**60))
    begin = max(contact.earliest, contact.head - time * is_earlier)
    end = min(contact.closes, contact.tail + time * (1 - is_earlier))
    claimant = NONE
    if neighbour != NONE and end - begin - (contact.tail - contact.head) > MOVES.least_nudge * task_time:
        other = draft.contacts[neighbour]
        if other.price * other.rate < MOVES.nudge_markup * contact.price * contact.rate:
            claimant = span
    return claimant, begin, end, tolerance(scratch, contact, end - begin)


@step
def replace(draft: Draft, scratch: Scratch, span: int) -> Claim:
    """Give up a pass that has to be paid for, perhaps for another. To move any one of its tasks would save nothing."""
    contact = draft.contacts[span]
    task = contact.weakest
    for _ in range(below(scratch.rng, contact.count) - 1):
        task = draft.tasks[task].denser
    shed(draft, span, contact.held + 1)
    other = contact
    if task != NONE and len(options(draft, task)):
        choices = options(draft, task)
        other = draft.contacts[choices[below(scratch.rng, len(choices))]]
    is_fit = other.span != span and not other.is_open and not note_on(draft, other.span).is_long
    return other.span if is_fit else NONE, other.earliest, other.closes, (other.closes - other.earliest) >> 2


@step_for_rules
def admit(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Take a task that the limits keep out, at the cost of the weakest that draws on them. Return whether one is."""
    contact = draft.contacts[span]
    best = NONE
    best_density = 0.0
    for task in candidates(draft, span):
        record = draft.tasks[task]
        if record.holder == NONE and record.size > size_allowed(draft, task, contact):
            density = (record.density + denser_by(draft, record, span)) * uniform(scratch.rng)
            if density > best_density:
                best = task
                best_density = density
    if best == NONE:
        return False
    while length_in(draft.tasks[best], contact) > slack(contact) and contact.weakest != NONE:
        unload(draft, contact.weakest)
    if length_in(draft.tasks[best], contact) > slack(contact):
        undo_move(draft)
        return False
    load(draft, best, span)
    retime(draft, span)
    relieve(draft, best)
    return True


@step_for_rules
def insist(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Send a task here that is mandatory or timed, and would gain, at others' cost. Return whether a move has begun."""
    problem = draft.problem
    contact = draft.contacts[span]
    best = NONE
    best_gain = 0.0
    for task in candidates(draft, span):
        record = draft.tasks[task]
        if record.holder != span and (draft.terms[task].bonus or is_timed(problem, draft.terms, task, span)):
            gain = (worth_in(draft, record, span) - record.worth * (record.holder != NONE)) * uniform(scratch.rng)
            if gain > best_gain:
                best = task
                best_gain = gain
    if best == NONE:
        return False
    record = draft.tasks[best]
    length = length_in(record, contact)
    begin = max(contact.earliest, draft.terms[best].release)
    end = min(contact.closes, draft.terms[best].deadline)
    if end - begin < length + overhang(problem, span):
        return False
    if contact.is_open and below(scratch.rng, 2):
        begin = min(max(begin, contact.head), end - length)
    else:
        begin += int((end - length - begin) * min(max(2 * uniform(scratch.rng) - 0.5, 0.0), 1.0))
    source = record.holder
    if source != NONE:
        unload(draft, best)
        retime(draft, source)
    scratch.is_insisting = source == NONE and draft.terms[best].bonus > 0
    make_room(draft, span, step_down(begin, contact.step), step_up(begin + length, contact.step), 0)
    while length > min(slack(contact), time_allowed(draft, contact)) and contact.weakest != NONE:
        unload(draft, contact.weakest)
    if length <= slack(contact):
        load(draft, best, span)
    retime(draft, span)
    if record.holder != NONE:
        relieve(draft, best)
    return True
