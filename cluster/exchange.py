"""The two ways in which islands share their work: trading whole elites, or each improving one stretch of time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from skerry.cluster.epochs import EpochRequest, EpochResult, Handle
from skerry.cluster.state import RunState, beats
from skerry.core.decode.decoder import Individual
from skerry.core.model.problem import Problem
from skerry.islands.epoch import Epoch
from skerry.islands.migration import senders_to
from skerry.islands.settings import SearchSettings
from skerry.islands.stretches import split, stitch

Opener: TypeAlias = Callable[[Handle], Any]


class Elites:
    """Each island searches the whole horizon, and pulls its migrants straight from its senders."""

    def __init__(self, settings: SearchSettings, state: RunState, team: Sequence[int], epoch: Epoch) -> None:
        self._best = state.best
        self.migrants = settings.migrants
        founded = {island for island in team if state.emigrants[island] is not None}
        self.senders = {
            island: [sender for sender in senders_to(island, team, settings.topology) if sender in founded]
            for island in team
        }
        self.orders = {
            island: EpochRequest(
                epoch,
                state.states[island],
                None if island in founded else state.current,
                [state.emigrants[sender] for sender in self.senders[island]],
            )
            for island in team
        }

    def merge(self, answers: Mapping[int, EpochResult], fetch: Opener) -> Individual | None:
        """The best of the answers, if it is a new best of the run."""
        leader = _leader(answers, list(self.orders))
        if leader is None or not beats(answers[leader].report.value, self._best):
            return None
        return Individual(fetch(answers[leader].best), answers[leader].report.value)


class Stretches:
    """The current schedule is cut up among the islands, and what they make of the parts is stitched together."""

    def __init__(self, problem: Problem, count: int, state: RunState, team: Sequence[int], epoch: Epoch) -> None:
        assert state.current is not None
        self._problem = problem
        self._stretches = split(problem, state.current, min(count, len(team)), epoch.number)
        self._crews = [team[first :: len(self._stretches)] for first in range(len(self._stretches))]
        origins = {island: self._stretches[place % len(self._stretches)] for place, island in enumerate(team)}
        self.orders = {island: EpochRequest(epoch, state.states[island], origin) for island, origin in origins.items()}
        self.bytes_moved = sum(array.nbytes for origin in origins.values() for array in origin)
        self.leaders: set[int] = set()  # whose work was kept
        self.whole_values: dict[int, float] = {}  # of the stitched schedule, were each island's part in it

    def merge(self, answers: Mapping[int, EpochResult], fetch: Opener) -> Individual:
        """The next current schedule. A stretch for which no island answered stays as it was."""
        parts, shortfalls = [], {}
        for stretch, executor in zip(self._stretches, self._crews, strict=True):
            if (leader := _leader(answers, executor)) is None:
                parts.append(stretch.permutation)
                continue
            parts.append(fetch(answers[leader].best))
            self.leaders.add(leader)
            self.bytes_moved += parts[-1].nbytes
            for island in answers.keys() & executor:
                shortfalls[island] = answers[leader].report.value - answers[island].report.value
        stitched = stitch(self._problem, parts)
        self.whole_values = {island: stitched.value - shortfall for island, shortfall in shortfalls.items()}
        return stitched


def _leader(answers: Mapping[int, EpochResult], islands: Sequence[int]) -> int | None:
    """Ties go to the first island listed, not to the first that answered."""
    answered = (island for island in islands if island in answers)
    return max(answered, key=lambda island: answers[island].report.value, default=None)
