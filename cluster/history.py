"""The record of a search: its history, and what its migrations cost."""

import math
from typing import Any

import pyarrow as pa

from skerry.cluster.checkpoints.format import Checkpoint
from skerry.core.clock import Clock
from skerry.core.formats.results import DRIVER, HISTORY_SCHEMA
from skerry.islands.model.elites import Elite
from skerry.islands.model.epochs import Outcome
from skerry.islands.model.state import RunState

_RESOLUTION = 0.01  # Epochs closer together than this share of the time so far are left out of the history.


class History:
    """This records a run as it goes. Values are those of whole schedules, also where an island has one region."""

    def __init__(self, earlier: pa.Table | None = None) -> None:
        self._rows: list[dict[str, Any]] = [] if earlier is None else earlier.to_pylist()

    def best(
        self,
        seconds: float,
        island: int,
        value: float,
        generations: int | None = None,
        mean: float | None = None,
        diversity: float | None = None,
    ) -> None:
        """Add the best value of an island, or that of the whole run under the name `DRIVER`."""
        population = {"generation": generations, "mean": mean, "diversity": diversity}
        self._record(seconds=seconds, event="best", island=island, value=value, **population)

    def migration(
        self, seconds: float, source: int, island: int, migrants: int = 1, accepted: int = 1, value: float | None = None
    ) -> None:
        """Add that migrants went from `source`, whose best is worth `value`, to `island`.

        Either may be the `DRIVER`.
        """
        counts = {"migrants": migrants, "accepted": accepted}
        self._record(seconds=seconds, event="migration", source=source, island=island, value=value, **counts)

    def table(self) -> pa.Table:
        return pa.Table.from_pylist(self._rows, HISTORY_SCHEMA)

    def _record(self, **row: object) -> None:
        self._rows.append(row)


class Recorder:
    def __init__(self, clock: Clock, resumed: Checkpoint | None, stake: float) -> None:
        self._stake = stake
        self.history = History(resumed.history if resumed else None)
        self._clock = clock
        self._earlier_seconds = resumed.seconds if resumed else 0.0
        self._recorded_at = -1.0
        self._best = float("-inf")
        self._epochs = self._bytes_between_islands = self._bytes_through_driver = 0

    def seconds(self) -> float:
        """Return the run's seconds so far, with those of the attempts that it resumes."""
        return self._earlier_seconds + self._clock.seconds()

    def best(self, best: Elite | None) -> None:
        if best is not None and best.value > self._best:
            self._best = best.value
            self.history.best(self.seconds(), DRIVER, self._shown(best.value))

    def epoch(self, state: RunState[Elite], outcome: Outcome, ends_phase: bool) -> None:
        self._epochs += 1
        self._bytes_between_islands += outcome.bytes_between_islands
        self._bytes_through_driver += outcome.bytes_through_driver
        seconds = self.seconds()
        if seconds - self._recorded_at >= _RESOLUTION * seconds or ends_phase:
            self._recorded_at = seconds
            values = {number: elite.value + lead for number, (elite, lead) in outcome.standings.items()}
            for number, value in sorted(values.items()):
                island = state.islands[number]
                mean, diversity = (value, 0.0) if island.bred_in is None else (island.mean, island.diversity)
                best = max(value, island.best)
                self.history.best(
                    seconds, number, self._shown(best), round(island.generations), self._shown(mean), diversity
                )
            for migration in outcome.migrations:
                sent = values.get(migration.source)
                self.history.migration(seconds, *migration, value=sent and self._shown(sent))
            self.best(state.best)

    def _shown(self, value: float) -> float:
        """Return a value without the stakes of the requirements that its schedule misses."""
        return math.remainder(value, self._stake) if self._stake else value

    def totals(self) -> dict[str, object]:
        return {
            "migrations": self._epochs,
            "migration_bytes": self._bytes_between_islands + self._bytes_through_driver,
            "migration_bytes_through_driver": self._bytes_through_driver,
            "compile_seconds": round(self._clock.compile_seconds, 3),
            "earlier_seconds": round(self._earlier_seconds, 3),
        }
