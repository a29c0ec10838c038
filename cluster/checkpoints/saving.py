"""Saving as often as a small share of a run's time allows."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from skerry.cluster.checkpoints.folder import Checkpoints
from skerry.cluster.checkpoints.format import Checkpoint
from skerry.core.errors import RunError

_SHORTEST_INTERVAL = 1.0  # seconds
_COST_SHARE = 0.01


class Interval:
    """The dearer the last save was, the later the next is due."""

    def __init__(self) -> None:
        self.seconds = 0.0  # that saving has taken
        self._due = time.monotonic() + _SHORTEST_INTERVAL

    def is_over(self) -> bool:
        return time.monotonic() >= self._due

    @contextmanager
    def saving(self) -> Iterator[None]:
        began = time.monotonic()
        yield
        cost = time.monotonic() - began
        # A first save is slow, and says little about the next.
        self._due = time.monotonic() + max(_SHORTEST_INTERVAL, cost / _COST_SHARE if self.seconds else 0.0)
        self.seconds += cost


class Saver:
    def __init__(self, folder: Checkpoints | None, checkpoint: Callable[[], Checkpoint]) -> None:
        self._folder, self._checkpoint = folder, checkpoint
        self._failing = False
        self.interval, self.has_news = Interval(), False

    def save_if_due(self) -> None:
        if self.has_news and self.interval.is_over():
            self.save()

    def save(self) -> None:
        """A run that cannot save is still worth finishing."""
        with self.interval.saving():
            try:
                if self._folder is not None:
                    self._folder.store(self._checkpoint())
                self._failing = self.has_news = False
            except (OSError, RunError) as error:
                if not self._failing:
                    logging.getLogger("skerry").warning("The search goes on without a new checkpoint. %s", error)
                self._failing = True
