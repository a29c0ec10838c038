"""What shapes a search, and the defaults that follow from an instance's size."""

import math
from dataclasses import dataclass

import numpy as np

from skerry.core.model.problem import Problem
from skerry.core.options import Algorithm, Topology
from skerry.islands.model.tuning import BREEDING, PHASES, STRETCHES
from skerry.islands.search.work import scan_work

PAPER_POPULATION = 30

WORK_PER_SECOND = 11_000_000  # roughly, on one core
WORK_PER_GENERATION = 2_800_000


@dataclass(frozen=True)
class SearchSettings:
    """Every value is settled and valid: the defaults are below, and the public API checks what users give."""

    algorithm: Algorithm
    seed: int
    population: int
    topology: Topology
    migrants: int
    scan_work: int
    most_stretches: int = 1
    group_size: int = 1
    rows: int = 0  # tasks and spans

    @property
    def cools(self) -> bool:
        """The paper's methods only breed, and from random permutations."""
        return self.algorithm == "gssa"

    def elites(self, islands: int) -> int:
        """One that all share, unless nothing migrates."""
        return islands if self.topology == "none" else 1

    def side_by_side(self, islands: int) -> int:
        """How many of the islands cool different stretches of one elite. The rest take copies, as evenly as may be."""
        sharing = islands // self.elites(islands) if self.cools else 1
        return math.ceil(sharing / math.ceil(sharing / self.most_stretches))

    def in_turn(self, side_by_side: int) -> int:
        """How many stretches each of them takes, one after another."""
        return max(
            1, min(round(self.rows / STRETCHES.usual_rows), self.most_stretches // STRETCHES.roomy) // side_by_side
        )

    @property
    def scans_per_generation(self) -> int:
        """Over the whole horizon. A part of it is scanned the more often for being short."""
        return min(max(round(WORK_PER_GENERATION / self.scan_work), 2), 400)

    @property
    def generation_work(self) -> int:
        return self.scans_per_generation * self.scan_work

    @property
    def generation_seconds(self) -> float:
        """Roughly."""
        if self.cools:
            return self.generation_work / WORK_PER_SECOND + 0.003
        return (self.scan_work + 500) / 3e8 * (100 if self.algorithm == "paper-gssa" else 1)

    @property
    def longest_cooling(self) -> float:
        """In generations."""
        return PHASES.scans_to_level_off * self.scan_work / self.scans_per_generation


def most_stretches(problem: Problem, contacts: int) -> int:
    """A stretch must hold a good part of a typical task's spans, or its contacts have too few tasks to trade."""
    tasks = np.flatnonzero(problem.sendable)
    if not len(tasks):
        return 1
    first = problem.options_from[tasks]
    last = np.minimum(problem.options_to[tasks], first + STRETCHES.options_in_reach) - 1
    reach = np.median(problem.closes[problem.option[last]] - problem.opens[problem.option[first]])
    horizon = problem.closes.max() - problem.opens.min()
    return max(1, min(int(STRETCHES.per_reach * horizon / max(reach, 1)), contacts // STRETCHES.fewest_contacts))


def default_population(problem: Problem, algorithm: Algorithm, seconds: float | None, generations: int | None) -> int:
    """It grows with the work that is left once a cooling has levelled off."""
    settings = SearchSettings(algorithm, 0, 1, "none", 1, scan_work(problem))
    if not settings.cools:
        return PAPER_POPULATION
    work = (seconds or 0) / settings.generation_seconds if generations is None else generations
    return min(
        max(int((work - settings.longest_cooling) / BREEDING.generations_per_member), BREEDING.fewest_members),
        BREEDING.most_members,
    )


def default_time_limit(problem: Problem) -> float:
    return float(min(300, max(5, round(math.sqrt(scan_work(problem)) / 22))))
