"""The end of a large move: find room for the tasks that it has displaced, and then keep it or take it back."""

import numpy as np

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.rules.mid_pass import time_for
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
from skerry.core.schedule.editing import undo_move
from skerry.islands.search.attending import replace_check_ins
from skerry.islands.search.basic import step_for_rules
from skerry.islands.search.clearing import relieve, shed
from skerry.islands.search.cutting import is_short, settle
from skerry.islands.search.guide import denser_by, lead_of, money_loss, note_on, options, slack
from skerry.islands.search.loading import load, unload
from skerry.islands.search.rebuilding import fill_contact
from skerry.islands.search.rng import below
from skerry.islands.search.scratch import Scratch, accepts
from skerry.islands.search.splitting import complete
from skerry.islands.search.timing import is_timely, retime
from skerry.islands.search.tuning import MOVES, PIECES

MAX_REHOMED = 2048
LONGEST_CHAIN = 32  # So many tasks in pieces may each push out the next.
MOST_GIVEN_UP = 64


@step
def conclude(draft: Draft, scratch: Scratch, heat: float) -> bool:
    """Mend what the move under way has disturbed, and judge it at `heat` times the usual. Return whether it is kept."""
    move = draft.move
    if move.promises:
        replace_check_ins(draft, scratch)
    for _ in range(LONGEST_CHAIN * (len(draft.guide.pieces) > 0)):
        lead = _first_short(draft)
        if lead == NONE:
            break
        complete(draft, scratch, lead)
        if move.breaches:
            undo_move(draft)
            return False
    for index in range(MAX_REHOMED):
        if index == move.tasks:  # That count grows as tasks are displaced in their turn.
            break
        task = draft.tasks[draft.saved_tasks[index].task]
        if task.holder == NONE and lead_of(draft, task.task) == NONE:
            _rehome(draft, task, scratch.room_weight)
    stake = draft.problem.money.stake
    if stake and (move.excess < 0 or move.gain > stake / 2 or scratch.is_insisting):
        _find_money(draft, scratch)
    for was in draft.saved_tasks[: move.tasks * (len(draft.guide.pieces) > 0)]:
        if lead_of(draft, was.task) == was.task:
            settle(draft, scratch, was.task)
            if was.copies != draft.tasks[was.task].copies:
                heat += PIECES.heat_per_task * was.size / scratch.size
    if move.breaches:
        undo_move(draft)
        return False
    for was in draft.saved_contacts[: move.contacts]:
        contact = draft.contacts[was.span]
        has_more_room = not was.is_open or slack(contact) > slack(was) or contact.load < was.load
        if contact.is_open and has_more_room and size_of(slack(contact) + 1, contact) >= contact.wanted:
            fill_contact(draft, scratch, was.span, slack(contact), 0)
    # Gaps come after mandatory tasks, each of which has a whole stake, and before the net.
    gain = move.gain - move.money_weight * move.cost - np.sign(move.excess) * stake / 2
    for was in draft.saved_contacts[: move.contacts]:
        contact = draft.contacts[was.span]
        allowed = time_allowed(draft, contact)
        gain += _spare_value(scratch, contact, allowed) - _spare_value(scratch, was, allowed)
    if not (is_sound(move) and accepts(scratch, gain / (heat * MOVES.leniency)) and is_timely(draft)):
        undo_move(draft)
        return False
    return True


@step_for_rules
def _find_money(draft: Draft, scratch: Scratch) -> None:
    """Give up contacts at random until the budget allows a move that may meet a requirement."""
    for _ in range(MOST_GIVEN_UP):
        if can_pay(draft.move, draft.move.cost):
            return
        contact = draft.contacts[below(scratch.rng, len(draft.contacts))]
        if contact.is_open and note_on(draft, contact.span).claimed_in != draft.move.number:
            shed(draft, contact.span, contact.held + 1)


@inline
def _first_short(draft: Draft) -> int:
    for was in draft.saved_tasks[: draft.move.tasks]:
        if lead_of(draft, was.task) == was.task and is_short(draft.tasks[was.task]):
            return int(was.task)
    return NONE


@step
def _rehome(draft: Draft, task: Record, room_weight: float) -> None:
    """Put an unsent task where it gains most, if need be in place of weaker ones."""
    best = NONE
    best_gain = 0.0
    for span in options(draft, task.task):
        contact = draft.contacts[span]
        if draft.guide.prices[span] == np.inf or not contact.is_open:  # The first test spares a look at most contacts.
            continue
        if time_for(draft.problem, draft.terms, task.task, contact.head, contact.tail) < length_in(task, contact):
            continue
        room_cost = room_weight * contact.price + money_loss(draft, span)
        density = task.density + denser_by(draft, task, span)
        gain = worth_in(draft, task, span) - room_cost * task.size
        member = contact.weakest
        excess = length_in(task, contact) - slack(contact)
        if len(draft.left):
            barred = task.size - min(size_allowed(draft, task.task, contact), task.size)
            excess = max(excess, int(np.ceil(barred * 1000 / contact.rate)))
        while excess > 0 and member != NONE and draft.tasks[member].density < density:
            weaker = draft.tasks[member]
            gain -= weaker.worth - room_cost * weaker.size
            excess -= length_in(weaker, contact)
            member = weaker.denser
        if excess <= 0 and gain > best_gain:
            best = span
            best_gain = gain
    if best != NONE:
        contact = draft.contacts[best]
        while length_in(task, contact) > slack(contact):
            unload(draft, contact.weakest)
        load(draft, task.task, best)
        retime(draft, best)
        relieve(draft, task.task)


@inline
def _spare_value(scratch: Scratch, contact: Record, allowed: float) -> float:
    """Return what a contact's spare room is worth. More than a task or two that is free after filling is not wanted."""
    room = min(size_of(min(contact.free_after, slack(contact), allowed), contact), MOVES.most_spare * scratch.size)
    return float(MOVES.spare_share * scratch.room_weight * contact.price * room) if contact.is_open else 0.0
