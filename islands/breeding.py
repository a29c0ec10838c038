"""Breeding: each island takes in the elite and its senders' best members, and evolves its population.

A member is a permutation of one region, which stays the same throughout a phase. Where the phase has work enough for
all of the schedule, that region is the whole, and the population lives on from phase to phase.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Permutation, encode, tokens_in
from skerry.core.options import Topology
from skerry.core.rules.costs import with_money
from skerry.core.schedule.patches import Patch
from skerry.core.schedule.placement import Placement, value_of
from skerry.islands.gssa import Gssa
from skerry.islands.model.elites import Elite, Update
from skerry.islands.model.epochs import Epoch, Exchange, Migration, Outcome
from skerry.islands.model.jobs import Answer, Call, Site
from skerry.islands.model.members import NO_REFERENCE, Emigrants, Members, held_at
from skerry.islands.model.population import Population, best_first, diversity_of, vacant_population
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.tuning import BREEDING
from skerry.islands.paper.method import PaperMethod
from skerry.islands.regions.division import Division
from skerry.islands.regions.region import Region
from skerry.islands.search.rng import Rng
from skerry.islands.search.work import Pace, scan_work


class Method(Protocol):
    """A method says how a population evolves. Its members are permutations for the method's own decoder."""

    tokens: int  # A member has so many.

    def assess(self, member: Permutation) -> tuple[Indices, float]:
        """Return the member's assignment and its value."""

    def adopt(self, elite: Permutation, population: Population) -> Permutation:
        """Return an elite as a member. This may vacate the members that it outdates."""

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None: ...

    def placement(self, member: Permutation) -> Placement:
        """Return the schedule that a member offers to the elite."""


class Arrival(NamedTuple):
    migrants: int
    accepted: int
    bytes: int


class Bred(NamedTuple):
    """This is an island's answer to `Breed`. Its values say how far they lie above the elite's."""

    generations: float
    best: float
    mean: float
    diversity: float
    patches: list[Patch]  # There is one, which makes the elite into the best member.
    emigrants: Emigrants
    arrivals: dict[int, Arrival]  # The keys are the senders.


@dataclass(frozen=True)
class Breed:
    """This job evolves an island's population. Its inputs are the answers of its senders, then those of its update."""

    settings: SearchSettings
    epoch: Epoch
    island: int
    bred_in: int | None
    update: Update
    division: Division | None  # None stands for the whole.
    region: int
    has_elite: bool
    follows_cooling: bool
    senders: list[int]
    shadow_price: float

    def __call__(self, site: Site, *inputs: Any) -> Bred | None:
        """Return None if the island's members are not here."""
        members = Members(NO_REFERENCE, []) if self.bred_in is None else held_at(site, self.island).get(self.bred_in)
        if members is None:
            return None
        region, settings = self._region(site, inputs[len(self.senders) :])
        problem = region.problem
        elite = encode(problem, region.placement)
        method: Method = (Gssa if settings.cools else PaperMethod)(problem, settings)
        population = vacant_population(settings.population, method.tokens, len(problem.size))
        for member in members.permutations()[: settings.population]:
            _welcome(method, population, member)
        if self.has_elite and (self.follows_cooling or not len(best_first(population))):
            _welcome(method, population, method.adopt(elite, population))
        arrivals = {}
        for sender, answer in zip(self.senders, inputs, strict=False):
            accepted = sum(_welcome(method, population, each) for each in members.immigrants(answer.emigrants))
            sent = answer.emigrants.differences
            arrivals[sender] = Arrival(len(sent), accepted, sum(each.nbytes for each in sent))

        # The region counts in generations of its own, so that a child costs what the region does.
        scale = self.settings.generation_work / settings.generation_work
        pace = Pace(self.epoch.generations and self.epoch.generations * scale, self.epoch.seconds, site.should_stop)
        method.advance(population, self.epoch.rng(settings, self.island), pace)

        ranking = best_first(population)
        bred = Members.of(elite, [population.permutations[row] for row in ranking])
        site.held["members", self.island] = {self.bred_in: members, self.epoch.number: bred}
        placement = method.placement(population.permutations[ranking[0]])
        best = value_of(problem, placement)
        mean = min(best, float(population.values[ranking].mean()))
        before = value_of(problem, region.placement)
        return Bred(
            pace.done / scale,
            best - before,
            mean - before,
            diversity_of(population),
            [region.changes(placement)],
            bred.emigrants(settings.migrants),
            arrivals,
        )

    def _region(self, site: Site, inputs: Sequence[Any]) -> tuple[Region, SearchSettings]:
        elite = self.update.applied(site, self.island, inputs)
        problem = with_money(site.problem, shadow_price=self.shadow_price)
        if self.division is None:
            return Region.whole(problem, elite), self.settings
        (region,) = self.division.regions(problem, elite, [self.region])
        return region, replace(self.settings, scan_work=scan_work(region.problem))


