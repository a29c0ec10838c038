"""Watching the islands, the workers of a search, while they do their jobs: which are at work, late or failing."""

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
SILENCE_SECONDS = 15.0  # A late island may stay silent so long before it is rebuilt.
GRACE_SECONDS = 0.3
GRACE_SHARE = 0.25  # An island may answer later than the others by those seconds and this share of the epoch.
LAST_CALL_SECONDS = 1.0  # Islands have so long to answer once the run is over.
# `is_over` is asked this often. A large instance takes seconds to stop anyway, so there the longer tick will do.
_TICKS = 0.1, 0.4

logger = logging.getLogger("skerry")


class Gathered(NamedTuple):
    answers: dict[int, Answer[Any]]  # The keys are islands.
    cut_short: bool  # The run's end interrupted the jobs.
    idle_seconds: float  # The average island waited so long, for its job or for the others.


class Supervisor:
    """This runs jobs, and asks `is_over` at every tick.

    An island needs about `overhead` seconds to begin or end one.
    """

    def __init__(self, executor: Executor, is_over: Callable[[], bool], overhead: float) -> None:
        self._executor = executor
        self._is_over = is_over
        self._overhead = overhead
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

    def idle(self) -> list[int]:
        """Return the islands that are free for a job. Answers that have come too late for theirs are dropped."""
        self._collect()
        return sorted(self._executor.ready() - self._jobs.keys())

    def pause(self) -> None:
        """Sleep a moment, which does not count as time between two rounds of jobs."""
        time.sleep(self._tick / 2)
        self._gathered_at = None

    def run(
        self,
        islands: Sequence[int],
        call: Callable[[int, bool], Call],
        seconds: float | None,
        meanwhile: Callable[[], object] = bool,
    ) -> Gathered:
        """Give each of these islands a job, and return their answers.

        `call(island, afresh)` makes a job. It is asked again with `afresh` true for an island that has lost its copy of
        the schedule. If the jobs are to take so many `seconds`, islands that fail or are late are left out. With None,
        a job that fails is done again. `meanwhile` is called once the islands are at work, and by default does nothing.
        """
        began = time.monotonic()
        self.seconds_between += began - (self._gathered_at or began)
        self._afresh.clear()
        for island in islands:
            self._start(island, call(island, False))
        meanwhile()
        answers, cut_short = self._gather(set(islands), call, began, None if seconds is None else began + seconds)
        self._gathered_at = time.monotonic()
        busy = sum(answer.seconds for answer in answers.values()) / max(1, len(answers))
        return Gathered(dict(sorted(answers.items())), cut_short, max(0.0, self._gathered_at - began - busy))

    def _gather(
        self, awaited: set[int], call: Callable[[int, bool], Call], began: float, due: float | None
    ) -> tuple[dict[int, Answer[Any]], bool]:
        """Return the answers, and whether the run's end has cut their jobs short."""
        answers: dict[int, Answer[Any]] = {}
        closes_at = math.inf if due is None else due + self._overhead + SILENCE_SECONDS
        while awaited and time.monotonic() < closes_at:
            arrived, forgetful = self._wait_for(awaited)
            answers |= arrived
            awaited -= arrived.keys()
            if self._is_over():
                return answers | self._last_call(awaited), True
            if due is not None and arrived:
                latest = max(time.monotonic(), due)
                closes_at = latest + GRACE_SECONDS + GRACE_SHARE * (latest - began) + self._overhead
            failed = awaited - self._jobs.keys()
            if due is None:
                again = failed and failed & self._executor.ready()
            else:
                again = failed & forgetful
                awaited -= failed - again
            for island in again:
                self._start(island, call(island, True))
                self._afresh.add(island)
        for island in awaited:
            self._leave_out(island)
        return answers, False

    def _last_call(self, awaited: set[int]) -> dict[int, Answer[Any]]:
        """Interrupt the jobs, and return the answers that come in soon."""
        self.interrupt()
        answers: dict[int, Answer[Any]] = {}
        closes_at = time.monotonic() + LAST_CALL_SECONDS + self._overhead
        while awaited & self._jobs.keys() and time.monotonic() < closes_at:
            answers |= self._wait_for(awaited)[0]
        return answers

    def forgive(self, islands: Iterable[int], epochs: int) -> None:
        """Clear these islands' counts of failures if the run has got further, and not just repeated itself."""
        if epochs > self._furthest_epoch:
            self._furthest_epoch = epochs
            for island in islands:
                del self._failures[island]

    def interrupt(self) -> None:
        for job in self._jobs.values():
            job.interrupt()

    def _start(self, island: int, call: Call) -> None:
        self._jobs[island] = self._executor.start(island, call)

    def _wait_for(self, islands: set[int]) -> tuple[dict[int, Answer[Any]], set[int]]:
        """Wait for a tick at most, and return what `_collect` finds of these islands."""
        if running := [self._jobs[island].answer for island in islands & self._jobs.keys()]:
            wait(running, self._tick, FIRST_EXCEPTION)
        else:
            self.pause()
        arrived, forgetful = self._collect()
        return {island: arrived[island] for island in islands & arrived.keys()}, forgetful

    def _leave_out(self, island: int) -> None:
        self._jobs[island].interrupt()
        self._given_up_at[island] = time.monotonic() + SILENCE_SECONDS + self._overhead
        if island not in self._reported_late:
            self._reported_late.add(island)
            logger.info("Island %d is late. The others go on without it until it answers.", island)

    def _collect(self) -> tuple[dict[int, Answer[Any]], set[int]]:
        """Return the answers that have come in, and the islands that need their call afresh. Rebuild failed ones."""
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
            elif not self._is_over():  # A signal may have ended all of Ray.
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
