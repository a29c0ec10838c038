"""An upper bound on the net of every schedule, by Lagrangian relaxation.

Each task, each moment of each antenna and transmitter, and the budget has a multiplier: what it costs to take it. Each
window buys the contact that pays it best, whatever the others buy. A feasible schedule is one way to buy, and takes
nothing twice, so it nets no more than the windows' profits plus what everything costs. That holds for any multipliers;
the rounds look for those that make the sum least.

A mandatory task may have a negative multiplier, and a contact is paid for each moment that it could attend to. Both
hold only for schedules that meet the requirements, so they wait until there is one.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from skerry.core.bound.antenna_time import antenna_time_bound
from skerry.core.bound.cells import Cells, cut_cells, joined
from skerry.core.bound.duals import AVERAGE, first_duals
from skerry.core.bound.precision import Precision
from skerry.core.bound.rounds import Ask, Rounds
from skerry.core.bound.sequences import Sequences, suits_sequences
from skerry.core.bound.tuning import EFFORT
from skerry.core.model.accounts import MINUTE
from skerry.core.model.problem import Problem
from skerry.core.rules.half_life import decays
from skerry.core.rules.max_gap import with_least_contacts
from skerry.core.schedule.placement import Shortfall


def _least_price(problem: Problem) -> float:
    """Return what the cheapest pass or minute takes from the net."""
    if not problem.money.weight or not len(problem.span_terms):
        return math.inf
    prices = np.append(problem.span_terms["pass_cost"], MINUTE * problem.span_terms["ms_cost"])
    return problem.money.weight * float(prices.min(initial=math.inf, where=prices > 0))


class Bound:
    """`value` is valid at all times, and never rises. The same calls give the same values."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem = with_least_contacts(problem)
        is_net = decays(problem) or problem.money.weight > 0
        self.precision = Precision(problem.priority[problem.sendable], is_net, _least_price(problem))
        self.value = self.precision.total
        self.converged = self.value == 0 and not problem.money.stake
        """Whether further rounds are of no use."""
        self.prospect = 0.0
        """A hopeful guess at what `value` will come to, by twice its fall in the latter half of the rounds."""
        self.rounds = 0
        self._history: list[tuple[int, float]] = []  # rounds, and the least total by then

    def require(self, shortfall: Shortfall) -> None:
        """From now on, `value` holds only for the schedules that miss no more of the requirements than this."""
        problem = self._problem
        if problem.money.stake and not shortfall.tasks:
            self._whole.require_tasks()
            if len(problem.watches) and not shortfall.excess:
                self._whole.require_contacts()

    def count_antenna_time(self) -> None:
        """It costs less than one round, and is close where the antennas never rest."""
        if self.value:
            self.value = min(self.value, self.precision.floor(antenna_time_bound(self._problem)))

    def sequence_bounds(self, should_stop: Callable[[], bool] = bool) -> Iterator[float]:
        """Yield `value` after each quick bound. They cost about two rounds, and are close on a plain fleet."""
        if self.value and not should_stop() and suits_sequences(self._problem):
            for bound in Sequences(self._problem).bounds(should_stop):
                self.value = min(self.value, self.precision.floor(bound))
                yield self.value

    def tighten(self, incumbent_value: float, should_stop: Callable[[], bool] = bool, ask: Ask | None = None) -> None:
        """Run a batch of rounds, here unless `ask` is given. Raises `InterruptedError` soon after `should_stop()`."""
        if not self.converged:
            ask = ask or partial(self._whole.buyers.demand, should_stop=should_stop)
            numbers, patience = self._next_batch()
            for number in numbers:
                self._whole.explore(number, patience, ask)
            self._lower(numbers.stop, self._whole.certify(patience, ask), incumbent_value)

    @property
    def cells(self) -> Cells:
        return self._whole.cells

    @cached_property
    def _whole(self) -> Rounds:
        cells = cut_cells(self._problem)
        return Rounds(joined(self._problem), cells, first_duals(self._problem, cells))

    def _next_batch(self) -> tuple[range, int]:
        numbers = range(self.rounds, self.rounds + EFFORT.least_batch + int(EFFORT.batch_share * self.rounds))
        return numbers, EFFORT.patience if self.rounds >= EFFORT.fractional_rounds else 0

    def _lower(self, rounds: int, profit: float, incumbent_value: float) -> None:
        margin, multiplier, _, profits = self._whole.duals
        total = profit + (self._problem.priority - margin[AVERAGE])[self._problem.sendable].sum()
        total += (multiplier[AVERAGE] * self._whole.cells.length).sum()
        self.rounds, self.value = rounds, min(self.value, self.precision.floor(float(total)))
        self.converged = rounds >= EFFORT.most_rounds or self.precision.meets(incumbent_value, self.value)

        least = min([float(total), *(earlier for _, earlier in self._history[-1:])])
        self._history.append((rounds, least))
        gets_patience = (
            EFFORT.patience * (profits**2).sum() > 4 * EFFORT.least_patience * profits.sum() ** 2
        )  # a typical buyer
        whole_from = EFFORT.fractional_rounds * (1 + EFFORT.batch_share) * gets_patience
        if rounds > whole_from + EFFORT.settling_rounds:
            halfway = min(earlier for then, earlier in self._history if 2 * then <= rounds)
            self.prospect = self.precision.floor(least - 2 * (halfway - least))
