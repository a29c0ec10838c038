"""Cooling together: the elite is cut into stretches, and put together again from the best answer for each.

Islands beyond the number of stretches work on copies. A stretch for which none answers stays as it was.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from skerry.core.decode.decoder import individual_of, lay_out
from skerry.core.decode.patches import Patch, patched
from skerry.core.decode.placement import Placement, value_of
from skerry.core.formats.results import DRIVER
from skerry.core.model.objective import with_money
from skerry.islands.division import Excerpt, Subproblem, cut, divide
from skerry.islands.model.epochs import Epoch, Exchange, Migration, Outcome
from skerry.islands.model.jobs import Parcel, Site
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.tuning import PHASES
from skerry.islands.search.annealing import Cooling, anneal

GOLDEN_RATIO = 0.618034  # steps of it spread the cuts evenly, however few the epochs


class Cooled(NamedTuple):
    changes: Patch
    value: float  # of the stretch
    spare: float  # see `Annealed`
    generations: float
    shadow_price: float


@dataclass(frozen=True)
class Cool:
    settings: SearchSettings
    epoch: Epoch
    island: int
    excerpts: list[Parcel[Excerpt]]
    shadow_price: float

    def __call__(self, site: Site) -> list[Cooled]:
        """An answer for each stretch that it has begun."""
        rng, cooling, answers = self.epoch.rng(self.settings, self.island), _cooling_of(self.epoch), []
        paces = self.epoch.pace(site.should_stop).in_turns(len(self.excerpts))
        for excerpt, pace in zip(self.excerpts, paces, strict=True):
            if site.should_stop():
                break
            part = Subproblem(with_money(site.problem, shadow_price=self.shadow_price), excerpt.open())
            work = self.settings.generation_work
            placement, spare, price = anneal(part.problem, part.placement, cooling, work, rng, pace)
            answers.append(Cooled(part.changes(placement), value_of(part.problem, placement), spare, pace.done, price))
        return answers


class SharedCooling(Exchange[list[Cooled]]):
    def jobs(self) -> dict[int, Cool]:
        settings, epoch, jobs = self.settings, self.epoch, {}
        side_by_side, draws = (
            settings.side_by_side(len(self.team)),
            1 + (_cooling_of(epoch).until <= PHASES.shared_until),
        )
        self._stretches: dict[int, range] = {}  # by island
        self._placements: list[Placement] = []
        self._bytes = 0
        for number, elite in enumerate(self.state.elites):
            self._placements.append(placement := lay_out(self.problem, elite.permutation))
            count = side_by_side * settings.in_turn(side_by_side)
            stretches = cut(self.problem, placement, count, epoch.number * GOLDEN_RATIO % 1)
            excerpts = divide(self.problem, placement, stretches, epoch.salt(settings), draws)
            parcels = list(map(Parcel, excerpts))
            self._bytes += sum(excerpt.nbytes for excerpt in excerpts)
            for place, island in enumerate(self.sharing(number)):
                self._stretches[island] = range(place % min(side_by_side, len(parcels)), len(parcels), side_by_side)
                own = [parcels[each] for each in self._stretches[island]]
                jobs[island] = Cool(settings, epoch, island, own, self.state.shadow_price)
        return jobs

    def outcome(self, answers: Mapping[int, list[Cooled]]) -> Outcome:
        outcome = Outcome([], bytes_through_driver=self._bytes)
        if prices := [cooled.shadow_price for _, own in sorted(answers.items()) for cooled in own]:
            outcome.shadow_price = sum(prices) / len(prices)
        for number, placement in enumerate(self._placements):
            done = {
                island: dict(zip(self._stretches[island], answers[island], strict=False))
                for island in self.sharing(number)
                if island in answers
            }
            leaders: dict[int, Cooled] = {}
            for stretch, cooled in (pair for own in done.values() for pair in own.items()):
                leaders[stretch] = max(leaders.get(stretch, cooled), cooled, key=lambda each: each.value + each.spare)
            changes = [leaders[stretch].changes for stretch in sorted(leaders)]
            outcome.elites.append(elite := individual_of(self.problem, patched(self.problem, placement, changes)))

            for island, own in done.items():
                generations = self.state.islands[island].generations + sum(each.generations for each in own.values())
                outcome.islands[island] = self.state.islands[island]._replace(generations=generations)
                shortfall = sum(leaders[stretch].value - cooled.value for stretch, cooled in own.items())
                outcome.values[island] = elite.value - max(0.0, shortfall)
                kept = sum(leaders[stretch] is cooled for stretch, cooled in own.items())
                outcome.migrations.append(Migration(island, DRIVER, len(own), kept))
                outcome.bytes_through_driver += sum(cooled.changes.nbytes for cooled in own.values())
        return outcome


def _cooling_of(epoch: Epoch) -> Cooling:
    way = 1 - epoch.phase.reheat
    return Cooling(1 - way * (1 - epoch.phase.progress), 1 - way * (1 - epoch.progress), PHASES.fade * way)
