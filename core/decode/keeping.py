"""Keeping a re-plan close to the earlier plan: at its times where they are free, and changed only for a gain.

The decoder starts every contact as early as it can, and the search wanders among schedules of equal value. Neither
matters to a first plan, but each difference from a booked one is work for an operator.
"""

import numpy as np

from skerry.core.arrays import Millis, Offsets
from skerry.core.decode.decoder import Permutation, decode, filled, lay_out
from skerry.core.decode.merging import with_gains_of
from skerry.core.jit import kernel
from skerry.core.model.instance import NEVER
from skerry.core.model.plan import Plan
from skerry.core.model.problem import ANTENNA, NONE, Problem
from skerry.core.schedule.placement import Placement, contacts_in_order

_MOST_ROUNDS = 6


def close_to_plan(problem: Problem, plan: Plan, start: Permutation, found: Permutation | None) -> Placement:
    """Return the schedule that `start` stands for, with each change that gains something in what was `found`."""
    contacts = plan.contacts
    sends_from = np.full(len(contacts), NEVER)  # In a booking, that may be later than its start.
    np.minimum.at(sends_from, plan.contact, plan.start)
    rows = np.flatnonzero((contacts.window >= 0) & (contacts.tasks > 0))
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
        order = contacts_in_order(placement)
        _retime(problem, placement, order, _lane_neighbours(problem, order), wanted)
        before = placement.span_of
        placement = filled(problem, permutation, placement)
        if (placement.span_of == before).all():
            break
    return placement


def _lane_neighbours(problem: Problem, order: Offsets) -> Offsets:
    """Return for each lane and place in the order the place of the contact before it on that lane, or NONE."""
    ahead = np.full((2, len(order)), NONE)
    for lane, resource in enumerate(problem.resource[:, order]):
        places = np.argsort(resource, kind="stable")
        follows = (resource[places[1:]] == resource[places[:-1]]) & (resource[places[1:]] != NONE)
        ahead[lane, places[1:][follows]] = places[:-1][follows]
    return ahead


@kernel
def _retime(problem: Problem, placement: Placement, order: Offsets, ahead: Offsets, wanted: Millis) -> None:
    """Keep the order on each lane. Pin the contacts that can have both their old times, then bring the rest near."""
    latest = np.empty(len(order), np.int64)
    length = np.empty(len(order), np.int64)
    for place, span in enumerate(order):
        length[place] = max(placement.end[span] - placement.start[span], problem.least[span])
        latest[place] = problem.closes[span] - length[place]
    for pinning in (True, False):
        for place in range(len(order) - 1, -1, -1):
            for lane in range(2):
                other = ahead[lane, place]
                turnaround = problem.turnaround[order[place]] * (lane == ANTENNA)
                if other != NONE:
                    latest[other] = min(latest[other], latest[place] - turnaround - length[other])
        for place, span in enumerate(order):
            start = problem.earliest[span]
            for lane in range(2):
                other = ahead[lane, place]
                turnaround = problem.turnaround[span] * (lane == ANTENNA)
                if other != NONE:
                    start = max(start, placement.start[order[other]] + length[other] + turnaround)
            old_start = wanted[0, span]
            old_end = wanted[1, span]
            if not pinning:
                start = max(start, min(old_start, latest[place]))
            elif start <= old_start <= latest[place] and old_end - old_start == length[place]:
                start = latest[place] = old_start
            placement.end[span] += start - placement.start[span]
            placement.start[span] = start
