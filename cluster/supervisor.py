"""Which islands are at work, late or failing, and what is done about it."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import wait
from functools import partial
from typing import Any, Generic, NamedTuple

from skerry.cluster.executors.executor import Executor, Started
from skerry.core.errors import RunError
from skerry.core.warnings import warn
from skerry.islands.model.jobs import Job, Site, Value

MOST_FAILURES_IN_A_ROW = 5
SILENCE_SECONDS = 15.0  # how long a late island may stay silent before it is rebuilt
GRACE_SECONDS, GRACE_SHARE = 0.3, 0.25  # how much later than the others an island may answer
LAST_CALL_SECONDS = 1.0  # how long islands have to answer once the run is over
_TICKS = 0.1, 0.4  # seconds between looks at the clock and at signals: the more, the slower a run is to end anyway

logger = logging.getLogger("skerry")


class Gathered(NamedTuple, Generic[Value]):
    answers: dict[int, Value]  # by island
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
        self.rebuilds = 0

    def idle(self) -> list[int]:
        self._collect()
        return sorted(self._executor.ready() - self._jobs.keys())

    def pause(self) -> None:
        time.sleep(self._tick / 2)

    def run(self, jobs: Mapping[int, Job[Value]], seconds: float | None) -> Gathered[Value]:
        """Work that lasts so many `seconds` does without the islands that fail or are late. Any other is done again."""
        results: dict[int, tuple[Value, float]] = {}
        began, awaited, cut_short = time.monotonic(), set(jobs), False
        self._start(jobs)
        closes_at = float("inf") if seconds is None else began + seconds + self._overhead + SILENCE_SECONDS
        while awaited and time.monotonic() < closes_at:
            if running := [self._jobs[island].answer for island in awaited & self._jobs.keys()]:
                wait(running, self._tick)
            else:
                self.pause()
            now, arrived = time.monotonic(), {key: each for key, each in self._collect().items() if key in awaited}
            results |= arrived
            awaited -= arrived.keys()
            if not cut_short and self._is_over():
                self.interrupt()
                cut_short, closes_at = True, now + LAST_CALL_SECONDS + self._overhead
            if cut_short or seconds is not None:
                awaited &= self._jobs.keys()
                if arrived and not cut_short:
                    due = max(now, began + (seconds or 0))
                    closes_at = due + GRACE_SECONDS + GRACE_SHARE * (due - began) + self._overhead
            elif failed := awaited - self._jobs.keys():
                self._start({island: jobs[island] for island in failed & self._executor.ready()})
        for island in awaited if not cut_short else ():
            self._leave_out(island)
        busy = sum(seconds for _, seconds in results.values()) / max(1, len(results))
        answers = {island: answer for island, (answer, _) in sorted(results.items())}
        return Gathered(answers, cut_short, max(0.0, time.monotonic() - began - busy))

    def forgive(self, islands: Iterable[int], epochs: int) -> None:
        """Only an epoch that is new to the run ends a row of failures, or one could be done again for ever."""
        if epochs > self._furthest_epoch:
            self._furthest_epoch = epochs
            for island in islands:
                del self._failures[island]

    def interrupt(self) -> None:
        for job in self._jobs.values():
            job.interrupt()

    def _start(self, jobs: Mapping[int, Job[Any]]) -> None:
        for island, job in jobs.items():
            self._jobs[island] = self._executor.start(island, partial(_timed, job))

    def _leave_out(self, island: int) -> None:
        self._jobs[island].interrupt()
        self._given_up_at[island] = time.monotonic() + SILENCE_SECONDS + self._overhead
        if island not in self._reported_late:
            self._reported_late.add(island)
            logger.info("Island %d is late. The others go on without it until it answers.", island)

    def _collect(self) -> dict[int, Any]:
        """The results that have come in. Islands that failed are rebuilt."""
        results = {}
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
            elif not self._is_over():  # a signal may have ended all of Ray
                self._rebuild(island, error)
        return results

    def _rebuild(self, island: int, error: BaseException) -> None:
        cause = str(error) if isinstance(error, ChildProcessError) else f"{type(error).__name__}: {error}"
        self._failures[island] += 1
        if self._failures[island] >= MOST_FAILURES_IN_A_ROW:
            raise RunError(f"Island {island} failed {MOST_FAILURES_IN_A_ROW} times in a row: {cause}") from error
        warn(f"Island {island} was lost ({cause}). It is being rebuilt from its last state.")
        self.rebuilds += 1
        self._executor.replace(island)


def _timed(job: Job[Value], site: Site) -> tuple[Value, float]:
    began = time.monotonic()
    return job(site), time.monotonic() - began
