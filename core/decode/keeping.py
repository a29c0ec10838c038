"""Keeping a re-plan close to the earlier plan: at its times where they are free, and changed only for a gain.

The decoder starts every contact as early as it can, and the search wanders among schedules of equal value. Neither
matters to a first plan, but each difference from a booked one is work for an operator.
"""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.decode.decoder import Permutation, decode, lay_out
from skerry.core.decode.filling import saturate
from skerry.core.decode.placement import Placement, contacts_in_order
from skerry.core.jit import kernel
from skerry.core.model.instance import NEVER
from skerry.core.model.overlaps import meeting
from skerry.core.model.plan import Plan
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem

_MOST_ROUNDS = 6


def close_to_plan(problem: Problem, plan: Plan, start: Permutation, found: Permutation | None) -> Placement:
    """The schedule that `start` stands for, with each change that gains something in what the search has `found`."""
    contacts = plan.contacts
    sends_from = np.full(len(contacts), NEVER)  # in a booking, that may be later than its start
    np.minimum.at(sends_from, plan.contact, plan.start)
    rows = np.flatnonzero((contacts.window >= 0) & (contacts.tasks > 0))
    wanted = np.full((2, max(problem.origin.max(initial=0), contacts.window.max(initial=0)) + 1), -NEVER)
    wanted[:, contacts.window[rows]] = sends_from[rows], contacts.end[rows]
    wanted = np.ascontiguousarray(wanted[:, problem.origin])

    kept = _on_time(problem, start, lay_out(problem, start), wanted)
    if found is None:
        return kept
    changed = _on_time(problem, found, decode(problem, found), wanted)
    return _on_time(problem, found, _gains_alone(problem, kept, changed), wanted)


def _on_time(problem: Problem, permutation: Permutation, placement: Placement, wanted: Millis) -> Placement:
    """Moving a contact opens room, which has to be filled, and that moves the contacts that take tasks."""
    permutation = np.array(permutation, np.int32)
    for _ in range(_MOST_ROUNDS):
        order = contacts_in_order(placement)
        _retime(problem, placement, order, _lane_neighbours(problem, order), wanted)
        before = placement.window_of.copy()
        saturate(problem, permutation, placement)
        if (placement.window_of == before).all():
            break
    return placement


def _lane_neighbours(problem: Problem, order: Offsets) -> Offsets:
    """For each lane and place in the order, the place of the contact before it on that lane, or NONE."""
    ahead = np.full((2, len(order)), NONE)
    for lane, resource in enumerate(problem.resource[:, order]):
        places = np.argsort(resource, kind="stable")
        follows = (resource[places[1:]] == resource[places[:-1]]) & (resource[places[1:]] != NONE)
        ahead[lane, places[1:][follows]] = places[:-1][follows]
    return ahead


@kernel
def _retime(problem: Problem, placement: Placement, order: Offsets, ahead: Offsets, wanted: Millis) -> None:
    """Keep the order on each lane. Pin the contacts that can have both their old times, then bring the rest near."""
    latest, length = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    for place, window in enumerate(order):
        length[place] = max(placement.end[window] - placement.start[window], problem.least[window])
        latest[place] = problem.closes[window] - length[place]
    for pinning in (True, False):
        for place in range(len(order) - 1, -1, -1):
            for lane in range(2):
                other, turnaround = ahead[lane, place], problem.setup[order[place]] * (lane == ANTENNA)
                if other != NONE:
                    latest[other] = min(latest[other], latest[place] - turnaround - length[other])
        for place, window in enumerate(order):
            start = problem.earliest[window]
            for lane in range(2):
                other, turnaround = ahead[lane, place], problem.setup[window] * (lane == ANTENNA)
                if other != NONE:
                    start = max(start, placement.start[order[other]] + length[other] + turnaround)
            old_start, old_end = wanted[0, window], wanted[1, window]
            if not pinning:
                start = max(start, min(old_start, latest[place]))
            elif start <= old_start <= latest[place] and old_end - old_start == length[place]:
                start = latest[place] = old_start
            placement.end[window] += start - placement.start[window]
            placement.start[window] = start


def _gains_alone(problem: Problem, kept: Placement, changed: Placement) -> Placement:
    """Differences that share no task, no window and no time can be taken or left one by one."""
    moved = (kept.window_of != changed.window_of) & (kept.window_of >= 0) & (changed.window_of >= 0)
    links = [(kept.window_of[moved], changed.window_of[moved]), (np.arange(len(problem.opens)), problem.sibling)]
    for lane in (ANTENNA, TRANSMITTER):
        ours, theirs = (
            np.flatnonzero((each.carried > 0) & (problem.resource[lane] != NONE)) for each in (kept, changed)
        )
        held = _held(problem, kept, ours, lane), _held(problem, changed, theirs, lane)
        one, other = meeting(*held)
        clash = (held[0][1][one] < held[1][2][other]) & (held[1][1][other] < held[0][2][one])
        links.append((ours[one[clash]], theirs[other[clash]]))
    group = _groups(len(problem.opens), *(np.concatenate(ends) for ends in zip(*links, strict=True)))

    gained, lost = _worth(problem, changed, kept, group), _worth(problem, kept, changed, group)
    takes = (gained - lost > 1e-14 * np.abs(lost))[group]
    holder = np.append(takes, False)[np.maximum(kept.window_of, changed.window_of)]
    columns = zip((holder, takes, takes, takes), changed, kept, strict=True)
    return Placement(*(np.where(*column) for column in columns))


def _held(problem: Problem, placement: Placement, windows: Offsets, lane: int) -> tuple[Indices, Millis, Millis]:
    start = placement.start[windows]
    end = np.maximum(placement.end[windows], start + problem.least[windows])
    return problem.resource[lane, windows], start - problem.setup[windows] * (lane == ANTENNA), end


def _worth(problem: Problem, placement: Placement, other: Placement, group: Offsets) -> Floats:
    """For each group, the priorities that this placement sends and the other does not, less its fees."""
    only_here = (placement.window_of >= 0) & (other.window_of < 0)
    fees = np.bincount(group, problem.fee * ((placement.carried > 0) & (other.carried <= 0)), len(group))
    return np.asarray(
        np.bincount(group[placement.window_of[only_here]], problem.priority[only_here], len(group)) - fees
    )


def _groups(count: int, one: Offsets, other: Offsets) -> Offsets:
    """For each of so many things, the lowest that a chain of links joins it to."""
    group = np.arange(count)
    while (apart := group[one] != group[other]).any():
        ends = np.sort([group[one[apart]], group[other[apart]]], axis=0)
        np.minimum.at(group, ends[1], ends[0])
        while (group[group] != group).any():
            group = group[group]
    return group
