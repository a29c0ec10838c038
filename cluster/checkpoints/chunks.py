"""Formats 4 to 6 cut a task with a `min_piece` into equal *chunks*, each a token. Those in one span were a piece."""

import math
from fractions import Fraction

import numpy as np

from skerry.core.arrays import Offsets
from skerry.core.decode.decoder import Permutation, permutation_from
from skerry.core.model.accounts import DOUBT, with_rest
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Past, Plan
from skerry.core.model.problem import NONE, TRANSMITTER, Problem
from skerry.core.rules.pieces import pieces_from
from skerry.core.rules.storage import is_too_large

_FORMATS = range(4, 7)
_MOST_CHUNKS = 512


def chunk_counts(version: int, problem: Problem, instance: Instance, past: Past, earlier: Plan) -> Offsets:
    """Return how many tokens each task had. A checkpoint does not say, so this must stay as those releases had it."""
    counts = np.ones(len(problem.size), np.int64)
    if version not in _FORMATS or not len(tasks := _chunked_tasks(problem, instance, past)):
        return counts
    size = problem.size[tasks]
    least = problem.task_terms["least_size"][tasks]
    rows = max(2.0 * (len(problem.size) + len(problem.opens)), 4096)
    room = (problem.closes - problem.earliest) * problem.rate / 1000
    wanted = np.minimum(size / size.sum() * rows, _MOST_CHUNKS)
    wanted = np.ceil(np.clip(2 * size / (np.median(room) + least), wanted, size / least + wanted)).astype(np.int64)
    pieces = np.floor(size / least + DOUBT).astype(np.int64)
    count = np.where(wanted < pieces, np.maximum(wanted, 2), np.maximum(wanted // pieces, 1) * pieces)
    counts[tasks] = np.where((size % 1 == 0) & (least % 1 == 0) & (size <= wanted), size, count)

    # The pieces of a re-plan's earlier plan were made whole chunks, where they could be.
    is_piece = np.isin(earlier.task, tasks)
    grids: dict[int, int] = {}
    for task, piece in zip(earlier.task[is_piece].tolist(), earlier.size[is_piece].tolist(), strict=True):
        share = piece / problem.size[task]
        fraction = Fraction(share).limit_denominator(max(_MOST_CHUNKS, int(counts[task])))
        if abs(fraction - share) < DOUBT:
            grids[task] = math.lcm(grids.get(task, 1), fraction.denominator)
    for task, grid in grids.items():
        if 1 < grid <= max(_MOST_CHUNKS, counts[task]):
            counts[task] = grid * max(1, round(counts[task] / grid))
    return counts


def _chunked_tasks(problem: Problem, instance: Instance, past: Past) -> Offsets:
    """Return the tasks that had chunks: those that may be cut today, and some that are now known to be hopeless."""
    if not len(problem.task_terms):
        return np.zeros(0, np.int64)
    is_chunked = problem.task_terms["is_divisible"].copy()
    could_be = (problem.task_terms["least_size"] < problem.size) & ~past.sent(len(is_chunked))
    for task in np.flatnonzero(could_be & ~is_chunked & ~is_too_large(with_rest(instance, past))).tolist():
        is_chunked[task] = _seemed_to_fit(problem, task, instance.tasks.deadline[task])
    return np.flatnonzero(is_chunked)


def _seemed_to_fit(problem: Problem, task: int, deadline: int) -> bool:
    """Windows that overlap, or that share a row of `max_transmit`, had all their time counted at their best rate."""
    terms = problem.task_terms[task]
    spans = problem.option[problem.options_from[task] : problem.options_to[task]]
    length = problem.closes[spans] - problem.earliest[spans]
    least = np.ceil(terms["least_size"] * 1000 / problem.rate[spans] - 1e-6)
    suits = (least <= length - problem.span_terms["overhang"][spans]) & (problem.due[spans] <= deadline)
    suits &= problem.span_terms["bands"][spans] & terms["band"] != 0
    before = size = room = time = rate = 0.0
    reach = -NEVER
    last_row = 0
    for span, own_time in zip(spans[suits], length[suits], strict=True):
        draws = problem.draws[span]
        first, last = (draws[0]["first"], draws[0]["last"]) if len(draws) else (0, 0)
        if problem.opens[span] >= reach and first >= last_row:
            before += size
            room = time = rate = 0.0
            last_row = last
        room += own_time * problem.rate[span]
        rate = max(rate, problem.rate[span])
        is_shared = problem.resource[TRANSMITTER, span] != NONE
        time += max(problem.due[span] - max(reach, problem.opens[span]), 0) if is_shared else own_time
        reach = max(reach, problem.due[span])
        last_row = min(last_row, last)
        allowed = min(time, problem.ledger["capacity"][first]) if first < last_row else time
        size = min(room, allowed * rate) / 1000
        if before + size >= problem.size[task] * (1 - DOUBT):
            return True
    return False


def without_chunks(problem: Problem, counts: Offsets, permutation: Permutation) -> Permutation:
    """Return a permutation of chunks as one of tasks. A task stands where its first chunk did."""
    tasks = len(counts)
    spans = len(problem.opens)
    token = np.repeat(np.arange(tasks + spans), np.append(counts, np.ones(spans, np.int64)))[permutation]
    opened_at = np.maximum.accumulate(np.where(token >= tasks, np.arange(len(token)), NONE))
    is_sent = (token < tasks) & (opened_at != NONE)
    (task, span), chunks = np.unique([token[is_sent], token[opened_at[is_sent]] - tasks], axis=1, return_counts=True)
    pieces = pieces_from(task, span, problem.size[task] * chunks / counts[task])
    order = token[np.sort(np.unique(token, return_index=True)[1])]
    return permutation_from(order.astype(np.int32), pieces[chunks < counts[task]])
