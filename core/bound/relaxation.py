"""An upper bound on the value of every schedule, by Lagrangian relaxation.

Put a price on each task, and on each moment of each antenna and transmitter. Let each window buy the contact that pays
it best, whatever the others buy. A feasible schedule is one way to buy, and takes nothing twice, so it is worth no more
than the windows' profits plus the price of everything. That holds for any prices; the rounds look for those that make
the sum least.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from skerry.core.arrays import Floats
from skerry.core.bound.cells import cut_cells
from skerry.core.bound.contacts import book_contacts, desk_for
from skerry.core.bound.prices import Prices
from skerry.core.model.problem import Problem

ROUNDS = 4_000
ROUNDS_PER_AVERAGE = 8

FRACTIONAL_ROUNDS = 600
"""Whole tasks give a lower bound than fractions do, but take longer, so they wait until the prices have settled."""

PATIENCE = 300_000
"""Steps of branch and bound in a round, shared among the windows."""

WORK_PER_STEP = 10_000_000
"""In eligible pairs, where a window counts as `WINDOW_WORK` of them and a round as `ROUND_WORK`."""
WINDOW_WORK, ROUND_WORK = 300, 100_000

FLOAT_ALLOWANCE = 5e-12
"""Relative. A step adds up to 33,000 profits, none negative, which loses 4e-12 at the very worst."""


class Bound:
    """`value` is valid at all times, and never rises."""

    def __init__(self, problem: Problem) -> None:
        self._priorities = problem.priority[np.diff(problem.option_offset) > 0]
        self.value = float(self._priorities.sum())
        self.converged = self.value == 0
        self._work = self._run_rounds(problem)

    def tighten(self, incumbent_value: float) -> None:
        """Take one short, deterministic step. `converged` turns true when further steps are of no use."""
        spent = 0
        while not self.converged and spent < WORK_PER_STEP:
            work = next(self._work, None)
            spent += work or 0
            self.converged = work is None or self.value <= incumbent_value * (1 + 2 * FLOAT_ALLOWANCE)

    def _run_rounds(self, problem: Problem) -> Iterator[int]:
        """Lower `value` round by round, pausing often to say how much work was done."""
        windows, cells = len(problem.opens), cut_cells(problem)
        yield WINDOW_WORK * windows
        unit, prices, desk = _common_unit(self._priorities), Prices(problem, cells), desk_for(problem, cells)
        yield WINDOW_WORK * windows
        work_before = problem.candidate_offset + WINDOW_WORK * np.arange(windows + 1)
        cuts = np.union1d(np.searchsorted(work_before, np.arange(0, work_before[-1], WORK_PER_STEP)), windows).tolist()
        for number in range(1, ROUNDS + 1):
            patience = PATIENCE // windows if number > FRACTIONAL_ROUNDS else 0
            market = prices.current if number % ROUNDS_PER_AVERAGE else prices.average
            market.copies.fill(0)
            market.booked.fill(0)
            total = prices.worth_of_supply(market)
            for first, last in pairwise(cuts):
                total += book_contacts(problem, cells, market, desk, first, last, patience)
                if last == windows:
                    self._lower(total * (1 + FLOAT_ALLOWANCE), unit)
                yield int(work_before[last] - work_before[first]) + ROUND_WORK + patience * (last - first)
            if market is prices.current:
                prices.adjust()

    def _lower(self, value: float, unit: Fraction | None) -> None:
        if unit is not None and math.isfinite(value):
            rounding_of_sums = 1e-13 * (unit.denominator > 1)  # a sum of decimals may come out a little high
            value = float(Fraction(value) // unit * unit) * (1 + rounding_of_sums)
        self.value = min(self.value, value)


def _common_unit(priorities: Floats) -> Fraction | None:
    """The largest fraction with a few decimals of which every priority is a multiple, if there is one."""
    for denominator in (10**decimals for decimals in range(7)):
        whole = np.rint(priorities * denominator)
        if whole.sum() < 2**53 and (whole / denominator == priorities).all():
            return Fraction(int(np.gcd.reduce(whole.astype(np.int64))), denominator)
    return None
