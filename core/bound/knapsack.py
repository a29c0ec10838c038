"""The whole tasks that pay a window best, by branch and bound."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.bound.intervals import Curve, cheapest_interval, count_steeper, height_at
from skerry.core.jit import step

GAVE_UP = -1

_BEST, _TRIAL = 0, 1
_LOAD, _EARNED = 0, 1


class Lengths(NamedTuple):
    """This says how long a window's contact may be, and how much longer it is paid for."""

    least: float
    most: float
    step: int
    billing_step: int
    ms_loss: float  # The money for a millisecond is worth so much.


@step
def _loss(starts: Curve, ends: Curve, lengths: Lengths, load: float) -> tuple[float, float]:
    """Return the least that a contact with this load costs, and its length."""
    length = max(load, lengths.least)
    if lengths.step > 1:
        length = min(np.ceil(length / lengths.step) * lengths.step, lengths.most)
    unused = np.ceil(length / lengths.billing_step) * lengths.billing_step - length if lengths.billing_step > 1 else 0.0
    return cheapest_interval(starts, ends, length)[0] + lengths.ms_loss * unused, length


@step
def best_whole_tasks(
    starts: Curve,
    ends: Curve,
    earnings: Curve,
    lengths: Lengths,
    multiplier: float,
    setup_cost: float,
    patience: int,
    positions: Indices,
    sums: Floats,
) -> tuple[int, float, float, int]:
    """Return how many tasks are in `positions[0]`, or `GAVE_UP`; their profit; the length; and the steps taken.

    A position is that of a piece of `earnings`. No millisecond costs less than `multiplier`, and no set-up less than
    `setup_cost`. `positions` and `sums` have two rows, each with room for every task.
    """
    time, height, tasks = earnings.time, earnings.height, earnings.corners[0] - 1
    paying = time[count_steeper(earnings, multiplier)]
    room = lengths.most
    best_count, best_profit, best_length = 0, 0.0, 0.0
    if setup_cost < 0:  # It is paid for attending, so it may gain with no task at all.
        loss, best_length = _loss(starts, ends, lengths, 0.0)
        best_profit = max(-loss, 0.0)
    steps, depth, position, load, earned = 0, 0, 0, 0.0, 0.0
    while steps < patience:
        steps += 1
        while position < tasks and load + time[position + 1] - time[position] > room:
            position, steps = position + 1, steps + (position & 15 == 0)  # skipping is cheap, but not free
        extra = min(room - load, max(paying - time[position], 0.0))
        hope = earned + height_at(earnings, time[position] + extra) - height[position] - multiplier * (load + extra)
        if position == tasks or hope - setup_cost <= best_profit:
            if depth == 0:
                return best_count, best_profit, best_length, steps
            depth -= 1
            position = positions[_TRIAL, depth]
            load, earned = sums[_LOAD, depth], sums[_EARNED, depth]
        else:
            positions[_TRIAL, depth], sums[_LOAD, depth], sums[_EARNED, depth] = position, load, earned
            depth += 1
            load += time[position + 1] - time[position]
            earned += height[position + 1] - height[position]
            if earned - multiplier * load - setup_cost > best_profit:
                steps += (ends.corners[0] + depth) // 8
                loss, length = _loss(starts, ends, lengths, load)
                if earned - loss > best_profit:
                    best_count, best_profit, best_length = depth, earned - loss, length
                    for index in range(depth):
                        positions[_BEST, index] = positions[_TRIAL, index]
        position += 1
    return GAVE_UP, 0.0, 0.0, steps
