"""Choosing where a run's islands live: in this process, on a private Ray, or on a cluster that is already there."""

import logging
from collections.abc import Callable
from concurrent.futures import wait
from typing import TYPE_CHECKING, Self

from skerry.cluster.config import Options
from skerry.cluster.executors.background_ray import BackgroundRay, program_has_ray
from skerry.cluster.runtime.cpus import usable_cpus

if TYPE_CHECKING:  # Ray should be on its way before Numba is imported
    from skerry.cluster.executors.executor import Executor
    from skerry.core.model.problem import Problem
    from skerry.islands.settings import SearchSettings

_SHORTEST_RUN_ON_RAY = 4.0  # seconds; a shorter one would be over before a private Ray had started its actors
_SLOW_TO_INDEX = 100_000  # tasks; the actors start while so many are read, and need no stand-in
_SHUTDOWN_PATIENCE = 20.0


class Hosting:
    def __init__(self, options: Options, in_process: bool = False) -> None:
        self._options = options
        self._ray: BackgroundRay | None = None
        self.joins = not in_process and (options.address is not None or (program_has_ray() and options.islands != 1))
        self._islands = options.islands or (None if self.joins else usable_cpus())
        self._too_short = (options.time_limit or _SHORTEST_RUN_ON_RAY) < _SHORTEST_RUN_ON_RAY and not in_process
        self._uses_ray = self.joins or not (in_process or self._islands == 1 or self._too_short)

    def start(self) -> None:
        """Set Ray on its way, if it will be needed."""
        if self._uses_ray and self._ray is None:
            self._ray = BackgroundRay(self._options.address, self._islands, self._options.algorithm or "gssa")

    def raise_if_refused(self) -> None:
        """So that a cluster's refusal need not wait for the end of a long compilation."""
        if self.joins and self._ray is not None and self._ray.islands.done():
            self._ray.islands.result()

    def islands(self, signalled: Callable[[], bool]) -> int:
        """How many there will be. Waits for a cluster's answer, and raises if it cannot be joined."""
        if self.joins:
            self.start()
            assert self._ray is not None
            while not signalled():
                if wait([self._ray.islands], 0.05).done:
                    return self._ray.islands.result()
        return self._islands or 1

    def executor(self, problem: "Problem", settings: "SearchSettings") -> "Executor":
        from skerry.cluster.executors.executor import ThreadExecutor

        self.start()
        threads = ThreadExecutor(problem, settings)
        if self._ray is None:
            if self._too_short and settings.islands > 1:
                logging.getLogger("skerry").info("Ray would not start in time, so the islands run in this process.")
            return threads
        lends_a_hand = not self.joins and self._options.generations is None and len(problem.size) < _SLOW_TO_INDEX
        self._ray.assign(problem, settings, threads if lends_a_hand else None)
        return self._ray

    def dismiss(self) -> None:
        """Let the actors end while the caller goes on."""
        if self._ray is not None:
            self._ray.dismiss()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._ray is not None:
            # An attempt to join has started nothing that could be left behind.
            self._ray.close(0 if self.joins and not self._ray.islands.done() else _SHUTDOWN_PATIENCE)
