"""The two things that an island does in an epoch: breed its own population, or help to cool a shared schedule.

Where an epoch counts generations and is not cut short, the result of either depends on its arguments alone.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.decode.decoder import Individual, Permutation, lay_out
from skerry.core.model.problem import Problem
from skerry.islands.division import Patch, Stretch
from skerry.islands.gssa import Gssa
from skerry.islands.pace import Pace
from skerry.islands.paper.method import PaperMethod
from skerry.islands.population import best_first, diversity_of, is_duplicate, replace_worst, vacant_population
from skerry.islands.rng import Rng, seeded_rng
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.settings import SearchSettings


class Epoch(NamedTuple):
    """The work between two migrations. It ends after `generations` or `seconds`; one of them is given."""

    number: int
    generations: float | None
    seconds: float | None
    cooling: Cooling | None = None  # None where the islands breed


class Island(NamedTuple):
    """All that an island carries from one epoch to the next."""

    members: Indices  # a permutation in each row, best first; no rows before it has bred
    values: Floats
    rng: Rng
    generations: float = 0.0
    diversity: float = 0.0


class Bred(NamedTuple):
    island: Island
    best: Individual  # for the complete decoder, whatever the algorithm
    accepted: tuple[int, ...]  # how many of each group of immigrants joined the population


class Cooled(NamedTuple):
    patch: Patch
    value: float  # of its contacts, less their fees
    spare: float  # what the room that they leave is worth
    generations: float


def new_island(seed: int, number: int) -> Island:
    return Island(np.empty((0, 0), np.int32), np.empty(0), seeded_rng(seed, number))


def breed(
    problem: Problem,
    should_stop: Callable[[], bool],
    settings: SearchSettings,
    epoch: Epoch,
    island: Island,
    elite: Permutation | None = None,
    immigrants: Sequence[Indices] = (),
) -> Bred:
    """`elite` is a schedule of the complete decoder. Each group of `immigrants` is some members of another island."""
    pace = Pace(epoch.generations, epoch.seconds, should_stop)
    is_gssa = settings.algorithm == "gssa"
    method = Gssa(problem, settings) if is_gssa else PaperMethod(problem, settings.algorithm)
    tasks = len(problem.size)
    population = vacant_population(settings.population, tasks + len(problem.opens) * is_gssa, tasks)

    def welcome(permutation: Permutation) -> bool:
        assignment, value = method.assess(permutation)
        joins = value > population.values.min() and not is_duplicate(population, assignment, value)
        if joins:
            replace_worst(population, np.array(permutation), assignment, value)
        return bool(joins)

    for member in island.members[: settings.population]:
        replace_worst(population, np.array(member), *method.assess(member))
    if elite is not None:
        welcome(method.adopt(elite))
    accepted = tuple(sum(map(welcome, group)) for group in immigrants)

    rng = island.rng.copy()
    method.advance(population, rng, pace)

    ranking = best_first(population)
    members, values = population.permutations[ranking], population.values[ranking]
    island = Island(members, values, rng, island.generations + pace.done, diversity_of(population))
    return Bred(island, method.publish(members[0]), accepted)


def cool(
    problem: Problem,
    should_stop: Callable[[], bool],
    settings: SearchSettings,
    epoch: Epoch,
    number: int,
    elite: Permutation,
    stretch: Stretch,
) -> Cooled:
    assert epoch.cooling is not None
    pace, rng = Pace(epoch.generations, epoch.seconds, should_stop), seeded_rng(settings.seed, number, epoch.number + 1)
    patch, spare = anneal(problem, lay_out(problem, elite), stretch, epoch.cooling, settings.generation_work, rng, pace)
    return Cooled(
        patch, float(problem.priority[patch.tasks].sum() - problem.fee[patch.windows].sum()), spare, pace.done
    )
