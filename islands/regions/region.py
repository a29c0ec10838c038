"""A region as a problem of its own, so that work on it costs what the region does."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, Records, read_only
from skerry.core.indexing.restriction import restricted, with_ledger_rows
from skerry.core.model.problem import Problem
from skerry.core.rules.costs import with_money
from skerry.core.rules.pieces import pieces_from
from skerry.core.schedule.patches import Patch, apply, differing, patch_of
from skerry.core.schedule.placement import NO_TIMES, Placement, drawn_on_ledger, empty_placement, tally


@dataclass(frozen=True)
class Region:
    problem: Problem
    placement: Placement  # Its part of the schedule.
    spans: Indices  # These two give its rows their numbers in the whole.
    tasks: Indices
    is_share: Flags  # For each task: whether other regions send the rest of it.

    @classmethod
    def whole(cls, problem: Problem, placement: Placement) -> Self:
        spans = np.arange(len(problem.opens), dtype=np.int32)
        tasks = np.arange(len(problem.size), dtype=np.int32)
        return cls(problem, placement, spans, tasks, np.zeros(len(tasks), np.bool_))

    @classmethod
    def within(
        cls, whole: Problem, placement: Placement, spans: Indices, tasks: Indices, earliest: Millis, closes: Millis
    ) -> Self:
        """Return the region of these ascending rows.

        The tasks are all that the spans carry, and none that others carry whole.
        """
        problem = restricted(whole, spans, tasks, earliest, closes)
        used = np.flatnonzero(placement.carried[spans]).astype(np.int32)
        sent = np.flatnonzero(placement.span_of[tasks] >= 0).astype(np.int32)
        holders = used[spans[used].searchsorted(placement.span_of[tasks[sent]])]
        is_own = np.isin(placement.pieces["span"], spans[used])
        pieces = placement.pieces[is_own]
        pieces = pieces_from(tasks.searchsorted(pieces["task"]), spans.searchsorted(pieces["span"]), pieces["size"])
        elsewhere = placement.pieces[~is_own]
        elsewhere = elsewhere[np.isin(elsewhere["task"], tasks[pieces["task"]])]
        is_share = np.zeros(len(tasks), np.bool_)
        if len(elsewhere):
            shared = tasks.searchsorted(elsewhere["task"])
            is_share[shared] = True
            problem = _with_shares(problem, pieces, shared, whole.due[elsewhere["span"]])
        held = placement.held[spans[used]] if whole.has_covers else NO_TIMES
        shifts = placement.shifts[tasks[sent]] if whole.is_mid_pass else NO_TIMES
        patch = Patch(used, placement.start[spans[used]], sent, holders, pieces, held, shifts)
        return cls(problem, apply(problem, empty_placement(problem), [patch]), spans, tasks, is_share)

    def with_spare(self, money: float, rows: Indices, spare: Floats) -> Self:
        """Let it spend `money` more than it does, and draw `spare` more on these rows of the ledger."""
        problem = self.problem
        if len(problem.ledger):
            problem = with_ledger_rows(problem, rows)
            ledger = problem.ledger.copy()
            ledger["capacity"] = drawn_on_ledger(problem, self.placement) + spare
            problem = problem._replace(ledger=read_only(ledger, ledger.dtype))
        if money < np.inf:
            problem = with_money(problem, budget=tally(problem, self.placement).cost + money)
        return replace(self, problem=problem)

    def changes(self, placement: Placement) -> Patch:
        """Return the changes that a new schedule of the region makes to the whole."""
        spans, start, tasks, holders, pieces, held, shifts = patch_of(placement, differing(self.placement, placement))
        is_share = self.is_share[tasks]  # What goes whole here is a piece of the whole.
        shares = pieces_from(tasks[is_share], holders[is_share], self.problem.size[tasks[is_share]])
        pieces = np.concatenate([pieces, shares])
        pieces = pieces_from(self.tasks[pieces["task"]], self.spans[pieces["span"]], pieces["size"])
        whole = self.tasks[tasks[~is_share]], self.spans[holders[~is_share]]
        return Patch(self.spans[spans], start, *whole, pieces, held, shifts[~is_share] if len(shifts) else NO_TIMES)


def _with_shares(problem: Problem, pieces: Records, shared: Offsets, due: Millis) -> Problem:
    """Return the problem in which each `shared` task has the size of its `pieces` here.

    It has a piece elsewhere in a window that closes at `due`, so it can be worth no more than it is there. To drop
    its share here loses all of that.
    """
    size = problem.size.copy()
    terms = problem.task_terms.copy()
    size[shared] = np.bincount(pieces["task"], pieces["size"], len(size))[shared]
    np.maximum.at(terms["best_due"], shared, due)
    delay = terms["best_due"][shared] - problem.task_terms["best_due"][shared]
    terms["priority"][shared] *= np.exp2(-terms["decay"][shared] * delay)
    terms["least_size"] = np.minimum(terms["least_size"], size)
    return problem._replace(
        size=read_only(size, np.float64),
        priority=read_only(terms["priority"], np.float64),
        task_terms=read_only(terms, terms.dtype),
    )
