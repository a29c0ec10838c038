"""Where in the horizon each task is counted on, so that sections which never hear of each other do not all want it."""

import numpy as np

from skerry.core.arrays import Floats, Millis
from skerry.core.model.problem import Problem

PERIODS = 256
SAMPLE = 20_000
BALANCING_ROUNDS = 40


def homes(problem: Problem, salt: int) -> Floats:
    """Return for each task a random place among the spans while it is on board, or -1 if it cannot be sent.

    A task leans to the periods that are short of tasks, until all have like shares for their room. Evenly drawn, tasks
    without deadlines would crowd the end of the horizon.
    """
    home = np.full(len(problem.size), -1.0)
    tasks = np.flatnonzero(problem.sendable)
    if len(tasks):
        first = problem.option[problem.options_from[tasks]]
        last = problem.option[problem.options_to[tasks] - 1] + 1
        edges = np.linspace(0, len(problem.opens), PERIODS + 1)
        sample = slice(None, None, len(tasks) // SAMPLE + 1)
        room = np.diff(np.interp(edges, np.arange(edges[-1] + 1), np.cumsum(np.append(0, _room(problem)))))
        periods = (edges.searchsorted(first[sample], "right") - 1, edges.searchsorted(last[sample]))
        later = _weight_after(_balanced_weights(room, *periods, problem.size[tasks[sample]]))
        since = np.interp(first, edges, later)
        until = np.interp(last, edges, later)
        drawn = until + (since - until) * np.random.default_rng(salt).random(len(tasks))
        home[tasks] = np.interp(-drawn, -later, edges)
    return home


def _room(problem: Problem) -> Floats:
    return np.asarray((problem.closes - problem.earliest + 1) * problem.rate)


def _balanced_weights(room: Floats, first: Millis, last: Millis, size: Floats) -> Floats:
    """Return a weight for each period that makes its demand follow its room, by Sinkhorn's scaling."""
    weights = np.ones(PERIODS)
    wanted = room / room.sum() * size.sum()
    for _ in range(BALANCING_ROUNDS if size.any() else 0):
        later = _weight_after(weights)
        bids = size / (later[first] - later[last])
        demand = weights * np.cumsum(np.bincount(first, bids, PERIODS + 1) - np.bincount(last, bids, PERIODS + 1))[:-1]
        weights *= np.maximum(wanted / np.maximum(demand, wanted / 2 + 1e-300), 0.5)
        weights = np.maximum(weights / weights.max(), 1e-9)
    return weights


def _weight_after(weights: Floats) -> Floats:
    return np.append(np.cumsum(weights[::-1])[::-1], 0.0)
