"""A steady-state population: selection by rank, rejection of duplicates, replacement of the worst."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.jit import kernel
from skerry.islands.model.tuning import BREEDING
from skerry.islands.search.rng import Rng, uniform


class Population(NamedTuple):
    """Each field has a row for each member. Vacant rows are worth minus infinity, so they are replaced first."""

    permutations: list[Indices]
    assignments: Indices  # See `assignment_of`.
    values: Floats

    def parent(self, rng: Rng) -> Indices:
        return self.permutations[select_by_rank(self.values, rng)]

    def admits(self, permutation: Indices, assignment: Indices, value: float) -> bool:
        """Put a schedule in place of the worst member unless it is a duplicate, and return whether it has joined."""
        if is_duplicate(self.assignments, self.values, assignment, value):
            return False
        self.add(permutation, assignment, value)
        return True

    def add(self, permutation: Indices, assignment: Indices, value: float) -> None:
        self.permutations[replace_worst(self.assignments, self.values, assignment, value)] = permutation


def vacant_population(size: int, tokens: int, tasks: int) -> Population:
    return Population([np.zeros(tokens, np.int32)] * size, np.zeros((size, tasks), np.int32), np.full(size, -np.inf))


def best_first(population: Population) -> Indices:
    """Return the rows that hold a member, by falling value."""
    order = np.argsort(-population.values, kind="stable").astype(np.int32)
    return order[np.isfinite(population.values[order])]


def diversity_of(population: Population) -> float:
    """Return the share of the tasks that the other members assign differently from the best, on average."""
    best, *others = population.assignments[best_first(population)]
    return sum(schedule_distance(best, other) for other in others) / max(1, len(others) * len(best))


@kernel
def select_by_rank(values: Floats, rng: Rng) -> int:
    """Return a member, drawn by Genitor's linear ranking. The population must hold one."""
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
def is_duplicate(assignments: Indices, values: Floats, assignment: Indices, value: float) -> bool:
    for member in range(len(values)):
        if values[member] == value and schedule_distance(assignments[member], assignment) == 0:
            return True
    return False


@kernel
def replace_worst(assignments: Indices, values: Floats, assignment: Indices, value: float) -> int:
    """Return the row that is replaced. The caller gives it its permutation."""
    worst = 0
    for member in range(len(values)):
        if values[member] < values[worst]:
            worst = member
    for task in range(len(assignment)):
        assignments[worst, task] = assignment[task]
    values[worst] = value
    return worst
