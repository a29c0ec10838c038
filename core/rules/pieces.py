"""The rule of `min_piece`: a task may go in pieces, and counts only when all of it is sent.

Such a task is several rows of a problem: equal chunks, of which all are sent or none. Those in one span are a piece,
so permutations, patches and checkpoints need no sizes. In a draft a piece is one row, with a span and a size.

The bound lets a window take any share of the task. The exact solver's part is `ExactModel._add_piece`.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets, Record, Records, read_only, rows_of_runs
from skerry.core.jit import inline
from skerry.core.limits import require_room
from skerry.core.model.accounts import DOUBT
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Plan
from skerry.core.model.problem import NONE, TRANSMITTER, Problem, has_terms, options, transfer_time
from skerry.core.rules.eligibility import suits
from skerry.core.rules.ledger import Limit

CHUNKS_PER_ROW = 2.0  # About so many chunks are made in all for each task and span,
FEWEST_CHUNKS = 4096  # or else so many.
MOST_CHUNKS = 512  # A task has more only if its spans need that.
_SPLIT_LOSS = 1e-13  # Each further piece costs the search this share of all the priorities.


def fill_terms(instance: Instance, of_tasks: Records) -> None:
    tasks = instance.tasks
    of_tasks["task"] = np.arange(len(tasks))
    of_tasks["size"] = tasks.size
    of_tasks["chunks"] = 1
    of_tasks["fewest"] = 1
    of_tasks["is_divisible"] = 2 * tasks.min_piece <= tasks.size * (1 + DOUBT / 8)
    of_tasks["least_size"] = np.where(of_tasks["is_divisible"], tasks.min_piece, tasks.size)


def chunked(problem: Problem, earlier: Plan) -> Problem:
    """Return the problem with a row for each chunk. An earlier plan's pieces are whole chunks, where they can be."""
    terms = problem.task_terms.copy()
    terms["is_divisible"] &= problem.sendable
    divisible = np.flatnonzero(terms["is_divisible"])
    if not len(divisible):
        return problem._replace(task_terms=read_only(terms, terms.dtype))
    terms["chunks"][divisible] = _chunk_counts(problem, divisible, earlier)
    least_share = terms["least_size"][divisible] / terms["size"][divisible]
    terms["fewest"][divisible] = np.ceil(least_share * terms["chunks"][divisible] - DOUBT)
    count = terms["chunks"].astype(np.int64)
    require_room(int(count.sum()), len(problem.opens))
    task = np.repeat(np.arange(len(count)), count)
    first = np.cumsum(count) - count
    places = np.append(0, np.cumsum(count[problem.candidate]))
    columns = {name: getattr(problem, name)[task] for name in ("deadline", "sendable", "options_from", "options_to")}
    columns |= {
        "size": (problem.size / count)[task],
        "priority": (problem.priority / count)[task],
        "densest_first": rows_of_runs(first[problem.densest_first], count[problem.densest_first]),
        "candidate": rows_of_runs(first[problem.candidate], count[problem.candidate]),
        "candidates_from": places[problem.candidates_from],
        "candidates_to": places[problem.candidates_to],
        "task_terms": terms[task],
    }
    typed: dict[str, Any] = {name: read_only(column, getattr(problem, name).dtype) for name, column in columns.items()}
    money = problem.money._replace(split_loss=_SPLIT_LOSS * float(problem.priority.sum() or 1.0))
    return problem._replace(**typed, money=money, has_pieces=True)


