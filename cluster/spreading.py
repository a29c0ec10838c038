"""The bound's rounds, spread over the islands. Each island asks one part of the windows, beside its other work."""

import math
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from functools import cache, partial
from typing import Any

from skerry.cluster.runtime.executor import Executor, Started
from skerry.core.bound.cells import Cells
from skerry.core.bound.parts import Part, PartDemand, total_demand
from skerry.core.bound.rounds import Demand, Prices
from skerry.core.model.problem import Problem
from skerry.islands.model.jobs import Answer, Call, LostError, Site

LATE_SECONDS = 30.0  # A node's first job may have to compile.
LATE_RATIO = 3.0
_POLL_SECONDS = 0.05


class Spread:
    """This asks islands for the parts of a round. A part that fails or is far too slow runs on the calling thread."""

    def __init__(self, problem: Problem, cells: Cells, executor: Executor, should_stop: Callable[[], bool]) -> None:
        self._executor = executor
        self._should_stop = should_stop
        self._cells = Answer(cells)
        self._local_part = cache(partial(Part, problem, cells))
        self._held: dict[int, tuple[int, int]] = {}  # Each island is thought to hold this part of so many.
        self.seconds = 0.0
        """The islands have spent so much CPU time."""

    def demand(self, islands: list[int], prices: Prices) -> Demand:
        """Raises `InterruptedError` soon after it should stop."""
        asked = Answer(prices)
        parts = {island: (number, len(islands)) for number, island in enumerate(islands)}
        jobs = {}
        for island, part in parts.items():
            inputs: list[Answer[Any]] = [asked] if self._held.pop(island, None) == part else [asked, self._cells]
            jobs[island] = self._executor.start(island, Call(partial(_ask_part, island, *part), inputs))
        self._wait_for(list(jobs.values()))

        demands = []
        for island, job in jobs.items():
            demand, seconds = job.answer.result().value if _has_answered(job) else (None, 0.0)
            if demand:
                self._held[island] = parts[island]
            demands.append(demand or self._local_part(*parts[island]).demand(prices, self._should_stop))
            self.seconds += seconds
        return total_demand(prices, demands)

    def _wait_for(self, jobs: list[Started]) -> None:
        began = time.monotonic()
        deadline = math.inf
        while wait([job.answer for job in jobs], _POLL_SECONDS).not_done:
            now = time.monotonic()
            if any(map(_has_answered, jobs)):
                deadline = min(deadline, began + LATE_SECONDS + LATE_RATIO * (now - began))
            if self._should_stop() or now > deadline:
                break
        for job in jobs:
            if not job.answer.done():
                job.interrupt()
        if self._should_stop():
            raise InterruptedError


def _ask_part(
    island: int, number: int, count: int, site: Site, prices: Prices, cells: Cells | None = None
) -> tuple[PartDemand | None, float]:
    """This job returns a part's demand, unless it is interrupted, and its CPU time."""
    began = time.thread_time()
    if cells:
        site.held["bound", island] = Part(site.problem, cells, number, count)
    if ("bound", island) not in site.held:
        raise LostError
    demand = None
    with suppress(InterruptedError):
        demand = site.held["bound", island].demand(prices, site.should_stop)
    return demand, time.thread_time() - began


def _has_answered(job: Started) -> bool:
    return job.answer.done() and job.answer.exception() is None
