"""The whole tasks that pay a window best, by branch and bound."""

from skerry.core.arrays import Floats, Indices
from skerry.core.bound.intervals import Curve, cheapest_interval, count_steeper, height_at
from skerry.core.jit import step

GAVE_UP = -1

_BEST, _TRIAL = 0, 1
_LOAD, _EARNED = 0, 1


@step
def best_whole_tasks(
    starts: Curve,
    ends: Curve,
    earnings: Curve,
    least: float,
    room: float,
    multiplier: float,
    setup_cost: float,
    patience: int,
    positions: Indices,
    sums: Floats,
) -> tuple[int, float, float, int]:
    """Return how many tasks are in `positions[0]`, or `GAVE_UP`; their profit; their load; and the steps taken.

    A position is that of a piece of `earnings`. No millisecond costs less than `multiplier`, and no set-up less than
    `setup_cost`. `positions` and `sums` have two rows, each with room for every task.
    """
    time, height, tasks = earnings.time, earnings.height, earnings.corners[0] - 1
    paying = time[count_steeper(earnings, multiplier)]
    best_count, best_profit, best_load = 0, 0.0, 0.0
    steps, depth, position, load, earned = 0, 0, 0, 0.0, 0.0
    while steps < patience:
        steps += 1
        while position < tasks and load + time[position + 1] - time[position] > room:
            position, steps = position + 1, steps + (position & 15 == 0)  # skipping is cheap, but not free
        extra = min(room - load, max(paying - time[position], 0.0))
        hope = earned + height_at(earnings, time[position] + extra) - height[position] - multiplier * (load + extra)
        if position == tasks or hope - setup_cost <= best_profit:
            if depth == 0:
                return best_count, best_profit, best_load, steps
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
                profit = earned - cheapest_interval(starts, ends, max(load, least))[0]
                if profit > best_profit:
                    best_count, best_profit, best_load = depth, profit, load
                    for index in range(depth):
                        positions[_BEST, index] = positions[_TRIAL, index]
        position += 1
    return GAVE_UP, 0.0, 0.0, steps
