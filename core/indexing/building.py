"""From an instance to a problem: which tasks a span may carry, and which spans compete for a lane."""

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, read_only, rows_of_runs
from skerry.core.indexing.terms import with_terms
from skerry.core.jit import kernel
from skerry.core.limits import require_room
from skerry.core.model.accounts import NO_TERMS, Terms, with_rest
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.overlaps import by_owner
from skerry.core.model.plan import NO_PAST, Past
from skerry.core.model.problem import (
    ANTENNA,
    DRAW,
    LEDGER_ROW,
    LONG,
    NONE,
    SPAN_TERMS,
    TASK_TERMS,
    Money,
    Problem,
    options,
)
from skerry.core.model.spans import Spans, usable_spans
from skerry.core.rules.eligibility import suits
from skerry.core.rules.mandatory import with_bonus
from skerry.core.rules.max_gap import NO_WATCHES
from skerry.core.rules.pieces import with_divisible_tasks

LONG_SPAN = 8
"""A span is long if it lasts so many times the median on its antenna or transmitter."""

Runs = tuple[Indices, Offsets, Offsets]
"""This is a pool, and where each row's run of it begins and ends."""


def index_instance(
    instance: Instance,
    parallel_downlinks: bool = False,
    spans: Spans | None = None,
    past: Past = NO_PAST,
    terms: Terms = NO_TERMS,
) -> Problem:
    """Return the problem, without the tasks that are sent already. Raises `InputError` if it is too large."""
    instance = with_rest(instance, past)
    tasks = instance.tasks
    windows = instance.windows
    require_room(len(tasks), len(windows))
    spans = usable_spans(instance, parallel_downlinks) if spans is None else spans
    if (too_short := spans.closes - spans.earliest < spans.least).any():
        spans = Spans._make(column[~too_short] for column in spans)
    window = spans.window
    satellite = windows.satellite[window]
    resource = np.stack([windows.antenna[window], np.full(len(window), NONE) if parallel_downlinks else satellite])
    lane_order, rivals_from, rivals_to = find_rivals(spans.earliest, spans.closes, spans.turnaround, resource)
    candidates, choices = _runs_by_time(instance, window) if instance.listing is None else _listed(instance, window)
    problem = Problem(
        size=tasks.size,
        priority=tasks.priority,
        deadline=read_only(np.where(past.sent(len(tasks)), -NEVER, tasks.deadline), np.int64),
        sendable=read_only([], np.bool_),
        densest_first=read_only(densest_first(tasks.priority, tasks.size), np.int32),
        window=read_only(window, np.int32),
        satellite=read_only(satellite, np.int32),
        opens=read_only(windows.start[window], np.int64),
        due=read_only(windows.end[window], np.int64),
        earliest=read_only(spans.earliest, np.int64),
        closes=read_only(spans.closes, np.int64),
        turnaround=read_only(spans.turnaround, np.int64),
        least=read_only(spans.least, np.int64),
        rate=read_only(windows.rate[window], np.float64),
        sibling=read_only(sibling_rings(window), np.int32),
        resource=read_only(resource, np.int32),
        lane_order=read_only(lane_order, np.int32),
        rivals_from=read_only(rivals_from, np.int32),
        rivals_to=read_only(rivals_to, np.int32),
        candidate=read_only(candidates[0], np.int32),
        candidates_from=read_only(candidates[1], np.int64),
        candidates_to=read_only(candidates[2], np.int64),
        option=read_only(choices[0], np.int32),
        options_from=read_only(choices[1], np.int64),
        options_to=read_only(choices[2], np.int64),
        task_terms=read_only([], TASK_TERMS),
        span_terms=read_only([], SPAN_TERMS),
        ledger=read_only([], LEDGER_ROW),
        draws=read_only(np.zeros((len(window), 0), DRAW), DRAW),
        watches=NO_WATCHES,
        money=Money(),
        has_pieces=False,
        is_mid_pass=False,
        has_covers=False,
        is_basic=instance.is_basic,
    )
    if len(window) and (instance.has_terms or spans.fee.any() or len(past.unfinished)):
        problem = with_terms(problem, instance, spans, past, terms)
        worth = with_bonus(problem.priority, problem.task_terms)
        problem = problem._replace(densest_first=read_only(densest_first(worth, tasks.size), np.int32))
    problem = with_sendable(problem)
    return with_divisible_tasks(problem) if len(window) and instance.has_pieces else problem


