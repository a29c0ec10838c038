"""The record of a search: its history, and what its migrations cost."""

from skerry.cluster.checkpoints.format import Checkpoint
from skerry.cluster.context import Clock
from skerry.cluster.exchange import Outcome
from skerry.cluster.state import RunState
from skerry.core.decode.decoder import Individual
from skerry.core.formats.results import DRIVER, History

_RESOLUTION = 0.01  # of the time so far; epochs closer together than this are counted, but left out of the history


class Recorder:
    def __init__(self, clock: Clock, resumed: Checkpoint | None) -> None:
        self.history, self._clock = History(resumed.history if resumed else None), clock
        self._earlier_seconds = resumed.seconds if resumed else 0.0
        self._recorded_at, self._best = -1.0, float("-inf")
        self._epochs = self._bytes = 0
        self._driver_seconds = 0.0

    def seconds(self) -> float:
        """Those of earlier attempts included."""
        return self._earlier_seconds + self._clock.seconds()

    def best(self, best: Individual | None) -> None:
        if best is not None and best.value > self._best:
            self._best = best.value
            self.history.best(self.seconds(), DRIVER, best.value)

    def epoch(self, state: RunState, outcome: Outcome, driver_seconds: float) -> None:
        """`driver_seconds` is how long the islands stood idle for the driver's sake."""
        self._epochs += 1
        self._bytes += outcome.bytes_moved
        self._driver_seconds += driver_seconds
        seconds, ends_phase = self.seconds(), any(phase.until == state.spent for phase in state.phases)
        if seconds - self._recorded_at >= _RESOLUTION * seconds or ends_phase:
            self._recorded_at = seconds
            for number, value in sorted(outcome.values.items()):
                island = state.islands[number]
                mean, diversity = (
                    (float(island.values.mean()), island.diversity) if len(island.values) else (value, 0.0)
                )
                best = float(island.values.max(initial=value))
                self.history.best(seconds, number, best, round(island.generations), mean, diversity)
            for migration in outcome.migrations:
                self.history.migration(seconds, *migration, value=outcome.values.get(migration.source))
            self.best(state.best)

    def totals(self) -> dict[str, object]:
        return {
            "migrations": self._epochs,
            "migration_bytes": self._bytes,
            "migration_bytes_through_driver": self._bytes,
            "migration_driver_seconds": round(self._driver_seconds, 6),
            "compile_seconds": round(self._clock.compile_seconds, 3),
            "earlier_seconds": round(self._earlier_seconds, 3),
        }
