"""The contact that each window would choose if it had to pay for tasks and time, and mind nothing else."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.bound.cells import Cells
from skerry.core.bound.spans import Curve, best_span, blank_curve, cheapest_span, corner_before, height_at, trace_cost
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import ANTENNA, TRANSMITTER, Problem, candidates, duration
from skerry.core.sorting import sort_by_key

GAVE_UP = -1


class Market(NamedTuple):
    """Prices, and the demand that they meet."""

    margin: Floats  # for each task: its priority less its price
    price: Floats  # for each cell: of a millisecond
    copies: Floats  # for each task: how many times it is sent
    booked: Floats  # for each cell: the milliseconds taken


class Desk(NamedTuple):
    """Scratch space for one window."""

    starts: Curve
    ends: Curve
    earnings: Curve  # of a load, if its last task may be cut; there is a corner for each of `tasks`, and one more
    tasks: Indices  # those that could pay for their time, densest first
    keys: Floats
    best_end: Floats
    trial: Indices  # positions in `tasks`
    chosen: Indices


def desk_for(problem: Problem, cells: Cells) -> Desk:
    corners = (cells.last - cells.first).sum(axis=0).max() + 2
    tasks = np.diff(problem.candidate_offset).max() + 1
    curves = blank_curve(corners), blank_curve(corners), blank_curve(tasks)
    order, trial, chosen = np.zeros((3, tasks), np.int32)
    return Desk(*curves, order, np.zeros(tasks), np.zeros(corners), trial, chosen)


@kernel
def book_contacts(
    problem: Problem, cells: Cells, market: Market, desk: Desk, first: int, last: int, patience: int
) -> float:
    """Add the demand of windows `first` to `last - 1` to the market, and return their profit.

    A window takes whole tasks if `patience` steps prove a choice the best. Else it may cut one, and earn more.
    """
    return _book_contacts(problem, cells, market, desk, first, last, patience)


@step
def _book_contacts(
    problem: Problem, cells: Cells, market: Market, desk: Desk, first: int, last: int, patience: int
) -> float:
    total = 0.0
    for window in range(first, last):
        antenna_price = _lowest_price(cells, market, ANTENNA, window)
        lowest_price = antenna_price + _lowest_price(cells, market, TRANSMITTER, window)
        lowest_fee = antenna_price * problem.setup[window]
        if not _list_tasks(problem, market, desk, window, lowest_price, lowest_fee):
            continue
        trace_cost(problem, cells, market.price, window, problem.setup[window], desk.starts)
        trace_cost(problem, cells, market.price, window, 0, desk.ends)
        profit, start, end = best_span(desk.starts, desk.ends, desk.earnings, desk.best_end)
        if profit <= 0:
            continue
        count, whole_profit, load = _choose_whole_tasks(market, desk, lowest_price, lowest_fee, patience)
        if count == GAVE_UP:
            _book_densest(market, desk, end - start)
        elif count == 0:
            continue
        else:
            profit, start = whole_profit, cheapest_span(desk.starts, desk.ends, load)[1]
            end = start + load
            for position in desk.chosen[:count]:
                market.copies[desk.tasks[position]] += 1
        _book_time(problem, cells, market, window, start, end)
        total += profit
    return total


@inline
def _lowest_price(cells: Cells, market: Market, lane: int, window: int) -> float:
    lowest = np.inf
    for cell in range(cells.first[lane, window], cells.last[lane, window]):
        lowest = min(lowest, market.price[cell])
    return lowest if lowest < np.inf else 0.0


@inline
def _list_tasks(problem: Problem, market: Market, desk: Desk, window: int, price: float, fee: float) -> bool:
    """Fill in `desk.tasks` and `desk.earnings`, unless the window cannot pay even at its lowest prices."""
    count, surplus, price_of_size = 0, 0.0, price * 1000 / problem.rate[window]
    for task in candidates(problem, window):
        # The allowance is for the tolerance with which durations are rounded up.
        gain = market.margin[np.uint32(task)] - max(0.0, price_of_size * problem.size[np.uint32(task)] - price * 1e-5)
        desk.tasks[count] = task
        count += gain > 0
        surplus += max(gain, 0.0)
    if surplus <= fee:
        return False
    for index in range(count):
        task = desk.tasks[index]
        desk.keys[index] = duration(problem, task, window) / market.margin[task]
    sort_by_key(desk.keys, desk.tasks, count)
    earnings = desk.earnings
    for index in range(count):
        task = desk.tasks[index]
        length = duration(problem, task, window)
        earnings.time[index + 1] = earnings.time[index] + length
        earnings.height[index + 1] = earnings.height[index] + market.margin[task]
        earnings.slope[index] = market.margin[task] / max(length, 1)
    earnings.corners[0], earnings.slope[count] = count + 1, 0.0
    return True


@inline
def _choose_whole_tasks(
    market: Market, desk: Desk, price: float, fee: float, patience: int
) -> tuple[int, float, float]:
    """Branch and bound. Return how many tasks are in `desk.chosen`, or `GAVE_UP`; their profit; and their load."""
    earnings, tasks, capacity = desk.earnings, desk.earnings.corners[0] - 1, desk.ends.time[desk.ends.corners[0] - 1]
    best_count, best_profit, best_load = 0, 0.0, 0.0
    depth, position, load, earned = 0, 0, 0.0, 0.0
    while patience > 0:
        patience -= 1
        while position < tasks and load + earnings.time[position + 1] - earnings.time[position] > capacity:
            position, patience = position + 1, patience - (position & 15 == 0)  # skipping is cheap, but not free
        before = earnings.time[position]
        reach = min(before + capacity - load, earnings.time[tasks])
        hope = earned + height_at(earnings, reach) - earnings.height[position] - price * (load + reach - before) - fee
        if position == tasks or hope <= best_profit:
            if depth == 0:
                return best_count, best_profit, best_load
            depth -= 1
            position = desk.trial[depth]
            load -= earnings.time[position + 1] - earnings.time[position]
            earned -= market.margin[desk.tasks[position]]
        else:
            desk.trial[depth] = position
            depth += 1
            load += earnings.time[position + 1] - before
            earned += market.margin[desk.tasks[position]]
            if earned - price * load - fee > best_profit:
                patience -= desk.ends.corners[0] + depth // 16
                profit = earned - cheapest_span(desk.starts, desk.ends, load)[0]
                if profit > best_profit:
                    best_count, best_profit, best_load = depth, profit, load
                    for index in range(depth):
                        desk.chosen[index] = desk.trial[index]
        position += 1
    return GAVE_UP, 0.0, 0.0


@inline
def _book_densest(market: Market, desk: Desk, load: float) -> None:
    time, whole = desk.earnings.time, corner_before(desk.earnings, load)
    for task in desk.tasks[:whole]:
        market.copies[task] += 1
    if whole < desk.earnings.corners[0] - 1:
        market.copies[desk.tasks[whole]] += (load - time[whole]) / (time[whole + 1] - time[whole])


@inline
def _book_time(problem: Problem, cells: Cells, market: Market, window: int, start: float, end: float) -> None:
    origin = problem.earliest[window]
    for lane in range(2):
        begin = start - problem.setup[window] if lane == ANTENNA else start
        for cell in range(cells.first[lane, window], cells.last[lane, window]):
            market.booked[cell] += max(
                0.0, min(end, cells.edge[cell + 1] - origin) - max(begin, cells.edge[cell] - origin)
            )