def densest_first(priority: Floats, size: Floats) -> Offsets:
    return np.argsort(-priority / np.maximum(size, 1e-100), kind="stable")


def with_sendable(problem: Problem) -> Problem:
    return problem._replace(sendable=read_only(_find_sendable(problem), np.bool_))


def _runs_by_time(instance: Instance, window: Indices) -> tuple[Runs, Runs]:
    """Tasks come by satellite and release, and windows by start, so the partners of each lie in one run."""
    tasks = instance.tasks
    satellite, opens, due = (getattr(instance.windows, name)[window] for name in ("satellite", "start", "end"))
    # A task must be released by the one, and be due no sooner than the other.
    released_by, due_from = (due, opens) if instance.mid_pass else (opens, due)
    of_span = np.zeros((2, len(window)), np.int64)
    of_task = np.zeros((2, len(tasks)), np.int64)
    position = 0
    for group in _groups(satellite):
        low, high = np.searchsorted(tasks.satellite, satellite[group[0]] + np.arange(2, dtype=np.int32))
        release = tasks.release[low:high]
        deadline = tasks.deadline[low:high]
        of_span[0, group] = low + np.searchsorted(np.maximum.accumulate(deadline), due_from[group])
        of_span[1, group] = low + np.searchsorted(release, released_by[group], side="right")
        of_task[0, low:high] = position + np.searchsorted(np.maximum.accumulate(released_by[group]), release)
        of_task[1, low:high] = position + np.searchsorted(opens[group], deadline, side="right")
        position += len(group)
    return (
        (np.arange(len(tasks), dtype=np.int32), of_span[0], of_span.max(axis=0)),
        (by_owner(satellite).astype(np.int32), of_task[0], of_task.max(axis=0)),
    )


def _listed(instance: Instance, window: Indices) -> tuple[Runs, Runs]:
    tasks = instance.tasks
    windows = instance.windows
    listing = instance.listing
    assert listing is not None
    on_board = tasks.satellite[listing.task] == windows.satellite[listing.window]
    on_board &= tasks.release[listing.task] <= (windows.end if instance.mid_pass else windows.start)[listing.window]
    task = listing.task[on_board]
    row = listing.window[on_board]
    first = np.searchsorted(row, window)
    last = np.searchsorted(row, window, side="right")
    span = np.repeat(np.arange(len(window), dtype=np.int32), last - first)
    partner = task[rows_of_runs(first, last - first)]
    offset = np.append(0, np.cumsum(np.bincount(partner, minlength=len(tasks))))
    return (task, first, last), (span[np.argsort(partner, kind="stable")], offset[:-1], offset[1:])


@kernel
def _find_sendable(problem: Problem) -> Flags:
    sendable = np.zeros(len(problem.size), np.bool_)
    for task in range(len(sendable)):
        for span in options(problem, task):
            if suits(problem, span, task):
                sendable[task] = True
                break
    return sendable


def sibling_rings(window: Indices) -> Offsets:
    following = np.arange(1, len(window) + 1)
    following[np.diff(window, append=-1) != 0] = np.flatnonzero(np.diff(window, prepend=-1))
    return following


def find_rivals(earliest: Millis, closes: Millis, setup: Millis, resources: Indices) -> tuple[Indices, ...]:
    """Return a problem's `lane_order`, `rivals_from` and `rivals_to`."""
    count = len(earliest)
    order = np.zeros((2, count), np.int32)
    (first, last) = np.zeros((2, 2 * LONG, count), np.int32)
    for lane, resource in enumerate(resources):
        position = 0
        for group in _groups(resource):
            group = group[np.argsort(earliest[group], kind="stable")]
            begin: Millis = earliest[group] - setup[group] * (lane == ANTENNA)
            end = closes[group]
            is_long = end - begin > LONG_SPAN * np.median(end - begin)
            for row, kind in ((lane, ~is_long), (lane + LONG, is_long)):
                members = group[kind]
                order[lane, position : position + len(members)] = members
                if resource[group[0]] != NONE and len(members):
                    first[row, group] = position + np.searchsorted(np.maximum.accumulate(end[kind]), begin)
                    last[row, group] = position + np.searchsorted(begin[kind], end, side="right")
                position += len(members)
    return order, first, last


def _groups(keys: Indices) -> list[Offsets]:
    """Return the rows that share each key, in order of key and row."""
    order = by_owner(keys)
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
