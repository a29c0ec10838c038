"""A plain bound: all the antennas' time as one knapsack, in which a task takes what it would at its fastest."""

import numpy as np

from skerry.core.arrays import rows_of_runs
from skerry.core.bound.cells import open_time
from skerry.core.bound.queues import FIRST, LAST, queues_for
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, Problem

TOLERANCE_MILLIS = 2e-6  # by which a transfer's time may be rounded down
_ROUNDING = 1e-13


def antenna_time_bound(problem: Problem) -> float:
    tasks, spans = problem.sendable, np.flatnonzero(problem.candidates_to > problem.candidates_from)
    spans = spans[by_owner(problem.resource[ANTENNA, spans])]
    capacity = tolerance = TOLERANCE_MILLIS * len(tasks)
    for own in np.split(spans, np.flatnonzero(np.diff(problem.resource[ANTENNA, spans])) + 1):
        begin, end = problem.earliest[own] - problem.turnaround[own], problem.closes[own]
        capacity += float(open_time(begin, end, end.max(keepdims=True))[0])

    # Set-up counts as it does in a contact that fills its span.
    room, queues = problem.closes - problem.earliest + tolerance, queues_for(problem)
    of_queue, fastest = np.zeros(len(queues.places)), np.zeros(len(tasks))
    np.maximum.at(of_queue, queues.of_window, problem.rate / 1000 * room / (room + problem.turnaround))
    first, last = queues.places[:, FIRST], queues.places[:, LAST]
    np.maximum.at(fastest, problem.candidate[rows_of_runs(first, last - first)], np.repeat(of_queue, last - first))

    priority, time = problem.priority[tasks], problem.size[tasks] / fastest[tasks]
    density = priority / np.maximum(time, 1e-100)
    order = np.argsort(-density)
    multiplier = np.append(density[order], 0.0)[np.cumsum(time[order]).searchsorted(capacity)]
    return float(np.maximum(priority - multiplier * time, 0).sum() + multiplier * capacity * (1 + _ROUNDING))
