"""The work of an island between two migrations, and the pace that it keeps."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Epoch:
    """It ends after `generations` or `seconds`, whichever comes first; at least one of them is given.

    `progress` says which part of the whole run's budget it covers, from 0 to 1. The search cools as that grows.
    """

    number: int
    generations: int | None
    seconds: float | None
    progress: tuple[float, float]


class Pace:
    """Tells a search how far into its epoch it is. Where generations are counted, the clock can only end it."""

    def __init__(self, epoch: Epoch, should_stop: Callable[[], bool]) -> None:
        self.epoch = epoch
        self.generations = 0
        self._should_stop = should_stop
        self._began = time.monotonic()

    def interrupted(self) -> bool:
        """Whether to stop at once, even in the middle of a generation."""
        return self._should_stop() or self._share_of_time() >= 1

    def finished(self) -> bool:
        return self.interrupted() or (self.epoch.generations is not None and self.generations >= self.epoch.generations)

    def progress(self, share_of_generation: float = 0.0) -> float:
        first, last = self.epoch.progress
        if self.epoch.generations is None:
            return first + (last - first) * min(1.0, self._share_of_time())
        return first + (last - first) * (self.generations + share_of_generation) / self.epoch.generations

    def hurry(self) -> Callable[[], float]:
        """A gauge of how much is used of the time that is now left. Where generations are counted it stays at 0."""
        if self.epoch.generations is not None:
            return lambda: 0.0
        began = self._share_of_time()
        return lambda: (self._share_of_time() - began) / max(0.9 * (1 - began), 1e-9)  # to end with a little to spare

    def _share_of_time(self) -> float:
        if self.epoch.seconds is None:
            return 0.0
        return (time.monotonic() - self._began) / max(self.epoch.seconds, 1e-9)
