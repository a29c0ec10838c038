"""The tuned numbers that share a run's work among its phases, epochs and islands."""

from typing import NamedTuple


class PhaseTuning(NamedTuple):
    """These say how long each phase is, and where a cooling begins on the way from hot, 0, to frozen, 1."""

    opening_share: float = 0.05  # The last short cooling is this share of the long one.
    growth: int = 3  # Each short cooling is so many times as long as the one before.
    fewest_scans: int = 10  # A cooling has at least so many.
    fewest_generations: int = 2
    trial: tuple[float, float] = 0.02, 0.05  # A breeding's share lies between these, however little it gains.
    most_bred: float = 0.25  # A breeding is at most this share of the cooling before it,
    most_bred_when_level: float = 8.0  # or so many times that once a longer cooling would gain no more.
    brief_start: float = 0.42  # A brief cooling begins here, since only a long one makes up for what heat undoes.
    brief_scans: int = 20
    hotter_per_doubling: float = 0.03
    hottest_start: float = 0.26
    coldest_start: float = 0.5  # One that is far shorter than an earlier one begins here.
    fade: float = 0.2  # In this last part of a cooling, value alone comes to count.
    shared_until: float = 0.9  # Later, an unsent task has one owner, or the room of a dropped copy would stay empty.
    scans_to_level_off: float = 1.0  # A cooling levels off after so many scans for each unit of a scan's work.
    least_saving: float = 0.003  # A run at its bound ends once a cooling saves less than this share of its cost.
    construction_share: float = 0.5  # It takes at most this share of a timed run.


class EpochTuning(NamedTuple):
    """These say how long the islands work between two barriers. The driver's share of that must stay small."""

    scans: int = 6  # An epoch of cooling usually has so many.
    fewest_scans: int = 1
    fewest_in_cooling: int = 16
    breeding_seconds: float = 1.0
    least_seconds: float = 0.06
    seconds_per_island: float = 0.006  # An epoch lasts at least so long for each island.
    driver_share: float = 0.07
    most_overhead: float = 0.25  # The driver may take this share where borders would otherwise move too seldom.


class BreedingTuning(NamedTuple):
    """These shape an island's population, and what is done to a child."""

    generations_per_member: int = 12  # A population has a member for so many generations of breeding.
    fewest_members: int = 4
    most_members: int = 48
    selection_bias: float = 1.5  # The best member is so many times likelier to be a parent than the median one.
    islands_in_region: int = 2  # Each then has a neighbour to trade members with.
    scans_per_child: int = 20  # A child with less work is reheated in only a part of the horizon.
    draws: int = 8  # An unsent task is offered to that part if it holds one of so many of its spans.
    whole_start: tuple[float, float] = (0.0, 0.7)  # A child's cooling begins between these.
    part_start: tuple[float, float] = (0.4, 0.65)
    fade: float = 0.08


PHASES = PhaseTuning()
EPOCHS = EpochTuning()
BREEDING = BreedingTuning()
