"""How the decoder finds its way in time. It gives each contact a fixed start, and never pushes one aside."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.jit import inline, step
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem
from skerry.core.references import by_reference
from skerry.core.rules.steps import step_down, step_up
from skerry.core.schedule.draft import Draft, soonest_end
from skerry.core.schedule.editing import edit_contact, link, unlink


@by_reference
class Timetable(NamedTuple):
    """These are bookmarks in a draft. Spans are mostly asked for in order of time, so a search from them is short."""

    near: Indices  # For each lane and resource: one of its contacts, or NONE if it has none.
    in_window: Indices  # For each window: the span that last had its contact, or NONE.


def empty_timetable(problem: Problem) -> Timetable:
    resources = problem.resource.max(initial=0) + 2  # The last stands for NONE, and stays empty.
    windows = problem.window[-1] + 1 if len(problem.window) else 0
    return Timetable(np.full((2, resources), NONE, np.int32), np.full(windows, NONE, np.int32))


@inline
def is_window_taken(draft: Draft, timetable: Timetable, span: int) -> bool:
    """Return whether another span of the same window has a contact."""
    other = timetable.in_window[draft.problem.window[span]]
    return bool(other != NONE and other != span and draft.contacts[other].is_open)


@inline
def start_after_all(draft: Draft, timetable: Timetable, span: int) -> int:
    """Return when a contact could start behind all others on its lanes. The bookmarks must be the last contacts."""
    problem = draft.problem
    start = problem.earliest[span]
    for lane in range(2):
        last = timetable.near[lane, problem.resource[lane, span]]
        if last == span:
            last = draft.contacts[span].before[lane]
        if last != NONE:
            start = max(start, soonest_end(draft.contacts[last]) + problem.turnaround[span] * (lane == ANTENNA))
    return step_up(start, draft.contacts[span].step)


@step
def enter(draft: Draft, timetable: Timetable, span: int, start: int) -> None:
    """Give an open contact its soonest start from a time on, and its place on its lanes. It becomes their bookmark."""
    withdraw(draft, timetable, span)
    start = start_from(draft, span, start)
    timetable.in_window[draft.problem.window[span]] = span
    for lane in range(2):
        resource = draft.problem.resource[lane, span]
        if resource != NONE:
            before, after = _around(draft, timetable, lane, span, start)
            link(draft, span, lane, before, after)
            timetable.near[lane, resource] = span


@inline
def start_from(draft: Draft, span: int, time: int) -> int:
    """Give a contact the soonest start from a time on that lets it last as long as it must, and return that."""
    contact = edit_contact(draft, span)
    contact.head = max(time, contact.last_until - contact.held)
    return int(contact.head)


@step
def withdraw(draft: Draft, timetable: Timetable, span: int) -> None:
    """Take a contact off its lanes, if it is on them."""
    unlink(draft, span)
    contact = draft.contacts[span]
    for lane in range(2):
        resource = draft.problem.resource[lane, span]
        if timetable.near[lane, resource] == span:
            before = contact.before[lane]
            timetable.near[lane, resource] = before if before != NONE else contact.after[lane]


@step
def free_interval(draft: Draft, timetable: Timetable, span: int) -> tuple[int, int]:
    """Return the interval around a span's contact in which tasks could be sent, or its widest if it has none."""
    contacts = draft.contacts
    own = contacts[span]
    begin = draft.problem.earliest[span]
    close = draft.problem.closes[span]
    turnaround = draft.problem.turnaround[span]
    latest_begin = own.head if own.is_open else close
    earliest_end = soonest_end(own) if own.is_open else begin
    on_antenna = _around(draft, timetable, ANTENNA, span, begin - turnaround - 1)[1]
    on_transmitter = _around(draft, timetable, TRANSMITTER, span, begin - 1)[1]
    best_begin = begin
    best_end = begin - 1
    while begin <= latest_begin:
        takes_antenna = close + 1 if on_antenna == NONE else contacts[on_antenna].head - turnaround
        takes_transmitter = close + 1 if on_transmitter == NONE else contacts[on_transmitter].head
        end = step_down(min(takes_antenna, takes_transmitter, close), own.step)
        is_antenna = takes_antenna <= takes_transmitter
        blocker = on_antenna if is_antenna else on_transmitter
        if blocker != span and earliest_end <= end and end - begin > best_end - best_begin:
            best_begin = begin
            best_end = end
        if blocker == NONE:
            break
        if blocker != span:
            begin = max(begin, step_up(soonest_end(contacts[blocker]) + turnaround * is_antenna, own.step))
        if is_antenna:
            on_antenna = contacts[blocker].after[ANTENNA]
        else:
            on_transmitter = contacts[blocker].after[TRANSMITTER]
    return best_begin, best_end


@inline
def _around(draft: Draft, timetable: Timetable, lane: int, span: int, time: int) -> tuple[int, int]:
    """Return the last contact on a span's resource that has ended by a time, and the next. Either may be NONE."""
    contacts = draft.contacts
    resource = draft.problem.resource[lane, span]
    before = np.int64(timetable.near[lane, resource])
    if before == NONE:
        return np.int64(NONE), np.int64(NONE)  # type: ignore[return-value]
    after = np.int64(contacts[before].after[lane])
    while after != NONE and soonest_end(contacts[after]) <= time:
        before = after
        after = contacts[after].after[lane]
    while before != NONE and soonest_end(contacts[before]) > time:
        after = before
        before = contacts[before].before[lane]
    timetable.near[lane, resource] = before if before != NONE else after
    return before, after  # type: ignore[return-value]
