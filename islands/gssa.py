"""The default method: the paper's steady-state loop, on the complete decoder and with a search that works in place."""

import math
from functools import lru_cache

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Permutation, decode, encode, lay_out
from skerry.core.decode.merging import with_gains_of
from skerry.core.model.problem import Problem
from skerry.core.schedule.patches import patched
from skerry.core.schedule.placement import Placement, assignment_of, value_of
from skerry.islands.model.population import Population
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.tuning import BREEDING
from skerry.islands.regions.division import Division
from skerry.islands.regions.stretches import Stretch, cut
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.search.rng import Rng, generator
from skerry.islands.search.work import Pace

STRANGER_COOLING = Cooling(-0.5, 1.0, fade=math.inf)
LAY_OUTS_KEPT = 3  # These are two parents and a child. Laying one out can cost as much as improving it.


class Gssa:
    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.problem = problem
        self.tokens = len(problem.size) + len(problem.opens)
        self._settings = settings
        self._kept = lru_cache(LAY_OUTS_KEPT)(lambda tokens: lay_out(problem, np.frombuffer(tokens, np.int32)))

    def assess(self, member: Permutation) -> tuple[Indices, float]:
        """Return the member's assignment and its value.

        A child is already saturated where it has changed, so it is not filled.
        """
        placement = self._laid_out(member)
        return assignment_of(placement), value_of(self.problem, placement)

    def adopt(self, elite: Permutation, population: Population) -> Permutation:
        """Return the elite as a member.

        Where a child is new in one part alone, worse members could never catch up, and go.
        """
        if self._parts(1.0) > 1:
            population.values[population.values < self.assess(elite)[1]] = -np.inf
        return elite

    def placement(self, member: Permutation) -> Placement:
        return self._laid_out(member)

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None:
        seconds = self._settings.generation_seconds
        while not pace.finished():
            draw = generator(rng)
            share = pace.next_share() if pace.seconds is None else min(1, pace.seconds / seconds)
            parts = self._parts(share)
            child = self._cross(population, rng)
            stretch = _one_of(self.problem, child, parts, draw)
            since = draw.uniform(*(BREEDING.whole_start if parts == 1 else BREEDING.part_start))
            child = self._improve(child, stretch, Cooling(since, 1.0, BREEDING.fade * (1 - since)), rng, pace, share)
            if not self._admit(population, child) and parts == 1:
                # The population has closed in on one schedule, and only a stranger can show it another.
                stranger = lay_out(self.problem, draw.permutation(self.tokens).astype(np.int32))
                self._admit(population, self._improve(stranger, stretch, STRANGER_COOLING, rng, pace, share))
            pace.done += share

    def _laid_out(self, member: Permutation) -> Placement:
        """It must not be changed."""
        return self._kept(member.tobytes())

    def _parts(self, share: float) -> int:
        """Return into how many parts to cut the horizon, so that this share of a generation can cool one of them."""
        return min(math.ceil(BREEDING.scans_per_child / self._settings.scans_per_generation / share), self.tokens + 1)

    def _cross(self, population: Population, rng: Rng) -> Placement:
        """Return a child that has the better part of two parents wherever they differ."""
        first, second = (self._laid_out(population.parent(rng)) for _ in range(2))
        return with_gains_of(self.problem, first, second)

    def _improve(
        self, child: Placement, stretch: Stretch, cooling: Cooling, rng: Rng, pace: Pace, share: float
    ) -> Placement:
        division = Division([1], 0.0, int(generator(rng).integers(2**40)), BREEDING.draws)
        (part,) = division.regions_in([stretch], self.problem, child, [0])
        work = self._settings.generation_work
        cooled = anneal(part.problem, part.placement, cooling, work, rng, pace.part(share)).placement
        return patched(self.problem, child, [part.changes(decode(part.problem, encode(part.problem, cooled)))])

    def _admit(self, population: Population, child: Placement) -> bool:
        permutation = encode(self.problem, child)
        return population.admits(permutation, *self.assess(permutation))


def _one_of(problem: Problem, placement: Placement, parts: int, draw: np.random.Generator) -> Stretch:
    """Return a random stretch that sends one of so many equal parts of the tasks."""
    return cut(problem, placement, [1, parts - 1] if parts > 1 else [1], draw.random())[0]
