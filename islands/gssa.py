"""The default method: the paper's steady-state loop, on the complete decoder and with a search that works in place."""

import math

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Individual, Permutation, decode, encode, evaluate, greedy_permutation, lay_out
from skerry.core.decode.placement import value_of
from skerry.core.model.problem import Problem
from skerry.islands.epoch import Pace
from skerry.islands.population import Population, best_first, is_duplicate, replace_worst, select_by_rank
from skerry.islands.rng import Rng, generator
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.settings import sweeps_per_generation
from skerry.islands.variation import cross, mutate

CROSSOVER_CHANCE = 0.9
MUTATION_CHANCE = 0.2

LAST_START = 0.9  # how far along its cooling the last child of a run begins
FADE_OF_GENERATION = 0.06
STRANGER_COOLING = Cooling(progress=lambda share: share, fade=math.inf, heat=6.0)


class Gssa:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def adopt(self, permutation: Permutation) -> Permutation:
        return permutation

    def publish(self, permutation: Permutation) -> Individual:
        return evaluate(self.problem, permutation)

    def assess(self, permutation: Permutation) -> tuple[Indices, float]:
        placement = decode(self.problem, permutation)
        return placement.window_of, value_of(self.problem, placement)

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None:
        self._found(population)
        while not pace.finished():
            if not self._admit(population, self._improve(self._breed(population, rng), _reheated(pace), rng, pace)):
                # The population has closed in on one schedule, and only a stranger can show it another.
                stranger = generator(rng).permutation(population.permutations[0])
                self._admit(population, self._improve(stranger, STRANGER_COOLING, rng, pace))
            pace.generations += not pace.interrupted()

    def _found(self, population: Population) -> None:
        if not len(best_first(population)):
            self._admit(population, encode(self.problem, decode(self.problem, greedy_permutation(self.problem))))

    def _breed(self, population: Population, rng: Rng) -> Permutation:
        first, second = select_by_rank(population, rng), select_by_rank(population, rng)
        child, draw = population.permutations[first], generator(rng)
        if first != second and draw.random() < CROSSOVER_CHANCE:
            child = cross(self.problem, child, population.permutations[second], rng)
        return mutate(child, rng) if draw.random() < MUTATION_CHANCE else child

    def _improve(self, child: Permutation, cooling: Cooling, rng: Rng, pace: Pace) -> Permutation:
        placement, sweeps = lay_out(self.problem, child), sweeps_per_generation(self.problem)
        return encode(self.problem, anneal(self.problem, placement, sweeps, cooling, rng, pace.interrupted))

    def _admit(self, population: Population, child: Permutation) -> bool:
        """In place of the worst member, unless it is a duplicate."""
        assignment, value = self.assess(child)
        if is_duplicate(population, assignment, value):
            return False
        replace_worst(population, child, assignment, value)
        return True


def _reheated(pace: Pace) -> Cooling:
    """Members must be comparable, so each child cools to the end. The later in the run, the less it is heated first."""
    start, hurry = LAST_START * pace.progress(), pace.hurry()
    return Cooling(lambda share: start + (1 - start) * min(1, max(share, hurry())), FADE_OF_GENERATION * (1 - start))
