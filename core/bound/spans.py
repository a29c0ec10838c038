"""What a span of a window costs at given prices of time, and which span pays best.

Times here count from the window's earliest start. A span from `start` to `end`, with its set-up, costs
`ends(end) - starts(start)`. Both are piecewise linear, so some best span has an end on a corner of one of them.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Offsets
from skerry.core.bound.cells import Cells
from skerry.core.jit import inline, step
from skerry.core.model.problem import ANTENNA, TRANSMITTER, Problem


class Curve(NamedTuple):
    """A rising piecewise linear function, in arrays that have room for more corners than it has."""

    corners: Offsets  # one number
    time: Floats
    height: Floats
    slope: Floats  # after each corner


def blank_curve(most_corners: int) -> Curve:
    return Curve(np.zeros(1, np.int64), np.zeros(most_corners), np.zeros(most_corners), np.zeros(most_corners))


@inline
def trace_cost(problem: Problem, cells: Cells, price: Floats, window: int, lead: int, curve: Curve) -> None:
    """The price of the transmitter up to each moment, and of the antenna up to `lead` milliseconds before it."""
    origin, close = problem.earliest[window], problem.closes[window]
    antenna, antenna_last = cells.first[ANTENNA, window], cells.last[ANTENNA, window]
    transmitter, transmitter_last = cells.first[TRANSMITTER, window], cells.last[TRANSMITTER, window]
    corners, height, now = 0, 0.0, problem.opens[window] + lead
    while now < close:
        slope, until = 0.0, close if now >= origin else origin
        if antenna < antenna_last:
            antenna += cells.edge[antenna + 1] + lead <= now
            slope, until = price[antenna], min(until, cells.edge[antenna + 1] + lead)
        if now >= origin:
            if transmitter < transmitter_last:
                transmitter += cells.edge[transmitter + 1] <= now
                slope, until = slope + price[transmitter], min(until, cells.edge[transmitter + 1])
            if corners == 0 or slope != curve.slope[corners - 1]:
                curve.time[corners], curve.height[corners], curve.slope[corners] = now - origin, height, slope
                corners += 1
        height += slope * (until - now)
        now = until
    curve.time[corners], curve.height[corners], curve.slope[corners] = close - origin, height, 0.0
    curve.corners[0] = corners + 1


@step
def best_span(starts: Curve, ends: Curve, earnings: Curve, best_end: Floats) -> tuple[float, float, float]:
    """The profit, start and end of the best span, where `earnings` is a concave function of its length.

    `best_end` is scratch space. This turns `starts` and `ends` round.
    """
    capacity = ends.time[ends.corners[0] - 1]
    profit, start, end = _best_from_corners(starts, ends, earnings, best_end)
    _turn_round(starts)
    _turn_round(ends)
    other_profit, before_close, start_before_close = _best_from_corners(ends, starts, earnings, best_end)
    _turn_round(starts)
    _turn_round(ends)
    if other_profit > profit:
        return other_profit, capacity - start_before_close, capacity - before_close
    return profit, start, end


@step
def cheapest_span(starts: Curve, ends: Curve, length: float) -> tuple[float, float]:
    """The cost and start of the cheapest span of a given length."""
    latest = ends.time[ends.corners[0] - 1] - length
    least, best_start = np.inf, 0.0
    for corner in range(starts.corners[0] + ends.corners[0]):
        start = starts.time[corner] if corner < starts.corners[0] else ends.time[corner - starts.corners[0]] - length
        start = min(max(start, 0.0), latest)
        cost = height_at(ends, start + length) - height_at(starts, start)
        if cost < least:
            least, best_start = cost, start
    return least, best_start


@step
def _best_from_corners(starts: Curve, ends: Curve, earnings: Curve, best_end: Floats) -> tuple[float, float, float]:
    """Earnings are concave, so a later start never has an earlier best end: each search lies between two before it."""
    corners, capacity = starts.corners[0], ends.time[ends.corners[0] - 1]
    best, best_corner, stride = -np.inf, 0, 1
    while 2 * stride <= corners:
        stride *= 2
    while stride:
        for corner in range(stride - 1, corners, 2 * stride):
            start = starts.time[corner]
            low = max(start, best_end[corner - stride]) if corner >= stride else start
            high = best_end[corner + stride] if corner + stride < corners else capacity
            profit, best_end[corner] = _best_end(ends, earnings, start, low, high)
            if profit + starts.height[corner] > best:
                best, best_corner = profit + starts.height[corner], corner
        stride //= 2
    return best, starts.time[best_corner], best_end[best_corner]


@inline
def _best_end(ends: Curve, earnings: Curve, start: float, low: float, high: float) -> tuple[float, float]:
    cell, task = corner_before(ends, low), corner_before(earnings, low - start)
    best, best_end, end = -np.inf, low, low
    while True:
        profit = _height(earnings, task, end - start) - _height(ends, cell, end)
        best, best_end = max(profit, best), end if profit > best else best_end
        if end >= high or task == earnings.corners[0] - 1:
            return best, best_end
        end = min(high, ends.time[cell + 1], start + earnings.time[task + 1])
        cell += ends.time[cell + 1] <= end
        task += start + earnings.time[task + 1] <= end


@step
def _turn_round(curve: Curve) -> None:
    """Run time backwards, in which a span's end is its start."""
    last = curve.corners[0] - 1
    capacity = curve.time[last]
    for left in range(last // 2 + 1):
        right = last - left
        curve.time[left], curve.time[right] = capacity - curve.time[right], capacity - curve.time[left]
        curve.height[left], curve.height[right] = -curve.height[right], -curve.height[left]
        if left < right:
            curve.slope[left], curve.slope[right - 1] = curve.slope[right - 1], curve.slope[left]


@inline
def height_at(curve: Curve, time: float) -> float:
    return _height(curve, corner_before(curve, time), time)


@inline
def corner_before(curve: Curve, time: float) -> int:
    """The last corner at or before a time."""
    corner, count = 0, curve.corners[0]
    while count > 1:
        half = count >> 1
        corner += half * (curve.time[corner + half] <= time)
        count -= half
    return corner


@inline
def _height(curve: Curve, corner: int, time: float) -> float:
    return float(curve.height[corner] + curve.slope[corner] * (time - curve.time[corner]))
