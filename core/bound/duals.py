"""The search for good multipliers: a subgradient method with momentum, whose steps are relative and need no scale."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices
from skerry.core.bound.cells import MONEY, Cells, joined, may_buy
from skerry.core.bound.tuning import STEPS
from skerry.core.jit import inline, kernel
from skerry.core.model.problem import ANTENNA, Problem, marginal_density, options
from skerry.core.rules.costs import weighs_money
from skerry.core.rules.eligibility import suits
from skerry.core.rules.ledger import covered

CURRENT, AVERAGE, TREND, SCALE = range(4)
"""The current multipliers explore. Their average over recent rounds is free of their zigzags, and gives the bounds."""


class Duals(NamedTuple):
    margin: Floats  # `CURRENT` to `TREND`, for each task: its priority less its multiplier
    multiplier: Floats  # `CURRENT` to `SCALE`, for each cell: of a millisecond
    idle: Indices  # for each window: the rounds since it last bought a contact
    profit: Floats  # and its profit when it was last asked


def step_size(number: int) -> float:
    return STEPS.first_step / (1 + number / STEPS.halving_rounds)


def first_duals(problem: Problem, cells: Cells) -> Duals:
    priority = problem.priority * problem.sendable
    value_of_size, multiplier, scale = _uniform_multipliers(joined(problem), cells)
    if len(problem.ledger):
        scale[-len(cells.units) : MONEY] = _scale_of_limits(problem, value_of_size) / cells.units[:MONEY]
    if weighs_money(problem):
        value_of_size += _weigh_money(problem, cells.units[MONEY], multiplier, scale)
    margin = np.minimum(
        priority, value_of_size * problem.size + STEPS.decay_margin * priority * _has_half_life(problem)
    )
    margin = np.where(_have_one_window(problem), priority, margin)
    return Duals(
        np.stack([margin, margin, np.zeros_like(margin)]),
        np.stack([multiplier, multiplier, np.zeros_like(multiplier), scale]),
        np.zeros(len(cells.longest), np.int32),
        np.zeros(len(cells.longest)),
    )


def _scale_of_limits(problem: Problem, value_of_size: float) -> Floats:
    """Return about what a unit of each row of the ledger is worth. A lower limit gets 0, so that it stays out."""
    room = np.maximum(problem.closes - problem.earliest, 1)
    runs = [(problem.task_terms["stored_from"], problem.task_terms["stored_to"], np.float64(value_of_size))]
    for draws in (draws for draws in problem.draws.T if np.isinf(draws["price"]).all()):
        drawn = np.maximum(draws["per_contact"] + draws["per_ms"] * room, 1e-30)
        runs.append((draws["first"], draws["last"], value_of_size * problem.rate / 1000 * room / drawn))
    scale = np.zeros(len(problem.ledger))
    for first, last, worth in runs:
        # A contact or a task pays for all the rows that it draws on.
        shares = covered(first, last, worth / np.maximum(last - first, 1), len(scale))
        takers = covered(first, last, None, len(scale))
        scale += np.maximum(shares, 0) / np.maximum(takers, 1) * (takers > 0)
    return np.asarray(STEPS.limit_scale * scale * np.isinf(problem.ledger["price"]))


def _has_half_life(problem: Problem) -> Flags | bool:
    return np.asarray(problem.task_terms["decay"] > 0) if len(problem.task_terms) else False


def _weigh_money(problem: Problem, units: float, multiplier: Floats, scale: Floats) -> float:
    """Set the budget's first multiplier and its scale. Return what the money to send a unit of size is then worth."""
    terms, room = problem.span_terms, np.maximum(problem.closes - problem.earliest, 1)
    costs = (terms["pass_cost"] / room + terms["ms_cost"]) * 1000 / problem.rate
    cheap, guess = float(np.quantile(costs[costs > 0], 0.25)) if costs.any() else 1.0, 0.0
    if problem.money.budget < np.inf:
        guess = marginal_density(problem, problem.money.budget / cheap) / cheap
        multiplier[MONEY], scale[MONEY] = guess / units, STEPS.antenna_scale * guess / units
    return (problem.money.weight + guess) * cheap


