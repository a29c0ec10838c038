"""A run's wall clock: what is left of its time limit, and where its time has gone."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

_LEAST_SEARCH_SECONDS, _MOST_OVERRUN_SECONDS = 0.6, 1.8

Stage: TypeAlias = Literal[
    "starting", "reading", "indexing", "construction", "search", "waiting", "driver", "checking", "writing"
]


class Stopwatch:
    """Where the wall time goes. A run is always in one stage."""

    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now
        self._since = 0.0
        self._stage: Stage = "starting"
        self._seconds: dict[Stage, float] = defaultdict(float)

    def enter(self, stage: Stage, waited: float = 0.0) -> None:
        """`waited` is how much of the stage that ends was in truth waiting."""
        now = self.now()
        self._seconds[self._stage] += now - self._since - waited
        self._seconds["waiting"] += waited
        self._stage, self._since = stage, now

    def seconds(self) -> dict[str, float]:
        self.enter(self._stage)
        return {stage: round(self._seconds[stage], 3) for stage in get_args(Stage)}


class Clock:
    """The wall clock of a run, which stands still during a first compilation."""

    def __init__(self, started: float | None = None) -> None:
        """`started` is on the scale of `time.monotonic`."""
        self._started = time.monotonic() if started is None else started
        self._paused_at: float | None = None
        self.compile_seconds = 0.0
        self.stages = Stopwatch(self.seconds)
        self.search_ends = math.inf  # in counted seconds
        self.spent_earlier = 0.0  # of the time limit, by the attempts that this one resumes
        self.reserve = 0.0  # of the time limit, for checking and writing

    def set_limit(self, time_limit: float) -> None:
        self.search_ends = time_limit - self.spent_earlier - self.reserve
        if not self.spent_earlier:  # start-up may have eaten a short limit, whose tolerance then buys some search
            self.search_ends += min(max(0.0, _LEAST_SEARCH_SECONDS - self.left()), _MOST_OVERRUN_SECONDS)

    def take_over(self, copy: "Clock") -> None:
        """Go on from where a copy stands, which another process has used meanwhile."""
        vars(self).update(vars(copy))
        self.stages.now = self.seconds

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
                    "Compiling the search. This is done once after installing, outside the time limit."
                )
            self._paused_at = time.monotonic()
        elif not compiling and self._paused_at is not None:
            self.compile_seconds += time.monotonic() - self._paused_at
            self._paused_at = None
