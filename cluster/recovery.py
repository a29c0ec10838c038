"""Surviving the loss of islands: snapshots of their populations, and what a run goes back to.

A run by the clock goes on without them, and one by work must repeat.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from skerry.cluster.checkpoints.folder import Interval
from skerry.cluster.checkpoints.spool import Spool
from skerry.cluster.supervisor import Supervisor
from skerry.islands.model.jobs import Parcel
from skerry.islands.model.members import NO_REFERENCE, Restore, Save
from skerry.islands.model.state import Island, RunState, Snapshot, better

_LEAST_AT_ONCE, _BYTES_AT_ONCE = 8, 64 << 20  # of the snapshots that are on their way, and so in the driver's memory


class GoingOn:
    """A lost island goes back to its snapshot, and the others do not wait for it."""

    patience: float | None = 0.0  # for `Supervisor.run`, with jobs that have no time of their own

    def quorum(self, state: RunState) -> int:
        """The fewest islands with which an epoch begins."""
        return 1

    def counts(self, is_whole: bool) -> bool:
        """Whether work stands, and may be built on. It is not whole if it was cut short, or an island was lost."""
        return True

    def note(self, state: RunState) -> None:
        """Called between epochs."""

    def after_loss(self, state: RunState, islands: Collection[int]) -> RunState:
        """A copy, with schedules that are no worse. An island without a snapshot founds a new population."""
        state = state.copy()
        for number in islands:
            island = state.islands[number]
            state.islands[number] = island._replace(bred_in=island.snapshot and island.snapshot.bred_in, emigrants=None)
        return state


class Repeating(GoingOn):
    """All islands go back to the latest state of which every population has a snapshot, and do that work again."""

    patience = None

    def __init__(self, state: RunState) -> None:
        self._saved = state.copy()

    def quorum(self, state: RunState) -> int:
        return len(state.islands)

    def counts(self, is_whole: bool) -> bool:
        return is_whole

    def note(self, state: RunState) -> None:
        if state.is_saved:
            self._saved = state.copy()

    def after_loss(self, state: RunState, islands: Collection[int]) -> RunState:
        if not state.is_saved:
            state = replace(self._saved, unrepeatable=better(state.best, state.unrepeatable))
        return super().after_loss(state, range(len(state.islands)))


class Populations:
    """`patience` is for `Supervisor.run`: None to wait for every island."""

    def __init__(self, supervisor: Supervisor, migrants: int, patience: float | None) -> None:
        self._supervisor, self._migrants, self._patience = supervisor, migrants, patience
        self.interval = Interval()
        self.bytes = 0  # that have passed through the driver
        self._largest = 0

    def save(self, state: RunState, team: Sequence[int]) -> set[int]:
        """Of those that have bred since their last snapshot. Returns the islands whose members were not there."""
        unsaved = {number: bred_in for number in team if (bred_in := _unsaved(state.islands[number])) is not None}
        if not unsaved:
            return set()
        reference = state.elites[0].permutation if state.elites else NO_REFERENCE
        parcel, spool, lost = Parcel(reference), Spool(), set()
        with self.interval.saving():
            while batch := {number: unsaved.pop(number) for number in list(unsaved)[: self._at_once()]}:
                jobs = {number: Save(number, bred_in, parcel) for number, bred_in in batch.items()}
                for number, content in self._supervisor.run(jobs, self._patience).answers.items():
                    if content is None:
                        lost.add(number)
                        continue
                    snapshot = Snapshot(batch[number], reference, spool.add(self._counted(content)))
                    state.islands[number] = state.islands[number]._replace(snapshot=snapshot)
        return lost

    def restore(self, state: RunState, team: Sequence[int]) -> None:
        """Give their snapshots to those that hold no population."""
        islands = state.islands
        absent = {
            number: saved for number in team if not islands[number].emigrants and (saved := islands[number].snapshot)
        }
        references = {id(snapshot.reference): Parcel(snapshot.reference) for snapshot in absent.values()}
        while batch := {number: absent.pop(number) for number in list(absent)[: self._at_once()]}:
            jobs = {
                number: Restore(number, bred_in, references[id(reference)], self._counted(read()), self._migrants)
                for number, (bred_in, reference, read) in batch.items()
            }
            for number, emigrants in self._supervisor.run(jobs, self._patience).answers.items():
                islands[number] = islands[number]._replace(emigrants=emigrants)

    def _at_once(self) -> int:
        return max(_LEAST_AT_ONCE, _BYTES_AT_ONCE // (self._largest or _BYTES_AT_ONCE))

    def _counted(self, content: bytes) -> bytes:
        self.bytes, self._largest = self.bytes + len(content), max(self._largest, len(content))
        return content


def _unsaved(island: Island) -> int | None:
    return None if island.is_saved else island.bred_in
