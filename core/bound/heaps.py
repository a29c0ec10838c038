"""The tasks on board, by falling margin per size, as a round passes through the windows in order of time.

A window reads only as many tasks as fill it, however many wait, so a round does not grow with the eligible pairs.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets
from skerry.core.jit import inline
from skerry.core.model.problem import Problem


class Heaps(NamedTuple):
    """Windows whose candidates overlap share a heap: those of a satellite, unless an eligibility table parts them."""

    of_window: Indices
    first: Offsets  # for each heap: its place in `problem.candidate`, and in `density` and `task`
    count: Offsets
    seen: Offsets  # how many candidates from `first` on it has been offered
    density: Floats
    task: Indices


def empty_heaps(problem: Problem) -> Heaps:
    order = np.lexsort((problem.candidates_to, problem.candidates_from))
    first, reach = problem.candidates_from[order], np.maximum.accumulate(problem.candidates_to[order])
    is_new = np.append(True, first[1:] >= reach[:-1])
    of_window = np.empty(len(order), np.int32)
    of_window[order] = np.cumsum(is_new) - 1
    count, seen = np.zeros((2, is_new.sum()), np.int64)
    return Heaps(of_window, first[is_new], count, seen, np.zeros(reach[-1]), np.zeros(reach[-1], np.int32))


@inline
def push(heaps: Heaps, heap: int, task: int, density: float) -> None:
    heaps.count[heap] += 1
    _rise(heaps, heaps.first[heap], heaps.count[heap] - 1, task, density)


@inline
def pop(heaps: Heaps, heap: int) -> None:
    """Remove the densest task, which is at `first[heap]`."""
    heaps.count[heap] -= 1
    first, last, hole = heaps.first[heap], heaps.count[heap], 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += heaps.density[np.uint64(first + child + 1)] > heaps.density[np.uint64(first + child)]
        _move(heaps, first + child, first + hole)
        hole = child
    if hole < last:
        _rise(heaps, first, hole, heaps.task[first + last], heaps.density[first + last])


@inline
def _rise(heaps: Heaps, first: int, hole: int, task: int, density: float) -> None:
    while hole > 0 and heaps.density[np.uint64(first + ((hole - 1) >> 1))] < density:
        _move(heaps, first + ((hole - 1) >> 1), first + hole)
        hole = (hole - 1) >> 1
    heaps.task[np.uint64(first + hole)], heaps.density[np.uint64(first + hole)] = task, density


@inline
def _move(heaps: Heaps, source: int, target: int) -> None:
    heaps.task[np.uint64(target)] = heaps.task[
        np.uint64(source)
    ]  # an unsigned index spares the test for a negative one
    heaps.density[np.uint64(target)] = heaps.density[np.uint64(source)]
