"""A region is one group of satellites in one stretch of time. No two share a span, or a second of a resource.

A division is a few numbers. From those and the schedule, each island works out its own regions and no others.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices
from skerry.core.indexing.restriction import satellites_of
from skerry.core.model.problem import Problem
from skerry.core.rules.ledger import covered
from skerry.core.rules.max_gap import with_own_watches
from skerry.core.rules.steps import on_steps
from skerry.core.schedule.placement import Placement, check_ins_of, ledger_left, money_left
from skerry.islands.regions.groups import Groups
from skerry.islands.regions.region import Region
from skerry.islands.regions.stretches import Holdings, Stretch, cut, holdings_of
from skerry.islands.regions.thinning import idle_share, thinned


class Division(NamedTuple):
    """This says how a schedule is divided. The regions are numbered stretch by stretch."""

    groups: Sequence[int]  # For each stretch: how many it has.
    turn: float  # See `cut`.
    salt: int
    draws: int = 1  # See `holdings_of`.

    def regions(self, problem: Problem, placement: Placement, numbers: Iterable[int]) -> Iterator[Region]:
        return self.regions_in(cut(problem, placement, self.groups, self.turn), problem, placement, numbers)

    def regions_in(
        self, stretches: Sequence[Stretch], problem: Problem, placement: Placement, numbers: Iterable[int]
    ) -> Iterator[Region]:
        """Yield each region when it is asked for. They share the money that is left, the ledger and the watches."""
        # A task that two regions send is taken from one of them, which could leave that contact torn.
        holdings = holdings_of(problem, placement, stretches, self.salt, 1 if problem.is_mid_pass else self.draws)
        check_ins = check_ins_of(problem, placement, self.salt)
        money = max(0.0, money_left(problem, placement)) / sum(self.groups)
        spare = self._spare(problem, placement, holdings)
        share = idle_share(problem, placement)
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
            earliest, closes = on_steps(problem, spans, earliest, closes)
            usable = closes - earliest >= problem.least[spans]
            spans = spans[usable]
            region = Region.within(problem, placement, spans, tasks, earliest[usable], closes[usable])
            if len(problem.watches):
                region = replace(region, problem=with_own_watches(region.problem, problem, spans, check_ins))
            rows = np.flatnonzero(_is_drawn_on(problem, spans, tasks)).astype(np.int32)
            yield region.with_spare(money, rows, spare[rows])

    def _spare(self, problem: Problem, placement: Placement, holdings: Holdings) -> Floats:
        """Return for each row of the ledger what a region may add to its draws. Each may mend a shortfall."""
        takers = np.zeros(len(problem.ledger))
        for stretch, groups in enumerate(self.groups if len(takers) else ()):
            is_drawn_on = _is_drawn_on(problem, holdings.spans.of(stretch), holdings.tasks.of(stretch))
            takers[is_drawn_on] += np.where(problem.ledger["is_shared"][is_drawn_on], groups, 1)
        left = ledger_left(problem, placement)
        shortfall = np.minimum(left, 0) * np.isfinite(problem.ledger["price"])
        return np.asarray(np.maximum(left, 0) / np.maximum(takers, 1) + shortfall)


def _is_drawn_on(problem: Problem, spans: Indices, tasks: Indices) -> Flags:
    """Return for each row of the ledger whether these spans and tasks can draw on it."""
    if not len(problem.ledger):
        return np.zeros(0, np.bool_)
    stored_to = np.zeros(problem.satellite.max() + 2, np.int32)
    np.maximum.at(stored_to, problem.satellite[spans], problem.span_terms["stored_to"][spans])
    last_stored = np.minimum(problem.task_terms["stored_to"][tasks], stored_to[satellites_of(problem, tasks)])
    first = np.append(problem.draws["first"][spans], problem.task_terms["stored_from"][tasks])
    last = np.append(problem.draws["last"][spans], last_stored)
    return covered(first, last, None, len(problem.ledger)) > 0
