"""Cutting a schedule into stretches of time that can be improved apart.

Each span, and each second of each antenna and transmitter, belongs to one stretch, so the parts always fit together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, Records
from skerry.core.decode.patches import Patch, differing, insert, patch_of
from skerry.core.decode.placement import Placement, allowance_left, empty_placement, money_left, tally
from skerry.core.jit import kernel
from skerry.core.model.allowances import covered
from skerry.core.model.chunks import follows, is_chunk
from skerry.core.model.instance import NEVER
from skerry.core.model.objective import with_money
from skerry.core.model.problem import ANTENNA, NONE, Problem
from skerry.core.model.restriction import restricted, with_allowances
from skerry.islands.search.rng import hashed
from skerry.islands.search.tuning import LISTS


class Stretch(NamedTuple):
    """If `since` lies after `until`, it runs on round the end of the horizon to its beginning."""

    since: int = -NEVER
    until: int = NEVER

    def holds(self, times: Millis) -> Flags:
        after, before = self.since <= times, times < self.until
        return after & before if self.since <= self.until else after | before


class Excerpt(NamedTuple):
    """All that an island needs to know of a schedule to work on one stretch of it."""

    spans: Indices  # ascending
    narrowed: Millis  # a row for each that reaches over a cut: the span, and when its part opens and closes
    contacts: Patch  # its tasks ascend, and include the unsent ones that the stretch may take
    money: float  # that it may spend beyond what those contacts cost
    rows: Indices  # of the problem's allowance, on which it may draw
    spare: Floats  # and how much it may draw on each beyond what it does

    @property
    def nbytes(self) -> int:
        return self.spans.nbytes + self.narrowed.nbytes + self.contacts.nbytes + self.rows.nbytes + self.spare.nbytes


class Subproblem:
    """A stretch as a problem of its own, with its part of the schedule."""

    def __init__(self, whole: Problem, excerpt: Excerpt) -> None:
        spans, narrowed, (used, start, tasks, holders), money, drawn, spare = excerpt
        earliest, closes, rows = whole.earliest[spans], whole.closes[spans], spans.searchsorted(narrowed[:, 0])
        earliest[rows], closes[rows] = narrowed[:, 1], narrowed[:, 2]
        self._spans, self._tasks = spans, tasks
        self.problem = restricted(whole, spans, tasks, earliest, closes)
        self.placement = empty_placement(self.problem)
        used = spans.searchsorted(used).astype(np.int32)
        holders = np.where(holders == NONE, NONE, spans.searchsorted(holders)).astype(np.int32)
        own = Patch(used, start, np.arange(len(tasks), dtype=np.int32), holders)
        insert(self.problem, self.placement, own)
        if len(whole.allowance):
            used_up = -allowance_left(with_allowances(self.problem, drawn, 0 * spare), self.placement)
            self.problem = with_allowances(self.problem, drawn, used_up + spare)
        if money < np.inf:
            self.problem = with_money(self.problem, budget=tally(self.problem, self.placement).cost + money)

    def changes(self, placement: Placement) -> Patch:
        """Those that a new schedule of the stretch makes to the whole."""
        spans, start, tasks, holders = patch_of(placement, differing(self.placement, placement))
        return Patch(self._spans[spans], start, self._tasks[tasks], self._spans[holders])


def cut(problem: Problem, placement: Placement, count: int, turn: float) -> list[Stretch]:
    """Stretches that send equal shares of the tasks, the first beginning a share `turn` of the way along.

    Where nothing can be cut, there is one.
    """
    sent = np.cumsum(placement.carried)
    if count == 1 or not len(sent):
        return [Stretch()]
    cuts = problem.opens[np.searchsorted(sent, (np.arange(count) + turn * count) / count % 1 * sent[-1])].tolist()
    return list(map(Stretch, cuts, [*cuts[1:], cuts[0]])) if len(set(cuts)) > 1 else [Stretch()]


def divide(
    problem: Problem, placement: Placement, stretches: Sequence[Stretch], salt: int, draws: int
) -> list[Excerpt]:
    """The stretches must not overlap. An unsent task is offered to those of `draws` random picks among its spans."""
    cuts, count = np.unique(stretches), len(stretches)
    owner_of_period = np.full(len(cuts) + 1, count, np.int32)  # one more stretch takes what is left over
    for number, stretch in enumerate(stretches):
        owner_of_period[stretch.holds(np.append(cuts[0] - 1, cuts))] = number
    used = np.flatnonzero(placement.carried)
    handovers = _handovers(problem, placement, used, cuts)
    owner, narrowed = _own_spans(problem, placement, cuts, handovers, owner_of_period, count, salt)
    offered, takers = _own_tasks(problem, placement.span_of, owner, count, salt, draws)
    _thin_out_spans(problem, placement, owner, count, salt)

    def shares(rows: Indices | Offsets, owners: Indices) -> list[Indices]:
        ordered, ends = _by_owner(rows.astype(np.int32, copy=False), owners, count + 1)
        return np.split(ordered, ends)[:count]

    spans, contacts = shares(np.arange(len(owner), dtype=np.int32), owner), shares(used, owner[used])
    cut_short, tasks = shares(np.arange(len(narrowed)), owner[narrowed[:, 0]]), shares(offered, takers)
    patches = (
        Patch(own, placement.start[own], sent, placement.span_of[sent])
        for own, sent in zip(contacts, tasks, strict=True)
    )
    money, allowances = (
        max(0.0, money_left(problem, placement)) / count,
        _allowances(problem, placement, spans, tasks),
    )
    return [
        Excerpt(own, narrowed[rows], patch, money, *allowance)
        for own, rows, patch, allowance in zip(spans, cut_short, patches, allowances, strict=True)
    ]


def _allowances(
    problem: Problem, placement: Placement, spans: list[Indices], tasks: list[Indices]
) -> list[tuple[Indices, Floats]]:
    """For each stretch, the rows on which it can draw. What is left of each is shared evenly among those that can."""
    if not (size := len(problem.allowance)):
        return [(np.zeros(0, np.int32), np.zeros(0))] * len(spans)

    def reach(terms: Records, kind: str) -> Flags:
        return covered(terms[f"{kind}_from"], terms[f"{kind}_to"], None, size) > 0

    rows = [
        np.flatnonzero(reach(own, "duty") | (reach(own, "stored") & reach(problem.task_terms[sent], "stored"))).astype(
            np.int32
        )
        for own, sent in zip((problem.span_terms[each] for each in spans), tasks, strict=True)
    ]
    left, takers = np.maximum(allowance_left(problem, placement), 0), np.bincount(np.concatenate(rows), minlength=size)
    return [(own, left[own] / takers[own]) for own in rows]


def _handovers(problem: Problem, placement: Placement, used: Offsets, cuts: Millis) -> Millis:
    """When each resource changes hands: at the cut, or as near to it as the contacts on both sides allow.

    The axes are the lane, the resource and the cut, with one more cut at each end of time.
    """
    start, period = placement.start[used], np.searchsorted(cuts, placement.start[used], side="right")
    shape = 2, problem.resource.max(initial=0) + 2, len(cuts) + 2  # the last resource takes the writes for NONE
    held, taken = np.full(shape, -2 * NEVER), np.full(shape, 2 * NEVER)
    for lane, resource in enumerate(problem.resource[:, used]):
        np.maximum.at(held[lane], (resource, period + 1), np.maximum(placement.end[used], start + problem.least[used]))
        np.minimum.at(taken[lane], (resource, period), start - problem.turnaround[used] * (lane == ANTENNA))
    held, taken = np.maximum.accumulate(held, axis=2), np.minimum.accumulate(taken[..., ::-1], axis=2)[..., ::-1]
    return np.ascontiguousarray(np.minimum(np.maximum([-2 * NEVER, *cuts, 2 * NEVER], held), taken))


@kernel
def _own_spans(
    problem: Problem, placement: Placement, cuts: Millis, handovers: Millis, owners: Indices, nobody: int, salt: int
) -> tuple[Indices, Millis]:
    """Each span's stretch, and `Excerpt.narrowed`. `owners` has one for each period between two cuts."""
    owner, narrowed = np.empty(len(problem.opens), np.int32), np.empty((len(problem.opens), 3), np.int64)
    count = first = period = 0
    for last in range(len(owner)):
        if problem.sibling[last] > last:
            continue
        # The spans of one window stay together: where its contact is, or else at a random moment of it.
        moment = problem.earliest[first] + int((problem.closes[last] - problem.earliest[first]) * hashed(salt, first))
        for span in range(first, last + 1):
            moment = placement.start[span] if placement.carried[span] > 0 else moment
        while period < len(cuts) and cuts[period] <= moment:
            period += 1
        while period > 0 and cuts[period - 1] > moment:
            period -= 1
        for span in range(first, last + 1):
            earliest, closes = problem.earliest[span], problem.closes[span]
            for lane in range(2):
                resource = problem.resource[lane, span]
                if resource != NONE:
                    margin = problem.turnaround[span] * (lane == ANTENNA)
                    earliest = max(earliest, handovers[lane, resource, period] + margin)
                    closes = min(closes, handovers[lane, resource, period + 1])
            owner[span] = owners[period] if closes - earliest >= problem.least[span] else nobody
            narrowed[count, 0], narrowed[count, 1], narrowed[count, 2] = span, earliest, closes
            count += closes - earliest < problem.closes[span] - problem.earliest[span]
        first = last + 1
    return owner, narrowed[:count].copy()


