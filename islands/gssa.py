"""The default method: the paper's steady-state loop on the complete decoder."""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decoder import Individual, Permutation, decode, encode, evaluate, greedy_permutation
from skerry.core.placement import value_of
from skerry.core.problem import Problem
from skerry.islands.epoch import Pace
from skerry.islands.population import Population, best_first, is_duplicate, replace_worst, select_by_rank
from skerry.islands.rng import Rng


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
            greedy = greedy_permutation(self.problem)
            replace_worst(population, greedy, *self.assess(greedy))
        while not pace.finished():
            child = population.permutations[select_by_rank(population, rng)].copy()
            swapped = np.random.default_rng(rng).integers(len(child), size=2)
            child[swapped] = child[swapped[::-1]]
            child = encode(self.problem, decode(self.problem, child))
            assignment, value = self.assess(child)
            if not is_duplicate(population, assignment, value):
                replace_worst(population, child, assignment, value)
            pace.generations += 1
