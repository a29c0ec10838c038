"""The complete decoder and its encoder: permutations of tasks and windows, to schedules and back.

Token `t` is task `t`, and token `tasks + w` is window `w`.
For every feasible schedule `s`, `decode(encode(s))` is worth at least as much as `s`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core.arrays import Indices, Offsets
from skerry.core.decode.filling import fill
from skerry.core.decode.pieces import drop_unfinished
from skerry.core.decode.placement import (
    Placement,
    contacts_in_order,
    empty_placement,
    held_until,
    time_to_add,
    value_of,
)
from skerry.core.jit import kernel
from skerry.core.model.allowances import allows, growth_of, use
from skerry.core.model.objective import added_cost, cost, may_be_empty
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem, can_carry, overhang

Permutation: TypeAlias = Indices


class Individual(NamedTuple):
    permutation: Permutation
    value: float


def decode(problem: Problem, permutation: Permutation) -> Placement:
    """The feasible, saturated schedule that a permutation stands for."""
    placement = lay_out(problem, permutation)
    fill(problem, _writable(permutation), placement)
    return placement


def evaluate(problem: Problem, permutation: Permutation) -> Individual:
    return Individual(permutation, value_of(problem, decode(problem, permutation)))


def individual_of(problem: Problem, placement: Placement) -> Individual:
    return Individual(encode(problem, placement), value_of(problem, placement))


def lay_out(problem: Problem, permutation: Permutation) -> Placement:
    """The decoder's first half: each window opens after what its lanes already do, and takes the tasks behind it."""
    placement = empty_placement(problem)
    _lay_out(problem, _writable(permutation), placement)
    return placement


def encode(problem: Problem, placement: Placement) -> Permutation:
    """The tasks left out, densest first; then each contact in order of time, with its tasks; then the idle windows."""
    return _encode(problem, placement, contacts_in_order(placement))


def greedy_permutation(problem: Problem) -> Permutation:
    """Decodes to a window-first pass that takes tasks by priority per size."""
    return encode(problem, empty_placement(problem))


def _writable(permutation: Permutation) -> Permutation:
    # A read-only one, from Ray or Arrow, would be compiled for a second time.
    return np.require(permutation, np.int32, ["C", "W"])


@kernel
def _lay_out(problem: Problem, permutation: Permutation, placement: Placement) -> None:
    tasks = len(problem.size)
    resources = 0
    for window in range(len(problem.opens)):
        resources = max(resources, problem.resource[ANTENNA, window], problem.resource[TRANSMITTER, window])
    busy_until = np.full((2, resources + 1), -(2**62))
    has_contact = np.zeros(problem.origin[-1] + 1 if len(problem.origin) else 0, np.bool_)  # in any of its spans
    window, left, allowance = NONE, problem.money.budget, problem.allowance.copy()
    last, place = NONE, 0  # the row that was added last, and its place in its piece
    for token in permutation:
        length, task, size = 0, NONE, 0.0
        if token >= tasks:
            window = token - tasks
            antenna, transmitter = problem.resource[ANTENNA, window], problem.resource[TRANSMITTER, window]
            start = max(problem.earliest[window], busy_until[ANTENNA, antenna] + problem.setup[window])
            if transmitter != NONE:
                start = max(start, busy_until[TRANSMITTER, transmitter])
            placement.start[window], placement.end[window] = start, start + overhang(problem, window)
            is_taken = start + problem.least[window] > problem.closes[window] or has_contact[problem.origin[window]]
            window = NONE if is_taken or cost(problem, window, 0) > left else window
            if window == NONE or not may_be_empty(problem, window):
                continue
        elif window != NONE and can_carry(problem, window, token):
            task, size = token, problem.size[token]
            length, place = time_to_add(problem, placement, task, window, place * (last == task - 1))
        else:
            continue
        load = placement.end[window] - placement.start[window]
        money = added_cost(problem, window, placement.carried[window] > 0, load, length)
        growth, last = growth_of(problem, window, placement.carried[window] > 0, load, length), NONE
        fits = placement.end[window] + length <= problem.closes[window] and money <= left
        if fits and allows(problem, allowance, task, window, size, growth):
            use(problem, allowance, task, window, size, growth)
            if task != NONE:
                placement.window_of[task], last = window, task
            placement.carried[window] += 1
            placement.end[window] += length
            left, has_contact[problem.origin[window]] = left - money, True
            for lane in range(1 + (problem.resource[TRANSMITTER, window] != NONE)):
                busy_until[lane, problem.resource[lane, window]] = held_until(problem, placement, window)
    if problem.money.split_loss > 0:
        drop_unfinished(problem, placement)


@kernel
def _encode(problem: Problem, placement: Placement, contacts: Offsets) -> Permutation:
    tasks, windows = len(problem.size), len(problem.opens)
    permutation = np.empty(tasks + windows, np.int32)
    length, next_slot = 0, np.zeros(windows, np.int64)  # at first, how many tasks it takes
    for task in problem.densest_first:
        if placement.window_of[task] == NONE:
            permutation[length] = task
            length += 1
    for holder in placement.window_of:
        if holder >= 0:
            next_slot[holder] += 1
    for window in contacts:
        permutation[length] = tasks + window
        next_slot[window], length = length + 1, length + 1 + next_slot[window]
    for task in range(tasks):
        holder = placement.window_of[task]
        if holder >= 0:
            permutation[next_slot[holder]] = task
            next_slot[holder] += 1
    for idle in range(windows):
        if placement.carried[idle] == 0:
            permutation[length] = tasks + idle
            length += 1
    return permutation
