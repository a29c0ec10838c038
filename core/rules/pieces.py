"""The rule of `min_piece`: a task may go in pieces, and counts only when all of it is sent.

A piece is a task, a span and a size. A draft has a row for it, which a contact holds as it would a whole task.

The bound lets a window take any share of the task. The exact solver's part is `core/bound/exact_pieces.py`.
"""

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets, Record, Records, read_only
from skerry.core.jit import inline, record_type
from skerry.core.model.accounts import DOUBT
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.problem import NONE, TRANSMITTER, Problem, options, transfer_time
from skerry.core.rules.eligibility import suits
from skerry.core.rules.ledger import Limit

PIECE = record_type([("task", "i4"), ("span", "i4"), ("size", "f8")])
NO_PIECES: Records = np.zeros(0, PIECE)

CRUMB = 1e-12
"""A task that lacks no more than this share of its size is complete."""

_DIGITS = (
    14  # The sizes of new pieces are rounded to so many digits of their task's, so that they add up without noise.
)
_MOST_COMPARED = 64  # More windows that overlap are taken to have room for anything.
_SPLIT_LOSS = 1e-13  # Each further piece costs the search this share of all the priorities.


def fill_terms(instance: Instance, of_tasks: Records) -> None:
    tasks = instance.tasks
    of_tasks["is_divisible"] = 2 * tasks.min_piece <= tasks.size * (1 + DOUBT / 8)
    of_tasks["least_size"] = np.where(of_tasks["is_divisible"], tasks.min_piece, tasks.size)
    of_tasks["fineness"] = 10 ** (_DIGITS - np.ceil(np.log10(np.maximum(tasks.size, 1e-200))))


def with_divisible_tasks(problem: Problem) -> Problem:
    """Return the problem with `has_pieces` filled in. It must know which tasks are sendable."""
    terms = problem.task_terms.copy()
    terms["is_divisible"] &= problem.sendable
    has_pieces = bool(terms["is_divisible"].any())
    split_loss = has_pieces * _SPLIT_LOSS * float(problem.priority.sum() or 1.0)
    return problem._replace(
        task_terms=read_only(terms, terms.dtype),
        money=problem.money._replace(split_loss=split_loss),
        has_pieces=has_pieces,
    )


def whole_fineness(terms: Records, size: Floats) -> Floats:
    """Return a `fineness` that cuts these tasks in whole units, where their sizes and least pieces are whole."""
    is_whole = (size % 1 == 0) & (terms["least_size"] % 1 == 0)
    return np.where(is_whole, np.minimum(terms["fineness"], 1.0), terms["fineness"])


def pieces_from(task: Indices | Offsets, span: Indices | Offsets, size: Floats) -> Records:
    pieces = np.empty(len(task), PIECE)
    pieces["task"] = task
    pieces["span"] = span
    pieces["size"] = size
    return pieces


@inline
def is_divisible(problem: Problem, task: int) -> bool:
    return problem.has_pieces and bool(problem.task_terms[task].is_divisible)


@inline
def tidy(terms: Record, size: float) -> float:
    """Return a size without the noise that sums of floats leave in its last digits."""
    return float(np.rint(size * terms.fineness) / terms.fineness)


@inline
def size_within(terms: Record, time: float, rate: float, most: float) -> float:
    """Return the size of the largest piece, up to `most`, that takes no more than so many milliseconds."""
    if transfer_time(most, rate) <= time:
        return most
    size = tidy(terms, np.floor(time) * rate / 1000)
    return size if transfer_time(size, rate) <= time else tidy(terms, size - 1 / terms.fineness)


@inline
def options_too_few(problem: Problem, task: int, transmitting: Limit) -> int:
    """Return how many of its first options could not carry all of a task's pieces, even if it were alone.

    Windows that overlap share one transmitter, and those that draw on one row of `max_transmit` share its time.
    """
    choices = options(problem, task)
    before = 0.0  # The earlier periods could carry so much,
    in_period = 0.0  # and this one so much, in the windows that have closed,
    overlapping = 0.0  # and in those that still overlap.
    first = 0
    reach = -NEVER
    last_row = 0
    fastest = 0.0
    allowed = np.inf
    for place, span in enumerate(choices):
        if not suits(problem, span, task):
            continue
        if problem.opens[span] >= reach:
            in_period += overlapping
            first = place
            if transmitting.first[span] >= last_row:
                before += min(in_period, allowed)
                in_period = fastest = 0.0
                last_row = transmitting.last[span]
        reach = max(reach, problem.due[span])
        last_row = min(last_row, transmitting.last[span])
        fastest = max(fastest, problem.rate[span])
        allowed = np.inf
        if transmitting.first[span] < last_row:
            allowed = max(transmitting.capacity[transmitting.first[span]], 0.0) * fastest / 1000
        overlapping = _most_in(problem, task, choices[first : place + 1])
        if before + min(in_period + overlapping, allowed) >= problem.size[task] * (1 - DOUBT):
            return place
    return len(choices)


@inline
def _most_in(problem: Problem, task: int, spans: Indices) -> float:
    """Return the most that some overlapping spans might carry: the fastest in full, and the next for the rest."""
    if len(spans) > _MOST_COMPARED:
        return np.inf
    begin = NEVER
    end = -NEVER
    total = longest = fastest = second = 0.0
    for span in spans:
        if suits(problem, span, task):
            length = float(problem.closes[span] - problem.earliest[span])
            begin = min(begin, problem.earliest[span])
            end = max(end, problem.closes[span])
            total += length * problem.rate[span]
            second = max(second, min(fastest, problem.rate[span]))
            if problem.rate[span] > fastest:
                fastest = problem.rate[span]
                longest = length
    if problem.resource[TRANSMITTER, spans[0]] == NONE:
        return total / 1000
    return float(min(total, longest * fastest + (end - begin - longest) * second) / 1000)
