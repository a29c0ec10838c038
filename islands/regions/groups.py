"""Dividing a stretch among groups of satellites.

An antenna's time belongs to the groups whose contacts use it. Two contacts can trade time only if they are in one
group, so satellites that follow each other on an antenna are kept together where they can be.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.jit import kernel
from skerry.core.model.instance import NEVER
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, Problem
from skerry.core.schedule.placement import Placement, held_until, lengths_in
from skerry.islands.regions.tuning import GROUPING
from skerry.islands.search.rng import hashed


class _Tenures(NamedTuple):
    """These are the periods in which one group owns an antenna, by antenna and then by time."""

    first: Offsets  # For each antenna, and one more: where its periods begin.
    since: Millis
    until: Millis


class Groups:
    """These are the groups of one stretch, which owns `spans`. The same salt gives the same groups on every island."""

    def __init__(self, problem: Problem, placement: Placement, spans: Indices, count: int, salt: int) -> None:
        self._problem = problem
        self._placement = placement
        used = spans[placement.carried[spans] > 0]
        used = used[np.lexsort((placement.end[used], placement.start[used]))]
        used = used[by_owner(problem.resource[ANTENNA, used])]
        antenna = problem.resource[ANTENNA, used]
        has_next = np.diff(antenna, append=-1) == 0
        rng = np.random.default_rng(salt)

        # The last entry stands for a satellite that has no name.
        self.of_satellite = rng.integers(0, count, problem.satellite.max(initial=0) + 2, np.int32)
        _gather_neighbours(self.of_satellite, problem.satellite[used], has_next, count, salt)
        group = self.of_satellite[problem.satellite[used]]

        until = np.where(has_next, _borders(problem, placement, used, rng), 2 * NEVER)
        is_last = ~has_next | (group != np.roll(group, -1))
        self._antennas = int(problem.resource[ANTENNA].max(initial=0)) + 1
        # An antenna with no contact goes to any group.
        idle = np.flatnonzero(np.bincount(antenna, minlength=self._antennas) == 0)
        places = antenna[is_last].searchsorted(idle)
        self._antenna = np.insert(antenna[is_last], places, idle)
        self._group = np.insert(group[is_last], places, rng.integers(0, count, len(idle)))
        self._until = np.insert(until[is_last], places, 2 * NEVER)
        self._since = np.where(np.diff(self._antenna, prepend=-1) == 0, np.roll(self._until, 1), -2 * NEVER)

    def narrow(self, group: int, spans: Indices, earliest: Millis, closes: Millis) -> None:
        """Narrow the times of a group's spans to the longest part that it owns, or to the part with the contact."""
        own = self._group == group
        first = self._antenna[own].searchsorted(np.arange(self._antennas + 1))
        tenures = _Tenures(first, self._since[own], self._until[own])
        _narrow(self._problem, self._placement, tenures, spans, earliest, closes)


def _borders(problem: Problem, placement: Placement, used: Indices, rng: np.random.Generator) -> Millis:
    """Return when each contact hands its antenna on to the next one in `used`.

    The gap between the two goes whole to one of them. Its chance follows how far its span would let it grow into that.
    """
    start = placement.start[used]
    end = start + lengths_in(problem, placement, used)
    next_begins = np.roll(start - problem.turnaround[used], -1)
    gap = np.maximum(next_begins - end, 0)
    forward = 1.0 + np.clip(problem.closes[used] - end, 0, gap)
    backward = 1.0 + np.clip(np.roll(start - problem.earliest[used], -1), 0, gap)
    return np.where(rng.random(len(used)) * (forward + backward) < backward, end, next_begins)


def _gather_neighbours(group: Indices, satellite: Indices, has_next: Flags, count: int, salt: int) -> None:
    """Change `group` so that contacts which follow each other are together. `satellite` is that of each contact."""
    satellite = satellite % len(group)
    links = np.flatnonzero(has_next & (satellite != np.roll(satellite, -1)))
    ends = np.concatenate([satellite[links], satellite[links + 1]])
    neighbours = np.concatenate([satellite[links + 1], satellite[links]])[by_owner(ends)]
    first = np.append(0, np.cumsum(np.bincount(ends, minlength=len(group))))
    weight = np.bincount(satellite, minlength=len(group)) * (count / max(1, len(satellite)))
    load = np.bincount(group, weight, count)
    _propagate(group, first, neighbours, weight.astype(np.float64), load.astype(np.float64), salt)


@kernel
def _propagate(group: Indices, first: Offsets, neighbours: Indices, weight: Floats, load: Floats, salt: int) -> None:
    """Move each satellite, again and again, to the group that has most of its neighbours and is not too full."""
    links = np.zeros(len(load))
    for sweep in range(GROUPING.sweeps):
        heat = GROUPING.heat * (1 - (sweep + 1) / GROUPING.sweeps)
        for satellite in range(len(group)):
            own = neighbours[first[satellite] : first[satellite + 1]]
            if not len(own):
                continue
            load[group[satellite]] -= weight[satellite]
            for other in own:
                links[group[other]] += 1 / len(own)
            best_score = -np.inf
            for choice in range(len(load)):
                noise = heat * hashed(salt + sweep, satellite * len(load) + choice)
                score = links[choice] + noise - GROUPING.crowding * load[choice]
                links[choice] = 0
                if score > best_score:
                    best_score = score
                    group[satellite] = choice
            load[group[satellite]] += weight[satellite]


@kernel
def _narrow(
    problem: Problem, placement: Placement, tenures: _Tenures, spans: Indices, earliest: Millis, closes: Millis
) -> None:
    seen = tenures.first.copy()  # Spans come in order of time, so each search begins where the last one ended.
    for row, span in enumerate(spans):
        antenna = problem.resource[ANTENNA, span]
        place = seen[antenna]
        last = tenures.first[antenna + 1]
        while place < last and tenures.until[place] < problem.opens[span]:
            place += 1
        seen[antenna] = place
        while place > tenures.first[antenna] and tenures.until[place - 1] >= earliest[row]:
            place -= 1
        best_begin = earliest[row]
        best_end = best_begin - 1
        while place < last and tenures.since[place] <= closes[row]:
            begin = max(earliest[row], tenures.since[place] + problem.turnaround[span])
            end = min(closes[row], tenures.until[place])
            keeps_contact = begin <= placement.start[span] and held_until(problem, placement, span) <= end
            if end - begin > best_end - best_begin and (placement.carried[span] == 0 or keeps_contact):
                best_begin = begin
                best_end = end
            place += 1
        earliest[row] = best_begin
        closes[row] = best_end
