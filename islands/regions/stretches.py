"""Cutting a schedule into stretches of time.

Each span and each second of each antenna and transmitter belongs to one stretch, so the parts always fit together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.instance import NEVER
from skerry.core.model.problem import ANTENNA, CUT, NONE, Problem
from skerry.core.rules.pieces import is_divisible
from skerry.core.schedule.placement import Placement, held_until
from skerry.islands.search.rng import hashed
from skerry.islands.search.tuning import LISTS


class Stretch(NamedTuple):
    """This is a stretch of time. If `since` lies after `until`, it runs round the horizon's end to its beginning."""

    since: int = -NEVER
    until: int = NEVER

    def holds(self, times: Millis) -> Flags:
        after = self.since <= times
        before = times < self.until
        return after & before if self.since <= self.until else after | before


class Owned(NamedTuple):
    """These are rows, sorted by the stretch that owns them. Those of each stretch ascend."""

    rows: Indices
    edges: Offsets

    def of(self, stretch: int) -> Indices:
        return self.rows[self.edges[stretch] : self.edges[stretch + 1]]


class Holdings(NamedTuple):
    """This is what each stretch may work with."""

    spans: Owned
    tasks: Owned  # An unsent task may be offered to several stretches, and one in pieces may lie in several.
    narrowed: Millis  # A span that reaches over a cut has a row here: the span, and when its part opens and closes.

    def times(self, problem: Problem, spans: Indices) -> tuple[Millis, Millis]:
        """Return when the owned part of each of these ascending spans opens and closes."""
        earliest = problem.earliest[spans]
        closes = problem.closes[spans]
        narrowed = self.narrowed[np.isin(self.narrowed[:, 0], spans, kind="table")]
        rows = spans.searchsorted(narrowed[:, 0])
        earliest[rows] = narrowed[:, 1]
        closes[rows] = narrowed[:, 2]
        return earliest, closes


def cut(problem: Problem, placement: Placement, shares: Sequence[int], turn: float) -> list[Stretch]:
    """Return stretches that send tasks in proportion to `shares`. The first begins a share `turn` of the way along.

    Where nothing can be cut, the first stretch has everything.
    """
    uncut = [Stretch()] + [Stretch(NEVER, NEVER)] * (len(shares) - 1)
    if len(shares) == 1 or not len(problem.opens):
        return uncut
    sent = np.cumsum(placement.carried, dtype=np.int32)
    marks = (np.cumsum([0, *shares[:-1]]) / sum(shares) + turn) % 1 * sent[-1]
    cuts = problem.opens[sent.searchsorted(np.ceil(marks).astype(np.int32))].tolist()
    return list(map(Stretch, cuts, [*cuts[1:], cuts[0]])) if len(set(cuts)) > 1 else uncut


def holdings_of(
    problem: Problem, placement: Placement, stretches: Sequence[Stretch], salt: int, draws: int
) -> Holdings:
    """Share out the spans and tasks. An unsent task is offered to the owners of `draws` random spans of its own."""
    cuts = np.unique(stretches)
    nobody = len(stretches)
    owner_of_period = np.full(len(cuts) + 1, nobody, np.int32)
    for number, stretch in enumerate(stretches):
        owner_of_period[stretch.holds(np.append(cuts[0] - 1, cuts))] = number
    handovers = _handovers(problem, placement, cuts)
    owner, narrowed = _own_spans(problem, placement, cuts, handovers, owner_of_period, nobody, salt)
    offered, takers = _own_tasks(problem, placement, owner, nobody, salt, draws)
    _thin_out_spans(problem, placement, owner, nobody, salt)
    spans = _by_owner(np.arange(len(owner), dtype=np.int32), owner, nobody)
    return Holdings(spans, _by_owner(offered, takers, nobody), narrowed)


def _handovers(problem: Problem, placement: Placement, cuts: Millis) -> Millis:
    """Return when each resource changes hands: at the cut, or as near to it as the contacts on both sides allow.

    The axes are the lane, the resource and the cut, with one more cut at each end of time.
    """
    shape = 2, problem.resource.max(initial=0) + 2, len(cuts) + 2  # The last resource takes the writes for NONE.
    held = np.full(shape, -2 * NEVER)
    taken = np.full(shape, 2 * NEVER)
    _note_contacts(problem, placement, cuts, held, taken)
    held = np.maximum.accumulate(held, axis=2)
    taken = np.minimum.accumulate(taken[..., ::-1], axis=2)[..., ::-1]
    return np.ascontiguousarray(np.minimum(np.maximum([-2 * NEVER, *cuts, 2 * NEVER], held), taken))


