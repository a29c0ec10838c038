"""The paper's decoder: spans by start, each filled with the tasks that still fit, in the permutation's order.

Its permutations hold every task and nothing else, and it sends tasks whole. It cannot leave a span short, so it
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
from skerry.core.references import by_reference


@by_reference
class Workspace(NamedTuple):
    """All that decoding writes to, so that a search allocates it once."""

    placement: Placement  # the schedule last decoded
    option: Indices  # the spans that can carry each task, from its `option_offset` on
    option_offset: Offsets
    queue: Indices  # the tasks that each span can carry, in the permutation's order, from its `queue_offset` on
    queue_offset: Offsets
    queue_end: Offsets
    smallest: Floats  # for each span: the size of its smallest candidate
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
    _fill_spans(problem, workspace)
    value = 0.0  # summed in the order of the tasks, so that equal schedules have equal values to the last bit
    for task in range(len(permutation)):
        span = workspace.placement.span_of[task]
        value += whole_worth(problem, workspace.placement, task) if span != NONE and not follows(problem, task) else 0.0
    for span in range(len(problem.span_terms)):
        if workspace.placement.carried[span]:
            load = workspace.placement.end[span] - workspace.placement.start[span]
            value -= (problem.money.weight + problem.money.tie_break) * cost(problem, span, load) + fee(problem, span)
    return value


@step
def _queue_tasks(problem: Problem, permutation: Indices, workspace: Workspace) -> None:
    for span in range(len(problem.opens)):
        workspace.queue_end[span], workspace.placement.carried[span] = workspace.queue_offset[span], 0
    for task in permutation:
        workspace.placement.span_of[task] = NONE
        for option in workspace.option[workspace.option_offset[task] : workspace.option_offset[task + 1]]:
            slot = workspace.queue_end[np.uint32(option)]  # unsigned, to spare the test for a negative index
            workspace.queue[np.uint64(slot)] = task
            workspace.queue_end[np.uint32(option)] = slot + 1


@step
def _fill_spans(problem: Problem, workspace: Workspace) -> None:
    placement, busy_until = workspace.placement, workspace.busy_until
    for resource in range(busy_until.shape[1]):
        busy_until[ANTENNA, resource] = busy_until[TRANSMITTER, resource] = -(2**62)
    left, allowance = problem.money.budget, workspace.allowance
    for row in range(len(allowance)):
        allowance[row] = problem.allowance[row]
    last_used = NONE  # of the instance's windows, whose spans follow each other
    for span in range(len(problem.opens)):
        antenna, transmitter = problem.resource[ANTENNA, span], problem.resource[TRANSMITTER, span]
        start = max(problem.earliest[span], busy_until[ANTENNA, antenna] + problem.turnaround[span])
        if transmitter != NONE:
            start = max(start, busy_until[TRANSMITTER, transmitter])
        if start + problem.least[span] > problem.closes[span] or problem.window[span] == last_used:
            continue
        end, count = start + overhang(problem, span), 0
        last_chance = problem.closes[span] - transfer_time(workspace.smallest[span], problem.rate[span])
        for task in workspace.queue[workspace.queue_offset[span] : workspace.queue_end[span]]:
            if end > last_chance:
                break
            length = whole_time(problem, task, span)
            if (placement.span_of[task] == NONE) & (end + length <= problem.closes[span]):
                money = added_cost(problem, span, count > 0, end - start, length)
                size, growth = whole_size(problem, task), growth_of(problem, span, count > 0, end - start, length)
                if money > left or not allows(problem, allowance, task, span, size, growth):
                    continue
                use(problem, allowance, task, span, size, growth)
                for row in range(task, chunks_end(problem, task)):
                    placement.span_of[row] = span
                    count += 1
                end, left = end + length, left - money
        placement.carried[span], placement.start[span], placement.end[span] = count, start, end
        if count:
            busy_until[ANTENNA, antenna], last_used = held_until(problem, placement, span), problem.window[span]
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
        for span in options(problem, task):
            if suits(problem, span, task) and not follows(problem, task):
                option[count], smallest[span] = span, min(smallest[span], problem.size[task])
                count += 1
        offset[task + 1] = count
    return option[:count], offset, smallest
