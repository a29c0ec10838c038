"""The search for good prices: a subgradient method with momentum, whose steps are relative and so need no scale."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices
from skerry.core.bound.cells import MONEY, Cells, joined
from skerry.core.jit import inline, kernel
from skerry.core.model.allowances import covered
from skerry.core.model.objective import weighs_money
from skerry.core.model.problem import ANTENNA, Problem, marginal_density, options, suits

CURRENT, AVERAGE, TREND, SCALE = range(4)
"""The current prices explore. Their average over recent rounds is free of their zigzags, and gives the bounds."""

FIRST_STEP = 0.2
"""The share by which a task's margin moves in a round, for each copy too many or too few."""

HALVING_ROUNDS = 12
TIME_STEP_RATIO = 2.0
MOMENTUM, MOMENTUM_ROUNDS = 0.95, 3  # at most; and the round in which it reaches a half
DAMPING = 0.15
LARGEST_EXCESS = 2.0
DECAY_MARGIN = 0.1  # of its priority: what a task with a half-life may lose at first, and still be bought
AVERAGED_SHARE = 1 / 8  # of the rounds so far

# A price of time moves by a share of itself plus this share of the uniform one, so that it can rise from zero.
ANTENNA_SCALE = 0.1
TRANSMITTER_SCALE = 0.5
LIMIT_SCALE = 3.0


class Duals(NamedTuple):
    margin: Floats  # `CURRENT` to `TREND`, for each task: its priority less its price
    price: Floats  # `CURRENT` to `SCALE`, for each cell: of a millisecond
    idle: Indices  # for each window: the rounds since it last bought a contact
    profit: Floats  # and its profit when it was last asked


def step_size(number: int) -> float:
    return FIRST_STEP / (1 + number / HALVING_ROUNDS)


def first_duals(problem: Problem, cells: Cells) -> Duals:
    priority = problem.priority * problem.sendable
    value_of_size, price, scale = _uniform_prices(joined(problem), cells)
    if len(problem.allowance):
        scale[-len(cells.units) : MONEY] = _scale_of_limits(problem, value_of_size) / cells.units[:MONEY]
    if weighs_money(problem):
        value_of_size += _price_money(problem, cells.units[MONEY], price, scale)
    margin = np.minimum(priority, value_of_size * problem.size + DECAY_MARGIN * priority * _has_half_life(problem))
    margin = np.where(_have_one_window(problem), priority, margin)
    return Duals(
        np.stack([margin, margin, np.zeros_like(margin)]),
        np.stack([price, price, np.zeros_like(price), scale]),
        np.zeros(len(cells.longest), np.int32),
        np.zeros(len(cells.longest)),
    )


def _scale_of_limits(problem: Problem, value_of_size: float) -> Floats:
    """For each row of the allowance. A contact or a task pays for all the rows that it draws on."""
    windows, tasks, rows = problem.window_terms, problem.task_terms, len(problem.allowance)
    scale = np.zeros(rows)
    for first, last, worth in (
        (windows["duty_from"], windows["duty_to"], value_of_size * problem.rate / 1000),
        (tasks["stored_from"], tasks["stored_to"], value_of_size),
    ):
        shares = covered(first, last, worth / np.maximum(last - first, 1), rows)
        scale += np.maximum(shares, 0) / np.maximum(covered(first, last, None, rows), 1)
    return LIMIT_SCALE * scale


def _has_half_life(problem: Problem) -> Flags | bool:
    return np.asarray(problem.task_terms["decay"] > 0) if len(problem.task_terms) else False


def _price_money(problem: Problem, units: float, price: Floats, scale: Floats) -> float:
    """Set the budget's first price and its scale. Return what the money to send a unit of size is then worth."""
    terms, room = problem.window_terms, np.maximum(problem.closes - problem.earliest, 1)
    costs = (terms["pass_cost"] / room + terms["ms_cost"]) * 1000 / problem.rate
    cheap, guess = float(np.quantile(costs[costs > 0], 0.25)) if costs.any() else 1.0, 0.0
    if problem.money.budget < np.inf:
        guess = marginal_density(problem, problem.money.budget / cheap) / cheap
        price[MONEY], scale[MONEY] = guess / units, ANTENNA_SCALE * guess / units
    return (problem.money.weight + guess) * cheap


