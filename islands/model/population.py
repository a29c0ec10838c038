"""A steady-state population: selection by rank, rejection of duplicates, replacement of the worst."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.jit import kernel
from skerry.islands.model.tuning import BREEDING
from skerry.islands.search.rng import Rng, uniform


class Population(NamedTuple):
    """Each array has a row for each member. Vacant rows are worth minus infinity, so they are replaced first."""

    permutations: Indices
    assignments: Indices  # These are the spans of the tasks in the member's decoded schedule.
    values: Floats


def vacant_population(size: int, tokens: int, tasks: int) -> Population:
    return Population(np.zeros((size, tokens), np.int32), np.zeros((size, tasks), np.int32), np.full(size, -np.inf))


def best_first(population: Population) -> Indices:
    """Return the rows that hold a member, by falling value."""
    order = np.argsort(-population.values, kind="stable").astype(np.int32)
    return order[np.isfinite(population.values[order])]


def diversity_of(population: Population) -> float:
    """Return the share of the tasks that the other members assign differently from the best, on average."""
    best, *others = population.assignments[best_first(population)]
    return sum(schedule_distance(best, other) for other in others) / max(1, len(others) * len(best))


@kernel
def select_by_rank(population: Population, rng: Rng) -> int:
    """Return a member, drawn by Genitor's linear ranking. The population must hold one."""
    values = population.values
    bias = BREEDING.selection_bias
    members = 0
    for value in values:
        members += value > -np.inf
    rank = int(members * (bias - np.sqrt(bias * bias - 4 * (bias - 1) * uniform(rng))) / (2 * (bias - 1)))
    for member in range(len(values)):
        ahead = 0
        for other in range(len(values)):
            ahead += values[other] > values[member] or (values[other] == values[member] and other < member)
        if ahead == rank:
            return member
    return 0


@kernel
def schedule_distance(first: Indices, second: Indices) -> int:
    """Return the number of tasks that two schedules assign differently."""
    distance = 0
    for task in range(len(first)):
        distance += first[task] != second[task]
    return distance


@kernel
def is_duplicate(population: Population, assignment: Indices, value: float) -> bool:
    for member in range(len(population.values)):
        if population.values[member] == value and schedule_distance(population.assignments[member], assignment) == 0:
            return True
    return False


@kernel
def replace_worst(population: Population, permutation: Indices, assignment: Indices, value: float) -> None:
    worst = 0
    for member in range(len(population.values)):
        if population.values[member] < population.values[worst]:
            worst = member
    for position in range(len(permutation)):
        population.permutations[worst, position] = permutation[position]
    for task in range(len(assignment)):
        population.assignments[worst, task] = assignment[task]
    population.values[worst] = value
