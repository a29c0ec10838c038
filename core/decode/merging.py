"""Two schedules of one problem, merged: each of their independent differences is settled by itself."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.decode.patches import Patch, differing, patch_of, patched
from skerry.core.decode.placement import Placement, allowance_left, bills, money_left, worth_of_tasks
from skerry.core.model.chunks import has_chunks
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
    differs, tied = differing(kept, changed), _pieces_of_one_task(problem, kept, changed)
    differs[tied] = True
    windows = np.flatnonzero(differs)
    links = np.hstack([_links(problem, kept, changed, windows), tied])
    groups = _groups(len(windows), *np.searchsorted(windows, links))
    ours, theirs = _accounts(problem, kept, changed, windows)
    dearer = np.bincount(groups, theirs[_MONEY] - ours[_MONEY])
    if dearer[dearer > 0].sum() > money_left(problem, kept):  # one difference pays for another
        groups[:] = 0
    gains, gained = _gaining(groups, ours[_NET], theirs[_NET])
    if len(problem.allowance):
        differs[windows] = gains[groups]
        if (
            allowance_left(problem, patched(problem, kept, [patch_of(changed, differs)])).min() < 0
        ):  # or makes room for it
            groups[:] = 0
            gains, gained = _gaining(groups, ours[_NET], theirs[_NET])
    differs[windows] = gains[groups]
    whole, gaining = patch_of(changed, differs), np.flatnonzero(gains)
    of_windows, of_tasks = (
        _rows_of_each(gaining, groups[np.searchsorted(windows, column)]) for column in (whole.windows, whole.holders)
    )
    return [
        Gain(float(gain), Patch(whole.windows[own], whole.start[own], whole.tasks[sent], whole.holders[sent]))
        for gain, own, sent in zip(gained[gaining], of_windows, of_tasks, strict=True)
    ]


def _gaining(groups: Offsets, ours: Floats, theirs: Floats) -> tuple[Flags, Floats]:
    gained, lost = np.bincount(groups, theirs), np.bincount(groups, ours)
    return gained - lost > 1e-14 * np.abs(lost), np.asarray(gained - lost, np.float64)


def _pieces_of_one_task(problem: Problem, kept: Placement, changed: Placement) -> Indices:
    """Two rows: pairs of windows that share a task which the two schedules send differently."""
    if not has_chunks(problem):
        return np.zeros((2, 0), np.int32)
    task = problem.task_terms["task"]
    differs = np.isin(task, task[kept.window_of != changed.window_of])[1:] & (task[1:] == task[:-1])
    pairs = np.hstack([[each.window_of[:-1][differs], each.window_of[1:][differs]] for each in (kept, changed)])
    return np.asarray(pairs[:, pairs[0] != pairs[1]])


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
        if has_chunks(problem):
            fees = fees + problem.money.split_loss * _pieces_in(problem, placement)[windows]
        accounts.append((sent - (weight + problem.money.tie_break) * money - fees, money))
    return accounts


def _pieces_in(problem: Problem, placement: Placement) -> Offsets:
    """For each window."""
    sent, windows = problem.task_terms["is_divisible"] & (placement.window_of >= 0), len(problem.opens)
    pieces = np.unique(problem.task_terms["task"][sent].astype(np.int64) * windows + placement.window_of[sent])
    return np.bincount(pieces % windows, minlength=windows)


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
