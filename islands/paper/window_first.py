"""The paper's decoder: windows by start, each filled with the tasks that still fit, in the permutation's order.

Its permutations hold every task and nothing else, and it sends tasks whole. It cannot leave a window short, so it
may miss the optimum.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.decode.placement import Placement, empty_placement, held_until, whole_worth
from skerry.core.jit import kernel, step
from skerry.core.model.allowances import allows, growth_of, use
from skerry.core.model.chunks import chunks_end, follows, whole_size, whole_time
from skerry.core.model.objective import added_cost, cost, fee
from skerry.core.model.problem import (
    ANTENNA,
    NONE,
    TRANSMITTER,
    Problem,
    options,
    overhang,
    suits,
    transfer_time,
)


class Workspace(NamedTuple):
    """All that decoding writes to, so that a search allocates it once."""

    placement: Placement  # the schedule last decoded
    option: Indices  # the windows that can carry each task, from its `option_offset` on
    option_offset: Offsets
    queue: Indices  # the tasks that each window can carry, in the permutation's order, from its `queue_offset` on
    queue_offset: Offsets
    queue_end: Offsets
    smallest: Floats  # for each window: the size of its smallest candidate
    busy_until: Millis  # for each lane and resource
    allowance: Floats


def workspace_for(problem: Problem) -> Workspace:
    option, option_offset, smallest = _list_pairs(problem)
    return Workspace(
        empty_placement(problem),
        option,
        option_offset,
        np.empty_like(option),
        np.append(0, np.cumsum(np.bincount(option, minlength=len(smallest)))),
        np.empty(len(problem.opens), np.int64),
        smallest,
        np.empty((2, problem.resource.max(initial=0) + 1), np.int64),
        problem.allowance.copy(),
    )


@kernel
def decode_window_first(problem: Problem, permutation: Indices, workspace: Workspace) -> float:
    """Write the schedule to `workspace.placement`, and return its value."""
    _queue_tasks(problem, permutation, workspace)
    _fill_windows(problem, workspace)
    value = 0.0  # summed in the order of the tasks, so that equal schedules have equal values to the last bit
    for task in range(len(permutation)):
        window = workspace.placement.window_of[task]
        value += (
            whole_worth(problem, workspace.placement, task) if window != NONE and not follows(problem, task) else 0.0
        )
    for window in range(len(problem.window_terms)):
        if workspace.placement.carried[window]:
            load = workspace.placement.end[window] - workspace.placement.start[window]
            value -= (problem.money.weight + problem.money.tie_break) * cost(problem, window, load) + fee(
                problem, window
            )
    return value


@step
def _queue_tasks(problem: Problem, permutation: Indices, workspace: Workspace) -> None:
    for window in range(len(problem.opens)):
        workspace.queue_end[window], workspace.placement.carried[window] = workspace.queue_offset[window], 0
    for task in permutation:
        workspace.placement.window_of[task] = NONE
        for option in workspace.option[workspace.option_offset[task] : workspace.option_offset[task + 1]]:
            slot = workspace.queue_end[np.uint32(option)]  # unsigned, to spare the test for a negative index
            workspace.queue[np.uint64(slot)] = task
            workspace.queue_end[np.uint32(option)] = slot + 1


@step
def _fill_windows(problem: Problem, workspace: Workspace) -> None:
    placement, busy_until = workspace.placement, workspace.busy_until
    for resource in range(busy_until.shape[1]):
        busy_until[ANTENNA, resource] = busy_until[TRANSMITTER, resource] = -(2**62)
    left, allowance = problem.money.budget, workspace.allowance
    for row in range(len(allowance)):
        allowance[row] = problem.allowance[row]
    last_used = NONE  # of the instance's windows, whose spans follow each other
    for window in range(len(problem.opens)):
        antenna, transmitter = problem.resource[ANTENNA, window], problem.resource[TRANSMITTER, window]
        start = max(problem.earliest[window], busy_until[ANTENNA, antenna] + problem.setup[window])
        if transmitter != NONE:
            start = max(start, busy_until[TRANSMITTER, transmitter])
        if start + problem.least[window] > problem.closes[window] or problem.origin[window] == last_used:
            continue
        end, count = start + overhang(problem, window), 0
        last_chance = problem.closes[window] - transfer_time(workspace.smallest[window], problem.rate[window])
        for task in workspace.queue[workspace.queue_offset[window] : workspace.queue_end[window]]:
            if end > last_chance:
                break
            length = whole_time(problem, task, window)
            if (placement.window_of[task] == NONE) & (end + length <= problem.closes[window]):
                money = added_cost(problem, window, count > 0, end - start, length)
                size, growth = whole_size(problem, task), growth_of(problem, window, count > 0, end - start, length)
                if money > left or not allows(problem, allowance, task, window, size, growth):
                    continue
                use(problem, allowance, task, window, size, growth)
                for row in range(task, chunks_end(problem, task)):
                    placement.window_of[row] = window
                    count += 1
                end, left = end + length, left - money
        placement.carried[window], placement.start[window], placement.end[window] = count, start, end
        if count:
            busy_until[ANTENNA, antenna], last_used = held_until(problem, placement, window), problem.origin[window]
            if transmitter != NONE:
                busy_until[TRANSMITTER, transmitter] = busy_until[ANTENNA, antenna]


@kernel
def _list_pairs(problem: Problem) -> tuple[Indices, Offsets, Floats]:
    tasks, most = len(problem.size), 0
    for task in range(tasks):
        most += len(options(problem, task))
    option, offset = np.empty(most, np.int32), np.zeros(tasks + 1, np.int64)
    smallest, count = np.full(len(problem.opens), np.inf), 0
    for task in range(tasks):
        for window in options(problem, task):
            if suits(problem, window, task) and not follows(problem, task):
                option[count], smallest[window] = window, min(smallest[window], problem.size[task])
                count += 1
        offset[task + 1] = count
    return option[:count], offset, smallest
