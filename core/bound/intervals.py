"""What an interval of a window costs at given multipliers of time, and which interval pays best.

Times here count from the window's earliest start. An interval from `start` to `end`, with its set-up, costs
`ends(end) - starts(start)`. Both are piecewise linear, so some best interval has an end on a corner of one of them.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Offsets
from skerry.core.bound.cells import Cells
from skerry.core.jit import inline, step
from skerry.core.model.problem import ANTENNA, TRANSMITTER, Problem
from skerry.core.references import by_reference

_CORNER, _END = 0, 1


@by_reference
class Curve(NamedTuple):
    """A rising piecewise linear function, in arrays that have room for more corners than it has."""

    corners: Offsets  # one number
    time: Floats
    height: Floats
    slope: Floats  # after each corner


def blank_curve(most_corners: int) -> Curve:
    return Curve(np.zeros(1, np.int64), np.zeros(most_corners), np.zeros(most_corners), np.zeros(most_corners))


@inline
def trace_cost(
    problem: Problem, cells: Cells, multiplier: Floats, window: int, lead: int, base: float, toll: float, curve: Curve
) -> None:
    """The multiplier of the transmitter up to each moment, and of the antenna up to `lead` milliseconds before it.

    To those it adds `base`, and `toll` for each millisecond of sending.
    """
    origin, close = problem.earliest[window], problem.closes[window]
    antenna, antenna_last = cells.first[ANTENNA, window], cells.last[ANTENNA, window]
    transmitter, transmitter_last = cells.first[TRANSMITTER, window], cells.last[TRANSMITTER, window]
    corners, height, now = 0, base, origin - problem.turnaround[window] + lead
    while now < close:
        slope, until = 0.0, close if now >= origin else origin
        if antenna < antenna_last:
            antenna += cells.edge[antenna + 1] + lead <= now
            slope, until = multiplier[antenna], min(until, cells.edge[antenna + 1] + lead)
        if now >= origin:
            slope += toll
            if transmitter < transmitter_last:
                transmitter += cells.edge[transmitter + 1] <= now
                slope, until = slope + multiplier[transmitter], min(until, cells.edge[transmitter + 1])
            if corners == 0 or slope != curve.slope[corners - 1]:
                curve.time[corners], curve.height[corners], curve.slope[corners] = now - origin, height, slope
                corners += 1
        height += slope * (until - now)
        now = until
    curve.time[corners], curve.height[corners], curve.slope[corners] = close - origin, height, 0.0
    curve.corners[0] = corners + 1


@inline
def best_interval(
    starts: Curve, ends: Curve, earnings: Curve, least: float, most: float, scratch: Floats
) -> tuple[float, float, float]:
    """The profit, start and length of the best interval of `least` to `most`. `earnings` is concave in the length.

    `scratch` has two rows, each with room for the corners of `starts`.
    """
    from_corner = _best_from_corners(starts, ends, earnings, least, most, scratch)
    to_corner = _best_to_corners(starts, ends, earnings, least, most)
    return to_corner if to_corner[0] > from_corner[0] else from_corner


@step
def cheapest_interval(starts: Curve, ends: Curve, length: float) -> tuple[float, float]:
    """The cost and start of the cheapest interval of a given length."""
    latest = last_time(ends) - length
    least, best_start = np.inf, 0.0
    for corner in range(starts.corners[0] + ends.corners[0]):
        start = starts.time[corner] if corner < starts.corners[0] else ends.time[corner - starts.corners[0]] - length
        start = min(max(start, 0.0), latest)
        cost = height_at(ends, start + length) - height_at(starts, start)
        if cost < least:
            least, best_start = cost, start
    return least, best_start


@inline
def _best_from_corners(
    starts: Curve, ends: Curve, earnings: Curve, least: float, most: float, scratch: Floats
) -> tuple[float, float, float]:
    """The best interval that starts with the window, or where time gets cheaper.

    Earnings are concave, so a later start never has an earlier best end: each search lies between two before it.
    """
    room, count = last_time(ends), 1
    scratch[_CORNER, 0] = 0
    for corner in range(1, starts.corners[0] - 1):
        scratch[_CORNER, count] = corner
        count += (starts.slope[corner] < starts.slope[corner - 1]) & (starts.time[corner] + least <= room)
    best, best_start, best_length, stride = -np.inf, 0.0, 0.0, 1
    while 2 * stride <= count:
        stride *= 2
    while stride:
        for index in range(stride - 1, count, 2 * stride):
            corner = int(scratch[_CORNER, index])
            start = starts.time[corner]
            shortest = max(least, scratch[_END, index - stride] - start) if index >= stride else least
            longest = min(most, (scratch[_END, index + stride] if index + stride < count else room) - start)
            profit, length = _best_length(ends, earnings, start, shortest, longest)
            scratch[_END, index] = start + length
            if profit + starts.height[corner] > best:
                best, best_start, best_length = profit + starts.height[corner], start, length
        stride //= 2
    return best, best_start, best_length


@inline
def _best_length(ends: Curve, earnings: Curve, start: float, shortest: float, longest: float) -> tuple[float, float]:
    cell, task = corner_before(ends, start + shortest), corner_before(earnings, shortest)
    best, best_length, length = -np.inf, shortest, shortest
    while True:
        profit = _height(earnings, task, length) - _height(ends, cell, start + length)
        best, best_length = max(profit, best), length if profit > best else best_length
        if length >= longest or task == earnings.corners[0] - 1 or cell == ends.corners[0] - 1:
            return best, best_length
        next_cell, next_task = ends.time[np.uint64(cell + 1)] - start, earnings.time[np.uint64(task + 1)]
        length = min(longest, next_cell, next_task)
        cell, task = cell + (next_cell <= length), task + (next_task <= length)


@inline
def _best_to_corners(
    starts: Curve, ends: Curve, earnings: Curve, least: float, most: float
) -> tuple[float, float, float]:
    """The best interval that starts between two corners. It holds the tasks that pay more than time costs there."""
    best, best_start, best_length = -np.inf, 0.0, 0.0
    for corner in range(starts.corners[0] - 1):
        task = count_steeper(earnings, starts.slope[corner])
        length = min(max(least, earnings.time[task]), most)
        first, last = starts.time[corner] + length, starts.time[corner + 1] + length
        if first > last_time(ends):
            continue
        earned = earnings.height[task] if least < length < most else height_at(earnings, length)
        cell = corner_before(ends, first)
        cell += ends.time[cell] < first
        while cell < ends.corners[0] and ends.time[cell] <= last:
            profit = earned + _height(starts, corner, ends.time[cell] - length) - ends.height[cell]
            if profit > best:
                best, best_start, best_length = profit, ends.time[cell] - length, length
            cell += 1
    return best, best_start, best_length


@inline
def count_steeper(concave: Curve, slope: float) -> int:
    steeper, count = 0, concave.corners[0]
    while count > 1:
        half = count >> 1
        steeper += half * (concave.slope[np.uint64(steeper + half - 1)] > slope)
        count -= half
    return steeper


@inline
def last_time(curve: Curve) -> float:
    return float(curve.time[curve.corners[0] - 1])


@inline
def height_at(curve: Curve, time: float) -> float:
    return _height(curve, corner_before(curve, time), time)


@inline
def corner_before(curve: Curve, time: float) -> int:
    """The last corner at or before a time."""
    corner, count = 0, curve.corners[0]
    while count > 1:
        half = count >> 1
        corner += half * (curve.time[np.uint64(corner + half)] <= time)
        count -= half
    return corner


@inline
def _height(curve: Curve, corner: int, time: float) -> float:
    at = np.uint64(corner)  # spares the test for a negative index
    return float(curve.height[at] + curve.slope[at] * (time - curve.time[at]))
