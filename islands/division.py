"""Cutting a schedule into stretches of time that can be improved apart, and putting it together again.

Each window, and each second of each antenna and transmitter, belongs to one stretch, so the parts always fit together.
"""

from collections.abc import Sequence
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis
from skerry.core.decode.placement import Placement, held_until
from skerry.core.jit import kernel
from skerry.core.model.instance import NEVER
from skerry.core.model.problem import ANTENNA, NONE, Problem, duration
from skerry.islands.rng import hashed


class Stretch(NamedTuple):
    """If `since` lies after `until`, it runs on round the end of the horizon to its beginning."""

    since: int = -NEVER
    until: int = NEVER
    salt: int = 0  # stretches that share it agree on who has each idle window and each unsent task
    draws: int = 1  # with more, an unsent task may be offered to so many stretches

    def holds(self, times: Millis) -> Flags:
        after, before = self.since <= times, times < self.until
        return after & before if self.since <= self.until else after | before


class Territory(NamedTuple):
    """A stretch's windows, ascending, and the part of each that is its own."""

    windows: Indices
    earliest: Millis
    closes: Millis


class Patch(NamedTuple):
    """The contacts of a stretch: a row for each, and the tasks that they carry, contact by contact."""

    windows: Indices
    start: Millis
    carried: Indices
    tasks: Indices


def cut(
    problem: Problem, placement: Placement, count: int, turn: float, salt: int = 0, draws: int = 1
) -> list[Stretch]:
    """Stretches that send equal shares of the tasks, the first beginning a share `turn` of the way along."""
    sent = np.cumsum(placement.carried)
    if count == 1 or not len(sent):
        return [Stretch(salt=salt)] * count
    windows = np.searchsorted(sent, (np.arange(count) + turn * count) / count % 1 * sent[-1])
    cuts = problem.opens[windows].tolist()
    if len(set(cuts)) == 1:
        return [Stretch(salt=salt)] * count
    return [Stretch(since, until, salt, draws) for since, until in zip(cuts, [*cuts[1:], cuts[0]], strict=True)]


@kernel
def territory_of(problem: Problem, placement: Placement, since: int, until: int, salt: int) -> Territory:
    """Each resource changes hands at the cut, or as near to it as the contacts on both sides allow."""
    count, resources = len(problem.opens), 0
    for window in range(count):
        resources = max(resources, problem.resource[0, window] + 1, problem.resource[1, window] + 1)
    begin, end = np.full((2, resources), since), np.full((2, resources), until)
    for window in range(count):
        for lane in range(2):
            resource = problem.resource[lane, window]
            if placement.carried[window] > 0 and resource != NONE:
                start, held = placement.start[window], held_until(problem, placement, window)
                for handover, moment in ((begin, since), (end, until)):
                    if start < moment:
                        handover[lane, resource] = max(handover[lane, resource], held)
                    else:
                        taken = start - problem.setup[window] * (lane == ANTENNA)
                        handover[lane, resource] = min(handover[lane, resource], taken)

    windows, earliest, closes = np.empty(count, np.int32), np.empty(count, np.int64), np.empty(count, np.int64)
    own = first = 0
    for last in range(count):
        if problem.sibling[last] > last:
            continue
        # The spans of one window stay together: where its contact is, or else at a random moment of it.
        length = problem.closes[last] - problem.earliest[first]
        moment = problem.earliest[first] + int(length * hashed(salt, first))
        for window in range(first, last + 1):
            moment = placement.start[window] if placement.carried[window] > 0 else moment
        after, before = since <= moment, moment < until
        is_own = (after & before) if since <= until else (after | before)
        for window in range(first, last + 1 if is_own else first):
            windows[own], earliest[own], closes[own] = window, problem.earliest[window], problem.closes[window]
            for lane in range(2):
                resource = problem.resource[lane, window]
                if resource != NONE:
                    margin = problem.setup[window] * (lane == ANTENNA)
                    earliest[own] = max(earliest[own], begin[lane, resource] + margin if after else -NEVER)
                    closes[own] = min(closes[own], end[lane, resource] if before else NEVER)
            own += closes[own] - earliest[own] >= problem.least[window]
        first = last + 1
    return Territory(windows[:own].copy(), earliest[:own].copy(), closes[:own].copy())


def patched(problem: Problem, placement: Placement, patches: Sequence[tuple[Stretch, Patch]]) -> Placement:
    """A copy with the contacts of each stretch replaced. A task that two patches send stays with the first."""
    window_of, carried, start, _ = result = deepcopy(placement)
    edges = np.sort([cut for stretch, _ in patches for cut in (stretch.since, stretch.until)])
    wraps = any(stretch.since > stretch.until for stretch, _ in patches)
    used = np.flatnonzero(carried)
    carried[used[np.searchsorted(edges, start[used], side="right") % 2 != wraps]] = 0
    if len(carried):
        window_of[carried[window_of] == 0] = NONE
    for _, patch in patches:
        _insert(problem, result, deepcopy(patch))  # Ray's read-only arrays would be compiled for anew
    return result


@kernel
def _insert(problem: Problem, placement: Placement, patch: Patch) -> None:
    first = 0
    for row in range(len(patch.windows)):
        window = patch.windows[row]
        placement.start[window] = placement.end[window] = patch.start[row]
        for task in patch.tasks[first : first + patch.carried[row]]:
            if placement.window_of[task] == NONE:
                placement.window_of[task] = window
                placement.carried[window] += 1
                placement.end[window] += duration(problem, task, window)
        first += patch.carried[row]
