"""The search for good prices: a subgradient method with momentum, whose steps are relative and so need no scale."""

import numpy as np

from skerry.core.arrays import Floats
from skerry.core.bound.cells import Cells
from skerry.core.bound.contacts import Market
from skerry.core.model.problem import ANTENNA, Problem

FIRST_STEP = 0.1
"""The share by which a task's margin moves in a round, for each copy too many or too few."""

HALVING_ROUNDS = 30
TIME_STEP_RATIO = 2.0
MOMENTUM = 0.8
DAMPING = 0.1
LARGEST_EXCESS = 2.0

# A task that many windows take up and drop together gets shorter steps.
NOISE_WEIGHT = 0.15
LEAST_NOISE = 0.3

# A price of time moves by a share of itself plus this share of the uniform one, so that it can rise from zero.
LEAST_ANTENNA_SCALE = 0.03
LEAST_TRANSMITTER_SCALE = 0.15


class Prices:
    """`current` explores. `average`, of its recent rounds, is free of its zigzags and gives tighter bounds."""

    def __init__(self, problem: Problem, cells: Cells) -> None:
        choices = np.diff(problem.option_offset)
        self.rounds = 0
        self._priority, self._length = problem.priority * (choices > 0), cells.length.astype(np.float64)
        value_of_size, price, self._least_scale = _uniform_prices(problem, cells, self._priority)
        margin = np.minimum(self._priority, value_of_size * problem.size)
        margin[choices == 1] = self._priority[choices == 1]  # it is never sent twice, and needs no price
        self.current = Market(margin, price, np.zeros_like(margin), np.zeros_like(price))
        self.average = self.current._replace(margin=margin.copy(), price=price.copy())
        self._task_trend, self._task_noise = np.zeros_like(margin), np.ones_like(margin)
        self._cell_trend = np.zeros_like(price)

    def worth_of_supply(self, market: Market) -> float:
        """The price of every task and all time."""
        return float((self._priority - market.margin).sum() + (market.price * self._length).sum())

    def adjust(self) -> None:
        """Raise the price of what `current` has overbooked, and lower that of the rest."""
        margin, price, copies, booked = self.current
        step = FIRST_STEP / (1 + self.rounds / HALVING_ROUNDS)

        excess = copies - 1
        self._task_noise += NOISE_WEIGHT * (excess * excess + LEAST_NOISE - self._task_noise)
        margin *= 1 - step * _follow(self._task_trend, excess) / np.sqrt(self._task_noise)
        np.minimum(margin, self._priority, out=margin)

        excess = booked / np.maximum(self._length, 1) - 1
        price += step * TIME_STEP_RATIO * (price + self._least_scale) * _follow(self._cell_trend, excess)
        np.maximum(price, 0, out=price)

        self.rounds += 1
        for mean, latest in ((self.average.margin, margin), (self.average.price, price)):
            mean += min(1, 8 / (self.rounds + 1)) * (latest - mean)


def _follow(trend: Floats, excess: Floats) -> Floats:
    """Update the trend, and return the direction of a step. A little of the latest excess damps oscillation."""
    trend += (1 - MOMENTUM) * (excess - trend)
    return np.minimum(trend + DAMPING * (excess - trend), LARGEST_EXCESS)


def _uniform_prices(problem: Problem, cells: Cells, priority: Floats) -> tuple[float, Floats, Floats]:
    """As if all antennas were one knapsack: what a unit of size is worth, and each cell's price and least scale."""
    first = cells.first[ANTENNA]
    contested, usable = cells.last[ANTENNA] > first, np.diff(problem.candidate_offset) > 0
    size_sent = (problem.closes - problem.earliest) * problem.rate / 1000
    throughput = size_sent / np.maximum(problem.closes - problem.opens, 1)  # for each millisecond, set-up included

    def over_cells(amount: Floats) -> Floats:
        change = np.bincount(first, amount, len(cells.edge) + 1)
        return np.cumsum(change - np.bincount(cells.last[ANTENNA], amount, len(change)))[: len(cells.edge)]

    cover = over_cells(contested * 1.0)
    cell_throughput = np.maximum(over_cells(contested * throughput), 0) * (cover > 0) / np.maximum(cover, 1)
    capacity = (cell_throughput * cells.length).sum() + size_sent[usable & ~contested].sum()

    tasks = problem.densest_first[((priority > 0) & (problem.size > 0))[problem.densest_first]]
    value_of_size = 0.0
    if len(tasks):
        demand = np.cumsum(problem.size[tasks])
        # With room for all the value would be zero, from which relative steps could not move.
        last_sent = tasks[np.searchsorted(demand, min(capacity, 0.9 * demand[-1]))]
        value_of_size = priority[last_sent] / problem.size[last_sent]
    transmitter_scale = LEAST_TRANSMITTER_SCALE * throughput[usable].mean() * (cells.length > 0)
    least_scale = np.where(cover > 0, LEAST_ANTENNA_SCALE * cell_throughput, transmitter_scale)
    return value_of_size, value_of_size * cell_throughput, value_of_size * least_scale
