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

CUT = -2
"""It stands in place of the span of a task that is sent in pieces."""

_MOST_SENT = 0.9

# Each group of fields belongs to the file of `core/rules/` that stands over it.
TASK_TERMS = record_type(
    [
        # half_life.py
        ("priority", "f8"),  # The most that the whole task can be worth.
        ("decay", "f8"),  # Halvings in a millisecond.
        ("best_due", "i8"),  # The soonest `due` of a span that can finish it, where it is worth its priority.
        # pieces.py
        ("least_size", "f8"),  # The least that a span can carry of it.
        ("fineness", "f8"),  # A new piece's size is a whole number once it is multiplied by this power of ten.
        ("is_divisible", "?"),
        # storage.py
        ("stored_from", "i4"),
        ("stored_to", "i4"),  # The latest that any of its spans has.
        # eligibility.py
        ("band", "i8"),
        # mandatory.py
        ("bonus", "f8"),
        # mid_pass.py
        ("release", "i8"),
        ("deadline", "i8"),
        ("shift", "i8"),  # It belongs to a schedule, and is 0 except in a draft's own problem.
    ]
)
SPAN_TERMS = record_type(
    [
        # costs.py
        ("pass_cost", "f8"),
        ("ms_cost", "f8"),
        ("billing_step", "i8"),
        # steps.py
        ("step", "i8"),
        # max_gap.py
        ("ttc_length", "i8"),  # It is NEVER where no contact can count.
        ("watch", "i4"),
        # changes.py
        ("fee", "f8"),
        ("overhang", "i8"),
        ("is_kept", "?"),
        ("may_be_empty", "?"),
        # mid_pass.py
        ("has_any_order", "?"),
        # storage.py
        ("stored_to", "i4"),
        ("soonest_stored_to", "i4"),  # The least that it or a later span of its satellite has.
        # eligibility.py
        ("bands", "i8"),
    ]
)
# `Limit` in `core/rules/ledger.py` says what the fields of these two mean. A row of the storage has no `limit`.
LEDGER_ROW = record_type([("capacity", "f8"), ("price", "f8"), ("is_shared", "?"), ("limit", "i2")])
DRAW = record_type([("first", "i4"), ("last", "i4"), ("per_contact", "f8"), ("per_ms", "f8"), ("price", "f8")])
WATCH = record_type([("satellite", "i4"), ("since", "i8"), ("until", "i8"), ("max_gap", "i8")])  # See max_gap.py.


class Money(NamedTuple):
    has_costs: bool = False
    weight: float = 0.0
    tie_break: float = 0.0  # This weight is so small that it only tells apart two schedules of the same net.
    budget: float = np.inf  # So much is left for the contacts of this problem.
    shadow_price: float = 0.0  # The search adds this to the weight, so that the budget goes far. It is 0 until known.
    split_loss: float = 0.0  # Each further piece costs this. It only tells apart two that also cost the same.
    stake: float = 0.0  # A requirement counts for this, which is more than four times any difference of two nets.


@by_reference
class Problem(NamedTuple):
    """Tasks are in the instance's order, and spans in that of their windows' starts. An uncut window is one span.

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

    # What the rules of `core/rules/` add. The arrays are empty unless `has_terms`.
    task_terms: Records
    span_terms: Records
    ledger: Records
    draws: Records  # For each span and each limit on contacts.
    watches: Records
    money: Money
    has_pieces: bool  # Whether some task may go in pieces.
    is_mid_pass: bool
    has_covers: bool  # Whether a contact may have to cover some time. See `core/schedule/covers.py`.
    is_basic: bool  # See `islands/search/basic.py`. A part of a problem is as basic as the whole.


@inline
def has_terms(problem: Problem) -> bool:
    """Return whether there are costs, half-lives, bands, pieces, limits or a charge for changes."""
    return len(problem.span_terms) > 0


def marginal_density(problem: Problem, capacity: float) -> float:
    """Return the priority per size at which one knapsack of this capacity would cut off, or 0 if no task wants room.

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
    """Return the milliseconds, rounded up. The tolerance keeps 0.07 / 1 from becoming 71."""
    return int(np.ceil(min(size * 1000.0 / rate, 2.0**61) - 1e-6))


@inline
def duration(problem: Problem, task: int, span: int) -> int:
    return transfer_time(problem.size[task], problem.rate[span])


@view
def candidates(problem: Problem, span: int) -> Indices:
    """Return the tasks on board when a span opens, ascending. It can carry those of them that suit it."""
    return problem.candidate[problem.candidates_from[span] : problem.candidates_to[span]]


@view
def options(problem: Problem, task: int) -> Indices:
    """Return the spans that open while a task is on board, ascending. Those that it suits can carry it."""
    return problem.option[problem.options_from[task] : problem.options_to[task]]


@inline
def first_from(ascending: Indices, first: int, last: int, wanted: int) -> int:
    """Return the first position from `first` to `last` that holds `wanted` or more, or else `last`."""
    while first < last:
        middle = (first + last) >> 1
        if ascending[middle] < wanted:
            first = middle + 1
        else:
            last = middle
    return first


@view
def rivals(problem: Problem, row: int, span: int) -> Indices:
    """Return the spans that may clash with one on a lane, itself included. A lane has two rows: itself, and + LONG."""
    order: Indices = problem.lane_order[row % LONG]
    return order[problem.rivals_from[row, span] : problem.rivals_to[row, span]]
