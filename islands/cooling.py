"""Cooling together: each island anneals its own regions of the elite, and the best answer for each region counts.

Islands beyond the number of regions work on copies. A region for which none answers stays as it was.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from skerry.core.formats.results import DRIVER
from skerry.core.rules.costs import with_money
from skerry.core.schedule.patches import Patch
from skerry.core.schedule.placement import value_of
from skerry.islands.model.elites import Elite, Update
from skerry.islands.model.epochs import Epoch, Exchange, Migration, Outcome
from skerry.islands.model.jobs import Answer, Call, Site
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.tuning import PHASES
from skerry.islands.regions.division import Division
from skerry.islands.search.annealing import Cooling, anneal


class Cooled(NamedTuple):
    """This is an island's answer to `Cool`. Each list has an entry for each region that it has begun."""

    patches: list[Patch]
    values: list[float]
    spares: list[float]  # See `Annealed`.
    shadow_prices: list[float]
    generations: list[float]


@dataclass(frozen=True)
class Cool:
    settings: SearchSettings
    epoch: Epoch
    island: int
    update: Update
    division: Division
    regions: range
    shadow_price: float

    def __call__(self, site: Site, *inputs: Any) -> Cooled:
        paces = self.epoch.pace(site.should_stop).in_turns(len(self.regions))
        elite = self.update.applied(site, self.island, inputs)
        problem = with_money(site.problem, shadow_price=self.shadow_price)
        rng = self.epoch.rng(self.settings, self.island)
        cooling = _cooling_of(self.epoch)
        cooled = Cooled([], [], [], [], [])
        for region, pace in zip(self.division.regions(problem, elite, self.regions), paces, strict=True):
            if site.should_stop():
                break
            annealed = anneal(region.problem, region.placement, cooling, self.settings.generation_work, rng, pace)
            cooled.patches.append(region.changes(annealed.placement))
            cooled.values.append(value_of(region.problem, annealed.placement))
            cooled.spares.append(annealed.spare)
            cooled.shadow_prices.append(annealed.shadow_price)
            cooled.generations.append(pace.done)
        return cooled


class SharedCooling(Exchange):
    def run(self) -> Outcome:
        settings = self.settings
        side_by_side = settings.side_by_side(len(self.team))
        in_turn = settings.in_turn(side_by_side)
        draws = 2 if _cooling_of(self.epoch).until <= PHASES.shared_until else 1
        division = self.division(side_by_side * in_turn, self.epoch.number, draws)
        regions: dict[int, range] = {}
        for number in range(len(self.state.elites)):
            for place, island in enumerate(self.sharing(number)):
                first = place % side_by_side * in_turn
                regions[island] = range(first, first + in_turn)

        def call(island: int, afresh: bool) -> Call:
            update, inputs = self.elite_of(island).update(afresh)
            job = Cool(settings, self.epoch, island, update, division, regions[island], self.state.shadow_price)
            return Call(job, inputs)

        answers: dict[int, Answer[Cooled]] = self.ask(self.team, call, self.epoch.seconds)
        outcome = Outcome([])
        if prices := [price for answer in answers.values() for price in answer.value.shadow_prices]:
            outcome.shadow_price = sum(prices) / len(prices)
        for number, elite in enumerate(self.state.elites):
            own = {island: answers[island] for island in self.sharing(number) if island in answers}
            self._join(elite, own, regions, outcome)
        return outcome

    def _join(
        self, elite: Elite, answers: dict[int, Answer[Cooled]], regions: dict[int, range], outcome: Outcome
    ) -> None:
        """Add the elite that these islands' answers make to the outcome, and what each island has done."""
        leaders: dict[int, tuple[Answer[Cooled], int]] = {}
        scores: dict[int, float] = {}
        for island, answer in answers.items():
            for row, (value, spare) in enumerate(zip(answer.value.values, answer.value.spares, strict=True)):
                region = regions[island][row]
                if region not in scores or value + spare > scores[region]:
                    scores[region] = value + spare
                    leaders[region] = answer, row
        joined = Elite(self.problem, elite, [leaders[region] for region in sorted(leaders)])
        outcome.elites.append(joined)

        for island, answer in answers.items():
            cooled = answer.value
            before = self.state.islands[island]
            outcome.islands[island] = before._replace(generations=before.generations + sum(cooled.generations))
            rivals = [leaders[region] for region in regions[island][: len(cooled.values)]]
            shortfall = sum(leader.value.values[row] for leader, row in rivals) - sum(cooled.values)
            outcome.standings[island] = joined, -max(0.0, shortfall)
            kept = sum(leader is answer for leader, _ in rivals)
            outcome.migrations.append(Migration(island, DRIVER, len(rivals), kept))
            sent = sum(patch.nbytes for patch in cooled.patches)
            outcome.bytes_through_driver += sent
            outcome.bytes_between_islands += sent * (len(answers) - 1) * (kept > 0)


def _cooling_of(epoch: Epoch) -> Cooling:
    way = 1 - epoch.phase.reheat
    return Cooling(1 - way * (1 - epoch.phase.progress), 1 - way * (1 - epoch.progress), PHASES.fade * way)