@kernel
def _note_contacts(problem: Problem, placement: Placement, cuts: Millis, held: Millis, taken: Millis) -> None:
    """Note for each cut until when the period before it holds a resource, and from when the period after it does."""
    period = 0
    for span in range(len(problem.opens)):
        if placement.carried[span] == 0:
            continue
        period = _period_of(cuts, placement.start[span], period)
        for lane in range(2):
            resource = problem.resource[lane, span]
            begin = placement.start[span] - problem.turnaround[span] * (lane == ANTENNA)
            end = held_until(problem, placement, span)
            taken[lane, resource, period] = min(taken[lane, resource, period], begin)
            held[lane, resource, period + 1] = max(held[lane, resource, period + 1], end)


@inline
def _period_of(cuts: Millis, moment: int, guess: int) -> int:
    while guess < len(cuts) and cuts[guess] <= moment:
        guess += 1
    while guess > 0 and cuts[guess - 1] > moment:
        guess -= 1
    return guess


@kernel
def _own_spans(
    problem: Problem, placement: Placement, cuts: Millis, handovers: Millis, owners: Indices, nobody: int, salt: int
) -> tuple[Indices, Millis]:
    """Return each span's stretch, and `Holdings.narrowed`. `owners` has a stretch for each period between two cuts."""
    owner = np.empty(len(problem.opens), np.int32)
    narrowed = np.empty((len(problem.opens), 3), np.int64)
    count = first = period = 0
    for last in range(len(owner)):
        if problem.sibling[last] > last:
            continue
        # The spans of one window stay together: where its contact is, or else at a random moment of it.
        moment = problem.earliest[first] + int((problem.closes[last] - problem.earliest[first]) * hashed(salt, first))
        for span in range(first, last + 1):
            moment = placement.start[span] if placement.carried[span] > 0 else moment
        period = _period_of(cuts, moment, period)
        for span in range(first, last + 1):
            earliest = problem.earliest[span]
            closes = problem.closes[span]
            for lane in range(2):
                resource = problem.resource[lane, span]
                if resource != NONE:
                    margin = problem.turnaround[span] * (lane == ANTENNA)
                    earliest = max(earliest, handovers[lane, resource, period] + margin)
                    closes = min(closes, handovers[lane, resource, period + 1])
            owner[span] = owners[period] if closes - earliest >= problem.least[span] else nobody
            narrowed[count, 0] = span
            narrowed[count, 1] = earliest
            narrowed[count, 2] = closes
            count += closes - earliest < problem.closes[span] - problem.earliest[span]
        first = last + 1
    return owner, narrowed[:count].copy()


@kernel
def _own_tasks(
    problem: Problem, placement: Placement, owner: Indices, nobody: int, salt: int, draws: int
) -> tuple[Indices, Indices]:
    """Return each pair of a task and a stretch that has it, by task."""
    pieces = placement.pieces
    most = len(problem.size) * min(draws, nobody) + len(pieces)
    tasks = np.empty(most, np.int32)
    takers = np.empty(most, np.int32)
    count = 0
    last_taken = np.full(nobody, NONE, np.int32)
    piece = 0
    for task, holder in enumerate(placement.span_of):
        first = problem.options_from[task]
        options = problem.options_to[task] - first
        first_piece = piece
        while holder == CUT and piece < len(pieces) and pieces[piece].task == task:
            piece += 1
        places = max(1, piece - first_piece)
        if holder == NONE:  # The pieces of two stretches could not be told apart, so only one may cut a task.
            places = (1 if is_divisible(problem, task) else draws) * problem.sendable[task]
        for place in range(places):
            span = pieces[first_piece + place].span if holder == CUT else holder
            if holder == NONE:
                span = problem.option[first + int(options * hashed(salt + place + 1, task))]
            taker = owner[span]
            if taker != nobody and last_taken[taker] != task:
                tasks[count] = task
                takers[count] = taker
                last_taken[taker] = task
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
def _by_owner(rows: Indices, owners: Indices, nobody: int) -> Owned:
    """Sort by counting, and leave out the rows that nobody owns."""
    edges = np.zeros(nobody + 2, np.int64)
    for owner in owners:
        edges[owner + 1] += 1
    for index in range(nobody):
        edges[index + 1] += edges[index]
    ordered = np.empty(edges[nobody], np.int32)
    places = edges.copy()
    for index in range(len(rows)):
        if owners[index] != nobody:
            ordered[places[owners[index]]] = rows[index]
            places[owners[index]] += 1
    return Owned(ordered, edges[:-1])
