"""Where islands run, as the driver sees it; and the simplest such place, threads of this process."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol, TypeAlias

from skerry.cluster.epochs import EpochRequest, run_epoch
from skerry.core.model.problem import Problem

Handle: TypeAlias = Any
"""A value, or Ray's reference to one. Pass it on to a job as an argument, or read it with `Executor.open`."""


class ValueLostError(Exception):
    """A handle was on a node that died, or that does not answer."""


class Job(NamedTuple):
    answer: Future[Any]  # the function's report, and a handle on its state
    interrupt: Callable[[], object]  # makes the island answer at once, with what it has


class Executor(Protocol):
    def ready(self) -> set[int]:
        """The islands that have started, whether busy or not. One that failed to start fails its next job."""

    def waiting(self) -> str | None:
        """What the cluster has yet to give, in words for the user."""

    def compiling(self) -> bool:
        """Whether an island is waiting for its node's first compilation."""

    def start(self, island: int, function: Any, *arguments: object) -> Job:
        """Run `function(problem, should_stop, *arguments)`, which returns a small report and a large state.

        Arguments that are handles arrive opened. The function must change none. An island runs two jobs at once.
        """

    def replace(self, island: int) -> None:
        """Give up an island's process and start another."""

    def open(self, handle: Handle, give_up: Callable[[], bool]) -> Any:
        """A handle's value, in this process's own memory. Raises `ValueLostError`."""


class ThreadExecutor:
    """Kernels release the GIL, so the driver's thread stays free for signals, checkpoints and the clock."""

    def __init__(self, problem: Problem, islands: Any) -> None:
        self._problem, self._settings, self._islands = problem, islands, getattr(islands, "islands", islands)
        self._threads = ThreadPoolExecutor(2 * self._islands, "skerry-island")

    def ready(self) -> set[int]:
        return set(range(self._islands))

    def waiting(self) -> str | None:
        return None

    def compiling(self) -> bool:
        return False

    def start(self, island: int, function: Any, *arguments: object) -> Job:
        stop = threading.Event()
        if isinstance(function, EpochRequest):
            return Job(self._threads.submit(run_epoch, self._problem, self._settings, function, stop.is_set), stop.set)
        return Job(self._threads.submit(function, self._problem, stop.is_set, *arguments), stop.set)

    def replace(self, island: int) -> None:
        pass

    def open(self, handle: Handle, give_up: Callable[[], bool]) -> Any:
        return handle
