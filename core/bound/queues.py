"""The tasks on board, by falling margin per size, as a round passes through the windows in order of time.

A window reads only as many tasks as fill it, however many wait, so a round does not grow with the eligible pairs.
Most of them it puts back as they were. A queue is therefore a heap and a sorted stack, which takes those at no cost.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets
from skerry.core.jit import inline
from skerry.core.model.problem import NONE, Problem
from skerry.core.references import by_reference

FIRST, LAST, HEAP_END, STACK_TOP, SEEN, ASIDE_END = range(6)


@by_reference
class Queues(NamedTuple):
    """Windows whose candidates overlap share a queue: those of a satellite, unless an eligibility table parts them.

    A queue has the places from `FIRST` to `LAST` in `density` and `task`, as its tasks have in `problem.candidate`.
    Its heap grows up from the one, and its stack down from the other. Candidates before `SEEN` have been offered.
    """

    of_window: Indices
    places: Offsets  # a row for each queue
    density: Floats
    task: Indices
    aside: Indices  # from `FIRST` to `ASIDE_END`: tasks that were too large for a window, until one may hold them
    least_aside: Floats  # for each queue: the least size of those


def queues_for(problem: Problem) -> Queues:
    order = np.lexsort((problem.candidates_to, problem.candidates_from))
    first, reach = problem.candidates_from[order], np.maximum.accumulate(problem.candidates_to[order])
    is_new = np.append(True, first[1:] >= reach[:-1])
    of_window, places = np.empty(len(order), np.int32), np.zeros((is_new.sum(), 6), np.int64)
    of_window[order] = np.cumsum(is_new) - 1
    places[:, FIRST], places[:, LAST] = first[is_new], reach[np.roll(is_new, -1)]
    task, aside = np.zeros((2, reach[-1]), np.int32)
    return Queues(of_window, places, np.zeros(reach[-1]), task, aside, np.zeros(len(places)))


def clear(queues: Queues) -> None:
    queues.places[:, [HEAP_END, STACK_TOP, SEEN, ASIDE_END]] = queues.places[:, [FIRST, LAST, FIRST, FIRST]]
    queues.least_aside[:] = np.inf


@inline
def set_aside(queues: Queues, queue: int, task: int, size: float) -> None:
    queues.aside[queues.places[queue, ASIDE_END]] = task
    queues.places[queue, ASIDE_END] += 1
    queues.least_aside[queue] = min(queues.least_aside[queue], size)


@inline
def densest(queues: Queues, queue: int) -> int:
    """The place of the densest task, or `NONE`."""
    first, top = queues.places[queue, FIRST], queues.places[queue, STACK_TOP]
    if top == queues.places[queue, LAST]:
        return int(first if first < queues.places[queue, HEAP_END] else NONE)
    in_heap = first < queues.places[queue, HEAP_END] and _density(queues, first) > _density(queues, top)
    return int(first if in_heap else top)


@inline
def remove(queues: Queues, queue: int, place: int) -> None:
    """`place` is that of the densest task."""
    if place == queues.places[queue, STACK_TOP]:
        queues.places[queue, STACK_TOP] += 1
        return
    queues.places[queue, HEAP_END] -= 1
    last, hole = queues.places[queue, HEAP_END] - place, 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += _density(queues, place + child + 1) > _density(queues, place + child)
        _move(queues, place + child, place + hole)
        hole = child
    if hole < last:
        _rise(queues, place, hole, queues.task[place + last], queues.density[place + last])


@inline
def push(queues: Queues, queue: int, task: int, density: float) -> None:
    first, top = queues.places[queue, FIRST], queues.places[queue, STACK_TOP]
    if top == queues.places[queue, LAST] or density >= _density(queues, top):
        queues.places[queue, STACK_TOP] = top - 1
        _put(queues, top - 1, task, density)
    else:
        queues.places[queue, HEAP_END] += 1
        _rise(queues, first, queues.places[queue, HEAP_END] - 1 - first, task, density)


@inline
def _rise(queues: Queues, first: int, hole: int, task: int, density: float) -> None:
    while hole > 0 and _density(queues, first + ((hole - 1) >> 1)) < density:
        _move(queues, first + ((hole - 1) >> 1), first + hole)
        hole = (hole - 1) >> 1
    _put(queues, first + hole, task, density)


@inline
def _move(queues: Queues, source: int, target: int) -> None:
    _put(queues, target, queues.task[np.uint64(source)], _density(queues, source))


@inline
def _put(queues: Queues, place: int, task: int, density: float) -> None:
    queues.task[np.uint64(place)], queues.density[np.uint64(place)] = task, density


@inline
def _density(queues: Queues, place: int) -> float:
    return float(queues.density[np.uint64(place)])  # an unsigned index spares the test for a negative one
