"""Saving a run as often as a small share of its time allows."""

import logging
import time
from collections.abc import Callable

from skerry.cluster.checkpoints.folder import Checkpoints
from skerry.cluster.checkpoints.format import Checkpoint
from skerry.core.errors import RunError

_SHORTEST_INTERVAL = 1.0  # seconds
_COST_SHARE = 0.01


class Saver:
    def __init__(self, folder: Checkpoints | None, checkpoint: Callable[[], Checkpoint]) -> None:
        self._folder, self._checkpoint = folder, checkpoint
        self._failing = False
        self.seconds = 0.0
        self.save()
        self._due = time.monotonic() + _SHORTEST_INTERVAL  # a first save is slow, and says little about the next

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """A run that cannot save is still worth finishing."""
        began = time.monotonic()
        try:
            if self._folder is not None:
                self._folder.store(self._checkpoint())
            self._failing = False
        except (OSError, RunError) as error:
            if not self._failing:
                logging.getLogger("skerry").warning("The search goes on without a new checkpoint. %s", error)
            self._failing = True
        cost = time.monotonic() - began
        self.seconds += cost
        self._due = time.monotonic() + max(_SHORTEST_INTERVAL, cost / _COST_SHARE)
