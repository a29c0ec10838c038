"""Keeping a re-plan close to the earlier plan: at its times where they are free, and changed only for a gain.

The decoder starts every contact as early as it can, and the search wanders among schedules of equal value. Neither
matters to a first plan, but each difference from a booked one is work for an operator.
"""

import numpy as np

from skerry.core.arrays import Millis, Offsets
from skerry.core.decode.decoder import Permutation, decode, encode, laid_out, lay_out, parts_of
from skerry.core.decode.filling import fill
from skerry.core.decode.laying_out import placement_of
from skerry.core.decode.merging import with_gains_of
from skerry.core.jit import kernel
from skerry.core.model.instance import NEVER
from skerry.core.model.plan import BOOKED, Plan
from skerry.core.model.problem import ANTENNA, NONE, Problem
from skerry.core.rules.steps import step_down, step_up
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.placement import Placement, contacts_in_order

_MOST_ROUNDS = 6


def close_to_plan(problem: Problem, plan: Plan, start: Permutation, found: Permutation | None) -> Placement:
    """Return the schedule that `start` stands for, with each change that gains something in what was `found`."""
    contacts = plan.contacts
    sends_from = np.full(len(contacts), NEVER)  # In a booking, that may be later than its start.
    np.minimum.at(sends_from, plan.contact, plan.start)
    sends_from = np.where(contacts.status == BOOKED, sends_from, contacts.start)
    rows = np.flatnonzero((contacts.window >= 0) & (sends_from < NEVER))
    wanted = np.full((2, max(problem.window.max(initial=0), contacts.window.max(initial=0)) + 1), -NEVER)
    wanted[:, contacts.window[rows]] = sends_from[rows], contacts.end[rows]
    wanted = np.ascontiguousarray(wanted[:, problem.window])

    kept = _on_time(problem, start, lay_out(problem, start), wanted)
    if found is None:
        return kept
    changed = _on_time(problem, found, decode(problem, found), wanted)
    return _on_time(problem, found, with_gains_of(problem, kept, changed), wanted)


def _on_time(problem: Problem, permutation: Permutation, placement: Placement, wanted: Millis) -> Placement:
    """Move the contacts to the `wanted` times. That opens room, and filling it moves those that take tasks."""
    for _ in range(_MOST_ROUNDS):
        draft, timetable = laid_out(problem, encode(problem, placement))
        order = contacts_in_order(placement)
        _retime(draft, order[draft.contacts["is_open"][order]], wanted)
        fill(draft, timetable, parts_of(permutation)[0])
        before = placement.span_of
        placement = placement_of(draft)
        if (placement.span_of == before).all():
            break
    return placement


@kernel
def _retime(draft: Draft, order: Offsets, wanted: Millis) -> None:
    """Keep the order on each lane. Pin the contacts that can have both their old times, then bring the rest near."""
    problem = draft.problem
    contacts = draft.contacts
    latest = np.empty(len(contacts), np.int64)
    for span in order:
        latest[span] = min(problem.closes[span] - contacts[span].held, contacts[span].start_by)
    for pinning in (True, False):
        for span in order[::-1]:
            for lane, other in enumerate(contacts[span].before):
                if other != NONE:
                    end = latest[span] - problem.turnaround[span] * (lane == ANTENNA)
                    latest[other] = min(latest[other], step_down(end - contacts[other].held, contacts[other].step))
        for span in order:
            contact = contacts[span]
            start = max(problem.earliest[span], contact.last_until - contact.held)
            for lane, other in enumerate(contact.before):
                if other != NONE:
                    free = contacts[other].head + contacts[other].held + problem.turnaround[span] * (lane == ANTENNA)
                    start = max(start, step_up(free, contact.step))
            old_start = step_down(wanted[0, span], contact.step)
            if not pinning:
                start = max(start, min(old_start, latest[span]))
            elif start <= old_start <= latest[span] and wanted[1, span] - old_start == contact.held:
                start = latest[span] = old_start
            contact.head = start
