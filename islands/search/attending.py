"""The moves for `max_gap`: attend to a lapse, and find other check-ins for those that a move has lost."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.instance import NEVER
from skerry.core.model.problem import NONE
from skerry.core.rules.changes import fee
from skerry.core.rules.costs import cost
from skerry.core.rules.max_gap import watch_of
from skerry.core.rules.steps import step_down, step_up
from skerry.core.schedule.covers import first_lapse, is_check_in, promise_for, spans_in_reach
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.editing import promise
from skerry.islands.search.basic import step_for_rules
from skerry.islands.search.clearing import make_room
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.timing import retime
from skerry.islands.search.tuning import CHECK_INS

MOST_REPLACED = 8  # A check-in may push out another, and that one the next.
MOST_SUCCESSORS = 3


@step_for_rules
def attend(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Have a span attend to a lapse in its reach, whatever it displaces. Return whether a move has begun.

    If there is none, a check-in that idles may be let off, so that `conclude` finds a cheaper one.
    """
    contact = draft.contacts[span]
    watch = watch_of(draft.problem, span)
    lapse = first_lapse(draft, watch, contact.earliest - draft.problem.watches[watch].max_gap)
    if lapse[0] < min(lapse[1], contact.closes):
        return _check_in(draft, scratch, span, lapse, True)
    idles = contact.count == 1 or contact.held > max(step_up(contact.load, contact.step), draft.problem.least[span])
    if not (is_check_in(draft, span) and idles):
        return False
    promise(draft, span, NEVER, -NEVER)
    retime(draft, span)
    scratch.avoided = span if below(scratch.rng, 2) else NONE
    return True


@step_for_rules
def replace_check_ins(draft: Draft, scratch: Scratch) -> None:
    """Attend anew to the time of each check-in that the move under way has lost."""
    for index in range(MOST_REPLACED):
        if index == draft.move.promises:  # That count grows as check-ins are displaced in their turn.
            break
        was = draft.saved_promises[index]
        watch = watch_of(draft.problem, was.span)
        for _ in range(MOST_SUCCESSORS * (was.is_made and not is_check_in(draft, was.span))):
            lapse = first_lapse(draft, watch, was.start_by - draft.problem.watches[watch].max_gap)
            if lapse[0] >= min(lapse[1], was.last_until):
                break
            span, is_claiming = _successor(draft, scratch, watch, lapse)
            if span == NONE or not _check_in(draft, scratch, span, lapse, is_claiming):
                break


@inline
def _successor(draft: Draft, scratch: Scratch, watch: int, lapse: tuple[int, int]) -> tuple[int, bool]:
    """Return the span that promises to attend to a lapse most cheaply, or NONE; and whether it must claim its time."""
    problem = draft.problem
    task_worth = scratch.price * scratch.size
    best = NONE
    best_loss = np.inf
    best_claims = False
    first, last = spans_in_reach(draft, watch, lapse)
    for span in draft.watched[first:last]:
        contact = draft.contacts[span]
        if contact.closes <= lapse[0] or span == scratch.avoided:
            continue
        claims = not contact.is_open or uniform(scratch.rng) < CHECK_INS.claiming_chance
        begin, end = (contact.earliest, contact.closes) if claims else (contact.head, contact.tail)
        start_by, last_until, attended = promise_for(draft, span, lapse, begin, end)
        if attended <= 0:
            continue
        is_short = attended < lapse[1] - lapse[0]
        length = max(contact.held, problem.span_terms[span].ttc_length, (last_until - start_by) * (not is_short))
        money = cost(problem, span, length) - contact.is_open * cost(problem, span, contact.held)
        tasks = claims * CHECK_INS.claim + is_short * CHECK_INS.remainder * (2 - attended / (lapse[1] - lapse[0]))
        loss = draft.move.money_weight * money + fee(problem, span) * (not contact.is_open)
        loss += task_worth * (tasks + CHECK_INS.noise) * uniform(scratch.rng) + task_worth * tasks / 2
        if loss < best_loss:
            best = span
            best_loss = loss
            best_claims = claims
    return best, best_claims


@step
def _check_in(draft: Draft, scratch: Scratch, span: int, lapse: tuple[int, int], claims: bool) -> bool:
    """Make a span a check-in for a lapse, in the time that its contact has or else `claims`. Return whether it is."""
    contact = draft.contacts[span]
    length = max(draft.problem.span_terms[span].ttc_length, contact.least)
    begin, end = (contact.earliest, contact.closes) if claims else (contact.head, contact.tail)
    start_by, last_until, attended = promise_for(draft, span, lapse, begin, end)
    if attended <= 0:
        return False
    start_by = step_down(start_by, contact.step)
    last_until = step_up(last_until, contact.step)
    length = max(length, contact.held)
    is_short = attended < lapse[1] - lapse[0]
    if last_until - start_by > length and is_short and not is_check_in(draft, span) and below(scratch.rng, 4):
        last_until = start_by + length  # Another check-in is needed anyway, so this one need not idle.
    if claims:
        soonest = max(min(last_until - length, start_by), contact.earliest)
        begin = soonest + int((min(start_by, contact.closes - length) - soonest) * uniform(scratch.rng))
        if contact.is_open:
            begin = min(max(contact.head, soonest), start_by)
        begin = step_down(begin, contact.step)
        make_room(draft, span, begin, min(max(begin + length, last_until), contact.closes), 0)
    promise(draft, span, start_by, last_until)
    retime(draft, span)
    return True
