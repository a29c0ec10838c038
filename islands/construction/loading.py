"""From the windows that are likely to be used to a schedule: times that do not clash, and tasks to fill them."""

import numpy as np

from skerry.core.arrays import Indices, Millis
from skerry.core.decode.decoder import Permutation, encode
from skerry.core.decode.placement import Placement, empty_placement
from skerry.core.jit import inline, kernel
from skerry.core.model.objective import worth
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem, duration, has_terms, is_alike, suits

CONTACTS_IN_REACH = 24  # a task looks at its first so many and, if they are full, at about as many of the rest
NET_WEIGHT = 4.0  # of the share of its priority that a task nets in a contact, beside the share of room left there


def loaded(problem: Problem, contacts: Millis) -> Permutation:
    """`contacts` has rows of a window, a start and an end. They may overlap."""
    placement, windows = empty_placement(problem), np.unique(contacts[:, 0])
    placement.start[windows], placement.end[windows] = problem.closes[windows], problem.earliest[windows]
    # Both ends of a window may be likely, and then they are one contact.
    np.minimum.at(placement.start, contacts[:, 0], contacts[:, 1])
    np.maximum.at(placement.end, contacts[:, 0], contacts[:, 2])
    _part_contacts(problem, windows[np.argsort((placement.start + placement.end)[windows], kind="stable")], placement)
    _load(problem, _by_satellite(problem), placement.end - placement.start, placement)
    return encode(problem, placement)


def _by_satellite(problem: Problem) -> Indices:
    """The tasks, densest first within each. Satellites share no contact, and one at a time fits the CPU's cache."""
    tasks, satellite = problem.densest_first, np.full(len(problem.size), NONE, np.int32)
    satellite[problem.sendable] = problem.resource[TRANSMITTER][problem.option[problem.options_from[problem.sendable]]]
    return tasks[by_owner(satellite[tasks])]


@kernel
def _part_contacts(problem: Problem, in_order: Millis, placement: Placement) -> None:
    """Each gives half of an overlap."""
    start, end = placement.start, placement.end
    last_on = np.full((2, problem.resource.max() + 2), NONE)  # the last column takes the writes for NONE
    for window in in_order:
        for lane in range(2):
            resource = problem.resource[lane, window]
            if resource != NONE and last_on[lane, resource] != NONE:
                earlier = last_on[lane, resource]
                overlap = max(0, end[earlier] + problem.setup[window] * (lane == ANTENNA) - start[window])
                given = min(overlap // 2, end[earlier] - start[earlier])
                end[earlier] -= given
                start[window] += overlap - given
        if end[window] > start[window]:
            for lane in range(2):
                last_on[lane, problem.resource[lane, window]] = window


@kernel
def _load(problem: Problem, tasks: Indices, lengths: Millis, placement: Placement) -> None:
    """Each task into the contact that has the greatest share of its room left.

    Tasks that are alike stay together, so that the local search can move them as one.
    """
    used_before, used = np.zeros(len(problem.option) + 1, np.int64), np.empty(len(problem.option), np.int32)
    for place in range(len(problem.option)):
        used[used_before[place]] = problem.option[place]
        used_before[place + 1] = used_before[place] + (lengths[problem.option[place]] > 0)
    room, previous = lengths.copy(), 0
    for task in tasks:
        first, last = used_before[problem.options_from[task]], used_before[problem.options_to[task]]
        usual = placement.window_of[previous] if is_alike(problem, task, previous) else NONE
        near = min(last, first + CONTACTS_IN_REACH)
        best = _roomiest(problem, task, used[first:near], 1, room, lengths, usual)
        if best == NONE and near < last:
            stride = (last - near) // CONTACTS_IN_REACH + 1
            best = _roomiest(problem, task, used[near + task % stride : last], stride, room, lengths, usual)
        if best != NONE:
            placement.window_of[task] = best
            placement.carried[best] += 1
            room[best] -= duration(problem, task, best)
        previous = task


@inline
def _roomiest(
    problem: Problem, task: int, windows: Indices, stride: int, room: Millis, lengths: Millis, usual: int
) -> int:
    best, best_share = NONE, -1.0
    for index in range(0, len(windows), stride):
        window = windows[index]
        share = room[window] / lengths[window] + (window == usual)
        if has_terms(problem) and problem.priority[task] > 0:
            length = duration(problem, task, window)
            net = worth(problem, task, window) - problem.money.weight * problem.window_terms[window].ms_cost * length
            share = share + NET_WEIGHT * net / problem.priority[task] if net > 0 else -1.0
        if share > best_share and duration(problem, task, window) <= room[window] and suits(problem, window, task):
            best, best_share = window, share
    return best
