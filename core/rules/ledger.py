"""The ledger, of which every limit is some rows. A row has a capacity, and a schedule draws on it.

A contact draws on one run of rows for each `Limit`. A task draws its size on one run of the rows of `storage.py`.
The decoder, the search, the bound and the exact solver know the ledger, and none of them knows a limit by name.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets, Records, read_only
from skerry.core.jit import inline
from skerry.core.model.problem import DRAW, LEDGER_ROW, NONE, Problem


class Limit(NamedTuple):
    """A limit on contacts. Each draws `per_contact`, and `per_ms` for each millisecond that it lasts.

    A lower limit is written with all its signs reversed: "at least two contacts" has a capacity of -2, and each contact
    draws -1. An empty schedule misses it, so it must have a `price`.
    """

    capacity: Floats  # For each row: what is left once the bookings and the past have drawn on it.
    first: Offsets  # For each span: its contact draws on the rows from this one to before `last`.
    last: Offsets
    per_contact: float = 0.0
    per_ms: float = 0.0
    price: float = np.inf  # The search pays so much for each unit that is overdrawn. At infinity, none may be.
    is_shared: bool = True  # Whether several satellites can draw on one row.


def with_ledger(problem: Problem, storage: Floats, limits: Sequence[Limit]) -> Problem:
    """Return the problem with the rows of the storage, and after them those of each limit."""
    no_spans = np.zeros(0, np.int64)
    ledger = _rows_of(Limit(storage, no_spans, no_spans, is_shared=False), NONE)
    draws = read_only(np.zeros((len(problem.opens), 0), DRAW), DRAW)
    return reduce(with_limit, limits, problem._replace(ledger=read_only(ledger, LEDGER_ROW), draws=draws))


def with_limit(problem: Problem, limit: Limit) -> Problem:
    """Return the problem with one more limit, whose rows come last."""
    column = np.zeros(len(problem.opens), DRAW)
    column["first"] = len(problem.ledger) + limit.first
    column["last"] = len(problem.ledger) + limit.last
    column["per_contact"] = limit.per_contact
    column["per_ms"] = limit.per_ms
    column["price"] = limit.price
    return problem._replace(
        ledger=read_only(np.append(problem.ledger, _rows_of(limit, problem.draws.shape[1])), LEDGER_ROW),
        draws=read_only(np.column_stack([problem.draws, column]), DRAW),
    )


def _rows_of(limit: Limit, number: int) -> Records:
    rows = np.zeros(len(limit.capacity), LEDGER_ROW)
    # Where the bookings or the past alone break a limit, they stay, and nothing is added to the breach.
    rows["capacity"] = np.maximum(limit.capacity, 0.0) if limit.price == np.inf else limit.capacity
    rows["price"] = limit.price
    rows["is_shared"] = limit.is_shared
    rows["limit"] = number
    return rows


def covered(first: Indices | Offsets, last: Indices | Offsets, amount: Floats | Offsets | None, rows: int) -> Floats:
    """Return for each row the sum of the amounts of the runs that it lies in, or else their number."""
    change = np.bincount(first, amount, rows + 1) - np.bincount(np.maximum(first, last), amount, rows + 1)
    return np.cumsum(change, dtype=np.float64)[:rows]


def taken_at(moments: Millis, since: Millis, until: Millis, amount: Floats | Offsets) -> Floats:
    """Return for each of some ascending moments the sum of the amounts that are held then."""
    return covered(moments.searchsorted(since), moments.searchsorted(until), amount, len(moments))


def drawn_by_contacts(problem: Problem, spans: Offsets, held: Floats | Millis) -> Floats:
    """Return what contacts of these lengths, in these spans, draw on each row."""
    drawn = np.zeros(len(problem.ledger))
    for column in problem.draws[spans].T:
        drawn += covered(column["first"], column["last"], column["per_contact"] + column["per_ms"] * held, len(drawn))
    return drawn


def contact_tolls(problem: Problem, row_prices: Floats) -> Floats:
    """Return a row for each span: what its contact pays at these prices for being there, and for a millisecond."""
    tolls = np.zeros((len(problem.opens), 2))
    for number, column in enumerate(problem.draws.T):
        # Each limit has a running sum of its own, since the units of another could swamp it.
        so_far = np.append(0.0, np.cumsum(row_prices * (problem.ledger["limit"] == number)))
        price = so_far[column["last"]] - so_far[column["first"]]
        tolls[:, 0] += price * column["per_contact"]
        tolls[:, 1] += price * column["per_ms"]
    return tolls


def shortfall_charge(ledger: Records, left: Floats) -> float:
    """Return what the search pays for the rows that have a price and are overdrawn."""
    is_charged = np.isfinite(ledger["price"]) & (left < 0)
    return float(-(ledger["price"][is_charged] * left[is_charged]).sum())


@inline
def least_of(left: Floats, first: int, last: int) -> float:
    least = np.inf
    for row in range(first, last):
        least = min(least, left[np.uint64(row)])  # An unsigned index spares the test for a negative one.
    return least


@inline
def first_short(left: Floats, first: int, last: int, amount: float) -> int:
    """Return the first of some rows that has less than an amount left, or else `last`."""
    for row in range(first, last):
        if left[np.uint64(row)] < amount:
            return row
    return last


@inline
def time_allowed(problem: Problem, left: Floats, span: int) -> float:
    """Return by how many milliseconds the limits let a contact grow."""
    allowed = np.inf
    for limit in range(problem.draws.shape[1]):
        draw = problem.draws[span, limit]
        if draw.per_ms > 0:
            allowed = min(allowed, least_of(left, draw.first, draw.last) / draw.per_ms)
    return allowed
