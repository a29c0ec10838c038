"""A region as a problem of its own, so that work on it costs what the region does."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.indexing.restriction import restricted, with_ledger_rows
from skerry.core.model.problem import NONE, Problem
from skerry.core.rules.costs import with_money
from skerry.core.schedule.patches import Patch, differing, insert, patch_of
from skerry.core.schedule.placement import Placement, empty_placement, ledger_left, tally


@dataclass(frozen=True)
class Region:
    problem: Problem
    placement: Placement  # Its part of the schedule.
    spans: Indices  # These two give its rows their numbers in the whole.
    tasks: Indices

    @classmethod
    def whole(cls, problem: Problem, placement: Placement) -> Self:
        spans = np.arange(len(problem.opens), dtype=np.int32)
        return cls(problem, placement, spans, np.arange(len(problem.size), dtype=np.int32))

    @classmethod
    def within(
        cls, whole: Problem, placement: Placement, spans: Indices, tasks: Indices, earliest: Millis, closes: Millis
    ) -> Self:
        """Return the region of these ascending rows.

        The tasks are all that the spans carry, and none that others do.
        """
        problem = restricted(whole, spans, tasks, earliest, closes)
        used = np.flatnonzero(placement.carried[spans]).astype(np.int32)
        sent = np.flatnonzero(placement.span_of[tasks] != NONE).astype(np.int32)
        holders = used[spans[used].searchsorted(placement.span_of[tasks[sent]])]
        own = empty_placement(problem)
        insert(problem, own, Patch(used, placement.start[spans[used]], sent, holders))
        return cls(problem, own, spans, tasks)

    def with_spare(self, money: float, rows: Indices, spare: Floats) -> Self:
        """Let it spend `money` more than it does, and draw `spare` more on these rows of the ledger."""
        problem = self.problem
        if len(problem.ledger):
            drawn = -ledger_left(with_ledger_rows(problem, rows, 0 * spare), self.placement)
            problem = with_ledger_rows(problem, rows, drawn + spare)
        if money < np.inf:
            problem = with_money(problem, budget=tally(problem, self.placement).cost + money)
        return replace(self, problem=problem)

    def changes(self, placement: Placement) -> Patch:
        """Return the changes that a new schedule of the region makes to the whole."""
        spans, start, tasks, holders = patch_of(placement, differing(self.placement, placement))
        return Patch(self.spans[spans], start, self.tasks[tasks], self.spans[holders])
