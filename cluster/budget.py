"""Dividing a budget into epochs, so that their progress runs up to exactly 1."""

import statistics
from collections import deque

from skerry.cluster.clock import Clock
from skerry.cluster.state import RunState
from skerry.islands.epoch import Epoch

_SHORTEST_EPOCH = 0.05  # seconds


class CountedPlan:
    """Epochs that count generations. They do not depend on the clock, which can only end the run."""

    repeatable = True

    def __init__(self, generations: int, interval: int) -> None:
        self._total, self._interval = generations, interval

    def spent(self, state: RunState) -> bool:
        return state.generations >= self._total

    def next_epoch(self, state: RunState) -> Epoch:
        first, last = state.generations, min(state.generations + self._interval, self._total)
        return Epoch(state.epochs, last - first, None, (first / self._total, last / self._total))

    def advance(self, state: RunState, epoch: Epoch, took: float, cut_short: bool) -> None:
        state.epochs += 1
        state.generations += epoch.generations or 0
        state.progress = epoch.progress[1]


class TimedPlan:
    """Epochs of about `seconds` each, or else of `interval` generations, until the time for searching is up."""

    repeatable = False

    def __init__(self, clock: Clock, seconds: float, interval: int | None, overhead: float) -> None:
        """`overhead` is a first guess of how much longer an epoch takes than it searches."""
        self._clock, self._seconds, self._interval = clock, seconds, interval
        self._overheads = deque([overhead], maxlen=3)

    def spent(self, state: RunState) -> bool:
        return self._clock.left() < self._overhead() + _SHORTEST_EPOCH

    def next_epoch(self, state: RunState) -> Epoch:
        left, overhead = self._clock.left(), self._overhead()
        epochs = max(1, round(left / (self._seconds + overhead)))
        seconds = max(left / (1 if self._interval else epochs) - overhead, _SHORTEST_EPOCH)
        last = 1 - (1 - state.progress) * (epochs - 1) / epochs
        return Epoch(state.epochs, self._interval, seconds, (state.progress, last))

    def advance(self, state: RunState, epoch: Epoch, took: float, cut_short: bool) -> None:
        assert epoch.seconds is not None
        first, last = epoch.progress
        state.epochs += 1
        state.progress = min(last, first + (last - first) * took / self._length(epoch)) if cut_short else last
        if self._interval and not cut_short:
            self._seconds = took
        elif not cut_short:
            self._overheads.append(max(0.0, took - epoch.seconds))

    def _length(self, epoch: Epoch) -> float:
        return self._seconds if self._interval or epoch.seconds is None else epoch.seconds

    def _overhead(self) -> float:
        return statistics.median_low(self._overheads)  # so that one stall does not end the run early
