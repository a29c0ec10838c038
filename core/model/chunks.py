"""A task that may go in pieces is several rows of a problem: equal chunks, of which all are sent or none.

Those of its chunks that one span carries are a piece. So permutations, patches and checkpoints need no sizes.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets, read_only
from skerry.core.jit import inline
from skerry.core.limits import require_room
from skerry.core.model.accounts import DOUBT
from skerry.core.model.plan import Plan
from skerry.core.model.problem import Problem, has_terms, transfer_time

MORE_ROWS, LEAST_MORE_ROWS = 2.0, 4096  # times the tasks and spans: about so many chunks are made in all
MOST_CHUNKS = 512  # of a task, unless its spans need more

_SPLIT_LOSS = 1e-13  # of all the priorities


def chunked(problem: Problem, earlier: Plan) -> Problem:
    """An earlier plan's pieces come out as whole numbers of chunks, where they can."""
    terms = problem.task_terms.copy()
    divisible = np.flatnonzero(terms["is_divisible"] & problem.sendable)
    terms["is_divisible"] &= problem.sendable
    if len(divisible):
        count = _counts(problem, divisible, earlier)
        terms["chunks"][divisible] = count
        terms["fewest"][divisible] = np.ceil(terms["least_size"][divisible] / terms["size"][divisible] * count - DOUBT)
    count = terms["chunks"].astype(np.int64)
    require_room(int(count.sum()), len(problem.opens))
    task, first = np.repeat(np.arange(len(count)), count), np.cumsum(count) - count
    places = np.append(0, np.cumsum(count[problem.candidate]))

    def rows_of(tasks: Indices) -> Offsets:
        ends = np.cumsum(count[tasks])
        return np.asarray(np.repeat(first[tasks] + count[tasks] - ends, count[tasks]) + np.arange(count[tasks].sum()))

    columns = {name: getattr(problem, name)[task] for name in ("deadline", "sendable", "options_from", "options_to")}
    columns |= {"size": (problem.size / count)[task], "priority": (problem.priority / count)[task]}
    columns |= {"densest_first": rows_of(problem.densest_first), "candidate": rows_of(problem.candidate)}
    columns |= {"candidates_from": places[problem.candidates_from], "candidates_to": places[problem.candidates_to]}
    columns["task_terms"] = terms[task]
    typed: dict[str, Any] = {name: read_only(column, getattr(problem, name).dtype) for name, column in columns.items()}
    loss = _SPLIT_LOSS * float(problem.priority.sum() or 1.0) * (len(divisible) > 0)
    return problem._replace(**typed, money=problem.money._replace(split_loss=loss))


def _counts(problem: Problem, tasks: Offsets, earlier: Plan) -> Offsets:
    size, least = problem.size[tasks], problem.task_terms["least_size"][tasks]
    rows = max(MORE_ROWS * (len(problem.size) + len(problem.opens)), LEAST_MORE_ROWS)
    room = (problem.closes - problem.earliest) * problem.rate / 1000
    wanted = np.minimum(size / size.sum() * rows, MOST_CHUNKS)
    wanted = np.ceil(np.clip(2 * size / (np.median(room) + least), wanted, size / least + wanted)).astype(np.int64)

    # A multiple of the most pieces that it can have, so that a piece can be about as small as is allowed.
    pieces = np.floor(size / least + DOUBT).astype(np.int64)
    count = np.where(wanted < pieces, np.maximum(wanted, 2), np.maximum(wanted // pieces, 1) * pieces)
    count = np.where((size % 1 == 0) & (least % 1 == 0) & (size <= wanted), size, count).astype(np.int64)
    grids: dict[int, int] = {}
    is_piece = np.isin(earlier.task, tasks)
    for place, share in zip(*_shares(earlier, is_piece, tasks, size), strict=True):
        fraction = Fraction(share).limit_denominator(max(MOST_CHUNKS, int(count[place])))
        grids[place] = math.lcm(grids.get(place, 1), fraction.denominator if abs(fraction - share) < DOUBT else 1)
    for place, grid in grids.items():
        if 1 < grid <= max(MOST_CHUNKS, count[place]):
            count[place] = grid * max(1, round(count[place] / grid))
    return np.asarray(count, np.int64)


def _shares(earlier: Plan, rows: np.ndarray, tasks: Offsets, size: Floats) -> tuple[list[int], list[float]]:
    place = tasks.searchsorted(earlier.task[rows])
    return place.tolist(), (earlier.size[rows] / size[place]).tolist()


def has_chunks(problem: Problem) -> bool:
    return problem.money.split_loss > 0


def first_chunks(problem: Problem) -> Offsets:
    """The first row of each task."""
    return (
        np.flatnonzero(np.diff(problem.task_terms["task"], prepend=-1))
        if has_chunks(problem)
        else np.arange(len(problem.size))
    )


@inline
def is_chunk(problem: Problem, task: int) -> bool:
    return has_terms(problem) and bool(problem.task_terms[task].is_divisible)


@inline
def follows(problem: Problem, task: int) -> bool:
    """Whether it is a chunk, and not its task's first."""
    return is_chunk(problem, task) and task > 0 and problem.task_terms[task - 1].task == problem.task_terms[task].task


@inline
def chunks_end(problem: Problem, task: int) -> int:
    """The row after its task's last. A stretch may have only some of a task's chunks."""
    task += 1
    while task < len(problem.size) and follows(problem, task):
        task += 1
    return task


@inline
def whole_size(problem: Problem, task: int) -> float:
    return float(problem.task_terms[task].size if has_terms(problem) else problem.size[task])


@inline
def whole_time(problem: Problem, task: int, span: int) -> int:
    return transfer_time(whole_size(problem, task), problem.rate[span])


@inline
def piece_size(size: float, chunks: int, count: int) -> float:
    return size if count == chunks else size * count / chunks


@inline
def piece_time(problem: Problem, task: int, count: int, span: int) -> int:
    terms = problem.task_terms[task]
    return transfer_time(piece_size(terms.size, terms.chunks, count), problem.rate[span])


@inline
def chunks_in(problem: Problem, span_of: Indices, task: int, span: int) -> int:
    """How many of this task's."""
    while follows(problem, task):
        task -= 1
    count = 0
    for chunk in range(task, chunks_end(problem, task)):
        count += span_of[chunk] == span
    return count
