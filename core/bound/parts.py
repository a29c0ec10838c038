"""Rounds in parts: each takes a stretch of the windows, with the multipliers that it needs, and may run anywhere.

A part sees the demand of the others as it was in the last batch. Afterwards a multiplier that several hold becomes
their mean, weighted by demand. That only guides the search: a bound is summed at multipliers that all parts share.
"""

from collections.abc import Callable, Sequence
from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets
from skerry.core.bound.cells import Cells, joined
from skerry.core.bound.duals import Duals
from skerry.core.bound.rounds import Rounds
from skerry.core.model.problem import Problem
from skerry.core.model.restriction import unchunked

PART_WINDOWS, PART_LIVES = 10_000, 3
"""A part has at least so many windows, and lasts so many times as long as a task is on board."""

_LEAST_WEIGHT = 0.01


class Part(NamedTuple):
    """Its arrays hold only its own windows, `tasks` and cells."""

    windows: slice
    tasks: Offsets
    cells: Cells
    duals: Duals
    elsewhere: tuple[Floats, Floats]  # the copies of its tasks and the time of its cells that other parts take
    numbers: range  # of the rounds to explore; with none, it certifies
    patience: int


class PartResult(NamedTuple):
    duals: Duals
    demand: tuple[Floats, Floats]  # its mean over the rounds
    profit: float


RunParts: TypeAlias = Callable[[Sequence[Part]], Sequence[PartResult]]


def most_parts(problem: Problem) -> int:
    """Multipliers that parts share settle slowly, so a part must outlast most tasks. Without deadlines none does."""
    if len(problem.allowance):  # a part would need the multipliers of all its satellites' rows
        return 0
    tasks = np.flatnonzero(problem.sendable)
    life = problem.option[problem.options_to[tasks] - 1] - problem.option[problem.options_from[tasks]]
    return len(problem.opens) // max(PART_WINDOWS, int(PART_LIVES * life.sum(dtype=np.int64) / max(len(tasks), 1)))


def run_part(problem: Problem, should_stop: Callable[[], bool], part: Part) -> PartResult:
    own = joined(unchunked(problem), part.windows)
    margin, (elsewhere, copies) = np.zeros((len(part.duals.margin), len(own.size))), np.zeros((2, len(own.size)))
    margin[:, part.tasks], elsewhere[part.tasks] = part.duals.margin, part.elsewhere[0]
    cells, duals = deepcopy((part.cells, part.duals))  # a read-only array would be compiled for again
    rounds = Rounds(own, cells, duals._replace(margin=margin))
    booked = np.zeros(len(cells.edge))
    for number in part.numbers:
        round_ = rounds.explore(number, part.patience, should_stop, (elsewhere, part.elsewhere[1]))
        copies += round_.copies / len(part.numbers)
        booked += round_.booked / len(part.numbers)
    profit = 0.0 if part.numbers else rounds.certify(part.patience, should_stop)
    return PartResult(rounds.duals._replace(margin=margin[:, part.tasks]), (copies[part.tasks], booked), profit)


class Division:
    """A fixed division of the `joined` windows. Like `Rounds`, it changes `duals` in place."""

    def __init__(self, problem: Problem, cells: Cells, duals: Duals, count: int) -> None:
        self.count, self._cells, self._duals = count, cells, duals
        cuts = np.unique(np.linspace(0, len(problem.opens), count + 1).astype(int)).tolist()
        self._windows = [slice(first, last) for first, last in pairwise(cuts)]
        self._tasks = [_tasks_of(problem, windows) for windows in self._windows]
        # A window's last cell ends at the next one's edge.
        self._own_cells = [_covered(cells.first[:, each], cells.last[:, each] + 1) for each in self._windows]
        money = len(cells.edge) - 1
        self._own_cells = [np.append(own[own < money], money) for own in self._own_cells]
        self._demands: list[tuple[Floats, Floats]] = [
            (np.zeros(len(tasks)), np.zeros(len(own))) for tasks, own in zip(self._tasks, self._own_cells, strict=True)
        ]
        self._knows_demand = False

    def explore(self, numbers: range, patience: int, run_parts: RunParts) -> None:
        if not self._knows_demand:  # it takes a round to learn, whose multipliers are of no use
            self._demands = [result.demand for result in run_parts(self._parts(numbers[:1], patience))]
            self._knows_demand = True
        results = run_parts(self._parts(numbers, patience))
        self._demands = [result.demand for result in results]
        lengths = [np.maximum(self._cells.width[own], 1) for own in self._own_cells]
        booked = [result.demand[1] / length for result, length in zip(results, lengths, strict=True)]
        _blend(self._duals.margin, self._tasks, [r.duals.margin for r in results], [r.demand[0] for r in results])
        _blend(self._duals.multiplier, self._own_cells, [result.duals.multiplier for result in results], booked)
        self._gather(results)

    def certify(self, patience: int, run_parts: RunParts) -> float:
        results = run_parts(self._parts(range(0), patience))
        self._gather(results)
        return float(np.sum([result.profit for result in results]))

    def _gather(self, results: Sequence[PartResult]) -> None:
        self._duals.idle[:] = np.concatenate([result.duals.idle for result in results])
        self._duals.profit[:] = np.concatenate([result.duals.profit for result in results])

    def _parts(self, numbers: range, patience: int) -> list[Part]:
        cells, (margin, multiplier, idle, profit) = self._cells, self._duals
        shares = list(zip(self._windows, self._tasks, self._own_cells, self._demands, strict=True))
        all_copies, all_booked = np.zeros(margin.shape[1]), np.zeros(multiplier.shape[1])
        for _, tasks, own, (copies, booked) in shares:
            all_copies[tasks] += copies
            all_booked[own] += booked
        parts = []
        for windows, tasks, own, (copies, booked) in shares:
            first, last = (np.searchsorted(own, end[:, windows]).astype(np.int32) for end in (cells.first, cells.last))
            own_cells = Cells(
                cells.edge[own],
                cells.width[own],
                cells.length[own],
                first,
                last,
                cells.longest[windows],
                cells.units,
            )
            duals = Duals(margin.take(tasks, axis=1), multiplier.take(own, axis=1), idle[windows], profit[windows])
            elsewhere = all_copies[tasks] - copies, all_booked[own] - booked
            parts.append(Part(windows, tasks, own_cells, duals, elsewhere, numbers, patience // len(shares)))
        return parts


def _tasks_of(problem: Problem, windows: slice) -> Offsets:
    places = _covered(problem.candidates_from[windows], problem.candidates_to[windows])
    return np.flatnonzero(np.bincount(problem.candidate[places]))


def _covered(first: Indices | Offsets, last: Indices | Offsets) -> Offsets:
    """The numbers that lie in any of these ranges."""
    size = int(last.max()) + 1
    change = np.bincount(first.ravel(), minlength=size) - np.bincount(last.ravel(), minlength=size)
    return np.flatnonzero(np.cumsum(change))


def _blend(rows: Floats, columns: list[Offsets], values: list[Floats], demands: list[Floats]) -> None:
    total = np.zeros(rows.shape[1])
    for own, demand in zip(columns, demands, strict=True):
        total[own] += demand + _LEAST_WEIGHT
    rows *= total == 0
    for own, value, demand in zip(columns, values, demands, strict=True):
        weight = (demand + _LEAST_WEIGHT) / total[own]
        for row, own_row in zip(rows, value, strict=True):
            row[own] += weight * own_row
