"""Breeding, as the driver sees it: it says who sends migrants to whom, and adds the islands' gains to the elite."""

from collections.abc import Mapping, Sequence

from skerry.core.decode.decoder import Individual, individual_of, lay_out
from skerry.core.decode.merging import Gain
from skerry.core.decode.patches import patched_where_they_fit
from skerry.core.decode.placement import allowance_left, empty_placement
from skerry.islands.epochs import Exchange, Migration, Outcome
from skerry.islands.island import Bred, Breed
from skerry.islands.jobs import Parcel
from skerry.islands.settings import Topology
from skerry.islands.state import better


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
