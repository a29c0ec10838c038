"""One island: a population, its random state, and the epoch that evolves them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.decode.decoder import Individual, Permutation
from skerry.core.model.problem import Problem
from skerry.islands.epoch import Epoch, Pace
from skerry.islands.gssa import Gssa
from skerry.islands.lone_search import LoneSearch
from skerry.islands.method import Method
from skerry.islands.paper.method import PaperMethod
from skerry.islands.population import Population, best_first, is_duplicate, replace_worst, vacant_population
from skerry.islands.rng import Rng, seeded_rng
from skerry.islands.settings import SearchSettings
from skerry.islands.stretches import Stretch, confine


@dataclass(frozen=True)
class IslandState:
    """All that an island carries from one epoch to the next."""

    permutations: Indices  # a row for each member; no rows before the first epoch
    rng: Rng
    generations: int


@dataclass(frozen=True)
class Migrants:
    permutations: Indices  # a row for each, best first
    values: Floats


@dataclass(frozen=True)
class Outcome:
    state: IslandState
    emigrants: Migrants
    best: Individual  # for the complete decoder, whatever the algorithm; of the stretch alone, if there was one
    accepted: tuple[int, ...]  # how many of each group of immigrants joined the population


def new_island(settings: SearchSettings, index: int) -> IslandState:
    return IslandState(np.empty((0, 0), np.int32), seeded_rng(settings.seed, index), 0)


def evolve(
    problem: Problem,
    settings: SearchSettings,
    state: IslandState,
    epoch: Epoch,
    *,
    origin: Permutation | Stretch | None = None,
    immigrants: Sequence[Migrants] = (),
    should_stop: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Run one epoch. Where it counts generations and is not cut short, the outcome depends on the arguments alone.

    A permutation as `origin` founds an empty population. A stretch founds a new one, which holds that stretch alone.
    """
    pace = Pace(epoch, should_stop)
    members = list(state.permutations)
    in_stretch = isinstance(origin, Stretch)
    if isinstance(origin, Stretch):
        problem, origin, members = confine(problem, origin), origin.permutation, []
    method = _method(problem, settings)
    if origin is not None and not members:
        members = [method.adopt(origin)]

    tokens = len(members[0]) if members else len(problem.size) + len(problem.opens) * (settings.algorithm == "gssa")
    population = vacant_population(settings.population, tokens, len(problem.size))
    for member in members[: settings.population]:
        replace_worst(population, np.array(member), *method.assess(member))
    accepted = tuple(_welcome(population, method, group) for group in immigrants)

    rng = state.rng.copy()
    method.advance(population, rng, pace)

    ranking = best_first(population)
    ranked, values = population.permutations[ranking], population.values[ranking]
    return Outcome(
        IslandState(ranked, rng, state.generations + pace.generations),
        Migrants(ranked[: settings.migrants], values[: settings.migrants]),
        Individual(ranked[0], values[0]) if in_stretch else method.publish(ranked[0]),  # stitching decodes it anyway
        accepted,
    )


def _method(problem: Problem, settings: SearchSettings) -> Method:
    if settings.algorithm != "gssa":
        return PaperMethod(problem, settings.algorithm)
    return Gssa(problem) if settings.population > 1 else LoneSearch(problem)


def _welcome(population: Population, method: Method, immigrants: Migrants) -> int:
    """Let in those that beat the worst member and duplicate none."""
    accepted = 0
    for permutation, value in zip(immigrants.permutations, immigrants.values, strict=True):
        if value > population.values.min():
            assignment, value = method.assess(permutation)
            if not is_duplicate(population, assignment, value):
                replace_worst(population, np.array(permutation), assignment, value)
                accepted += 1
    return accepted
