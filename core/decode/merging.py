"""Two schedules of one problem, merged: each of their independent differences is settled by itself."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.decode.patches import Patch, differing, patch_of, patched
from skerry.core.decode.placement import Placement, bills, money_left, worth_of_tasks
from skerry.core.model.overlaps import meeting
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem

_NET, _MONEY = range(2)


class Gain(NamedTuple):
    value: float
    patch: Patch


def with_gains_of(problem: Problem, kept: Placement, changed: Placement) -> Placement:
    """`kept`, with the differences of `changed` that gain. It is feasible, but may not be saturated."""
    return patched(problem, kept, (gain.patch for gain in gains_of(problem, kept, changed)))


def gains_of(problem: Problem, kept: Placement, changed: Placement) -> list[Gain]:
    """Differences that share no task, no window and no time can be taken or left one by one. These are worth taking."""
    differs = differing(kept, changed)
    windows = np.flatnonzero(differs)
    groups = _groups(len(windows), *(np.searchsorted(windows, end) for end in _links(problem, kept, changed, windows)))
    ours, theirs = _accounts(problem, kept, changed, windows)
    dearer = np.bincount(groups, theirs[_MONEY] - ours[_MONEY])
    if dearer[dearer > 0].sum() > money_left(problem, kept):  # one difference pays for another
        groups[:] = 0
    gained, lost = (np.bincount(groups, each[_NET]) for each in (theirs, ours))
    gains = gained - lost > 1e-14 * np.abs(lost)
    differs[windows] = gains[groups]
    whole, gaining = patch_of(changed, differs), np.flatnonzero(gains)
    of_windows, of_tasks = (
        _rows_of_each(gaining, groups[np.searchsorted(windows, column)]) for column in (whole.windows, whole.holders)
    )
    return [
        Gain(float(gain), Patch(whole.windows[own], whole.start[own], whole.tasks[sent], whole.holders[sent]))
        for gain, own, sent in zip((gained - lost)[gaining], of_windows, of_tasks, strict=True)
    ]


def _links(problem: Problem, kept: Placement, changed: Placement, windows: Offsets) -> list[Offsets]:
    """The two ends of each pair of differing windows that must come from the same schedule."""
    moved = (kept.window_of != changed.window_of) & (kept.window_of >= 0) & (changed.window_of >= 0)
    siblings = np.flatnonzero(np.diff(problem.origin[windows]) == 0)
    links = [(kept.window_of[moved], changed.window_of[moved]), (windows[siblings], windows[siblings + 1])]
    for lane in (ANTENNA, TRANSMITTER):
        on_lane = windows[problem.resource[lane, windows] != NONE]
        ours, theirs = (on_lane[each.carried[on_lane] > 0] for each in (kept, changed))
        held = _held(problem, kept, ours, lane), _held(problem, changed, theirs, lane)
        one, other = meeting(*held)
        clash = (held[0][1][one] < held[1][2][other]) & (held[1][1][other] < held[0][2][one])
        links.append((ours[one[clash]], theirs[other[clash]]))
    return [np.concatenate(ends) for ends in zip(*links, strict=True)]


def _held(problem: Problem, placement: Placement, windows: Offsets, lane: int) -> tuple[Indices, Millis, Millis]:
    start = placement.start[windows]
    end = np.maximum(placement.end[windows], start + problem.least[windows])
    return problem.resource[lane, windows], start - problem.setup[windows] * (lane == ANTENNA), end


def _accounts(problem: Problem, one: Placement, other: Placement, windows: Offsets) -> list[tuple[Floats, Floats]]:
    """For each of the two, by window: its net less its fee, but for tasks that both get as much for; and its money."""
    worths, weight = [worth_of_tasks(problem, each) for each in (one, other)], problem.money.weight
    accounts = []
    for placement, worth in zip((one, other), worths, strict=True):
        counts = (worths[0] != worths[1]) & (placement.window_of >= 0)
        sent = np.bincount(np.searchsorted(windows, placement.window_of[counts]), worth[counts], len(windows))
        money, fees = (column[windows] for column in bills(problem, placement))
        accounts.append((sent - (weight + problem.money.tie_break) * money - fees, money))
    return accounts


def _groups(count: int, one: Offsets, other: Offsets) -> Offsets:
    """For each of so many things, the lowest that a chain of links joins it to."""
    group = np.arange(count)
    while (apart := group[one] != group[other]).any():
        ends = np.sort([group[one[apart]], group[other[apart]]], axis=0)
        np.minimum.at(group, ends[1], ends[0])
        while (group[group] != group).any():
            group = group[group]
    return group


def _rows_of_each(groups: Offsets, group_of_row: Offsets) -> list[Offsets]:
    order = np.argsort(group_of_row, kind="stable")
    return np.split(order, np.searchsorted(group_of_row[order], groups))[1:]
