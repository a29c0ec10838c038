"""A region is one group of satellites in one stretch of time. No two share a span, or a second of a resource.

A division is a few numbers. From those and the schedule, each island works out its own regions and no others.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices, Offsets
from skerry.core.decode.placement import Placement, allowance_left, money_left
from skerry.core.jit import inline, kernel
from skerry.core.model.problem import Problem
from skerry.core.model.restriction import satellites_of
from skerry.islands.regions.groups import Groups
from skerry.islands.regions.region import Region
from skerry.islands.regions.stretches import Owned, Stretch, cut, holdings_of
from skerry.islands.regions.thinning import idle_share, thinned


class Division(NamedTuple):
    """Its regions are numbered stretch by stretch."""

    groups: Sequence[int]  # For each stretch: how many it has.
    turn: float  # See `cut`.
    salt: int
    draws: int = 1  # See `holdings_of`.

    def regions(self, problem: Problem, placement: Placement, numbers: Iterable[int]) -> Iterator[Region]:
        return self.regions_in(cut(problem, placement, self.groups, self.turn), problem, placement, numbers)

    def regions_in(
        self, stretches: Sequence[Stretch], problem: Problem, placement: Placement, numbers: Iterable[int]
    ) -> Iterator[Region]:
        """Yield each region when it is asked for. The regions share the money and the allowances that are left."""
        holdings = holdings_of(problem, placement, stretches, self.salt, self.draws)
        money = max(0.0, money_left(problem, placement)) / sum(self.groups)
        takers = _takers(problem, holdings.spans, holdings.tasks)
        spare = np.maximum(allowance_left(problem, placement), 0) / np.maximum(takers, 1)
        share = idle_share(placement)
        places = [(stretch, group) for stretch, count in enumerate(self.groups) for group in range(count)]

        @lru_cache(1)
        def groups_of(stretch: int) -> Groups:
            return Groups(problem, placement, holdings.spans.of(stretch), self.groups[stretch], self.salt + stretch)

        for number in numbers:
            stretch, group = places[number]
            spans = holdings.spans.of(stretch)
            tasks = holdings.tasks.of(stretch)
            if self.groups[stretch] > 1:
                is_member = groups_of(stretch).of_satellite == group
                spans = spans[is_member[problem.satellite[spans]]]
                tasks = tasks[is_member[satellites_of(problem, tasks)]]
            spans = thinned(problem, placement, spans, share, self.salt)
            earliest, closes = holdings.times(problem, spans)
            if self.groups[stretch] > 1:
                groups_of(stretch).narrow(group, spans, earliest, closes)
            usable = closes - earliest >= problem.least[spans]
            spans = spans[usable]
            region = Region.within(problem, placement, spans, tasks, earliest[usable], closes[usable])
            rows = np.flatnonzero(_takers(problem, _alone(spans), _alone(tasks))).astype(np.int32)
            yield region.with_spare(money, rows, spare[rows])


def _alone(rows: Indices) -> Owned:
    return Owned(rows, np.array([0, len(rows)], np.int64))


@kernel
def _takers(problem: Problem, spans: Owned, tasks: Owned) -> Offsets:
    """Return for each row of the allowance how many stretches can draw on it.

    A row is one satellite's, so in each stretch one region at most can.
    """
    change = np.zeros(len(problem.allowance) + 1, np.int64)
    satellites = problem.satellite.max() + 2 if len(problem.allowance) else 0
    counted_to = np.zeros(satellites, np.int64)
    stored_to = np.zeros(satellites, np.int64)
    for stretch in range(len(spans.edges) - 1 if satellites else 0):
        own_spans = spans.rows[spans.edges[stretch] : spans.edges[stretch + 1]]
        for span in own_spans:
            terms = problem.span_terms[span]
            satellite = problem.satellite[span]
            counted_to[satellite] = _count(change, terms.duty_from, terms.duty_to, counted_to[satellite])
            stored_to[satellite] = max(stored_to[satellite], terms.stored_to)
        counted = 0
        for task in tasks.rows[tasks.edges[stretch] : tasks.edges[stretch + 1]]:
            terms_of_task = problem.task_terms[task]
            satellite = problem.satellite[problem.option[problem.options_from[task]]]
            last = min(terms_of_task.stored_to, stored_to[satellite])
            counted = _count(change, terms_of_task.stored_from, last, counted)
        for span in own_spans:
            counted_to[problem.satellite[span]] = stored_to[problem.satellite[span]] = 0
    return np.cumsum(change)[:-1]


@inline
def _count(change: Offsets, first: int, last: int, counted_to: int) -> int:
    """Count the rows of a run once. Runs come in order of their first rows, so only those past `counted_to` are new."""
    if last <= max(first, counted_to):
        return counted_to
    change[max(first, counted_to)] += 1
    change[last] -= 1
    return last
