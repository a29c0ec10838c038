"""The wall clock of a run, which stands still during a first compilation."""

import logging
import math
import time


class Clock:
    def __init__(self, started: float | None = None) -> None:
        """`started` is on the scale of `time.monotonic`."""
        self._started = time.monotonic() if started is None else started
        self._paused_at: float | None = None
        self.compile_seconds = 0.0
        self.search_ends = math.inf  # in counted seconds

    def seconds(self) -> float:
        """Those that count against a time limit."""
        return (self._paused_at or time.monotonic()) - self._started - self.compile_seconds

    def left(self) -> float:
        """The seconds left for searching."""
        return self.search_ends - self.seconds()

    def set_compiling(self, compiling: bool) -> None:
        if compiling and self._paused_at is None:
            if not self.compile_seconds:
                logging.getLogger("skerry").info(
                    "Compiling the search. This is done once on a machine, and does not count against the time limit."
                )
            self._paused_at = time.monotonic()
        elif not compiling and self._paused_at is not None:
            self.compile_seconds += time.monotonic() - self._paused_at
            self._paused_at = None
