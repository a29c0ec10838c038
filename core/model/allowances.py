"""A satellite's limits, as what is left of them at each of the moments at which they could be broken.

A contact takes its length from the rows `duty_from` to `duty_to` of its span. A task takes its size from those from
its own `stored_from` to its span's `stored_to`. Bookings and the past have taken theirs beforehand.
"""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets, Records
from skerry.core.jit import inline
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Contacts, Past
from skerry.core.model.problem import NONE, Problem

_ROUNDING = 1e-10  # of the storage, by which sizes that just fill it may add up to more


def allowances(
    instance: Instance, past: Past, fixed: Contacts, window: Indices, of_tasks: Records, of_spans: Records
) -> Floats:
    """This fills in the rows of the tasks and of the spans. `fixed` are the contacts that every schedule has."""
    tasks, windows, limits, frozen = instance.tasks, instance.windows, instance.limits, past.frozen
    opens, closes = (
        np.where(fixed.window >= 0, np.append(of_window, [0, 0])[fixed.window], own)
        for of_window, own in ((windows.start, fixed.start), (windows.end, fixed.end))
    )
    held = frozen.contacts.take(frozen.contact)
    freed = np.where(held.window >= 0, np.append(windows.end, [0, 0])[held.window], held.end)
    sender, is_booked = windows.satellite[window], np.isin(window, instance.bookings.window)
    rows, count = [np.zeros(0)], 0
    for satellite, most, period, storage in zip(
        limits.satellite, limits.max_transmit, limits.period, limits.storage, strict=True
    ):
        spans, own = np.flatnonzero(sender == satellite), fixed.satellite == satellite
        if most < np.inf:
            start = windows.start[window[spans]]
            moments = np.unique(np.append(start, opens[own]))
            of_spans["duty_from"][spans] = count + moments.searchsorted(start)
            of_spans["duty_to"][spans] = count + moments.searchsorted(start + period * ~is_booked[spans])
            rows.append(most - _taken(moments, opens[own], opens[own] + period, (fixed.end - fixed.start)[own]))
            count += len(moments)
        if storage < np.inf:
            on_board, end = slice(*tasks.satellite.searchsorted([satellite, satellite + 1])), windows.end[window[spans]]
            moments = np.unique(np.append(end, closes[own])) - 1
            of_spans["stored_from"][spans], of_spans["stored_to"][spans] = count, count + moments.searchsorted(end)
            of_tasks["stored_from"][on_board] = count + moments.searchsorted(tasks.release[on_board])
            of_tasks["stored_to"][on_board] = count + moments.searchsorted(np.minimum(tasks.deadline[on_board], NEVER))
            sent = (held.satellite == satellite) & ~np.isnan(frozen.size)
            taken = _taken(moments, frozen.release[sent], freed[sent], frozen.size[sent])
            rows.append(storage * (1 + _ROUNDING) - taken)
            count += len(moments)
    return np.maximum(np.concatenate(rows), 0.0)


def _taken(moments: Millis, since: Millis, until: Millis, amount: Floats | Offsets) -> Floats:
    return covered(moments.searchsorted(since), moments.searchsorted(until), amount, len(moments))


def covered(first: Indices | Offsets, last: Indices | Offsets, amount: Floats | Offsets | None, rows: int) -> Floats:
    """For each row, the sum over the runs that it lies in."""
    change = np.bincount(first, amount, rows + 1) - np.bincount(np.maximum(first, last), amount, rows + 1)
    return np.cumsum(change, dtype=np.float64)[:rows]


@inline
def least_of(left: Floats, first: int, last: int) -> float:
    least = np.inf
    for row in range(first, last):
        least = min(least, left[np.uint64(row)])
    return least


@inline
def take(left: Floats, first: int, last: int, amount: float) -> None:
    for row in range(first, last):
        left[np.uint64(row)] -= amount


@inline
def time_allowed(problem: Problem, left: Floats, span: int) -> float:
    """By how much a contact may grow."""
    return least_of(left, problem.span_terms[span].duty_from, problem.span_terms[span].duty_to)


@inline
def size_allowed(problem: Problem, left: Floats, task: int, span: int) -> float:
    return least_of(left, problem.task_terms[task].stored_from, problem.span_terms[span].stored_to)


@inline
def allows(problem: Problem, left: Floats, task: int, span: int, size: float, growth: int) -> bool:
    """`task` may be NONE."""
    if not len(left):
        return True
    return growth <= time_allowed(problem, left, span) and (
        task == NONE or size <= size_allowed(problem, left, task, span)
    )


@inline
def use(problem: Problem, left: Floats, task: int, span: int, size: float, growth: int) -> None:
    if len(left):
        terms = problem.span_terms[span]
        take(left, terms.duty_from, terms.duty_to, growth)
        if task != NONE:
            take(left, problem.task_terms[task].stored_from, terms.stored_to, size)


@inline
def growth_of(problem: Problem, span: int, is_used: bool, load: int, more: int) -> int:
    """In the time for which a contact holds its transmitter, if it sends for `more` beyond `load`."""
    least = problem.least[span]
    return int(max(load + more, least) - (max(load, least) if is_used else 0))
