"""The complete decoder and its encoder: permutations of tasks and windows, to schedules and back.

Token `t` is task `t`, and token `tasks + w` is window `w`. A permutation may leave tokens out; those tasks and windows
then take no part. For every feasible schedule `s`, `decode(encode(s))` is worth at least as much as `s`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core.arrays import Flags, Indices, Offsets
from skerry.core.decode.placement import ABSENT, Placement, contacts_in_order, empty_placement, free_span, value_of
from skerry.core.jit import kernel, step
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem, can_carry, candidates, duration, rivals
from skerry.core.sorting import sort_by_key

Permutation: TypeAlias = Indices


class Individual(NamedTuple):
    permutation: Permutation
    value: float


def decode(problem: Problem, permutation: Permutation) -> Placement:
    """The feasible, saturated schedule that a permutation stands for."""
    placement = lay_out(problem, permutation)
    _saturate(problem, _writable(permutation), placement)
    return placement


def evaluate(problem: Problem, permutation: Permutation) -> Individual:
    return Individual(permutation, value_of(problem, decode(problem, permutation)))


def lay_out(problem: Problem, permutation: Permutation) -> Placement:
    """The decoder's first half: each window opens after what its lanes already do, and takes the tasks behind it."""
    placement = empty_placement(problem)
    placement.window_of.fill(ABSENT)
    placement.carried.fill(ABSENT)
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
    window = antenna = transmitter = NONE
    for token in permutation:
        if token >= tasks:
            window = token - tasks
            antenna, transmitter = problem.resource[ANTENNA, window], problem.resource[TRANSMITTER, window]
            start = max(problem.earliest[window], busy_until[ANTENNA, antenna] + problem.setup[window])
            if transmitter != NONE:
                start = max(start, busy_until[TRANSMITTER, transmitter])
            placement.carried[window], placement.start[window], placement.end[window] = 0, start, start
            continue
        placement.window_of[token] = NONE
        if window == NONE or not can_carry(problem, window, token):
            continue
        end = placement.end[window] + duration(problem, token, window)
        if end <= problem.closes[window]:
            placement.window_of[token] = window
            placement.carried[window] += 1
            placement.end[window] = busy_until[ANTENNA, antenna] = end
            if transmitter != NONE:
                busy_until[TRANSMITTER, transmitter] = end


@kernel
def _saturate(problem: Problem, permutation: Permutation, placement: Placement) -> None:
    """Window-first passes, until no window has room for a task that is left out or sent in a later window."""
    tasks, windows = len(problem.size), len(problem.opens)
    rank = np.empty(tasks + windows, np.int32)
    for position in range(len(permutation)):
        rank[permutation[position]] = position
    blocked = np.empty((2 * windows, 2), np.int64)
    waiting, waiting_rank = np.empty(tasks, np.int32), np.empty(tasks, np.int32)
    stale = np.full(windows, True)
    settled = False
    while not settled:
        settled = True
        for window in range(windows):
            if not stale[window] or placement.carried[window] == ABSENT:
                continue
            stale[window] = settled = False
            begin, end = free_span(problem, placement, window, blocked)
            load = placement.end[window] - placement.start[window] if placement.carried[window] else 0
            count = _list_waiting(problem, placement, window, end - begin - load, waiting)
            for index in range(count):
                waiting_rank[index] = rank[waiting[index]]
            sort_by_key(waiting_rank, waiting, count)
            for task in waiting[:count]:
                if begin + load + duration(problem, task, window) <= end:
                    load += duration(problem, task, window)
                    _withdraw(problem, placement, task, stale)
                    placement.window_of[task] = window
                    placement.carried[window] += 1
            if count:
                placement.start[window], placement.end[window] = begin, begin + load
                _mark_rivals(problem, window, stale)


@step
def _list_waiting(problem: Problem, placement: Placement, window: int, room: int, waiting: Indices) -> int:
    """List the tasks that fit the room and are left out, or sent in a window that opens later."""
    count = 0
    if room >= 0:
        for task in candidates(problem, window):
            holder = placement.window_of[task]
            waits = holder == NONE or (holder > window and problem.opens[holder] > problem.opens[window])
            if waits and duration(problem, task, window) <= room:
                waiting[count] = task
                count += 1
    return count


@step
def _withdraw(problem: Problem, placement: Placement, task: int, stale: Flags) -> None:
    holder = placement.window_of[task]
    if holder != NONE:
        placement.carried[holder] -= 1
        placement.end[holder] -= duration(problem, task, holder)
        _mark_rivals(problem, holder, stale)


@step
def _mark_rivals(problem: Problem, window: int, stale: Flags) -> None:
    for lane in range(2):
        for rival in rivals(problem, lane, window):
            stale[rival] = True


@kernel
def _encode(problem: Problem, placement: Placement, contacts: Offsets) -> Permutation:
    tasks, windows = len(problem.size), len(problem.opens)
    permutation = np.empty(tasks + windows, np.int32)
    length = 0
    for task in problem.densest_first:
        if placement.window_of[task] == NONE:
            permutation[length] = task
            length += 1
    next_slot = np.empty(windows, np.int64)
    for window in contacts:
        permutation[length] = tasks + window
        next_slot[window] = length + 1
        length += 1 + placement.carried[window]
    for task in range(tasks):
        holder = placement.window_of[task]
        if holder >= 0:
            permutation[next_slot[holder]] = task
            next_slot[holder] += 1
    for idle in range(windows):
        if placement.carried[idle] == 0:
            permutation[length] = tasks + idle
            length += 1
    return permutation[:length]
