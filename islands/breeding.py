"""Breeding: each island takes in the elite and its senders' best, and evolves; the driver adds up their gains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Individual, Permutation, individual_of, lay_out
from skerry.core.decode.merging import Gain
from skerry.core.decode.patches import patched_where_they_fit
from skerry.core.decode.placement import allowance_left, empty_placement
from skerry.core.model.objective import with_money
from skerry.core.options import Topology
from skerry.islands.gssa import Gssa
from skerry.islands.model.epochs import Epoch, Exchange, Migration, Outcome
from skerry.islands.model.jobs import LostError, Parcel, Site
from skerry.islands.model.members import NO_REFERENCE, Emigrants, Members, held_at
from skerry.islands.model.population import (
    Population,
    best_first,
    diversity_of,
    is_duplicate,
    replace_worst,
    vacant_population,
)
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import better
from skerry.islands.paper.method import PaperMethod
from skerry.islands.search.rng import Rng
from skerry.islands.search.work import Pace


class Method(Protocol):
    """How a population evolves. Its members are permutations for the method's own decoder."""

    tokens: int  # in a member

    def assess(self, member: Permutation) -> tuple[Indices, float]:
        """Each task's span, and the value."""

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


class Breeding(Exchange[Bred | None]):
    def jobs(self) -> dict[int, Breed]:
        """The elite joins every population after a cooling, and otherwise only founds a new one."""
        state, elites = self.state, [Parcel(elite.permutation) for elite in self.state.elites]
        follows_cooling = self.epoch.phase.progress == 0 and state.effort > 0
        self._jobs = {}
        for island in self.team:
            senders = [] if follows_cooling else senders_to(island, self.team, self.settings.topology)
            emigrants = {sender: parcel for sender in senders if (parcel := state.islands[sender].emigrants)}
            bred_in, elite = state.islands[island].bred_in, elites[island % len(elites)] if elites else None
            adopts = follows_cooling or bred_in is None
            self._jobs[island] = Breed(
                self.settings, self.epoch, island, bred_in, elite, adopts, emigrants, state.shadow_price
            )
        return self._jobs

    def outcome(self, answers: Mapping[int, Bred | None]) -> Outcome:
        state, bred = self.state, {island: each for island in self.team if (each := answers.get(island))}
        outcome = Outcome([], lost=answers.keys() - bred.keys())
        for number, elite in enumerate(state.elites or [None]):  # the paper's methods begin without one
            gains = [bred[island].gains for island in self.sharing(number) if island in bred]
            if improved := better(elite, self._with_gains(elite, gains)):
                outcome.elites.append(improved)

        outcome.bytes_through_driver = sum(elite.permutation.nbytes for elite in state.elites)
        for island, (generations, best, mean, diversity, own_gains, emigrants, arrivals) in bred.items():
            before = state.islands[island]
            outcome.islands[island] = before._replace(
                generations=before.generations + generations,
                bred_in=self.epoch.number,
                best=best,
                mean=mean,
                diversity=diversity,
                emigrants=emigrants,
            )
            outcome.values[island] = best
            outcome.lost |= self._jobs[island].senders.keys() - arrivals.keys()
            outcome.bytes_through_driver += sum(gain.patch.nbytes for gain in own_gains)
            for sender, arrival in arrivals.items():
                outcome.migrations.append(Migration(sender, island, arrival.migrants, arrival.accepted))
                outcome.bytes_between_islands += arrival.bytes
        return outcome

    def _with_gains(self, elite: Individual | None, gains: list[list[Gain]]) -> Individual | None:
        """Those of the island that gains most come first, so the result is no worse than any island's best."""
        ranked = sorted(gains, key=lambda own: -sum(gain.value for gain in own))
        if not (patches := [gain.patch for own in ranked for gain in own]):
            return None
        placement = lay_out(self.problem, elite.permutation) if elite else empty_placement(self.problem)
        merged = patched_where_they_fit(self.problem, placement, patches)
        if allowance_left(self.problem, merged).min(initial=0) < 0:  # the gains of two islands need the same allowance
            merged = patched_where_they_fit(self.problem, placement, [gain.patch for gain in ranked[0]])
        return individual_of(self.problem, merged)


def senders_to(island: int, islands: Sequence[int], topology: Topology) -> list[int]:
    """Those of `islands`, the ones taking part, whose best members `island` receives."""
    if topology == "none" or len(islands) < 2:
        return []
    if topology == "ring":
        return [islands[islands.index(island) - 1]]
    return [other for other in islands if other != island]
