"""What shapes a search, and the defaults that follow from an instance's size.

Work is counted in the shortlisted pairs that the local search scans over, with a window as several of them.
"""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from skerry.core.jit import kernel
from skerry.core.model.problem import Problem, is_alike

Algorithm: TypeAlias = Literal["gssa", "paper-gssa", "paper-ga"]
Topology: TypeAlias = Literal["ring", "full", "none"]

PAPER_POPULATION = 30

SHORTLIST = 64  # windows for each task
GROUPS_IN_CONTACT = 7  # where its tasks are more, those that are alike move together
WINDOW_WORK = 16
WORK_PER_SECOND = 11_000_000  # roughly, on one core
WORK_PER_GENERATION = 2_800_000
SCANS_TO_LEVEL_OFF = 1.0  # for each unit of a scan's work; past that, one cooling gains less than several
GENERATIONS_PER_MEMBER = 12
FEWEST_MEMBERS, MOST_MEMBERS = 4, 48
MOST_ROWS_BRED = 5_000_000  # tasks and windows, times islands; the driver crosses so many in about a second

OPTIONS_IN_REACH = 24
STRETCHES_PER_REACH = 0.55
CONTACTS_PER_STRETCH = 250  # with fewer, the cuts cost more than the divided work gains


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

    def stretches(self, islands: int) -> int:
        """The fewest copies that keep them long enough, and as nearly the same number for each as may be."""
        copies = math.ceil(islands / self.most_stretches)
        return 1 if self.topology == "none" or self.algorithm != "gssa" else math.ceil(islands / copies)

    @property
    def scans_per_generation(self) -> int:
        """Over the whole horizon. A part of it is scanned the more often for being short."""
        return _scans_per_generation(self.scan_work)

    @property
    def generation_work(self) -> int:
        return self.scans_per_generation * self.scan_work

    @property
    def generation_seconds(self) -> float:
        """Roughly."""
        if self.algorithm == "gssa":
            return self.generation_work / WORK_PER_SECOND + 0.003
        return (self.scan_work + 500) / 3e8 * (100 if self.algorithm == "paper-gssa" else 1)

    @property
    def longest_cooling(self) -> float:
        """In generations."""
        return SCANS_TO_LEVEL_OFF * self.scan_work / self.scans_per_generation


def scan_work(problem: Problem) -> int:
    listed = np.minimum(problem.options_to - problem.options_from, SHORTLIST)
    return int(listed[problem.sendable].sum()) + WINDOW_WORK * len(problem.opens) + 1


def _scans_per_generation(work: int) -> int:
    return min(max(round(WORK_PER_GENERATION / work), 2), 400)


def most_stretches(problem: Problem, contacts: int) -> int:
    """A stretch must hold a good part of a typical task's windows, or its contacts have too few tasks to trade."""
    tasks = np.flatnonzero(problem.sendable)
    if not len(tasks):
        return 1
    first = problem.options_from[tasks]
    last = np.minimum(problem.options_to[tasks], first + OPTIONS_IN_REACH) - 1
    reach = np.median(problem.closes[problem.option[last]] - problem.opens[problem.option[first]])
    horizon = problem.closes.max() - problem.opens.min()
    return max(1, min(int(STRETCHES_PER_REACH * horizon / max(reach, 1)), contacts // CONTACTS_PER_STRETCH))


def group_size(problem: Problem, tasks_in_contact: float) -> int:
    """About how many tasks the local search moves as one, while it is hot."""
    return max(1, int(min(tasks_in_contact / GROUPS_IN_CONTACT, len(problem.size) / _runs_alike(problem))))


@kernel
def _runs_alike(problem: Problem) -> int:
    runs = 1
    for task in range(1, len(problem.size)):
        runs += not is_alike(problem, task, task - 1)
    return runs


def default_population(problem: Problem, algorithm: Algorithm, seconds: float | None, generations: int | None) -> int:
    """It grows with the work that is left once a cooling has levelled off."""
    if algorithm != "gssa":
        return PAPER_POPULATION
    settings = SearchSettings(algorithm, 0, 1, "none", 1, scan_work(problem))
    work = (seconds or 0) / settings.generation_seconds if generations is None else generations
    return min(max(int((work - settings.longest_cooling) / GENERATIONS_PER_MEMBER), FEWEST_MEMBERS), MOST_MEMBERS)


def most_breeders(problem: Problem) -> int:
    """Of the islands. The driver holds and saves every population, and crosses the best of each into the elite."""
    return max(1, MOST_ROWS_BRED // max(1, len(problem.size) + len(problem.opens)))


def default_time_limit(problem: Problem) -> float:
    return float(min(300, max(5, round(math.sqrt(scan_work(problem)) / 22))))
