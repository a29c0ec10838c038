"""What a run does when islands are late or lost. A run by the clock goes on, and one by work must repeat."""

from collections.abc import Collection
from dataclasses import replace

from skerry.islands.model.state import RunState, better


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
