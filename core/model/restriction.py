"""A part of a problem as a problem of its own, so that work on a stretch costs what the stretch does."""

import numpy as np

from skerry.core.arrays import Indices, Millis, read_only
from skerry.core.jit import kernel
from skerry.core.model.indexing import sibling_rings, with_sendable
from skerry.core.model.problem import LONG, NONE, Problem

_OF_TASKS = "size", "priority", "deadline"
_OF_WINDOWS = "origin", "opens", "due", "setup", "least", "rate", "fee"


def restricted(problem: Problem, windows: Indices, tasks: Indices, earliest: Millis, closes: Millis) -> Problem:
    """These windows and tasks, both ascending and numbered anew, with each window narrowed to the times given.

    Nothing is sorted again. The whole problem's index is read once, which takes milliseconds for a million rows.
    """
    new_window, new_task = _new_numbers(windows, len(problem.opens)), _new_numbers(tasks, len(problem.size))
    columns = {name: getattr(problem, name)[tasks] for name in _OF_TASKS}
    columns |= {name: getattr(problem, name)[windows] for name in _OF_WINDOWS}
    columns |= {"earliest": earliest, "closes": closes, "resource": problem.resource.take(windows, axis=1)}
    columns |= {"sibling": sibling_rings(columns["origin"]), "densest_first": _kept(problem.densest_first, new_task)[0]}

    for pool, new, rows in (("candidate", new_task, windows), ("option", new_window, tasks)):
        columns[pool], kept_before = _kept(getattr(problem, pool), new)
        columns |= {end: kept_before[getattr(problem, end)[rows]] for end in (f"{pool}s_from", f"{pool}s_to")}

    orders, kept_on_lane = zip(*(_kept(order, new_window) for order in problem.lane_order), strict=True)
    columns["lane_order"] = np.stack(orders)
    for end in ("rivals_from", "rivals_to"):
        columns[end] = [kept_on_lane[row % LONG][places[windows]] for row, places in enumerate(getattr(problem, end))]

    typed = {name: read_only(column, getattr(problem, name).dtype) for name, column in columns.items()}
    return with_sendable(problem._replace(**typed))


def _new_numbers(kept: Indices, count: int) -> Indices:
    numbers = np.full(count, NONE, np.int32)
    numbers[kept] = np.arange(len(kept))
    return numbers


@kernel
def _kept(pool: Indices, new_number: Indices) -> tuple[Indices, Indices]:
    """What is left of a pool, and for each of its places how many of those come before it."""
    kept, before, count = np.empty(len(pool) + 1, np.int32), np.empty(len(pool) + 1, np.int32), 0
    for place in range(len(pool)):
        number = new_number[np.uint64(pool[place])]
        before[place], kept[np.uint64(count)] = count, number
        count += number != NONE
    before[len(pool)] = count
    return kept[:count].copy(), before
