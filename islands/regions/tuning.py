"""The tuned numbers that say how finely a schedule may be divided, and how its satellites are grouped."""

from typing import NamedTuple


class RegionTuning(NamedTuple):
    """These say how finely the schedule may be divided."""

    contacts_in_reach: int = 6  # A task's reach is the time in which it meets so many, unless it expires sooner.
    per_reach: float = 0.55  # There may be so many stretches in one reach.
    groups_in_shortest: int = 9  # With so many groups in each, the stretches have come down to their shortest.
    side_by_side: int = 4  # With more regions at once for each shortest stretch, copies of fewer gain more.
    roomy: int = 4  # The borders of a region that is so many times the smallest cost next to nothing.
    fewest_contacts: int = 400  # In a region with fewer, the cuts cost more than the divided work gains.
    usual_rows: int = 150_000  # A region of more tasks and spans falls out of the CPU's cache.
    fewest_satellites: int = 32  # A group has at least so many.
    contacts_of_satellite: int = 2  # One with fewer does not count, as a request with its alternatives does not.
    most_groups: int = 32
    idle_per_contact: float = 1.5  # So many idle spans are searched at a time, where they crowd an antenna.
    idle_with_half_lives: float = 6.0  # A later pass is then no stand-in for one that is not searched.
    fewest_rivals: int = 4  # In any case, about so many of a span's rivals stay,
    fewest_options: int = 8  # and so many of a task's spans.


class GroupingTuning(NamedTuple):
    """These say how satellites join groups. Scores are shares of a satellite's neighbours."""

    sweeps: int = 30
    heat: float = 0.2  # This is the most noise on a score.
    crowding: float = 2.0  # A group's size, over the mean, takes so much from its score.


REGIONS = RegionTuning()
GROUPING = GroupingTuning()
