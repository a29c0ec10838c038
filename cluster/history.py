"""The record of a search: its history, and what its migrations cost."""

from collections.abc import Mapping

from skerry.cluster.epochs import EpochResult
from skerry.cluster.exchange import Elites, Stretches
from skerry.core.decode.decoder import Individual
from skerry.core.formats.results import DRIVER, History

_RESOLUTION = 0.002  # of the time so far; epochs closer together than this are counted, but left out of the history


class Ledger:
    def __init__(self, history: History, earlier_seconds: float) -> None:
        self.history = history
        self._earlier_seconds = earlier_seconds
        self._recorded_at = self._best = -1.0
        self._emigrant_bytes: dict[int, int] = {}
        self._generations: dict[int, int] = {}
        self._exchanges = self._bytes = self._bytes_through_driver = 0
        self._driver_seconds = 0.0

    def note_best(self, seconds: float, best: Individual | None) -> None:
        if best is not None and best.value > self._best:
            self._best = best.value
            self.history.best(self._earlier_seconds + seconds, DRIVER, best.value)

    def note_epoch(
        self, seconds: float, exchange: Elites | Stretches, answers: Mapping[int, EpochResult], driver_seconds: float
    ) -> None:
        """`driver_seconds` is how long the islands stood idle for the driver's sake."""
        self._exchanges += 1
        self._driver_seconds += driver_seconds
        for island, (report, *_) in answers.items():
            self._emigrant_bytes[island], self._generations[island] = report.emigrant_bytes, report.generations
        if isinstance(exchange, Stretches):
            self._bytes += exchange.bytes_moved
            self._bytes_through_driver += exchange.bytes_moved
        else:
            sent = (sender for senders in exchange.senders.values() for sender in senders)
            self._bytes += sum(self._emigrant_bytes.get(sender, 0) for sender in sent)

        seconds += self._earlier_seconds
        if seconds - self._recorded_at >= _RESOLUTION * seconds:
            self._recorded_at = seconds
            for island in sorted(answers):
                self._record(seconds, exchange, island, answers[island])

    def totals(self) -> dict[str, object]:
        return {
            "generations": [self._generations[island] for island in sorted(self._generations)],
            "migrations": self._exchanges,
            "migration_bytes": self._bytes,
            "migration_bytes_through_driver": self._bytes_through_driver,
            "migration_driver_seconds": round(self._driver_seconds, 6),
        }

    def _record(self, seconds: float, exchange: Elites | Stretches, island: int, answer: EpochResult) -> None:
        report = answer.report
        if isinstance(exchange, Stretches):
            value = exchange.whole_values[island]
            self.history.best(seconds, island, value, report.generations)
            self.history.migration(seconds, island, DRIVER, accepted=int(island in exchange.leaders), value=value)
            return
        self.history.best(seconds, island, report.value, report.generations)
        for sender, accepted in zip(exchange.senders[island], report.accepted, strict=True):
            self.history.migration(seconds, sender, island, exchange.migrants, accepted)
