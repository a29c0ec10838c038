"""The tuned numbers that share a run's work among its phases, epochs and islands."""

from typing import NamedTuple


class PhaseTuning(NamedTuple):
    """These say how long each phase is, and where a cooling begins on the way from hot, 0, to frozen, 1."""

    opening_share: float = 0.05  # of the last short cooling, beside the long one
    growth: int = 3  # from one short cooling to the next
    fewest_scans: int = 10  # of a short one
    fewest_generations: int = 2
    trial: tuple[float, float] = (
        0.02,
        0.05,
    )  # a breeding's share however little it gains; within these, a whole generation
    most_bred: float = 0.25  # beside the cooling before it
    most_bred_when_level: float = 8.0  # once a longer cooling would gain no more
    brief_start: float = 0.42  # only a long cooling makes up for what heat undoes
    brief_scans: int = 20
    hotter_per_doubling: float = 0.03
    hottest_start: float = 0.26
    coldest_start: float = 0.5  # of one that is far shorter than an earlier one
    fade: float = 0.05  # the last part of a cooling, in which value alone comes to count
    shared_until: float = 0.9  # later, an unsent task has one owner, as the room of a dropped copy would stay empty
    scans_to_level_off: float = 1.0  # for each unit of a scan's work; past that, one cooling gains less than several
    construction_share: float = 0.5  # of a timed run, at most


class EpochTuning(NamedTuple):
    """These say how long the islands work between two barriers. The driver's share of that must stay small."""

    scans: int = 6  # of a cooling
    fewest_scans: int = 1
    fewest_in_cooling: int = 16
    breeding_seconds: float = 1.0
    least_seconds: float = 0.06
    seconds_per_island: float = 0.006  # at least
    driver_share: float = 0.07
    most_overhead: float = 0.25  # where borders would otherwise move too seldom


class BreedingTuning(NamedTuple):
    """These shape an island's population, and what is done to a child."""

    generations_per_member: int = 12  # of those that are left for breeding
    fewest_members: int = 4
    most_members: int = 48
    selection_bias: float = 1.5  # how much likelier the best member is to be a parent than the median one
    islands_in_region: int = 2  # so that each has a neighbour to trade members with
    graft_chance: float = 0.5
    scans_per_child: int = 20  # at least; where its work is less, a child is reheated in a part of the horizon
    draws: int = 8  # an unsent task is offered to that part if it holds one of so many of its spans
    whole_start: tuple[float, float] = (0.0, 0.7)  # between which a child's cooling begins
    part_start: tuple[float, float] = (0.4, 0.65)
    fade: float = 0.08


PHASES = PhaseTuning()
EPOCHS = EpochTuning()
BREEDING = BreedingTuning()
