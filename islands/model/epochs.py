"""The work between two barriers: what the islands are given, and what comes of their answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple

from skerry.core.decode.decoder import Individual
from skerry.core.model.problem import Problem
from skerry.islands.model.jobs import Job, Value
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Island, Phase, RunState, better
from skerry.islands.search.rng import Rng, seeded_rng
from skerry.islands.search.work import Pace


class Epoch(NamedTuple):
    """It ends after `generations` or `seconds`. With neither, a construction takes as long as it needs."""

    number: int
    generations: float | None
    seconds: float | None
    phase: Phase  # as it stands before the epoch
    progress: float = 1.0  # of the phase, after it

    def pace(self, should_stop: Callable[[], bool]) -> Pace:
        return Pace(self.generations, self.seconds, should_stop)

    def rng(self, settings: SearchSettings, island: int) -> Rng:
        """No island carries a random state, so none has to be saved."""
        return seeded_rng(settings.seed, island, self.number + 1)

    def salt(self, settings: SearchSettings) -> int:
        """For draws on which all the islands must agree."""
        return int(seeded_rng(settings.seed, self.number)[0] >> 24)


class Migration(NamedTuple):
    source: int
    island: int
    migrants: int
    accepted: int


@dataclass
class Outcome:
    elites: list[Individual]
    islands: dict[int, Island] = field(default_factory=dict)  # those that did their part
    values: dict[int, float] = field(default_factory=dict)  # and the best that each found
    lost: set[int] = field(default_factory=set)  # the islands whose members were not to be had
    migrations: list[Migration] = field(default_factory=list)
    bytes_between_islands: int = 0
    bytes_through_driver: int = 0
    shadow_price: float = 0.0  # if the epoch has learnt one

    def apply_to(self, state: RunState) -> None:
        """Only the driver knows whether an epoch stands, so until then the state is left as it was."""
        for number, island in self.islands.items():
            state.islands[number] = island
        for elite in self.elites:
            state.best = better(state.best, elite)
        state.elites, state.shadow_price = self.elites, self.shadow_price or state.shadow_price


class Exchange(Generic[Value]):
    """The driver's side of one epoch. It changes nothing in the state."""

    def __init__(
        self, problem: Problem, settings: SearchSettings, state: RunState, epoch: Epoch, team: Sequence[int]
    ) -> None:
        self.problem, self.settings, self.state, self.epoch, self.team = problem, settings, state, epoch, team

    def jobs(self) -> Mapping[int, Job[Value]]:
        """By island. With a budget of generations, each gives the same answer whenever and wherever it runs."""
        raise NotImplementedError

    def outcome(self, answers: Mapping[int, Value]) -> Outcome:
        """Any of the answers may be missing."""
        raise NotImplementedError

    def sharing(self, elite: int) -> list[int]:
        """Those of the team that work on an elite."""
        return [island for island in self.team if island % max(1, len(self.state.elites)) == elite]
