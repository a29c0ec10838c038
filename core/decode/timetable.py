"""The contacts of each antenna and transmitter in order of time, and the free time between them."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices, Offsets
from skerry.core.decode.placement import Placement, held_until
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem

_FIRST, _LAST, _SEEN = range(3)


class Timetable(NamedTuple):
    contacts: Indices  # for each lane; a resource has as many places as it has spans
    places: Offsets  # for each lane and resource: where its contacts begin and end, and where the last search ended


@kernel
def timetable_of(problem: Problem, placement: Placement) -> Timetable:
    spans, resources = len(problem.opens), 0
    for span in range(spans):
        resources = max(resources, problem.resource[ANTENNA, span], problem.resource[TRANSMITTER, span])
    places = np.zeros((2, resources + 2, 3), np.int64)  # the last resource stands for NONE, and stays empty
    for lane in range(2):
        for span in range(spans):
            places[lane, problem.resource[lane, span], _LAST] += 1
        first = 0
        for own in places[lane]:
            own[_FIRST], own[_LAST], own[_SEEN], first = first, first, first, first + own[_LAST]
    timetable = Timetable(np.empty((2, spans), np.int32), places)
    for span in range(spans):
        if placement.carried[span] > 0:
            enter(problem, placement, timetable, span)
    return timetable


@step
def enter(problem: Problem, placement: Placement, timetable: Timetable, span: int) -> None:
    for lane in range(1 + (problem.resource[TRANSMITTER, span] != NONE)):
        place = _first_ending_after(problem, placement, timetable, lane, span, placement.start[span])
        own = timetable.places[lane, problem.resource[lane, span]]
        later = timetable.contacts[lane, place : own[_LAST] + 1]
        for index in range(len(later) - 1, 0, -1):
            later[np.uint64(index)] = later[np.uint64(index - 1)]
        later[0] = span
        own[_LAST] += 1


@step
def withdraw(problem: Problem, timetable: Timetable, span: int) -> None:
    for lane in range(1 + (problem.resource[TRANSMITTER, span] != NONE)):
        own, contacts = timetable.places[lane, problem.resource[lane, span]], timetable.contacts[lane]
        own[_LAST] -= 1
        place, moving = own[_LAST], contacts[own[_LAST]]
        while moving != span:
            place -= 1
            contacts[np.uint64(place)], moving = moving, contacts[np.uint64(place)]


@step
def free_interval(problem: Problem, placement: Placement, timetable: Timetable, span: int) -> tuple[int, int]:
    """The interval around a span's contact, or its widest if it has none, in which tasks could be sent."""
    begin, close, turnaround = problem.earliest[span], problem.closes[span], problem.turnaround[span]
    is_used, own_start, own_end = placement.carried[span] > 0, begin, begin
    if is_used:
        own_start, own_end = placement.start[span], held_until(problem, placement, span)
    on_antenna = _first_ending_after(problem, placement, timetable, ANTENNA, span, begin - turnaround - 1)
    on_transmitter = _first_ending_after(problem, placement, timetable, TRANSMITTER, span, begin - 1)
    best_begin, best_end = begin, begin - 1
    while begin <= (own_start if is_used else close):
        one = _contact_at(problem, timetable, ANTENNA, span, on_antenna)
        other = _contact_at(problem, timetable, TRANSMITTER, span, on_transmitter)
        takes_antenna = close + 1 if one == NONE else placement.start[one] - turnaround
        takes_transmitter = close + 1 if other == NONE else placement.start[other]
        if takes_antenna <= takes_transmitter:
            blocker, end, margin, on_antenna = one, min(takes_antenna, close), turnaround, on_antenna + 1
        else:
            blocker, end, margin, on_transmitter = other, min(takes_transmitter, close), 0, on_transmitter + 1
        if blocker != span:
            if own_end <= end and end - begin > best_end - best_begin:
                best_begin, best_end = begin, end
            begin = close + 1 if blocker == NONE else max(begin, held_until(problem, placement, blocker) + margin)
    return best_begin, best_end


@inline
def _contact_at(problem: Problem, timetable: Timetable, lane: int, span: int, place: int) -> int:
    is_taken = place < timetable.places[lane, problem.resource[lane, span], _LAST]
    return int(timetable.contacts[lane, place] if is_taken else NONE)


@inline
def _first_ending_after(
    problem: Problem, placement: Placement, timetable: Timetable, lane: int, span: int, time: int
) -> int:
    """A place on a span's resource. Spans are mostly asked for in order of time, so it lies near the last."""
    own, contacts = timetable.places[lane, problem.resource[lane, span]], timetable.contacts[lane]
    place = min(own[_SEEN], own[_LAST])
    while place > own[_FIRST] and held_until(problem, placement, contacts[place - 1]) > time:
        place -= 1
    while place < own[_LAST] and held_until(problem, placement, contacts[place]) <= time:
        place += 1
    own[_SEEN] = place
    return int(place)
