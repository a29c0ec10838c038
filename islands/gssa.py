"""The default method: the paper's steady-state loop, on the complete decoder and with a search that works in place."""

import math

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Individual, Permutation, decode, encode, lay_out
from skerry.core.decode.merging import with_gains_of
from skerry.core.decode.placement import Placement, value_of
from skerry.core.model.problem import Problem
from skerry.islands.division import Stretch, cut, patched
from skerry.islands.pace import Pace
from skerry.islands.population import Population, is_duplicate, replace_worst, select_by_rank
from skerry.islands.rng import Rng, generator
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.settings import SearchSettings
from skerry.islands.variation import graft

SCANS_PER_CHILD = 20  # at least; where a generation is fewer, a child is reheated in a part of the horizon
GRAFT_CHANCE = 0.5
WHOLE_START, PART_START = (0.0, 0.7), (0.4, 0.65)  # where on the way from hot to frozen a child's cooling begins
FADE = 0.08
STRANGER_COOLING = Cooling(-0.5, 1.0, fade=math.inf)


class Gssa:
    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.problem, self._generation_work = problem, settings.generation_work
        self._parts = math.ceil(SCANS_PER_CHILD / settings.scans_per_generation)

    def adopt(self, permutation: Permutation) -> Permutation:
        return encode(self.problem, decode(self.problem, permutation))

    def publish(self, permutation: Permutation) -> Individual:
        return Individual(permutation, self.assess(permutation)[1])

    def assess(self, permutation: Permutation) -> tuple[Indices, float]:
        """Members are saturated before they join, so laying one out is all of its decoding that matters."""
        placement = lay_out(self.problem, permutation)
        return placement.window_of, value_of(self.problem, placement)

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None:
        while not pace.finished():
            draw = generator(rng)
            child = self._cross(population, rng, draw)
            stretch = cut(self.problem, child, self._parts, draw.random(), int(draw.integers(2**40)), draws=8)[0]
            since = draw.uniform(*(WHOLE_START if self._parts == 1 else PART_START))
            child = self._improve(child, stretch, Cooling(since, 1.0, FADE * (1 - since)), rng, pace)
            if not self._admit(population, child) and self._parts == 1:
                # The population has closed in on one schedule, and only a stranger can show it another.
                stranger = lay_out(self.problem, draw.permutation(population.permutations[0]))
                self._admit(population, self._improve(stranger, stretch, STRANGER_COOLING, rng, pace))
            pace.done += 0 if pace.interrupted() else pace.next_share()

    def _cross(self, population: Population, rng: Rng, draw: np.random.Generator) -> Placement:
        """The better part of two parents wherever they differ; or, if all of the child will cool anew, any part."""
        parents = (population.permutations[select_by_rank(population, rng)] for _ in range(2))
        first, second = (lay_out(self.problem, parent) for parent in parents)
        if self._parts == 1 and draw.random() < GRAFT_CHANCE:
            halves = cut(self.problem, second, int(draw.integers(2, 5)), draw.random())
            return graft(self.problem, first, second, halves[0])
        return with_gains_of(self.problem, first, second)

    def _improve(self, child: Placement, stretch: Stretch, cooling: Cooling, rng: Rng, pace: Pace) -> Placement:
        patch, _ = anneal(self.problem, child, stretch, cooling, self._generation_work, rng, pace.one_generation())
        return patched(self.problem, child, [(stretch, patch)])

    def _admit(self, population: Population, child: Placement) -> bool:
        """In place of the worst member, unless it is a duplicate."""
        permutation = self.adopt(encode(self.problem, child))
        assignment, value = self.assess(permutation)
        if is_duplicate(population, assignment, value):
            return False
        replace_worst(population, permutation, assignment, value)
        return True
