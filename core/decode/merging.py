"""Two schedules of one problem, merged: each of their independent differences is settled by itself."""

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.model.overlaps import meeting
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem
from skerry.core.schedule.patches import differing, differing_pieces, patch_of, patched
from skerry.core.schedule.placement import (
    Placement,
    bills,
    by_span,
    ledger_left,
    lengths_in,
    money_left,
    tally,
    transfers,
    value_of,
    worth_of_tasks,
)

_NET, _MONEY = range(2)


def with_gains_of(problem: Problem, kept: Placement, changed: Placement) -> Placement:
    """Return `kept`, with the differences of `changed` that gain. It is feasible, but may not be saturated.

    Differences that share no task, no span and no time can be taken or left one by one.
    """
    differs = differing(kept, changed)
    tied = _spans_of_one_task(problem, kept, changed)
    differs[tied] = True
    spans = np.flatnonzero(differs)
    links = np.hstack([_links(problem, kept, changed, spans), tied])
    groups = _groups(len(spans), *np.searchsorted(spans, links))
    ours, theirs = _accounts(problem, kept, changed, spans)
    dearer = np.bincount(groups, theirs[_MONEY] - ours[_MONEY])
    if dearer[dearer > 0].sum() > money_left(problem, kept):  # One difference pays for another.
        groups[:] = 0
    differs[spans] = _gaining(groups, ours[_NET], theirs[_NET])
    merged = patched(problem, kept, [patch_of(changed, differs)])
    is_overdrawn = (ledger_left(problem, merged) < 0) & np.isinf(problem.ledger["price"])
    # One difference may make room for another, or attend to a time that another leaves.
    least_shortfall = len(problem.watches) and min(tally(problem, each).shortfall for each in (kept, changed))
    if is_overdrawn.any() or (least_shortfall and tally(problem, merged).shortfall > least_shortfall):
        return changed if value_of(problem, changed) > value_of(problem, kept) else kept
    return merged


def _gaining(groups: Offsets, ours: Floats, theirs: Floats) -> Flags:
    """Return for each span whether its group gains."""
    gained = np.bincount(groups, theirs)
    lost = np.bincount(groups, ours)
    return np.asarray((gained - lost > 1e-14 * np.abs(lost))[groups])


def _spans_of_one_task(problem: Problem, kept: Placement, changed: Placement) -> Indices:
    """Return two rows, with the pairs of spans that share a task which the two schedules cut differently."""
    if not problem.has_pieces:
        return np.zeros((2, 0), np.int32)
    sent = np.concatenate([transfers(problem, kept), transfers(problem, changed)])
    sent = sent[np.isin(sent["task"], differing_pieces(kept, changed)["task"])]
    sent = sent[np.argsort(sent["task"])]
    is_same_task = np.diff(sent["task"]) == 0
    return np.stack([sent["span"][:-1][is_same_task], sent["span"][1:][is_same_task]])


def _links(problem: Problem, kept: Placement, changed: Placement, spans: Offsets) -> list[Offsets]:
    """Return the two ends of each pair of differing spans that must come from the same schedule."""
    moved = (kept.span_of != changed.span_of) & (kept.span_of >= 0) & (changed.span_of >= 0)
    siblings = np.flatnonzero(np.diff(problem.window[spans]) == 0)
    links = [(kept.span_of[moved], changed.span_of[moved]), (spans[siblings], spans[siblings + 1])]
    for lane in (ANTENNA, TRANSMITTER):
        on_lane = spans[problem.resource[lane, spans] != NONE]
        ours, theirs = (on_lane[each.carried[on_lane] > 0] for each in (kept, changed))
        held = _held(problem, kept, ours, lane), _held(problem, changed, theirs, lane)
        one, other = meeting(*held)
        clash = (held[0][1][one] < held[1][2][other]) & (held[1][1][other] < held[0][2][one])
        links.append((ours[one[clash]], theirs[other[clash]]))
    return [np.concatenate(ends) for ends in zip(*links, strict=True)]


def _held(problem: Problem, placement: Placement, spans: Offsets, lane: int) -> tuple[Indices, Millis, Millis]:
    start = placement.start[spans]
    end = start + lengths_in(problem, placement, spans)
    return problem.resource[lane, spans], start - problem.turnaround[spans] * (lane == ANTENNA), end


def _accounts(problem: Problem, one: Placement, other: Placement, spans: Offsets) -> list[tuple[Floats, Floats]]:
    """Return for each schedule and span its net less its fee, and its money.

    Tasks that are worth the same are left out.
    """
    worths = [worth_of_tasks(problem, each) for each in (one, other)]
    weight = problem.money.weight
    accounts = []
    for placement, worth in zip((one, other), worths, strict=True):
        sent = by_span(problem, placement, worth * (worths[0] != worths[1]))[spans]
        money, fees = (column[spans] for column in bills(problem, placement))
        if problem.has_pieces:
            splits = np.maximum(np.bincount(placement.pieces["task"], minlength=len(worth)) - 1.0, 0.0)
            fees = fees + problem.money.split_loss * by_span(problem, placement, splits)[spans]
        accounts.append((sent - (weight + problem.money.tie_break) * money - fees, money))
    return accounts


def _groups(count: int, one: Offsets, other: Offsets) -> Offsets:
    """Return for each of so many things the lowest that a chain of links joins it to."""
    group = np.arange(count)
    while (apart := group[one] != group[other]).any():
        ends = np.sort([group[one[apart]], group[other[apart]]], axis=0)
        np.minimum.at(group, ends[1], ends[0])
        while (group[group] != group).any():
            group = group[group]
    return group
