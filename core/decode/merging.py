"""Two schedules of one problem, merged: each of their independent differences is settled by itself."""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.decode.placement import Placement
from skerry.core.model.overlaps import meeting
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem


def with_gains_of(problem: Problem, kept: Placement, changed: Placement) -> Placement:
    """`kept`, with the differences of `changed` that gain. It is feasible, but may not be saturated.

    Differences that share no task, no window and no time can be taken or left one by one.
    """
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
    return Placement(
        np.where(holder, changed.window_of, kept.window_of),
        np.where(takes, changed.carried, kept.carried),
        np.where(takes, changed.start, kept.start),
        np.where(takes, changed.end, kept.end),
    )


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
