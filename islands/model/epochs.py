"""The work between two barriers: what the islands are given, and what comes of their answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from skerry.core.model.problem import Problem
from skerry.islands.model.elites import Elite
from skerry.islands.model.jobs import Answer, Call
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Island, Phase, RunState, better
from skerry.islands.regions.division import Division
from skerry.islands.search.rng import Rng, seeded_rng
from skerry.islands.search.work import Pace

_GOLDEN_RATIO = 0.618034  # Steps of it spread the cuts evenly, however few the epochs.


class Epoch(NamedTuple):
    """It ends after `generations` or `seconds`. With neither, a construction takes as long as it needs."""

    number: int
    generations: float | None
    seconds: float | None
    phase: Phase  # It is as it stands before the epoch.
    progress: float = 1.0  # The phase has come so far after it.

    def pace(self, should_stop: Callable[[], bool]) -> Pace:
        return Pace(self.generations, self.seconds, should_stop)

    def rng(self, settings: SearchSettings, island: int) -> Rng:
        """Return an island's random numbers for this epoch.

        No island carries a random state, so none has to be saved.
        """
        return seeded_rng(settings.seed, island, self.number + 1)


class Migration(NamedTuple):
    source: int
    island: int
    migrants: int
    accepted: int


@dataclass
class Outcome:
    elites: list[Elite]  # The next epoch begins from these.
    found: list[Elite] = field(default_factory=list)  # These too may be the best so far.
    islands: dict[int, Island] = field(default_factory=dict)  # These did their part.
    standings: dict[int, tuple[Elite, float]] = field(default_factory=dict)  # An island's best is so far over an elite.
    lost: set[int] = field(default_factory=set)  # What these islands held was not to be had.
    migrations: list[Migration] = field(default_factory=list)
    bytes_between_islands: int = 0
    bytes_through_driver: int = 0
    shadow_price: float = 0.0  # It is 0 unless the epoch has learnt one.

    def apply_to(self, state: RunState[Elite]) -> None:
        """Do all that the next epoch needs. The best schedule can wait until the islands are at work again."""
        for number, island in self.islands.items():
            state.islands[number] = island
        state.elites = self.elites
        state.shadow_price = self.shadow_price or state.shadow_price

    def best(self, so_far: Elite | None) -> Elite | None:
        """Take in the islands' changes, and return the best schedule."""
        return reduce(better, [*self.elites, *self.found], so_far)


Ask: TypeAlias = Callable[[Sequence[int], Callable[[int, bool], Call], float | None], dict[int, Answer[Any]]]
"""It runs a call on each of some islands, and returns the answers by island. Any of them may be missing.

The second argument makes an island's call; its flag says that the island holds no elite. The third is how many seconds
the work takes, where the clock decides that.
"""


@dataclass
class Exchange:
    """This is the driver's side of one epoch. It changes nothing in the state."""

    problem: Problem
    settings: SearchSettings
    state: RunState[Elite]
    epoch: Epoch
    team: Sequence[int]
    ask: Ask

    def run(self) -> Outcome:
        """Ask the islands, and join their answers. With a budget of generations, the outcome is always the same."""
        raise NotImplementedError

    def sharing(self, elite: int) -> list[int]:
        """Return those of the team that work on an elite."""
        return [island for island in self.team if island % max(1, len(self.state.elites)) == elite]

    def elite_of(self, island: int) -> Elite:
        return self.state.elites[island % len(self.state.elites)]

    def division(self, regions: int, number: int, draws: int = 1) -> Division:
        """Return the division that goes with an epoch's number."""
        return Division(self.settings.groups(regions), number * _GOLDEN_RATIO % 1, self.settings.salt(number), draws)
