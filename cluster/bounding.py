"""The upper bound, tightened on a thread beside the search."""

import logging
import threading
import time
from collections.abc import Callable

from skerry.core.bound.relaxation import Bound
from skerry.core.model.problem import Problem

CPU_SHARE = 0.1


class BackgroundBound:
    """`value` is valid at all times. It begins as the worth of every task that some window can carry."""

    def __init__(self, problem: Problem, wanted: bool, known: float | None) -> None:
        self._problem, self._wanted = problem, wanted
        self.value = Bound(problem).value
        if known is not None:
            self.value = min(self.value, known)
        self._stopped = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, incumbent: Callable[[], float], run_cpu_seconds: Callable[[], float]) -> None:
        """The thread takes its share of `run_cpu_seconds()` as early as it can."""
        if self._wanted:
            self._thread = threading.Thread(target=self._tighten, args=(incumbent, run_cpu_seconds), daemon=True)
            self._thread.start()

    def reported(self) -> float | None:
        """None unless a bound was asked for."""
        return self.value if self._wanted else None

    def stop(self) -> None:
        self._stopped.set()
        if self._thread:
            self._thread.join()

    def _tighten(self, incumbent: Callable[[], float], run_cpu_seconds: Callable[[], float]) -> None:
        try:
            bound = Bound(self._problem)
            while True:
                self.value = min(self.value, bound.value)
                if bound.converged or self._stopped.is_set():
                    return
                if time.thread_time() < CPU_SHARE * run_cpu_seconds():
                    bound.tighten(incumbent())
                else:
                    self._stopped.wait(0.1)
        except MemoryError:
            logging.getLogger("skerry").warning("There is not enough memory to tighten the bound any further.")
