"""Which islands are at work, late or failing, and what is done about it."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait
from typing import Any, NamedTuple

from skerry.cluster.runtime.executor import Executor, Started
from skerry.core.errors import RunError
from skerry.core.warnings import warn
from skerry.islands.model.jobs import Answer, Call, LostError

MOST_FAILURES_IN_A_ROW = 5
SILENCE_SECONDS = 15.0  # how long a late island may stay silent before it is rebuilt
GRACE_SECONDS, GRACE_SHARE = 0.3, 0.25  # how much later than the others an island may answer
LAST_CALL_SECONDS = 1.0  # how long islands have to answer once the run is over
_TICKS = 0.1, 0.4  # seconds between looks at the clock and at signals: the more, the slower a run is to end anyway

logger = logging.getLogger("skerry")


class Gathered(NamedTuple):
    answers: dict[int, Answer[Any]]  # by island
    cut_short: bool  # by the run's end
    idle_seconds: float  # for which the average island was waiting: for its job, or for the others


class Supervisor:
    """`is_over` is asked at every tick. `overhead` is about how many seconds an island needs to begin or end a job."""

    def __init__(self, executor: Executor, is_over: Callable[[], bool], overhead: float) -> None:
        self._executor, self._is_over, self._overhead = executor, is_over, overhead
        self._tick = min(max(_TICKS[0], overhead / 8), _TICKS[1])
        self._jobs: dict[int, Started] = {}
        self._given_up_at: dict[int, float] = {}
        self._failures: Counter[int] = Counter()
        self._reported_late: set[int] = set()
        self._furthest_epoch = 0
        self._afresh: set[int] = set()
        self._gathered_at: float | None = None
        self.rebuilds = 0
        self.seconds_between = 0.0
        """So long in all have the islands stood idle between their last answer and their next jobs."""
        self.seconds_within = 0.0
        """So long in all has the average island waited for its job to arrive, or for the others' answers."""

    def idle(self) -> list[int]:
        self._collect()
        return sorted(self._executor.ready() - self._jobs.keys())

    def pause(self) -> None:
        time.sleep(self._tick / 2)
        self._gathered_at = None

    def run(
        self,
        islands: Sequence[int],
        call: Callable[[int, bool], Call],
        seconds: float | None,
        meanwhile: Callable[[], object] = bool,
    ) -> Gathered:
        """Work that lasts so many `seconds` does without the islands that fail or are late. Any other is done again.

        An island that has lost what its call builds on gets the call afresh; see `Ask`. `meanwhile` is called as soon
        as the islands are at work.
        """
        began = time.monotonic()
        self.seconds_between += began - (self._gathered_at or began)
        for island in islands:
            self._start(island, call(island, False))
        meanwhile()

        answers: dict[int, Answer[Any]] = {}
        awaited = set(islands)
        cut_short = False
        closes_at = math.inf if seconds is None else began + seconds + self._overhead + SILENCE_SECONDS
        self._afresh.clear()
        while awaited and time.monotonic() < closes_at:
            self._wait_for(awaited)
            now = time.monotonic()
            arrived, forgetful = self._collect()
            answers |= {island: arrived[island] for island in awaited & arrived.keys()}
            if not cut_short and self._is_over():
                self.interrupt()
                cut_short = True
                closes_at = now + LAST_CALL_SECONDS + self._overhead
            if seconds is not None and not cut_short and awaited & arrived.keys():
                due = max(now, began + seconds)
                closes_at = due + GRACE_SECONDS + GRACE_SHARE * (due - began) + self._overhead
            awaited -= arrived.keys()
            failed = set() if cut_short else awaited - self._jobs.keys()
            for island in failed and failed & (self._executor.ready() if seconds is None else forgetful):
                self._start(island, call(island, True))
                self._afresh.add(island)
            if cut_short or seconds is not None:
                awaited &= self._jobs.keys()
        for island in () if cut_short else awaited:
            self._leave_out(island)
        self._gathered_at = time.monotonic()
        busy = sum(answer.seconds for answer in answers.values()) / max(1, len(answers))
        idle = max(0.0, self._gathered_at - began - busy)
        self.seconds_within += idle
        return Gathered(dict(sorted(answers.items())), cut_short, idle)

    def forgive(self, islands: Iterable[int], epochs: int) -> None:
        """Only an epoch that is new to the run ends a row of failures, or one could be done again for ever."""
        if epochs > self._furthest_epoch:
            self._furthest_epoch = epochs
            for island in islands:
                del self._failures[island]

    def interrupt(self) -> None:
        for job in self._jobs.values():
            job.interrupt()

    def _start(self, island: int, call: Call) -> None:
        self._jobs[island] = self._executor.start(island, call)

    def _wait_for(self, islands: set[int]) -> None:
        if running := [self._jobs[island].answer for island in islands & self._jobs.keys()]:
            wait(running, self._tick, FIRST_EXCEPTION)
        else:
            self.pause()

    def _leave_out(self, island: int) -> None:
        self._jobs[island].interrupt()
        self._given_up_at[island] = time.monotonic() + SILENCE_SECONDS + self._overhead
        if island not in self._reported_late:
            self._reported_late.add(island)
            logger.info("Island %d is late. The others go on without it until it answers.", island)

    def _collect(self) -> tuple[dict[int, Answer[Any]], set[int]]:
        """Return the answers that have come in, and the islands that need their call afresh. Others are rebuilt."""
        results = {}
        forgetful = set()
        for island, job in list(self._jobs.items()):
            if job.answer.done():
                error = job.answer.exception()
            elif time.monotonic() > self._given_up_at.get(island, float("inf")):
                error = ChildProcessError("it stopped answering")
            else:
                continue
            del self._jobs[island]
            self._given_up_at.pop(island, None)
            if error is None:
                results[island] = job.answer.result()
            elif isinstance(error, LostError) and island not in self._afresh:
                forgetful.add(island)
            elif not self._is_over():  # a signal may have ended all of Ray
                self._rebuild(island, error)
        return results, forgetful

    def _rebuild(self, island: int, error: BaseException) -> None:
        cause = str(error) if isinstance(error, ChildProcessError) else f"{type(error).__name__}: {error}"
        self._failures[island] += 1
        if self._failures[island] >= MOST_FAILURES_IN_A_ROW:
            raise RunError(f"Island {island} failed {MOST_FAILURES_IN_A_ROW} times in a row: {cause}") from error
        warn(f"Island {island} was lost ({cause}). It is being rebuilt from its last state.")
        self.rebuilds += 1
        self._executor.replace(island)
