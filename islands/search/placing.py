"""The move for a contact that is short beside its span: put it where it displaces least, and those in their turn."""

import numpy as np

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import ANTENNA, LONG, NONE, has_terms, rivals
from skerry.core.rules.changes import overhang
from skerry.core.schedule.draft import Draft, length_in, size_of, soonest_end, worth_in
from skerry.core.schedule.editing import undo_move
from skerry.islands.search.clearing import close_siblings, shed
from skerry.islands.search.concluding import MAX_REHOMED
from skerry.islands.search.guide import candidates, denser_by, lead_of, money_loss, note_on, opening_loss, options
from skerry.islands.search.rebuilding import claim
from skerry.islands.search.resequencing import refill
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import latest_start, neighbours_at
from skerry.islands.search.tuning import CHANCES, MOVES

# What a move may cost
PLACES = 32
PLACES_IF_LONG = 1024
SPANS_TRIED = 4
STEPS_PER_VISIT = 50  # A step is about a look at one contact.
VISITS_SAVED = 100


@step
def place(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Return whether a move has begun. Later visits go without after a costly one, so crowds take no longer."""
    contact = draft.contacts[span]
    is_long = note_on(draft, span).is_long
    offered = candidates(draft, span)
    if not len(offered):
        return False
    scratch.steps_left = min(scratch.steps_left + STEPS_PER_VISIT, VISITS_SAVED * STEPS_PER_VISIT)
    if below(scratch.rng, len(rivals(draft.problem, ANTENNA + LONG, span))) if is_long else scratch.steps_left < 0:
        return False
    task = draft.tasks[offered[below(scratch.rng, len(offered))]]
    if (contact.is_open or task.holder != NONE) and uniform(scratch.rng) >= CHANCES.place_if_sent:
        return False
    if contact.is_open:
        since = contact.head
        until = contact.head + contact.held
        shed(draft, span, contact.held + 1)
        if is_long:  # This comes first, or the place that it has left would seem to cost nothing.
            refill(draft, scratch, span, since, until)
    close_siblings(draft, span)  # Their tasks are then free for this span, and their time is not in its way.
    length, worth = _load_with(draft, scratch, span, task)
    cost, begin = _cheapest_place(draft, scratch, span, length, 1.0)
    most_loss = MOVES.most_loss * scratch.price * scratch.size
    if cost > worth + most_loss:
        undo_move(draft)
        return False
    claim(draft, scratch, span, begin, begin + length, 0)

    ejections = min(
        int(1 / (1 - uniform(scratch.rng))) - 1, MOVES.most_ejections
    )  # Short and long chains get like work.
    for index in range(MAX_REHOMED):
        if index == draft.move.tasks:  # That count grows as tasks are displaced in their turn.
            break
        task = draft.tasks[draft.saved_tasks[index].task]
        if task.holder == NONE and lead_of(draft, task.task) == NONE:
            ejections -= _open_for(draft, scratch, task, most_loss * (ejections > 0))
    scratch.steps_left -= 8 * (draft.move.tasks + draft.move.contacts) * (not is_long)
    return True


@step
def _open_for(draft: Draft, scratch: Scratch, task: Record, most_loss: float) -> bool:
    """Open a contact for a displaced task. While the move loses, that may displace more than it sends."""
    choices = options(draft, task.task)
    tries = SPANS_TRIED
    best = NONE
    best_gain = 0.0
    best_begin = 0
    best_length = 0
    if draft.move.gain < 0 < most_loss:
        best_gain = min(0.0, -most_loss - draft.move.gain)
    position = below(scratch.rng, len(choices))
    for _ in range(len(choices)):
        position = position + 1 if position + 1 < len(choices) else 0
        span = choices[position]
        if tries and note_on(draft, span).is_roomy and not draft.contacts[span].is_open:
            length, worth = _load_with(draft, scratch, span, task)
            cost, begin = _cheapest_place(draft, scratch, span, length, MOVES.tabu)
            tries -= 1
            if worth - cost > best_gain:
                best = span
                best_gain = worth - cost
                best_begin = begin
                best_length = length
    if best != NONE:
        claim(draft, scratch, best, best_begin, best_begin + best_length, 0)
    return best != NONE


@step
def _load_with(draft: Draft, scratch: Scratch, span: int, task: Record) -> tuple[int, float]:
    """Return the length and worth of a contact for a task, and for the unsent ones about as dense or denser."""
    contact = draft.contacts[span]
    room = contact.closes - contact.earliest
    paid = money_loss(draft, span)
    floor = max((task.density + denser_by(draft, task, span)) * uniform(scratch.rng), paid)
    length = overhang(draft.problem, span) + length_in(task, contact)
    worth = worth_in(draft, task, span) - (task.worth if task.holder != NONE else paid * task.size)
    for other in candidates(draft, span):
        record = draft.tasks[other]
        if record.holder == NONE and other != task.task and record.density + denser_by(draft, record, span) >= floor:
            fits = length + length_in(record, contact) <= room
            length += fits * length_in(record, contact)
            worth += fits * (worth_in(draft, record, span) - paid * record.size)
    return max(length, contact.least), worth - opening_loss(draft, span)


@step
def _cheapest_place(draft: Draft, scratch: Scratch, span: int, length: int, tabu: float) -> tuple[float, int]:
    """Try some places in a row on the antenna. Return about what the best one displaces, and its start."""
    contacts = draft.contacts
    contact = draft.contacts[span]
    is_long = note_on(draft, span).is_long
    latest = contact.closes - length
    places = PLACES_IF_LONG if is_long else PLACES
    moment = contact.earliest + int((latest - contact.earliest) * uniform(scratch.rng))
    before, first = neighbours_at(draft, ANTENNA, span, moment)
    scratch.steps_left -= 4 + int(np.sqrt(len(rivals(draft.problem, ANTENNA, span))))
    for _ in range(places // 2):
        if before == NONE or _ready_after(contacts[before]) <= contact.earliest:
            break
        first = before
        before = contacts[before].before[ANTENNA]

    kept = first
    count = 0
    displaced = 0.0  # This is the worth of the contacts from `first` to before `kept`.
    least_rank = np.inf
    best_cost = np.inf
    best_begin = 0
    for _ in range(places):
        begin = contact.earliest if before == NONE else max(contact.earliest, _ready_after(contacts[before]))
        if begin > latest:
            break
        while kept != NONE and latest_start(contacts[kept]) - contact.turnaround < begin + length:
            count += 1
            displaced += _worth_of(draft, contacts[kept], tabu)
            kept = contacts[kept].after[ANTENNA]
        rank = displaced + (displaced / max(count, 1) + scratch.temperature) * (uniform(scratch.rng) - 0.5)
        if rank < least_rank:
            least_rank = rank
            best_cost = displaced
            best_begin = begin
        if first == NONE:
            break
        if first == kept:
            kept = contacts[kept].after[ANTENNA]
        else:
            count -= 1
            displaced -= _worth_of(draft, contacts[first], tabu)
        before = first
        first = contacts[first].after[ANTENNA]
    return best_cost, best_begin


@inline
def _ready_after(contact: Record) -> int:
    return int(soonest_end(contact) + contact.turnaround)


@inline
def _worth_of(draft: Draft, contact: Record, tabu: float) -> float:
    worth = 0.0
    task = contact.weakest
    is_tabu = task != NONE and draft.tasks[task].saved_in == draft.move.number
    while task != NONE:
        record = draft.tasks[task]
        worth += record.worth if lead_of(draft, task) == NONE else record.need * record.size
        task = record.denser
    if has_terms(draft.problem):
        saved = opening_loss(draft, contact.span) + money_loss(draft, contact.span) * size_of(contact.load, contact)
        worth = max(float(worth - saved), 0.0)
    return worth * (tabu if is_tabu else 1.0)