def _chunk_counts(problem: Problem, tasks: Offsets, earlier: Plan) -> Offsets:
    size = problem.size[tasks]
    least = problem.task_terms["least_size"][tasks]
    rows = max(CHUNKS_PER_ROW * (len(problem.size) + len(problem.opens)), FEWEST_CHUNKS)
    room = (problem.closes - problem.earliest) * problem.rate / 1000
    wanted = np.minimum(size / size.sum() * rows, MOST_CHUNKS)
    wanted = np.ceil(np.clip(2 * size / (np.median(room) + least), wanted, size / least + wanted)).astype(np.int64)
    # The count is a multiple of the most pieces, so that a piece can be about as small as is allowed.
    pieces = np.floor(size / least + DOUBT).astype(np.int64)
    count = np.where(wanted < pieces, np.maximum(wanted, 2), np.maximum(wanted // pieces, 1) * pieces)
    count = np.where((size % 1 == 0) & (least % 1 == 0) & (size <= wanted), size, count).astype(np.int64)

    is_piece = np.isin(earlier.task, tasks)
    places = tasks.searchsorted(earlier.task[is_piece])
    grids: dict[int, int] = {}
    for place, share in zip(places.tolist(), (earlier.size[is_piece] / size[places]).tolist(), strict=True):
        fraction = Fraction(share).limit_denominator(max(MOST_CHUNKS, int(count[place])))
        if abs(fraction - share) < DOUBT:
            grids[place] = math.lcm(grids.get(place, 1), fraction.denominator)
    for place, grid in grids.items():
        if 1 < grid <= max(MOST_CHUNKS, count[place]):
            count[place] = grid * max(1, round(count[place] / grid))
    return np.asarray(count, np.int64)


def first_chunks(problem: Problem) -> Offsets:
    """Return the first row of each task."""
    if not problem.has_pieces:
        return np.arange(len(problem.size))
    return np.flatnonzero(np.diff(problem.task_terms["task"], prepend=-1))


def spread_pieces(problem: Problem, first: Offsets, holder: Indices, size: Floats, span_of: Indices) -> None:
    """Write into `span_of` the chunks of some pieces, each given by its task's first row, its span and its size.

    A task's spans come out in ascending order, so that two schedules with the same pieces are the same.
    """
    order = np.lexsort((holder, first))
    first = first[order]
    terms = problem.task_terms[first]
    count = np.rint(size[order] / terms["size"] * terms["chunks"]).astype(np.int64)
    before = np.cumsum(count) - count
    before -= before[first.searchsorted(first)]
    span_of[rows_of_runs(first + before, count)] = np.repeat(holder[order], count)


@inline
def is_chunk(problem: Problem, task: int) -> bool:
    return problem.has_pieces and bool(problem.task_terms[task].is_divisible)


@inline
def follows(problem: Problem, task: int) -> bool:
    """Return whether a row is a chunk, and not its task's first."""
    return is_chunk(problem, task) and task > 0 and problem.task_terms[task - 1].task == problem.task_terms[task].task


@inline
def first_chunk(problem: Problem, task: int) -> int:
    while follows(problem, task):
        task -= 1
    return task


@inline
def chunks_end(problem: Problem, task: int) -> int:
    """Return the row after a task's last. A region may have only some of the task's chunks."""
    task += 1
    while task < len(problem.size) and follows(problem, task):
        task += 1
    return task


@inline
def begins_whole_task(problem: Problem, task: int) -> bool:
    """Return whether a row is the first of a task of which the problem has all chunks."""
    return not follows(problem, task) and bool(chunks_end(problem, task) - task == problem.task_terms[task].chunks)


@inline
def chunks_in(problem: Problem, span_of: Indices, task: int, span: int) -> int:
    """Return how many of a task's chunks a span carries."""
    count = 0
    for chunk in range(first_chunk(problem, task), chunks_end(problem, task)):
        count += span_of[chunk] == span
    return count


@inline
def whole_size(problem: Problem, task: int) -> float:
    return float(problem.task_terms[task].size if has_terms(problem) else problem.size[task])


@inline
def piece_size(terms: Record, chunks: int) -> float:
    return float(terms.size if chunks == terms.chunks else terms.size * chunks / terms.chunks)


@inline
def piece_time(terms: Record, chunks: int, rate: float) -> int:
    return transfer_time(piece_size(terms, chunks), rate)


@inline
def chunks_of(terms: Record, size: float) -> int:
    """Return how many chunks a piece of this size is."""
    return int(size / terms.size * terms.chunks + 0.5)


@inline
def chunks_within(terms: Record, time: float, rate: float, most: int) -> int:
    """Return how many chunks one piece can have if it may take so many milliseconds."""
    chunks = int(min(time * rate / 1000 / terms.size * terms.chunks + 1e-6, most))
    return chunks - (chunks > 0 and piece_time(terms, chunks, rate) > time)


@inline
def options_too_few(problem: Problem, task: int, transmitting: Limit) -> int:
    """Return how many of its first options could not carry all of a task's pieces, even if it were alone.

    Spans that overlap, or that draw on one row of `max_transmit`, form a group whose time counts once at its best rate.
    """
    choices = options(problem, task)
    before = size = room = time = rate = 0.0
    reach = -NEVER
    last_row = 0
    for place, span in enumerate(choices):
        if not suits(problem, span, task):
            continue
        if problem.opens[span] >= reach and transmitting.first[span] >= last_row:
            before += size
            room = time = rate = 0.0
            last_row = transmitting.last[span]
        length = problem.closes[span] - problem.earliest[span]
        room += length * problem.rate[span]
        rate = max(rate, problem.rate[span])
        if problem.resource[TRANSMITTER, span] == NONE:
            time += length
        else:
            time += max(problem.due[span] - max(reach, problem.opens[span]), 0)
        reach = max(reach, problem.due[span])
        last_row = min(last_row, transmitting.last[span])
        allowed = time
        if transmitting.first[span] < last_row:
            allowed = min(time, max(transmitting.capacity[transmitting.first[span]], 0.0))
        size = min(room, allowed * rate) / 1000
        if before + size >= problem.size[task] * (1 - DOUBT):
            return place
    return len(choices)
