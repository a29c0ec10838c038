"""The paper's local searches (FNS, SNS and MSNS) on its two neighbourhoods (swap and insert).

A move is a pair of positions. A search can be paused after any step, since a step is slow on a large instance.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets
from skerry.core.jit import kernel, step
from skerry.core.model.problem import Problem
from skerry.islands.paper.window_first import Workspace, decode_window_first
from skerry.islands.search.rng import Rng, below

FNS, SNS, MSNS = range(3)
"""FNS takes the first better neighbour. SNS takes a random one that is no worse, and MSNS never tries one twice."""

SWAP, INSERT = range(2)


class Walk(NamedTuple):
    """This is a local search and where it stands. Numbers that change are one-element arrays."""

    strategy: int
    neighbourhood: int
    steps: int
    permutation: Indices
    assignment: Indices
    value: Floats
    steps_left: Offsets
    refusals: Offsets  # So many neighbours of the permutation were tried.
    refused: Offsets  # These are their moves, each as `source * tasks + target`.
    scanned: Offsets  # FNS tried this move last.


def new_walk(problem: Problem, strategy: int, neighbourhood: int, steps: int) -> Walk:
    tasks = len(problem.size)
    return Walk(
        strategy,
        neighbourhood,
        steps,
        permutation=np.arange(tasks, dtype=np.int32),
        assignment=np.empty(tasks, np.int32),
        value=np.zeros(1),
        steps_left=np.zeros(1, np.int64),
        refusals=np.zeros(1, np.int64),
        refused=np.empty(steps, np.int64),
        scanned=np.zeros(1, np.int64),
    )


@kernel
def start_walk(problem: Problem, walk: Walk, workspace: Workspace) -> None:
    """Decode the walk's permutation, and give it all its steps."""
    _accept(walk, workspace, decode_window_first(problem, walk.permutation, workspace))
    walk.steps_left[0] = walk.steps if len(walk.permutation) > 1 else 0


@kernel
def continue_walk(problem: Problem, walk: Walk, workspace: Workspace, rng: Rng, most_steps: int) -> int:
    """Return the steps taken. FNS and MSNS end early when they have refused every neighbour."""
    tasks = len(walk.permutation)
    taken = 0
    neighbours = tasks * (tasks - 1) // 2 if walk.neighbourhood == SWAP else (tasks - 1) ** 2
    while taken < most_steps and walk.steps_left[0] > 0:
        source, target = _next_in_order(walk) if walk.strategy == FNS else _draw(walk, rng)
        _move(walk, source, target)
        value = decode_window_first(problem, walk.permutation, workspace)
        if value > walk.value[0] or (value == walk.value[0] and walk.strategy != FNS):
            _accept(walk, workspace, value)
        else:
            _move(walk, target, source)
            if walk.strategy != SNS:
                walk.refused[walk.refusals[0]] = source * tasks + target
                walk.refusals[0] += 1
        walk.steps_left[0] = 0 if walk.refusals[0] == neighbours else walk.steps_left[0] - 1
        taken += 1
    return taken


@step
def _accept(walk: Walk, workspace: Workspace, value: float) -> None:
    walk.value[0] = value
    walk.refusals[0] = 0
    for task in range(len(walk.assignment)):
        walk.assignment[task] = workspace.draft.tasks[task].holder


@step
def _is_move(walk: Walk, source: int, target: int) -> bool:
    """Each neighbour has one move: inserting a task one place back is inserting the task before it one place on."""
    return target > source or (walk.neighbourhood == INSERT and target < source - 1)


@step
def _next_in_order(walk: Walk) -> tuple[int, int]:
    """The scan goes round and round. Starting again at each gain would spend every step on the first few positions."""
    tasks = len(walk.permutation)
    while True:
        walk.scanned[0] = (walk.scanned[0] + 1) % (tasks * tasks)
        source = walk.scanned[0] // tasks
        target = walk.scanned[0] % tasks
        if _is_move(walk, source, target):
            return source, target


@step
def _draw(walk: Walk, rng: Rng) -> tuple[int, int]:
    tasks = len(walk.permutation)
    while True:
        source = below(rng, tasks)
        target = below(rng, tasks)
        is_new = _is_move(walk, source, target)
        for index in range(walk.refusals[0]):
            is_new &= walk.refused[index] != source * tasks + target
        if is_new:
            return source, target


@step
def _move(walk: Walk, source: int, target: int) -> None:
    """The move from `target` to `source` undoes it."""
    permutation = walk.permutation
    task = walk.permutation[source]
    if walk.neighbourhood == SWAP:
        permutation[source] = permutation[target]
    else:
        direction = 1 if target > source else -1
        for position in range(source, target, direction):
            permutation[position] = permutation[position + direction]
    permutation[target] = task
