"""An instance as the kernels see it: one named tuple of read-only arrays, which Ray shares without copying."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.jit import inline, view

ANTENNA, TRANSMITTER = 0, 1
"""The two lanes that a contact occupies. Contacts that share a lane cannot overlap."""

NONE = -1
"""No window, no task or no transmitter."""


class Problem(NamedTuple):
    """Tasks and windows are numbered as in the instance, so windows come in order of start."""

    # For each task
    size: Floats
    priority: Floats
    densest_first: Indices  # the tasks, by falling priority per size

    # For each window
    opens: Millis
    earliest: Millis  # when its first task can start, after the set-up
    closes: Millis
    setup: Millis
    rate: Floats

    # For each lane and window
    resource: Indices  # the antenna; the satellite, or NONE where it may send to several antennas at once
    lane_order: Indices  # the windows, by resource and then start
    rivals_from: Indices  # lane_order[lane, rivals_from:rivals_to] holds the window and all that may overlap it
    rivals_to: Indices

    # The eligible pairs in which the task fits the window, both ways round, each list ascending
    candidate_offset: Offsets
    candidate: Indices
    option_offset: Offsets
    option: Indices


@inline
def transfer_time(size: float, rate: float) -> int:
    """Milliseconds, rounded up; the tolerance keeps 0.07 / 1 from becoming 71."""
    return int(np.ceil(min(size * 1000.0 / rate, 2.0**61) - 1e-6))


@inline
def duration(problem: Problem, task: int, window: int) -> int:
    return transfer_time(problem.size[task], problem.rate[window])


@view
def candidates(problem: Problem, window: int) -> Indices:
    """The tasks that a window can carry."""
    return problem.candidate[problem.candidate_offset[window] : problem.candidate_offset[window + 1]]


@view
def options(problem: Problem, task: int) -> Indices:
    """The windows that can carry a task."""
    return problem.option[problem.option_offset[task] : problem.option_offset[task + 1]]


@view
def rivals(problem: Problem, lane: int, window: int) -> Indices:
    """A window itself and those that may overlap it on a lane, by start."""
    order: Indices = problem.lane_order[lane]
    return order[problem.rivals_from[lane, window] : problem.rivals_to[lane, window]]


@inline
def can_carry(problem: Problem, window: int, task: int) -> bool:
    position = int(problem.option_offset[task])
    count = int(problem.option_offset[task + 1]) - position
    while count > 1:
        half = count >> 1
        position += half * (problem.option[position + half] <= window)
        count -= half
    return bool(count == 1 and problem.option[position] == window)
