"""Keeping the islands' populations safe: snapshots of them, which the driver stores without opening."""

from collections.abc import Sequence

from skerry.cluster.checkpoints.saving import Interval
from skerry.cluster.spool import Spool
from skerry.cluster.supervisor import Supervisor
from skerry.islands.model.jobs import Parcel
from skerry.islands.model.members import NO_REFERENCE, Restore, Save
from skerry.islands.model.state import Island, RunState, Snapshot

_LEAST_AT_ONCE, _BYTES_AT_ONCE = 8, 64 << 20  # of the snapshots that are on their way, and so in the driver's memory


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
