"""An instance as the kernels see it: one named tuple of read-only arrays, which Ray shares without copying."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, Records
from skerry.core.jit import inline, record_type, view
from skerry.core.references import by_reference

ANTENNA, TRANSMITTER = 0, 1
"""The two lanes that a contact occupies. Contacts that share a lane cannot overlap."""

LONG = 2
"""Added to a lane, for the rivals that last far longer than most. Among the others they would widen every range."""

NONE = -1
"""No span, no task or no transmitter."""


_MOST_SENT = 0.9

TASK_TERMS = record_type(
    [
        ("decay", "f8"),  # halvings in a millisecond
        ("best_due", "i8"),  # the soonest `due` of a span that can finish it, where it is worth its `priority`
        ("band", "i8"),
        # See `chunks.py`
        ("task", "i4"),  # its row in the instance
        ("chunks", "i4"),
        ("fewest", "i4"),  # in a piece
        ("is_divisible", "?"),
        ("size", "f8"),  # this and the next are of the whole task
        ("priority", "f8"),
        ("least_size", "f8"),  # that a span can carry of it
        # See `allowances.py`
        ("stored_from", "i4"),
        ("stored_to", "i4"),  # at the latest
    ]
)
SPAN_TERMS = record_type(
    [
        ("bands", "i8"),
        ("pass_cost", "f8"),  # neither is charged for a booking, which is paid whatever it carries
        ("ms_cost", "f8"),
        ("fee", "f8"),
        ("overhang", "i8"),  # the time of a kept contact that lies outside its window; it counts as load
        ("duty_from", "i4"),
        ("duty_to", "i4"),
        ("stored_from", "i4"),  # at the earliest
        ("stored_to", "i4"),
        ("is_kept", "?"),
        ("may_be_empty", "?"),  # whether to keep it beats to cancel it, even with nothing to send
    ]
)


class Money(NamedTuple):
    weight: float = 0.0
    tie_break: float = 0.0  # a weight so small that it only tells apart two schedules of the same net
    budget: float = np.inf  # what is left of it for the contacts of this problem
    shadow_price: float = 0.0  # what the search adds to the weight so that the budget goes far; 0 until it is known
    split_loss: float = 0.0  # for each piece of a task but one; it only tells apart two that also cost the same


@by_reference
class Problem(NamedTuple):
    """Tasks are in the instance's order, each as a row or, if it may go in pieces, as several.

    Spans come in order of their windows' starts. A window that nothing cuts is one span.

    Eligible pairs are not listed, since without deadlines they grow with the square of the horizon.
    """

    # For each task
    size: Floats
    priority: Floats  # the most that it can be worth
    deadline: Millis
    sendable: Flags  # whether some span can carry it
    densest_first: Indices  # the tasks, by falling priority per size

    # For each span
    window: Indices  # the window's row in the instance, which gives `opens` and `due`
    satellite: Indices  # or NONE where the tables name none
    opens: Millis
    due: Millis  # the earliest deadline that it serves
    earliest: Millis  # when its first task can start
    closes: Millis
    turnaround: Millis  # how long before its start a contact holds the antenna: its set-up and the gap
    least: Millis  # a contact holds its lanes at least so long
    rate: Floats
    sibling: Indices  # the next in the ring of those of the same window, of which at most one is used

    # For each lane and span
    resource: Indices  # the antenna; the satellite, or NONE where it may send to several antennas at once
    lane_order: Indices  # the spans by resource, the long ones last, and then by `earliest`
    rivals_from: Indices  # these two have rows for `LONG` too; see `rivals`
    rivals_to: Indices

    # See `candidates`
    candidate: Indices
    candidates_from: Offsets
    candidates_to: Offsets

    # See `options`
    option: Indices
    options_from: Offsets
    options_to: Offsets

    # See `objective.py`. The two arrays are empty unless `has_terms`
    task_terms: Records
    span_terms: Records
    money: Money
    allowance: Floats  # see `allowances.py`


def kept_spans(problem: Problem) -> Flags:
    return problem.span_terms["is_kept"] if len(problem.span_terms) else np.zeros(len(problem.opens), np.bool_)


@inline
def has_terms(problem: Problem) -> bool:
    """Whether there are costs, half-lives, bands, pieces, limits or a charge for changes."""
    return len(problem.span_terms) > 0


@inline
def overhang(problem: Problem, span: int) -> int:
    return int(problem.span_terms[span].overhang) if has_terms(problem) else 0


def marginal_density(problem: Problem, capacity: float) -> float:
    """The priority per size at which one knapsack of this capacity would cut off, or 0 if no task is worth any room.

    With room for all it is not 0 but that of a weak task, so that prices which move by shares of it can move.
    """
    wants_room = problem.sendable & (problem.priority > 0) & (problem.size > 0)
    tasks = problem.densest_first[wants_room[problem.densest_first]]
    if not len(tasks):
        return 0.0
    sizes = np.cumsum(problem.size[tasks])
    last_sent = tasks[np.searchsorted(sizes, min(capacity, _MOST_SENT * sizes[-1]))]
    return float(problem.priority[last_sent] / problem.size[last_sent])


@inline
def transfer_time(size: float, rate: float) -> int:
    """Milliseconds, rounded up; the tolerance keeps 0.07 / 1 from becoming 71."""
    return int(np.ceil(min(size * 1000.0 / rate, 2.0**61) - 1e-6))


@inline
def duration(problem: Problem, task: int, span: int) -> int:
    return transfer_time(problem.size[task], problem.rate[span])


@view
def candidates(problem: Problem, span: int) -> Indices:
    """The tasks on board when a span opens, ascending. It can carry those of them that `suits` it."""
    return problem.candidate[problem.candidates_from[span] : problem.candidates_to[span]]


@view
def options(problem: Problem, task: int) -> Indices:
    """The spans that open while a task is on board, ascending. Those that it `suits` can carry it."""
    return problem.option[problem.options_from[task] : problem.options_to[task]]


@inline
def suits(problem: Problem, span: int, task: int) -> bool:
    """For a pair from `candidates` or `options`, the rest of `can_carry`."""
    room = problem.closes[span] - problem.earliest[span] - overhang(problem, span)
    return bool(
        is_eligible(problem, span, task) & (transfer_time(least_size(problem, task), problem.rate[span]) <= room)
    )


@inline
def least_size(problem: Problem, task: int) -> float:
    return float(problem.task_terms[task].least_size if has_terms(problem) else problem.size[task])


@inline
def is_eligible(problem: Problem, span: int, task: int) -> bool:
    """For a pair from `candidates` or `options`."""
    if has_terms(problem) and not problem.task_terms[task].band & problem.span_terms[span].bands:
        return False
    return is_in_time(problem, span, task)


@inline
def is_in_time(problem: Problem, span: int, task: int) -> bool:
    return bool(problem.deadline[task] >= problem.due[span])


@inline
def has_expired(problem: Problem, span: int, task: int) -> bool:
    """If so, no span that opens later can carry it either."""
    return bool(problem.deadline[task] < problem.opens[span])


@inline
def can_carry(problem: Problem, span: int, task: int) -> bool:
    """Whether a task is eligible for a span, and fits it."""
    first, last = problem.candidates_from[span], problem.candidates_to[span]
    if first == last or not problem.candidate[first] <= task <= problem.candidate[last - 1]:
        return False
    has_no_holes = problem.candidate[last - 1] - problem.candidate[first] == last - 1 - first
    if not has_no_holes and problem.candidate[first_from(problem.candidate, first, last, task)] != task:
        return False
    return suits(problem, span, task)


@inline
def is_alike(problem: Problem, one: int, other: int) -> bool:
    if has_terms(problem):
        ours, theirs = problem.task_terms[one], problem.task_terms[other]
        if ours.decay != theirs.decay or ours.band != theirs.band or ours.is_divisible or theirs.is_divisible:
            return False
        if ours.stored_from != theirs.stored_from:
            return False
    same_file = problem.size[one] == problem.size[other] and problem.priority[one] == problem.priority[other]
    same_life = (
        problem.options_from[one] == problem.options_from[other] and problem.deadline[one] == problem.deadline[other]
    )
    return bool(same_file and same_life and problem.options_to[one] == problem.options_to[other])


@inline
def first_from(ascending: Indices, first: int, last: int, wanted: int) -> int:
    """The first position from `first` to `last` that holds `wanted` or more, or else `last`."""
    while first < last:
        middle = (first + last) >> 1
        first, last = (middle + 1, last) if ascending[middle] < wanted else (first, middle)
    return first


@view
def rivals(problem: Problem, row: int, span: int) -> Indices:
    """The spans that may clash with one on a lane, itself included. They take two rows: `lane`, and `lane + LONG`."""
    order: Indices = problem.lane_order[row % LONG]
    return order[problem.rivals_from[row, span] : problem.rivals_to[row, span]]