@kernel
def _have_one_window(problem: Problem) -> Flags:
    """Such a task is never sent twice, and needs no multiplier."""
    has_one = np.ones(len(problem.size), np.bool_)
    for task in range(len(has_one)):
        found = -1
        for span in options(problem, task) if problem.sendable[task] else problem.option[:0]:
            if problem.window[span] != found and suits(problem, span, task):
                if found >= 0:
                    has_one[task] = False
                    break
                found = problem.window[span]
    return has_one


def adjust(most_margin: Floats, cells: Cells, duals: Duals, copies: Floats, booked: Floats, number: int) -> None:
    """After round `number`, raise the multiplier of what it overbooked, and lower that of the rest."""
    momentum, weight = (
        min(STEPS.momentum, number / (number + STEPS.momentum_rounds)),
        1 / (1 + STEPS.averaged_share * number),
    )
    _adjust(most_margin, cells, duals, copies, booked, step_size(number), momentum, weight)


@kernel
def _adjust(
    most_margin: Floats,
    cells: Cells,
    duals: Duals,
    copies: Floats,
    booked: Floats,
    step: float,
    momentum: float,
    weight: float,
) -> None:
    margin, multiplier = duals.margin, duals.multiplier
    for task in range(len(copies)):
        direction = _follow(margin, task, copies[task] - 1, momentum)
        margin[CURRENT, task] = min(margin[CURRENT, task] * (1 - step * direction), most_margin[task])
        margin[AVERAGE, task] += weight * (margin[CURRENT, task] - margin[AVERAGE, task])
    for cell in range(len(booked)):
        direction = _follow(
            multiplier, cell, (booked[cell] - cells.length[cell]) / max(cells.width[cell], 1.0), momentum
        )
        change = step * STEPS.time_step_ratio * (multiplier[CURRENT, cell] + multiplier[SCALE, cell]) * direction
        multiplier[CURRENT, cell] = max(multiplier[CURRENT, cell] + change, 0.0)
        average = multiplier[AVERAGE, cell] + weight * (multiplier[CURRENT, cell] - multiplier[AVERAGE, cell])
        multiplier[AVERAGE, cell] = average * (
            average > 1e-9 * multiplier[SCALE, cell]
        )  # denormal numbers would be slow


@inline
def _follow(rows: Floats, column: int, excess: float, momentum: float) -> float:
    """Update the trend, and return the direction of a step. A little of the latest excess damps oscillation."""
    trend = rows[TREND, column] = rows[TREND, column] + (1 - momentum) * (excess - rows[TREND, column])
    return float(min(trend + STEPS.damping * (excess - trend), STEPS.largest_excess))


def _uniform_multipliers(problem: Problem, cells: Cells) -> tuple[float, Floats, Floats]:
    """As if all antennas were one knapsack: what a unit of size is worth, and each cell's multiplier and scale."""
    first = cells.first[ANTENNA]
    contested, usable = cells.last[ANTENNA] > first, may_buy(problem)
    size_sent = cells.longest * problem.rate / 1000
    throughput = size_sent / np.maximum(cells.longest + problem.turnaround, 1)  # for each millisecond, set-up included

    def over_cells(amount: Floats) -> Floats:
        change = np.bincount(first, amount, len(cells.edge) + 1)
        return np.cumsum(change - np.bincount(cells.last[ANTENNA], amount, len(change)))[: len(cells.edge)]

    cover = over_cells(contested * 1.0)
    cell_throughput = np.maximum(over_cells(contested * throughput), 0) * (cover > 0) / np.maximum(cover, 1)
    capacity = (cell_throughput * cells.length).sum() + size_sent[usable & ~contested].sum()

    value_of_size = marginal_density(problem, capacity)
    transmitter_scale = STEPS.transmitter_scale * throughput[usable].mean() * (cells.width > 0)
    scale = np.where(cover > 0, STEPS.antenna_scale * cell_throughput, transmitter_scale)
    return value_of_size, value_of_size * cell_throughput, value_of_size * scale