@kernel
def _own_tasks(
    problem: Problem, span_of: Indices, owner: Indices, nobody: int, salt: int, draws: int
) -> tuple[Indices, Indices]:
    """Each pair of a task and a stretch that has it, by task."""
    most = len(span_of) * min(draws, nobody)
    tasks, takers, count = np.empty(most, np.int32), np.empty(most, np.int32), 0
    last_taken, drawn = np.full(nobody, NONE, np.int32), 0
    for task in range(len(span_of)):
        drawn = drawn if follows(problem, task) else task  # the chunks of an unsent task stay together, in one stretch
        first, options, span = problem.options_from[task], problem.options_to[task], span_of[task]
        for draw in range(1 if span != NONE else (1 if is_chunk(problem, task) else draws) * problem.sendable[task]):
            place = first + int((options - first) * hashed(salt + draw + 1, drawn))
            taker = owner[span if span != NONE else problem.option[place]]
            if taker != nobody and last_taken[taker] != task:
                tasks[count], takers[count], last_taken[taker] = task, taker, task
                count += 1
    return tasks[:count], takers[:count]


@kernel
def _thin_out_spans(problem: Problem, placement: Placement, owner: Indices, nobody: int, salt: int) -> None:
    """Of a window that is cut into many, a stretch keeps the span in use and a few others, the long ones likeliest."""
    first = 0
    for last in range(len(owner)):
        if problem.sibling[last] > last:
            continue
        if last - first >= LISTS.spans_per_window:
            weight = (problem.closes[first : last + 1] - problem.earliest[first : last + 1] + 1.0) ** 2
            weight *= owner[first : last + 1] != nobody
            least = weight.sum() / LISTS.spans_per_window
            for span in range(first, last + 1):
                if placement.carried[span] == 0 and weight[span - first] < least * hashed(salt - 1, span):
                    owner[span] = nobody
        first = last + 1


@kernel
def _by_owner(rows: Indices, owners: Indices, count: int) -> tuple[Indices, Offsets]:
    """A counting sort, and where each owner's rows end."""
    ends, ordered = np.zeros(count + 1, np.int64), np.empty(len(rows), np.int32)
    for owner in owners:
        ends[owner + 1] += 1
    for index in range(count):
        ends[index + 1] += ends[index]
    for index in range(len(rows)):
        ordered[ends[owners[index]]] = rows[index]
        ends[owners[index]] += 1
    return ordered, ends[:count]
