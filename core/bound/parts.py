"""A round in parts: each asks the windows of some satellites, and may run anywhere.

Within a round, windows of different satellites have nothing to do with each other. So the parts' demands add up to what
the whole would ask for, with deadlines or without, and whatever limits the satellites have.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Offsets
from skerry.core.bound.cells import Cells, joined
from skerry.core.bound.rounds import Buyers, Demand, Prices
from skerry.core.model.problem import Problem
from skerry.core.rules.max_gap import with_least_contacts

PART_WINDOWS = 10_000
"""A part has at least so many windows, or sending its prices would take longer than using them."""


class Sparse(NamedTuple):
    """The entries of an array that are not zero."""

    places: Offsets
    values: Floats


class PartDemand(NamedTuple):
    """This is a `Demand` in the numbering of the whole."""

    copies: Sparse
    booked: Sparse
    profit: Sparse
    error: float


def most_parts(problem: Problem) -> int:
    return min(len(problem.opens) // PART_WINDOWS, int(np.count_nonzero(np.bincount(problem.satellite + 1))))


class Part:
    """This is the part `number` of `count`. The cells are those of the whole."""

    def __init__(self, problem: Problem, cells: Cells, number: int, count: int) -> None:
        problem = with_least_contacts(problem)
        satellite = problem.satellite[np.diff(problem.window, prepend=-1) != 0] + 1
        rank = np.cumsum(np.bincount(satellite) > 0)
        self._windows = own = np.flatnonzero(rank[satellite] % count == number)
        own_cells = cells._replace(
            first=cells.first.take(own, axis=1), last=cells.last.take(own, axis=1), longest=cells.longest[own]
        )
        self._buyers = Buyers(joined(problem, own), own_cells)

    def demand(self, prices: Prices, should_stop: Callable[[], bool]) -> PartDemand:
        own = prices._replace(patience=prices.patience[self._windows], is_asked=prices.is_asked[self._windows])
        copies, booked, profit, error = self._buyers.demand(own, should_stop)
        profits = _sparse(profit)
        return PartDemand(
            _sparse(copies), _sparse(booked), profits._replace(places=self._windows[profits.places]), error
        )


def total_demand(prices: Prices, parts: Iterable[PartDemand]) -> Demand:
    sums = [np.zeros(len(each)) for each in (prices.margin, prices.multiplier, prices.patience)]
    error = 0.0
    for part in parts:
        for total, (places, values) in zip(sums, (part.copies, part.booked, part.profit), strict=True):
            total[places] += values
        error += part.error
    return Demand(sums[0], sums[1], sums[2], error)


def _sparse(array: Floats) -> Sparse:
    places = np.flatnonzero(array != 0)
    return Sparse(places, array[places])
