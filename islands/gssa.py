"""The default method: the paper's steady-state loop, on the complete decoder and with a search that works in place."""

import math
from functools import lru_cache

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Permutation, decode, encode, lay_out
from skerry.core.decode.merging import Gain, gains_of, with_gains_of
from skerry.core.decode.patches import patched
from skerry.core.decode.placement import Placement, value_of
from skerry.core.model.problem import Problem
from skerry.islands.division import Stretch, Subproblem, cut, divide
from skerry.islands.pace import Pace
from skerry.islands.population import Population, is_duplicate, replace_worst, select_by_rank
from skerry.islands.rng import Rng, generator
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.settings import SearchSettings
from skerry.islands.variation import graft

SCANS_PER_CHILD = 20  # at least; where its work is less, a child is reheated in a part of the horizon
DRAWS = 8  # an unsent task is offered to that part if it holds one of so many of its windows
GRAFT_CHANCE = 0.5
WHOLE_START, PART_START = (0.0, 0.7), (0.4, 0.65)  # where on the way from hot to frozen a child's cooling begins
FADE = 0.08
STRANGER_COOLING = Cooling(-0.5, 1.0, fade=math.inf)
LAY_OUTS_KEPT = 3  # two parents and a child; on a large instance, laying one out costs as much as improving it


class Gssa:
    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.problem, self.tokens, self._settings = problem, len(problem.size) + len(problem.opens), settings
        self._kept = lru_cache(LAY_OUTS_KEPT)(lambda tokens: lay_out(problem, np.frombuffer(tokens, np.int32)))

    def assess(self, member: Permutation) -> tuple[Indices, float]:
        """A child is saturated where it has changed, so laying a member out is all of its decoding that matters."""
        placement = self._laid_out(member)
        return placement.window_of, value_of(self.problem, placement)

    def adopt(self, elite: Permutation, population: Population) -> Permutation:
        """Where a child is new in one part alone, the members that a cooling has left behind could never catch up."""
        if self._parts(1.0) > 1:
            population.values[population.values < self.assess(elite)[1]] = -np.inf
        return elite

    def gains(self, member: Permutation, elite: Permutation | None) -> tuple[float, list[Gain]]:
        assert elite is not None
        placement = self._laid_out(member)
        return value_of(self.problem, placement), gains_of(self.problem, self._laid_out(elite), placement)

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None:
        seconds = self._settings.generation_seconds
        while not pace.finished():
            draw, share = generator(rng), pace.next_share() if pace.seconds is None else min(1, pace.seconds / seconds)
            parts = self._parts(share)
            child = self._cross(population, rng, draw, may_graft=parts == 1)
            stretch = cut(self.problem, child, parts, draw.random())[0]
            since = draw.uniform(*(WHOLE_START if parts == 1 else PART_START))
            child = self._improve(child, stretch, Cooling(since, 1.0, FADE * (1 - since)), rng, pace, share)
            if not self._admit(population, child) and parts == 1:
                # The population has closed in on one schedule, and only a stranger can show it another.
                stranger = lay_out(self.problem, draw.permutation(self.tokens).astype(np.int32))
                self._admit(population, self._improve(stranger, stretch, STRANGER_COOLING, rng, pace, share))
            pace.done += share

    def _laid_out(self, member: Permutation) -> Placement:
        """It must not be changed."""
        return self._kept(member.tobytes())

    def _parts(self, share: float) -> int:
        """Of the horizon, if a child with this share of a generation is to cool one of them."""
        return min(math.ceil(SCANS_PER_CHILD / self._settings.scans_per_generation / share), self.tokens + 1)

    def _cross(self, population: Population, rng: Rng, draw: np.random.Generator, may_graft: bool) -> Placement:
        """The better part of two parents wherever they differ; or, if all of the child will cool anew, any part."""
        parents = (population.permutations[select_by_rank(population, rng)] for _ in range(2))
        first, second = (self._laid_out(parent) for parent in parents)
        if may_graft and draw.random() < GRAFT_CHANCE:
            halves = cut(self.problem, second, int(draw.integers(2, 5)), draw.random())
            return graft(self.problem, first, second, halves[0])
        return with_gains_of(self.problem, first, second)

    def _improve(
        self, child: Placement, stretch: Stretch, cooling: Cooling, rng: Rng, pace: Pace, share: float
    ) -> Placement:
        (excerpt,) = divide(self.problem, child, [stretch], int(generator(rng).integers(2**40)), DRAWS)
        part, work = Subproblem(self.problem, excerpt), self._settings.generation_work
        cooled = anneal(part.problem, part.placement, cooling, work, rng, pace.part(share)).placement
        return patched(self.problem, child, [part.changes(decode(part.problem, encode(part.problem, cooled)))])

    def _admit(self, population: Population, child: Placement) -> bool:
        """In place of the worst member, unless it is a duplicate."""
        permutation = encode(self.problem, child)
        assignment, value = self.assess(permutation)
        if is_duplicate(population, assignment, value):
            return False
        replace_worst(population, permutation, assignment, value)
        return True
