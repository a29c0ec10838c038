"""A part of a problem as a problem of its own, so that work on a stretch costs what the stretch does."""

from typing import Any

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets, read_only
from skerry.core.indexing.building import densest_first, sibling_rings, with_sendable
from skerry.core.jit import kernel
from skerry.core.model.problem import LONG, NONE, Problem
from skerry.core.rules.mandatory import with_bonus
from skerry.core.rules.max_gap import NO_WATCHES

_OF_TASKS = "size", "priority", "deadline"
_OF_SPANS = "window", "satellite", "opens", "due", "turnaround", "least", "rate", "draws"
_ROW_NUMBERS = (
    ("task_terms", "stored_from"),
    ("task_terms", "stored_to"),
    ("span_terms", "stored_to"),
    ("span_terms", "soonest_stored_to"),
    ("draws", "first"),
    ("draws", "last"),
)
_BLOCK = 128  # So many places of a pool are passed over at once.


def restricted(problem: Problem, spans: Indices, tasks: Indices, earliest: Millis, closes: Millis) -> Problem:
    """These spans and tasks, both ascending and numbered anew, with each span narrowed to the times given.

    The part has no watches.
    """
    columns = {name: getattr(problem, name)[tasks] for name in _OF_TASKS}
    columns |= {name: getattr(problem, name)[spans] for name in _OF_SPANS}
    columns |= {"earliest": earliest, "closes": closes, "resource": problem.resource.take(spans, axis=1)}
    if len(problem.span_terms):
        columns |= {"task_terms": problem.task_terms[tasks], "span_terms": problem.span_terms[spans]}
    columns["sibling"] = sibling_rings(columns["window"])
    columns["densest_first"] = densest_first(
        with_bonus(columns["priority"], columns.get("task_terms", problem.task_terms)), columns["size"]
    )
    columns["watches"] = NO_WATCHES

    new_span = _new_numbers(spans, len(problem.opens))
    new_task = _new_numbers(tasks, len(problem.size))
    for pool, kept, new, rows in (("candidate", tasks, new_task, spans), ("option", spans, new_span, tasks)):
        runs = np.stack([getattr(problem, f"{pool}s_{end}")[rows] for end in ("from", "to")])
        columns[pool] = _shrink(getattr(problem, pool), kept, new, runs.reshape(-1))
        columns[f"{pool}s_from"], columns[f"{pool}s_to"] = runs

    orders = []
    runs = np.empty((LONG, 2, 2, len(spans)), np.int64)  # The axes are the lane, the end and the kind.
    for lane, order in enumerate(problem.lane_order):
        runs[lane] = [places[lane::LONG, spans] for places in (problem.rivals_from, problem.rivals_to)]
        orders.append(_shrink(order, spans, new_span, runs[lane].reshape(-1)))
    columns["lane_order"] = np.stack(orders)
    columns["rivals_from"], columns["rivals_to"] = runs.transpose(1, 2, 0, 3).reshape(2, 2 * LONG, len(spans))

    typed: dict[str, Any] = {name: read_only(column, getattr(problem, name).dtype) for name, column in columns.items()}
    return with_sendable(problem._replace(**typed))


def with_ledger_rows(problem: Problem, rows: Indices) -> Problem:
    """Return the problem with only these ascending rows of its ledger. They must be all that it can draw on."""
    changed = {name: getattr(problem, name).copy() for name in ("task_terms", "span_terms", "draws")}
    for table, name in _ROW_NUMBERS:
        changed[table][name] = rows.searchsorted(changed[table][name])
    changed["ledger"] = problem.ledger[rows]
    typed: dict[str, Any] = {name: read_only(table, table.dtype) for name, table in changed.items()}
    return problem._replace(**typed)


def satellites_of(problem: Problem, tasks: Indices) -> Indices:
    """Return the satellite of each of these tasks, all of which must have options."""
    return np.asarray(problem.satellite[problem.option[problem.options_from[tasks]]])


def _new_numbers(kept: Indices, count: int) -> Indices:
    numbers = np.full(count, NONE, np.int32)
    numbers[kept] = np.arange(len(kept))
    return numbers


@kernel
def _shrink(pool: Indices, kept: Indices, new_number: Indices, places: Offsets) -> Indices:
    """Return what is left of a pool, to which `places` are made to refer.

    Neighbours in a pool are near in time, so most blocks of it are passed over by their least and greatest entry.
    """
    kept_before = np.zeros(len(new_number) // _BLOCK + 2, np.int64)  # There is an entry for each block of numbers.
    for number in kept:
        kept_before[number // _BLOCK + 1] += 1
    kept_before = np.cumsum(kept_before)
    left = np.empty(len(pool) + 1, np.int32)
    count = 0
    before_block = np.empty(len(pool) // _BLOCK + 2, np.int32)
    before = np.empty(len(pool) + 1, np.int32)
    for block in range(len(before_block) - 1):
        before_block[block] = count
        entries = pool[block * _BLOCK : (block + 1) * _BLOCK]
        least = np.int32(len(new_number))
        greatest = np.int32(0)
        for row in range(len(entries)):
            least = min(least, entries[row])
            greatest = max(greatest, entries[row])
        if kept_before[greatest // _BLOCK + 1] > kept_before[least // _BLOCK]:
            for row, entry in enumerate(entries):
                before[block * _BLOCK + row] = count
                left[count] = new_number[entry]
                count += new_number[entry] != NONE
    before_block[-1] = before[len(pool)] = count
    for row, place in enumerate(places):
        block = place // _BLOCK
        places[row] = before[place] if before_block[block + 1] > before_block[block] else before_block[block]
    return left[:count].copy()