def _welcome(method: Method, population: Population, permutation: Permutation) -> bool:
    if tokens_in(permutation) != method.tokens:  # It was bred in another region.
        return False
    assignment, value = method.assess(permutation)
    return bool(value > population.values.min()) and population.admits(np.asarray(permutation), assignment, value)


class Breeding(Exchange):
    """This is an epoch of breeding. The elite stays as it is until the phase ends, since the regions come from it."""

    def run(self) -> Outcome:
        state = self.state
        count = self._regions()
        division = self.division(count, self.epoch.phase.number) if count > 1 else None
        elites = state.elites or [Elite(self.problem)]  # The paper's methods begin without one.
        follows_cooling = self.epoch.phase.progress == 0 and state.effort > 0
        region_of = {island: island // BREEDING.islands_in_region % count for island in self.team}

        def call(island: int, afresh: bool) -> Call:
            neighbours = [other for other in self.team if region_of[other] == region_of[island]]
            senders = [] if follows_cooling else senders_to(island, neighbours, self.settings.topology)
            sent = {sender: answer for sender in senders if (answer := state.islands[sender].emigrants)}
            update, inputs = elites[island % len(elites)].update(afresh)
            job = Breed(
                self.settings,
                self.epoch,
                island,
                None if follows_cooling and division else state.islands[island].bred_in,
                update,
                division,
                region_of[island],
                bool(state.elites),
                follows_cooling,
                list(sent),
                state.shadow_price,
            )
            return Call(job, [*sent.values(), *inputs])

        answers = self.ask(self.team, call, self.epoch.seconds)
        bred = {island: answer for island, answer in answers.items() if answer.value}
        outcome = Outcome(state.elites, lost=answers.keys() - bred.keys())
        for number, elite in enumerate(elites):
            own = {island: bred[island] for island in self.sharing(number) if island in bred}
            leaders = {region_of[island]: own[island] for island in sorted(own, key=lambda at: own[at].value.best)}
            gains = [(answer, 0) for answer in leaders.values() if answer.value.best > 0 or not state.elites]
            outcome.found.append(Elite(self.problem, elite, gains) if gains else elite)
            for island, answer in own.items():
                self._note(island, answer, elite, outcome)
        if not (bred or state.elites):
            outcome.found = []
        elif self.epoch.progress == 1 and self.settings.cools:
            outcome.elites = outcome.found
        return outcome

    def _regions(self) -> int:
        """Return into how many the schedule is divided, so that the phase has work enough to fill a population."""
        settings = self.settings
        scans = self.epoch.phase.length * settings.scans_per_generation
        wanted = BREEDING.fewest_members * BREEDING.scans_per_child / max(scans, 1e-9)
        return min(math.ceil(wanted), settings.most_regions) if settings.cools else 1

    def _note(self, island: int, answer: Answer[Bred], elite: Elite, outcome: Outcome) -> None:
        bred = answer.value
        before = self.state.islands[island]
        outcome.islands[island] = before._replace(
            generations=before.generations + bred.generations,
            bred_in=self.epoch.number,
            best=elite.value + bred.best,
            mean=elite.value + bred.mean,
            diversity=bred.diversity,
            emigrants=answer,
        )
        outcome.standings[island] = elite, bred.best
        outcome.bytes_through_driver += bred.patches[0].nbytes
        for sender, arrival in bred.arrivals.items():
            outcome.migrations.append(Migration(sender, island, arrival.migrants, arrival.accepted))
            outcome.bytes_between_islands += arrival.bytes


def senders_to(island: int, islands: Sequence[int], topology: Topology) -> list[int]:
    """Return those of `islands` whose best members `island` receives."""
    if topology == "none" or len(islands) < 2:
        return []
    if topology == "ring":
        return [islands[islands.index(island) - 1]]
    return [other for other in islands if other != island]
