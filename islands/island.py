"""An epoch of an island's own population: it takes in the elite and its senders' best, evolves, and tells its gains."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Permutation
from skerry.core.decode.merging import Gain
from skerry.core.model.objective import with_money
from skerry.islands.differences import NO_REFERENCE
from skerry.islands.epochs import Epoch
from skerry.islands.gssa import Gssa
from skerry.islands.jobs import LostError, Parcel, Site
from skerry.islands.members import Emigrants, Members, held_at
from skerry.islands.pace import Pace
from skerry.islands.paper.method import PaperMethod
from skerry.islands.population import (
    Population,
    best_first,
    diversity_of,
    is_duplicate,
    replace_worst,
    vacant_population,
)
from skerry.islands.rng import Rng
from skerry.islands.settings import SearchSettings


class Method(Protocol):
    """How a population evolves. Its members are permutations for the method's own decoder."""

    tokens: int  # in a member

    def assess(self, member: Permutation) -> tuple[Indices, float]:
        """Each task's window, and the value."""

    def adopt(self, elite: Permutation, population: Population) -> Permutation:
        """An elite as a member. This may vacate the members that it outdates."""

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None: ...

    def gains(self, member: Permutation, elite: Permutation | None) -> tuple[float, list[Gain]]:
        """A member's value for the complete decoder, and what it could add to the elite."""


class Arrival(NamedTuple):
    migrants: int
    accepted: int
    bytes: int


class Bred(NamedTuple):
    generations: float
    best: float
    mean: float
    diversity: float
    gains: list[Gain]
    emigrants: Parcel[Emigrants]
    arrivals: dict[int, Arrival]  # by sender, but for those whose emigrants were lost


@dataclass(frozen=True)
class Breed:
    settings: SearchSettings
    epoch: Epoch
    island: int
    bred_in: int | None
    elite: Parcel[Permutation] | None
    adopts_elite: bool
    senders: dict[int, Parcel[Emigrants]]
    shadow_price: float

    def __call__(self, site: Site) -> Bred | None:
        """None if the island's members are not here."""
        settings, elite = self.settings, self.elite.open() if self.elite else None
        members = Members(NO_REFERENCE, []) if self.bred_in is None else held_at(site, self.island).get(self.bred_in)
        if members is None:
            return None
        problem = with_money(site.problem, shadow_price=self.shadow_price)
        method: Method = (Gssa if settings.cools else PaperMethod)(problem, settings)
        population = vacant_population(settings.population, method.tokens, len(problem.size))
        for member in members.permutations()[: settings.population]:
            replace_worst(population, member, *method.assess(member))
        if elite is not None and self.adopts_elite:
            _welcome(method, population, method.adopt(elite, population))
        arrivals = self._take_immigrants(method, population, members)

        pace = self.epoch.pace(site.should_stop)
        method.advance(population, self.epoch.rng(settings, self.island), pace)

        ranking = best_first(population)
        bred = Members.of(NO_REFERENCE if elite is None else elite, [population.permutations[row] for row in ranking])
        site.held[self.island] = {self.bred_in: members, self.epoch.number: bred}
        best, gains = method.gains(population.permutations[ranking[0]], elite)
        mean, diversity = min(best, float(population.values[ranking].mean())), diversity_of(population)
        return Bred(pace.done, best, mean, diversity, gains, bred.emigrants(settings.migrants), arrivals)

    def _take_immigrants(self, method: Method, population: Population, members: Members) -> dict[int, Arrival]:
        arrivals = {}
        for sender, parcel in self.senders.items():
            try:
                emigrants = parcel.open()
            except LostError:
                continue
            accepted = sum(_welcome(method, population, each) for each in members.immigrants(emigrants))
            sent = emigrants.differences
            arrivals[sender] = Arrival(len(sent), accepted, sum(each.nbytes for each in sent))
        return arrivals


def _welcome(method: Method, population: Population, permutation: Permutation) -> bool:
    assignment, value = method.assess(permutation)
    joins = value > population.values.min() and not is_duplicate(population, assignment, value)
    if joins:
        replace_worst(population, np.asarray(permutation), assignment, value)
    return bool(joins)
