"""A round asks the windows what they would buy. Most rounds explore for better multipliers, and a few give a bound."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, read_only
from skerry.core.bound.cells import MONEY, Cells, may_buy
from skerry.core.bound.contacts import book_contacts, book_money_and_limits, new_round, scratch_for
from skerry.core.bound.duals import AVERAGE, CURRENT, SCALE, Duals, adjust, step_size
from skerry.core.bound.queues import clear
from skerry.core.bound.tuning import EFFORT, STEPS
from skerry.core.model.accounts import MINUTE
from skerry.core.model.problem import Problem
from skerry.core.rules.costs import costs_of
from skerry.core.rules.mandatory import required_tasks

WORK_PER_CALL = 200_000
"""In tasks and cells that windows look at."""


class Prices(NamedTuple):
    """What a round asks. See `Round` for the first four."""

    margin: Floats
    multiplier: Floats
    fall: float
    patience: Indices
    is_asked: Flags  # There is one for each window.


class Demand(NamedTuple):
    """What the windows answer. See `Round`."""

    copies: Floats
    booked: Floats
    profit: Floats
    error: float


Ask: TypeAlias = Callable[[Prices], Demand]


class Buyers:
    """These are `joined` windows."""

    def __init__(self, problem: Problem, cells: Cells) -> None:
        self._problem = problem
        self._cells = cells
        self._scratch = scratch_for(problem, cells)
        self.work = 0

    def demand(self, prices: Prices, should_stop: Callable[[], bool]) -> Demand:
        """Raises `InterruptedError` soon after `should_stop()` turns true."""
        problem = self._problem
        cells = self._cells
        round_ = new_round(problem, cells, prices.margin, prices.multiplier, prices.fall, prices.patience)
        clear(self._scratch.queues)
        windows = np.flatnonzero(prices.is_asked & may_buy(problem)).astype(np.int32)
        while len(windows):
            if should_stop():
                raise InterruptedError
            done, work = book_contacts(problem, cells, round_, self._scratch, windows, WORK_PER_CALL)
            windows = windows[done:]
            self.work += work
        book_money_and_limits(problem, cells, round_)
        return Demand(round_.copies, round_.booked, round_.profit, float(round_.error[0]))


class Rounds:
    """The rounds over `joined` windows. They change `duals` in place."""

    def __init__(self, problem: Problem, cells: Cells, duals: Duals) -> None:
        self.problem = problem
        self.cells = cells
        self.duals = duals
        self._turn = np.random.default_rng(0).integers(0, 2**20, len(duals.idle), np.int32)
        self._most_margin = problem.priority

    @cached_property
    def buyers(self) -> Buyers:
        """These are all the windows, for a round that is not in parts."""
        return Buyers(self.problem, self.cells)

    def require_tasks(self) -> None:
        """Let the margins of the mandatory tasks rise over their priorities. They move by shares, so none may be 0."""
        problem = self.problem
        if self._most_margin is problem.priority:
            is_required = required_tasks(problem)
            self._most_margin = read_only(problem.priority + problem.money.stake * is_required, np.float64)
            margin = self.duals.margin[CURRENT]
            margin[is_required] = np.maximum(margin[is_required], STEPS.first_step * problem.priority.mean())

    def require_contacts(self) -> None:
        """Let the multipliers of the last limit move, which is that of `with_least_contacts`."""
        problem = self.problem
        draws = problem.draws[:, -1]
        rows = np.flatnonzero(problem.ledger["limit"] == problem.draws.shape[1] - 1)
        money = problem.money.weight * costs_of(problem, slice(None), np.maximum(problem.least, MINUTE)).mean()
        scale = (money + problem.priority.sum() / len(draws)) / max((draws["last"] - draws["first"]).mean(), 1.0)
        scales = self.duals.multiplier[SCALE, -len(self.cells.units) : MONEY]
        scales[rows] = STEPS.check_in_scale * scale / self.cells.units[rows]

    def explore(self, number: int, patience: int, ask: Ask) -> None:
        """Ask the windows that may buy, and adjust the current multipliers to their demand."""
        rest = np.clip(self.duals.idle // EFFORT.idle_per_rest, 1, EFFORT.longest_rest)
        self.duals.idle[:] += 1
        demand = self._book(CURRENT, STEPS.fall * step_size(number), patience, (number + self._turn) % rest == 0, ask)
        adjust(self._most_margin, self.cells, self.duals, demand.copies, demand.booked, number)

    def certify(self, patience: int, ask: Ask) -> float:
        """Return the most that the windows can profit at the average multipliers."""
        demand = self._book(AVERAGE, 0.0, patience, np.full(len(self._turn), True), ask)
        return float(demand.profit.sum() + demand.error)

    def _book(self, row: int, fall: float, patience: int, is_asked: Flags, ask: Ask) -> Demand:
        duals = self.duals
        steps = np.maximum(duals.profit * (patience / (duals.profit.sum() or 1.0)), EFFORT.least_patience)
        demand = ask(Prices(duals.margin[row], duals.multiplier[row], fall, steps.astype(np.int32), is_asked))
        duals.idle[demand.profit > 0] = 0
        duals.profit[:] = demand.profit
        return demand
