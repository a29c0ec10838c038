"""The contacts of each antenna and transmitter in order of time, and the free time between them."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices, Offsets
from skerry.core.decode.placement import Placement, held_until
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem

_FIRST, _LAST, _SEEN = range(3)


class Timetable(NamedTuple):
    contacts: Indices  # for each lane; a resource has as many places as it has windows
    places: Offsets  # for each lane and resource: where its contacts begin and end, and where the last search ended


@kernel
def timetable_of(problem: Problem, placement: Placement) -> Timetable:
    windows, resources = len(problem.opens), 0
    for window in range(windows):
        resources = max(resources, problem.resource[ANTENNA, window], problem.resource[TRANSMITTER, window])
    places = np.zeros((2, resources + 2, 3), np.int64)  # the last resource stands for NONE, and stays empty
    for lane in range(2):
        for window in range(windows):
            places[lane, problem.resource[lane, window], _LAST] += 1
        first = 0
        for own in places[lane]:
            own[_FIRST], own[_LAST], own[_SEEN], first = first, first, first, first + own[_LAST]
    timetable = Timetable(np.empty((2, windows), np.int32), places)
    for window in range(windows):
        if placement.carried[window] > 0:
            enter(problem, placement, timetable, window)
    return timetable


@step
def enter(problem: Problem, placement: Placement, timetable: Timetable, window: int) -> None:
    for lane in range(1 + (problem.resource[TRANSMITTER, window] != NONE)):
        place = _first_ending_after(problem, placement, timetable, lane, window, placement.start[window])
        own = timetable.places[lane, problem.resource[lane, window]]
        later = timetable.contacts[lane, place : own[_LAST] + 1]
        for index in range(len(later) - 1, 0, -1):
            later[np.uint64(index)] = later[np.uint64(index - 1)]
        later[0] = window
        own[_LAST] += 1


@step
def withdraw(problem: Problem, timetable: Timetable, window: int) -> None:
    for lane in range(1 + (problem.resource[TRANSMITTER, window] != NONE)):
        own, contacts = timetable.places[lane, problem.resource[lane, window]], timetable.contacts[lane]
        own[_LAST] -= 1
        place, moving = own[_LAST], contacts[own[_LAST]]
        while moving != window:
            place -= 1
            contacts[np.uint64(place)], moving = moving, contacts[np.uint64(place)]


@step
def free_span(problem: Problem, placement: Placement, timetable: Timetable, window: int) -> tuple[int, int]:
    """The span around a window's contact, or its widest if it has none, in which tasks could be sent."""
    begin, close, setup = problem.earliest[window], problem.closes[window], problem.setup[window]
    is_used, own_start, own_end = placement.carried[window] > 0, begin, begin
    if is_used:
        own_start, own_end = placement.start[window], held_until(problem, placement, window)
    on_antenna = _first_ending_after(problem, placement, timetable, ANTENNA, window, begin - setup - 1)
    on_transmitter = _first_ending_after(problem, placement, timetable, TRANSMITTER, window, begin - 1)
    best_begin, best_end = begin, begin - 1
    while begin <= (own_start if is_used else close):
        one = _contact_at(problem, timetable, ANTENNA, window, on_antenna)
        other = _contact_at(problem, timetable, TRANSMITTER, window, on_transmitter)
        takes_antenna = close + 1 if one == NONE else placement.start[one] - setup
        takes_transmitter = close + 1 if other == NONE else placement.start[other]
        if takes_antenna <= takes_transmitter:
            blocker, end, margin, on_antenna = one, min(takes_antenna, close), setup, on_antenna + 1
        else:
            blocker, end, margin, on_transmitter = other, min(takes_transmitter, close), 0, on_transmitter + 1
        if blocker != window:
            if own_end <= end and end - begin > best_end - best_begin:
                best_begin, best_end = begin, end
            begin = close + 1 if blocker == NONE else max(begin, held_until(problem, placement, blocker) + margin)
    return best_begin, best_end


@inline
def _contact_at(problem: Problem, timetable: Timetable, lane: int, window: int, place: int) -> int:
    is_taken = place < timetable.places[lane, problem.resource[lane, window], _LAST]
    return int(timetable.contacts[lane, place] if is_taken else NONE)


@inline
def _first_ending_after(
    problem: Problem, placement: Placement, timetable: Timetable, lane: int, window: int, time: int
) -> int:
    """A place on a window's resource. Windows are mostly asked for in order of time, so it lies near the last."""
    own, contacts = timetable.places[lane, problem.resource[lane, window]], timetable.contacts[lane]
    place = min(own[_SEEN], own[_LAST])
    while place > own[_FIRST] and held_until(problem, placement, contacts[place - 1]) > time:
        place -= 1
    while place < own[_LAST] and held_until(problem, placement, contacts[place]) <= time:
        place += 1
    own[_SEEN] = place
    return int(place)
