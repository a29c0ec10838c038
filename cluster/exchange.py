"""What each island is given for an epoch, and how the results are put together."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from skerry.cluster.state import RunState, better
from skerry.cluster.supervisor import EpochRequest
from skerry.core.decode.decoder import Individual, individual_of, lay_out
from skerry.core.decode.merging import with_gains_of
from skerry.core.decode.placement import Placement
from skerry.core.formats.results import DRIVER
from skerry.core.model.problem import Problem
from skerry.islands.division import Stretch, cut, patched
from skerry.islands.island import Bred, Cooled, Epoch, Island, breed, cool
from skerry.islands.migration import senders_to
from skerry.islands.rng import seeded_rng
from skerry.islands.settings import SearchSettings, most_breeders

GOLDEN_RATIO = 0.618034  # steps of it spread the cuts evenly, however few the epochs
SHARED_UNTIL = 0.9  # of a cooling; later, an unsent task has one owner, as the room of a dropped copy would stay empty


class Migration(NamedTuple):
    source: int
    island: int
    migrants: int
    accepted: int


class Outcome(NamedTuple):
    """What an epoch has made of the islands that answered."""

    islands: dict[int, Island]
    elites: list[Individual]
    best: Individual | None
    values: dict[int, float]  # each island's best
    migrations: list[Migration]
    bytes_moved: int
    cooled: float = 0.0  # the generations that went into an elite's cooling


class SharedCooling:
    """The elite is cut into stretches, and put together again from the best answer for each.

    Islands beyond the number of stretches work on copies. A stretch for which none answers stays as it was.
    """

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self._problem, self._settings = problem, settings
        self._laid_out: tuple[Individual, Placement] | None = None
        self._stretches: dict[int, Stretch] = {}

    def requests(
        self, state: RunState, epoch: Epoch, team: Sequence[int], put: Callable[[Any], Any]
    ) -> dict[int, EpochRequest]:
        assert epoch.cooling is not None
        count, turn = self._settings.stretches(len(team)), epoch.number * GOLDEN_RATIO % 1
        salt = int(seeded_rng(self._settings.seed, epoch.number)[0] >> 24)
        draws = 2 if epoch.cooling.until <= SHARED_UNTIL else 1
        stretches = cut(self._problem, self._lay_out(state.elites[0]), count, turn, salt, draws)
        self._stretches = {island: stretches[place % count] for place, island in enumerate(team)}
        elites = [put(elite.permutation) for elite in state.elites]
        return {
            island: (cool, self._settings, epoch, island, elites[island % len(elites)], self._stretches[island])
            for island in team
        }

    def merge(self, state: RunState, results: Mapping[int, Cooled]) -> Outcome:
        elites, values, kept = list(state.elites), {}, set()
        for number, elite in enumerate(state.elites):
            own = sorted(island for island in results if island % len(elites) == number)
            leaders: dict[Stretch, int] = {}
            for island in sorted(own, key=lambda island: -results[island].value - results[island].spare):
                leaders.setdefault(self._stretches[island], island)
            patches = [(stretch, results[island].patch) for stretch, island in leaders.items()]
            placement = patched(self._problem, self._lay_out(elite), patches)
            elites[number] = individual_of(self._problem, placement)
            kept |= set(leaders.values())
            for island in own:
                shortfall = results[leaders[self._stretches[island]]].value - results[island].value
                values[island] = elites[number].value - max(0.0, shortfall)
        islands = {
            number: state.islands[number]._replace(generations=state.islands[number].generations + result.generations)
            for number, result in results.items()
        }
        moved = sum(column.nbytes for result in results.values() for column in result.patch)
        migrations = [Migration(island, DRIVER, 1, int(island in kept)) for island in sorted(results)]
        moved += sum(elite.permutation.nbytes for elite in elites)
        cooled = sum(results[island].generations for island in sorted(kept)) / len(elites)
        return Outcome(islands, elites, reduce(better, elites, None), values, migrations, moved, cooled)

    def _lay_out(self, elite: Individual) -> Placement:
        """As the islands do, for they must agree on when each contact starts."""
        if self._laid_out is None or self._laid_out[0] is not elite:
            self._laid_out = elite, lay_out(self._problem, elite.permutation)
        return self._laid_out[1]


class Breeding:
    """Each island evolves its own population, and takes in the best members of its senders."""

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self._problem, self._settings = problem, settings
        self._senders: dict[int, list[int]] = {}

    def requests(
        self, state: RunState, epoch: Epoch, team: Sequence[int], put: Callable[[Any], Any]
    ) -> dict[int, EpochRequest]:
        """The elite goes to every island after a cooling, and otherwise only founds a new one."""
        settings, requests = self._settings, {}
        if settings.algorithm == "gssa":
            team = team[: most_breeders(self._problem)]
        is_fresh = settings.algorithm == "gssa" and any(phase.since == state.spent for phase in state.phases)
        elites = [put(elite.permutation) for elite in state.elites]
        for number in team:
            island, senders = state.islands[number], senders_to(number, team, settings.topology)
            self._senders[number] = [sender for sender in senders if len(state.islands[sender].members)]
            immigrants = [state.islands[sender].members[: settings.migrants] for sender in self._senders[number]]
            elite = elites[number % len(elites)] if elites and (is_fresh or not len(island.members)) else None
            requests[number] = breed, settings, epoch, island, elite, immigrants
        return requests

    def merge(self, state: RunState, results: Mapping[int, Bred]) -> Outcome:
        """The elite takes whatever an island has done better."""
        elites, migrations, moved = list(state.elites), [], 0
        for number in sorted(results):
            if elites and self._settings.algorithm == "gssa":
                elites[number % len(elites)] = self._joined(elites[number % len(elites)], results[number].best)
            for sender, accepted in zip(self._senders[number], results[number].accepted, strict=True):
                migrations.append(Migration(sender, number, self._settings.migrants, accepted))
                moved += state.islands[sender].members[: self._settings.migrants].nbytes
        islands = {number: result.island for number, result in results.items()}
        best = reduce(better, [*elites, *(results[number].best for number in sorted(results))], None)
        return Outcome(
            islands, elites, best, {number: each.best.value for number, each in results.items()}, migrations, moved
        )

    def _joined(self, elite: Individual, other: Individual) -> Individual:
        both = with_gains_of(self._problem, *(lay_out(self._problem, each.permutation) for each in (elite, other)))
        return better(elite, individual_of(self._problem, both)) or elite