@kernel
def _have_one_window(problem: Problem) -> Flags:
    """Such a task is never sent twice, and needs no price."""
    has_one = np.ones(len(problem.size), np.bool_)
    for task in range(len(has_one)):
        found = -1
        for span in options(problem, task) if problem.sendable[task] else problem.option[:0]:
            if problem.origin[span] != found and suits(problem, span, task):
                if found >= 0:
                    has_one[task] = False
                    break
                found = problem.origin[span]
    return has_one


def adjust(problem: Problem, cells: Cells, duals: Duals, copies: Floats, booked: Floats, number: int) -> None:
    """After round `number`, raise the price of what it overbooked, and lower that of the rest."""
    momentum, weight = min(MOMENTUM, number / (number + MOMENTUM_ROUNDS)), 1 / (1 + AVERAGED_SHARE * number)
    _adjust(problem.priority, cells, duals, copies, booked, step_size(number), momentum, weight)


@kernel
def _adjust(
    priority: Floats,
    cells: Cells,
    duals: Duals,
    copies: Floats,
    booked: Floats,
    step: float,
    momentum: float,
    weight: float,
) -> None:
    margin, price = duals.margin, duals.price
    for task in range(len(copies)):
        direction = _follow(margin, task, copies[task] - 1, momentum)
        margin[CURRENT, task] = min(margin[CURRENT, task] * (1 - step * direction), priority[task])
        margin[AVERAGE, task] += weight * (margin[CURRENT, task] - margin[AVERAGE, task])
    for cell in range(len(booked)):
        direction = _follow(price, cell, (booked[cell] - cells.length[cell]) / max(cells.width[cell], 1.0), momentum)
        change = step * TIME_STEP_RATIO * (price[CURRENT, cell] + price[SCALE, cell]) * direction
        price[CURRENT, cell] = max(price[CURRENT, cell] + change, 0.0)
        average = price[AVERAGE, cell] + weight * (price[CURRENT, cell] - price[AVERAGE, cell])
        price[AVERAGE, cell] = average * (average > 1e-9 * price[SCALE, cell])  # denormal numbers would be slow


@inline
def _follow(rows: Floats, column: int, excess: float, momentum: float) -> float:
    """Update the trend, and return the direction of a step. A little of the latest excess damps oscillation."""
    trend = rows[TREND, column] = rows[TREND, column] + (1 - momentum) * (excess - rows[TREND, column])
    return float(min(trend + DAMPING * (excess - trend), LARGEST_EXCESS))


def _uniform_prices(problem: Problem, cells: Cells) -> tuple[float, Floats, Floats]:
    """As if all antennas were one knapsack: what a unit of size is worth, and each cell's price and scale."""
    first = cells.first[ANTENNA]
    contested, usable = cells.last[ANTENNA] > first, problem.candidates_to > problem.candidates_from
    size_sent = cells.longest * problem.rate / 1000
    throughput = size_sent / np.maximum(cells.longest + problem.setup, 1)  # for each millisecond, set-up included

    def over_cells(amount: Floats) -> Floats:
        change = np.bincount(first, amount, len(cells.edge) + 1)
        return np.cumsum(change - np.bincount(cells.last[ANTENNA], amount, len(change)))[: len(cells.edge)]

    cover = over_cells(contested * 1.0)
    cell_throughput = np.maximum(over_cells(contested * throughput), 0) * (cover > 0) / np.maximum(cover, 1)
    capacity = (cell_throughput * cells.length).sum() + size_sent[usable & ~contested].sum()

    value_of_size = marginal_density(problem, capacity)
    transmitter_scale = TRANSMITTER_SCALE * throughput[usable].mean() * (cells.width > 0)
    scale = np.where(cover > 0, ANTENNA_SCALE * cell_throughput, transmitter_scale)
    return value_of_size, value_of_size * cell_throughput, value_of_size * scale
