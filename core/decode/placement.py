"""A schedule as the kernels see it."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.allowances import use
from skerry.core.model.chunks import chunks_end, chunks_in, follows, is_chunk, piece_time
from skerry.core.model.objective import cost, decayed, fee, worth
from skerry.core.model.problem import NONE, Problem, duration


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
    splits: int = 0  # how many more pieces than tasks are sent


@inline
def whole_worth(problem: Problem, placement: Placement, task: int) -> float:
    """Of a task that is sent, given its first row."""
    if not is_chunk(problem, task):
        return worth(problem, task, placement.window_of[task])
    terms, end, latest = problem.task_terms[task], chunks_end(problem, task), problem.task_terms[task].best_due
    for window in placement.window_of[task:end]:
        latest = max(latest, problem.due[window])
    return decayed(terms.priority * ((end - task) / terms.chunks), terms.decay, latest - terms.best_due)


@kernel
def tally(problem: Problem, placement: Placement) -> Tally:
    """The worth's sum is compensated, so that one huge priority hides no small one."""
    total = lost = money = charge = 0.0
    splits, last_in = 0, np.full(len(problem.window_terms), NONE)  # the last task that each window has a piece of
    for task in range(len(problem.size)):
        if placement.window_of[task] == NONE or follows(problem, task):
            continue
        value = whole_worth(problem, placement, task)
        if is_chunk(problem, task):
            for window in placement.window_of[task : chunks_end(problem, task)]:
                splits, last_in[window] = splits + (last_in[window] != task), task
            splits -= 1
        lost += min(total, value) - (total + value - max(total, value))
        total += value
    for window in range(len(problem.window_terms)):
        is_used, is_first = placement.carried[window] > 0, problem.sibling[window - 1] != window or window == 0
        money += cost(problem, window, placement.end[window] - placement.start[window]) if is_used else 0.0
        charge += fee(problem, window) * is_used - min(fee(problem, window), 0.0) * is_first
    return Tally(total + lost, money, charge, splits)


def value_of(problem: Problem, placement: Placement) -> float:
    """What the search maximises: the net, less the charge for changes; then what is cheaper, and in fewer pieces."""
    value, money, charge, splits = tally(problem, placement)
    return value - (problem.money.weight + problem.money.tie_break) * money - charge - problem.money.split_loss * splits


def money_left(problem: Problem, placement: Placement) -> float:
    budget = problem.money.budget
    return budget - tally(problem, placement).cost if budget < np.inf else budget


@kernel
def worth_of_tasks(problem: Problem, placement: Placement) -> Floats:
    found = np.zeros(len(problem.size))
    for task, window in enumerate(placement.window_of):
        if follows(problem, task):
            found[task] = found[task - 1]
        elif window >= 0:
            found[task] = whole_worth(problem, placement, task) / (chunks_end(problem, task) - task)
    return found


@kernel
def allowance_left(problem: Problem, placement: Placement) -> Floats:
    left = problem.allowance.copy()
    for task in range(len(problem.size) * (len(left) > 0)):
        if placement.window_of[task] != NONE:
            use(problem, left, task, placement.window_of[task], problem.size[task], 0)
    for window in range(len(problem.opens) * (len(left) > 0)):
        if placement.carried[window] > 0:
            use(problem, left, NONE, window, 0.0, held_until(problem, placement, window) - placement.start[window])
    return left


@inline
def time_to_add(problem: Problem, placement: Placement, task: int, window: int, before: int) -> tuple[int, int]:
    """How much longer a row makes a contact, and its place in its piece. `before` is that of a row just added."""
    if not is_chunk(problem, task):
        return duration(problem, task, window), 0
    if not (before and follows(problem, task) and placement.window_of[task - 1] == window):
        before = chunks_in(problem, placement.window_of, task, window)
    return piece_time(problem, task, before + 1, window) - piece_time(problem, task, before, window), before + 1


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
