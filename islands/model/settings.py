"""What shapes a search, and the defaults that follow from an instance's size."""

import math
from dataclasses import dataclass, replace

import numpy as np

from skerry.core.model.problem import Problem
from skerry.core.options import USUAL_CHANCES, Algorithm, Topology
from skerry.core.schedule.placement import Placement
from skerry.islands.model.tuning import BREEDING, PHASES
from skerry.islands.regions.thinning import idle_share, thinned
from skerry.islands.regions.tuning import REGIONS
from skerry.islands.search.rng import seeded_rng
from skerry.islands.search.work import group_size, scan_work

PAPER_POPULATION = 30

WORK_PER_SECOND = 11_000_000  # One core does roughly so much.
WORK_PER_GENERATION = 2_800_000


@dataclass(frozen=True)
class SearchSettings:
    """These shape a search. Every value is settled and valid, since the public API has checked what users gave."""

    algorithm: Algorithm
    seed: int
    population: int
    topology: Topology
    migrants: int
    scan_work: int
    most_stretches: int = 1
    group_size: int = 1
    rows: int = 0  # The problem has so many tasks and spans.
    most_groups: int = 1  # A stretch's satellites may form so many.
    most_regions: int = 1
    searched_share: float = 1.0  # One epoch searches this share of the spans.
    mutation: float = USUAL_CHANCES["mutation"]  # Only the paper's methods use these two chances.
    crossover: float = USUAL_CHANCES["crossover"]

    @property
    def cools(self) -> bool:
        """This is false for the paper's methods, which only breed, and from random permutations."""
        return self.algorithm == "gssa"

    @property
    def members_of_whole(self) -> int:
        """So many members of a population span all of a large problem. Those of the default method are of a region."""
        return 0 if self.cools else self.population

    def elites(self, islands: int) -> int:
        """Return how many elites there are: one that all islands share, unless nothing migrates."""
        return islands if self.topology == "none" else 1

    def side_by_side(self, islands: int) -> int:
        """Return how many islands cool different regions of one elite. The rest take copies, as evenly as may be."""
        sharing = islands // self.elites(islands) if self.cools else 1
        most = min(self.most_regions, REGIONS.side_by_side * self.most_stretches)
        return math.ceil(sharing / math.ceil(sharing / most))

    def in_turn(self, side_by_side: int) -> int:
        """Return how many regions each of them takes, one after another."""
        regions = min(round(self.rows / REGIONS.usual_rows), self.most_regions // REGIONS.roomy)
        return max(1, regions // side_by_side)

    def groups(self, regions: int) -> list[int]:
        """Return the number of groups in each stretch. More regions make both the stretches and the groups finer."""
        stretches = math.ceil(math.sqrt(regions * self.most_stretches / REGIONS.groups_in_shortest))
        stretches = min(max(stretches, math.ceil(regions / self.most_groups)), regions, self.most_stretches)
        return [(regions + stretch) // stretches for stretch in range(stretches)]

    def salt(self, epoch: int) -> int:
        """Return a number for the draws of an epoch on which all the islands must agree."""
        return int(seeded_rng(self.seed, epoch)[0] >> 24)

    @property
    def scans_per_generation(self) -> int:
        """A generation scans the whole horizon so many times, or a part of it more often."""
        return min(max(round(WORK_PER_GENERATION / self.scan_work), 2), 400)

    @property
    def generation_work(self) -> int:
        return self.scans_per_generation * self.scan_work

    @property
    def least_child(self) -> float:
        """A child needs so many generations. On a large instance a generation is far more than that."""
        return min(1.0, round(2 * WORK_PER_GENERATION / self.generation_work, 3))

    @property
    def generation_seconds(self) -> float:
        """A generation takes roughly so long."""
        if self.cools:
            return self.generation_work / WORK_PER_SECOND + 0.003
        return (self.scan_work + 500) / 3e8 * (100 if self.algorithm == "paper-gssa" else 1)

    @property
    def longest_cooling(self) -> float:
        """After so many generations, one cooling has levelled off."""
        return PHASES.scans_to_level_off * self.scan_work / self.scans_per_generation


def fitted(settings: SearchSettings, problem: Problem, first: Placement) -> SearchSettings:
    """Return the settings with the size of a problem filled in, and with how finely it may be divided."""
    used = first.carried > 0
    most_parts = max(1, int(used.sum()) // REGIONS.fewest_contacts)
    stretches = min(most_stretches(problem, int(used.sum())), most_parts)
    contacts = np.bincount(problem.satellite[used] + 1)
    senders = int(np.count_nonzero(contacts >= REGIONS.contacts_of_satellite))
    groups = min(max(1, senders // REGIONS.fewest_satellites), REGIONS.most_groups)
    spans = np.arange(len(used), dtype=np.int32)
    searched = thinned(problem, first, spans, idle_share(problem, first), settings.salt(0))
    return replace(
        settings,
        most_stretches=stretches,
        group_size=group_size(problem, first),
        rows=len(problem.size) + len(problem.opens),
        searched_share=(len(searched) + 1) / (len(used) + 1),
        most_groups=groups,
        most_regions=min(stretches * groups, most_parts),
    )


def most_stretches(problem: Problem, contacts: int) -> int:
    """Return how finely time may be cut. A stretch must hold many of a task's spans, or its contacts cannot trade."""
    tasks = np.flatnonzero(problem.sendable)
    if not len(tasks):
        return 1
    in_reach = math.ceil(REGIONS.contacts_in_reach * len(problem.opens) / max(1, contacts))
    first = problem.options_from[tasks]
    last = np.minimum(problem.options_to[tasks], first + in_reach) - 1
    reach = np.median(problem.closes[problem.option[last]] - problem.opens[problem.option[first]])
    horizon = problem.closes.max() - problem.opens.min()
    return max(1, int(REGIONS.per_reach * horizon / max(reach, 1)))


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
