"""A round asks the windows what they would buy. Most rounds explore for better multipliers, and a few give a bound."""

from collections.abc import Callable

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.bound.cells import MONEY, Cells
from skerry.core.bound.contacts import Round, book_contacts, new_round, scratch_for
from skerry.core.bound.duals import AVERAGE, CURRENT, Duals, adjust, step_size
from skerry.core.bound.tuning import EFFORT, STEPS
from skerry.core.model.problem import Problem

WORK_PER_CALL = 200_000
"""In tasks and cells that windows look at."""


class Rounds:
    """Over `joined` windows. They change `duals` in place, and raise `InterruptedError` soon after `should_stop()`."""

    def __init__(self, problem: Problem, cells: Cells, duals: Duals) -> None:
        self.problem, self.cells, self.duals = problem, cells, duals
        self.work = 0
        self._windows = np.flatnonzero(problem.candidates_to > problem.candidates_from).astype(np.int32)
        self._turn = np.random.default_rng(0).integers(0, 2**20, len(self._windows), np.int32)
        self._scratch = scratch_for(problem, cells)

    def explore(
        self,
        number: int,
        patience: int,
        should_stop: Callable[[], bool],
        elsewhere: tuple[Floats, Floats] | None = None,
    ) -> Round:
        """Ask the windows that may buy, and adjust the current multipliers to their demand plus `elsewhere`."""
        rest = np.clip(self.duals.idle[self._windows] // EFFORT.idle_per_rest, 1, EFFORT.longest_rest)
        self.duals.idle[:] += 1
        awake = self._windows[(number + self._turn) % rest == 0]
        round_ = self._book(CURRENT, STEPS.fall * step_size(number), patience, awake, should_stop)
        copies, booked = round_.copies, round_.booked
        if elsewhere is not None:
            copies, booked = copies + elsewhere[0], booked + elsewhere[1]
        adjust(self.problem, self.cells, self.duals, copies, booked, number)
        return round_

    def certify(self, patience: int, should_stop: Callable[[], bool]) -> float:
        """The most that the windows can profit at the average multipliers."""
        round_ = self._book(AVERAGE, 0.0, patience, self._windows, should_stop)
        return float(round_.profit.sum() + round_.error[0])

    def _book(self, row: int, fall: float, patience: int, windows: Indices, should_stop: Callable[[], bool]) -> Round:
        steps = np.maximum(self.duals.profit * (patience / (self.duals.profit.sum() or 1.0)), EFFORT.least_patience)
        round_ = new_round(
            self.duals.margin[row], self.duals.multiplier[row], fall, steps.astype(np.int32), self.cells, self._scratch
        )
        while len(windows):
            if should_stop():
                raise InterruptedError
            done, work = book_contacts(self.problem, self.cells, round_, self._scratch, windows, WORK_PER_CALL)
            windows, self.work = windows[done:], self.work + work
        units = self.cells.units
        round_.booked[-len(units) : MONEY] = np.cumsum(round_.limit_demand)[:-1] * units[:MONEY]
        self.duals.idle[round_.profit > 0] = 0
        self.duals.profit[:] = round_.profit
        return round_
