"""A schedule as the kernels see it."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.objective import cost, fee, worth
from skerry.core.model.problem import NONE, Problem


class Placement(NamedTuple):
    window_of: Indices  # for each task: its window, or NONE
    carried: Indices  # for each window: how many tasks it carries, and one more for a contact that `may_be_empty`
    start: Millis  # for each window that carries any: when its first task starts
    end: Millis  # and when its last task ends; see `held_until`


def empty_placement(problem: Problem) -> Placement:
    tasks, windows = len(problem.size), len(problem.opens)
    return Placement(
        np.full(tasks, NONE, np.int32),
        np.zeros(windows, np.int32),
        np.zeros(windows, np.int64),
        np.zeros(windows, np.int64),
    )


class Tally(NamedTuple):
    worth: float
    cost: float
    charge: float  # for the changes that could have been avoided


@kernel
def tally(problem: Problem, placement: Placement) -> Tally:
    """The worth's sum is compensated, so that one huge priority hides no small one."""
    total = lost = money = charge = 0.0
    for task in range(len(problem.size)):
        value = worth(problem, task, placement.window_of[task]) if placement.window_of[task] >= 0 else 0.0
        lost += min(total, value) - (total + value - max(total, value))
        total += value
    for window in range(len(problem.window_terms)):
        is_used, is_first = placement.carried[window] > 0, problem.sibling[window - 1] != window or window == 0
        money += cost(problem, window, placement.end[window] - placement.start[window]) if is_used else 0.0
        charge += fee(problem, window) * is_used - min(fee(problem, window), 0.0) * is_first
    return Tally(total + lost, money, charge)


def value_of(problem: Problem, placement: Placement) -> float:
    """What the search maximises: the net, less the charge for changes; and of two that are equal, the cheaper."""
    value, money, charge = tally(problem, placement)
    return value - (problem.money.weight + problem.money.tie_break) * money - charge


def money_left(problem: Problem, placement: Placement) -> float:
    budget = problem.money.budget
    return budget - tally(problem, placement).cost if budget < np.inf else budget


@kernel
def worth_of_tasks(problem: Problem, placement: Placement) -> Floats:
    found = np.zeros(len(problem.size))
    for task, window in enumerate(placement.window_of):
        found[task] = worth(problem, task, window) if window >= 0 else 0.0
    return found


@kernel
def bills(problem: Problem, placement: Placement) -> tuple[Floats, Floats]:
    """For each window, the money for its contact and the fee."""
    money, fees = np.zeros(len(problem.opens)), np.zeros(len(problem.opens))
    for window in range(len(problem.window_terms)):
        if placement.carried[window] > 0:
            money[window] = cost(problem, window, placement.end[window] - placement.start[window])
            fees[window] = fee(problem, window)
    return money, fees


def contacts_in_order(placement: Placement) -> Offsets:
    """The windows that carry tasks, in an order that holds on every lane."""
    used = np.flatnonzero(placement.carried > 0)
    return used[np.lexsort((placement.end[used], placement.start[used]))]


@inline
def held_until(problem: Problem, placement: Placement, window: int) -> int:
    """When a contact gives up its lanes."""
    return int(max(placement.end[window], placement.start[window] + problem.least[window]))
