"""Cutting the horizon into stretches that islands improve side by side, and stitching them together again.

Each task, and each second of each antenna and transmitter, belongs to one stretch. Whatever the islands do, their
results therefore fit together, and their gains add up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices, Millis, read_only
from skerry.core.decode.decoder import Individual, Permutation, evaluate, lay_out
from skerry.core.decode.placement import Placement
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem
from skerry.islands.settings import SearchSettings

MIN_TASKS_PER_STRETCH = 2_500
MIN_WINDOWS_PER_STRETCH = 200


class Stretch(NamedTuple):
    permutation: Permutation  # the tokens of its own tasks and windows
    clipped: Indices  # its windows that reach into another stretch, and the part of each that is its own
    earliest: Millis
    closes: Millis


def stretch_count(problem: Problem, settings: SearchSettings) -> int:
    """Into how many stretches the islands cut the horizon. With 1, each has all of it, and they trade whole elites."""
    if settings.algorithm != "gssa" or settings.topology == "none":
        return 1
    return max(
        1,
        min(1, len(problem.size) // MIN_TASKS_PER_STRETCH, len(problem.opens) // MIN_WINDOWS_PER_STRETCH),
    )


def split(problem: Problem, permutation: Permutation, count: int, epoch: int) -> list[Stretch]:
    """Cut a schedule into stretches of about equal work, at times that move from one epoch to the next.

    The permutation must list its contacts, as one from `encode` does.
    """
    placement = lay_out(problem, permutation)
    cuts = _cut_times(problem, placement, count, epoch)
    used = placement.carried > 0
    middle = (problem.earliest + problem.closes) // 2
    window_owner = np.searchsorted(cuts, np.where(used, placement.start, middle), side="right")
    task_owner = window_owner[_home_windows(problem, placement, epoch)]
    earliest, closes = _clip(problem, placement, cuts, window_owner)

    token_owner = np.concatenate([task_owner, window_owner]).astype(np.uint16)[permutation]
    ends = np.cumsum(np.bincount(token_owner, minlength=count))
    parts = np.split(permutation[np.argsort(token_owner, kind="stable")], ends[:-1])
    all_clipped = np.flatnonzero((earliest != problem.earliest) | (closes != problem.closes)).astype(np.int32)
    clipped = [all_clipped[window_owner[all_clipped] == owner] for owner in range(count)]
    return [Stretch(part, own, earliest[own], closes[own]) for part, own in zip(parts, clipped, strict=True)]


def stitch(problem: Problem, parts: Sequence[Permutation]) -> Individual:
    """Join a permutation of each stretch, given in the order of `split`, into one of the whole problem."""
    tasks = len(problem.size)
    first_window = [int(np.argmax(np.append(part >= tasks, True))) for part in parts]
    left_out = [part[:first] for part, first in zip(parts, first_window, strict=True)]
    contacts = [part[first:] for part, first in zip(parts, first_window, strict=True)]
    return evaluate(problem, np.concatenate(left_out + contacts))


def confine(problem: Problem, stretch: Stretch) -> Problem:
    """The problem, with a stretch's outermost windows cut back to the time that it owns."""
    earliest, closes = problem.earliest.copy(), problem.closes.copy()
    earliest[stretch.clipped], closes[stretch.clipped] = stretch.earliest, stretch.closes
    return problem._replace(earliest=read_only(earliest, np.int64), closes=read_only(closes, np.int64))


def _cut_times(problem: Problem, placement: Placement, count: int, epoch: int) -> Millis:
    """Equal shares of the tasks sent, all shifted. The search is hampered near a cut, so no place stays near one."""
    sent = np.cumsum(np.maximum(placement.carried, 0))
    reach = (count - 1) / count / 2  # of a stretch; only the two outer ones change their length, so many can go further
    shift = reach / count * (2 * ((0.5 + epoch * 0.618034) % 1) - 1)  # the golden ratio spreads any run evenly
    windows = np.searchsorted(sent, (np.arange(1, count) / count + shift) * sent[-1])
    return np.asarray(problem.opens[windows])


def _home_windows(problem: Problem, placement: Placement, epoch: int) -> Indices:
    """The window whose stretch owns each task: the one that carries it, or else one that could."""
    home = np.maximum(placement.window_of, 0)
    choices = np.diff(problem.option_offset)
    waiting = np.flatnonzero((placement.window_of == NONE) & (choices > 0))
    home[waiting] = problem.option[
        problem.option_offset[waiting] + np.random.default_rng(epoch).integers(choices[waiting])
    ]
    return home


def _clip(problem: Problem, placement: Placement, cuts: Millis, owner: np.ndarray) -> tuple[Millis, Millis]:
    """Each resource changes hands at the cut, or as near to it as the contacts on both sides allow."""
    earliest, closes = problem.earliest.copy(), problem.closes.copy()
    used = np.flatnonzero(placement.carried > 0)
    for lane, margin in ((ANTENNA, problem.setup), (TRANSMITTER, np.zeros_like(problem.setup))):
        resource = problem.resource[lane]
        bound, contacts = np.flatnonzero(resource != NONE), used[resource[used] != NONE]
        shape = (len(cuts) + 2, resource.max() + 1)  # row k is the handover from stretch k - 1 to stretch k
        last_end, first_begin = np.full(shape, -(2**62)), np.full(shape, 2**62)
        np.maximum.at(last_end, (owner[contacts] + 1, resource[contacts]), placement.end[contacts])
        np.minimum.at(first_begin, (owner[contacts], resource[contacts]), placement.start[contacts] - margin[contacts])
        handover = np.concatenate([[-(2**62)], cuts, [2**62]])[:, None].clip(
            np.maximum.accumulate(last_end), np.minimum.accumulate(first_begin[::-1])[::-1]
        )
        earliest[bound] = np.maximum(earliest[bound], handover[owner[bound], resource[bound]] + margin[bound])
        closes[bound] = np.minimum(closes[bound], handover[owner[bound] + 1, resource[bound]])
    return earliest, closes
