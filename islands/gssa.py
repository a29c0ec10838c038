"""The default method: the paper's steady-state loop, on the complete decoder and with a search that works in place."""

from skerry.core.arrays import Indices
from skerry.core.decoder import Individual, Permutation, decode, encode, evaluate, greedy_permutation, lay_out
from skerry.core.placement import value_of
from skerry.core.problem import Problem
from skerry.islands.epoch import Pace
from skerry.islands.population import Population, best_first, is_duplicate, replace_worst, select_by_rank
from skerry.islands.rng import Rng, generator
from skerry.islands.search.annealing import K, anneal
from skerry.islands.variation import cross, mutate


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
        if not len(best_first(population)):
            self._admit(population, greedy_permutation(self.problem))
        while not pace.finished():
            child = lay_out(self.problem, self._breed(population, rng))
            self._admit(population, encode(self.problem, anneal(self.problem, child, rng, pace)))
            pace.generations += not pace.interrupted()

    def _breed(self, population: Population, rng: Rng) -> Permutation:
        first, second = select_by_rank(population, rng), select_by_rank(population, rng)
        child, draw = population.permutations[first], generator(rng)
        if first != second and draw.random() < K["pc"]:
            child = cross(self.problem, child, population.permutations[second], rng)
        return mutate(child, rng) if draw.random() < K["pm"] else child

    def _admit(self, population: Population, permutation: Permutation) -> None:
        assignment, value = self.assess(permutation)
        if not is_duplicate(population, assignment, value):
            replace_worst(population, permutation, assignment, value)
