"""Surviving the loss of islands: snapshots of their populations, and what a run goes back to.

A run by the clock goes on without them, and one by work must repeat.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from skerry.cluster.checkpoints.folder import Interval
from skerry.cluster.supervisor import Supervisor
from skerry.islands.model.elites import Elite
from skerry.islands.model.jobs import Answer, Call, Site
from skerry.islands.model.members import members_of, restore
from skerry.islands.model.state import RunState, Snapshot, better


class GoingOn:
    """This is how a timed run recovers: a lost island goes back to its snapshot, and the others do not wait."""

    patience: float | None = 0.0  # `Supervisor.run` waits so long for jobs that have no time of their own.

    def quorum(self, state: RunState[Elite]) -> int:
        """Return the fewest islands with which an epoch begins."""
        return 1

    def counts(self, is_whole: bool) -> bool:
        """Return whether work stands, and may be built on.

        It is not whole if it was cut short, or an island was lost.
        """
        return True

    def note(self, state: RunState[Elite]) -> None:
        """This is called before each epoch of breeding."""

    def after_loss(self, state: RunState[Elite], islands: Collection[int]) -> RunState[Elite]:
        """Return a copy of the state with schedules that are no worse. An island without a snapshot begins anew."""
        state = state.copy()
        for number in islands:
            island = state.islands[number]
            state.islands[number] = island._replace(bred_in=island.snapshot and island.snapshot.bred_in, emigrants=None)
        return state


class Repeating(GoingOn):
    """This is how a run of generations recovers: all islands go back to their latest common snapshot, and repeat."""

    patience = None

    def __init__(self, state: RunState[Elite]) -> None:
        self._saved = state.copy()

    def quorum(self, state: RunState[Elite]) -> int:
        return len(state.islands)

    def counts(self, is_whole: bool) -> bool:
        return is_whole

    def note(self, state: RunState[Elite]) -> None:
        if state.is_saved:
            self._saved = state.copy()

    def after_loss(self, state: RunState[Elite], islands: Collection[int]) -> RunState[Elite]:
        if not state.is_saved:
            state = replace(self._saved, unrepeatable=better(state.best, state.unrepeatable))
        return super().after_loss(state, range(len(state.islands)))


class Populations:
    """This moves snapshots between the islands and the driver. With a `patience` of None it waits for every island."""

    def __init__(self, supervisor: Supervisor, migrants: int, patience: float | None) -> None:
        self._supervisor = supervisor
        self._migrants = migrants
        self._patience = patience
        self.interval = Interval()
        self.bytes = 0  # So many have passed through the driver.

    def save(self, state: RunState[Elite], team: Sequence[int]) -> set[int]:
        """Save those that have bred since their last snapshot. Return the islands whose members were not there."""
        islands = state.islands
        unsaved = {
            at: bred_in for at in team if not islands[at].is_saved and (bred_in := islands[at].bred_in) is not None
        }
        if not unsaved:
            return set()
        with self.interval.saving():
            answers = self._run({at: partial(members_of, at, bred_in) for at, bred_in in unsaved.items()})
        for number, answer in answers.items():
            if answer.value is not None:
                self.bytes += answer.value.nbytes
                islands[number] = islands[number]._replace(snapshot=Snapshot(unsaved[number], answer.value))
        return {number for number, answer in answers.items() if answer.value is None}

    def restore(self, state: RunState[Elite], team: Sequence[int]) -> None:
        """Give their snapshots to those that hold no population."""
        islands = state.islands
        absent = {at: snapshot for at in team if not islands[at].emigrants and (snapshot := islands[at].snapshot)}
        self.bytes += sum(snapshot.members.nbytes for snapshot in absent.values())
        jobs = {at: partial(restore, at, *snapshot, self._migrants) for at, snapshot in absent.items()}
        for number, answer in self._run(jobs).items():
            islands[number] = islands[number]._replace(emigrants=answer)

    def _run(self, jobs: Mapping[int, Callable[[Site], object]]) -> dict[int, Answer[Any]]:
        return self._supervisor.run(list(jobs), lambda island, _: Call(jobs[island]), self._patience).answers
