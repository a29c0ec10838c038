"""Where jobs run, as a driver sees it; and the simplest such place, threads of this process."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

from skerry.core.errors import RunError
from skerry.islands.model.jobs import Answer, Call, Site


class RayLostError(RunError):
    """Ray did not start, did not take the run, or has ended."""


class Demand(NamedTuple):
    """This is what a run asks of Ray."""

    warm_up: tuple[Any, ...]  # Each actor loads its kernels with this "module:function" and its arguments.
    islands: int
    exact: bool  # There are that many whatever the CPUs, and not one for each that is free.
    repeatable: bool  # A node that might compute otherwise is then refused.
    fewest: int = 1  # So many CPUs are wanted even where `exact` is false.

    @property
    def least_cpus(self) -> int:
        """These are asked for even if the cluster has to grow."""
        return self.islands if self.exact else self.fewest


class Started(NamedTuple):
    answer: Future[Answer[Any]]  # It fails with `ChildProcessError` if the island's process is lost.
    interrupt: Callable[[], object]  # It makes the site's `should_stop` true.


class Executor(Protocol):
    """An executor runs the islands' jobs. Any thread may call it."""

    def ready(self) -> set[int]:
        """Return the islands that can take a job, whether busy or not. Raises `RayLostError`."""

    def waiting(self) -> str | None:
        """Return what a cluster has yet to give, in words for the user."""

    def compiling(self) -> bool:
        """Return whether an island is waiting for its node's first compilation."""

    def start(self, island: int, call: Call) -> Started:
        """Start a job. An island can run two at once, in one process until that is lost or the cluster changes."""

    def replace(self, island: int) -> None:
        """Give up the process that ran an island's last job, and start another."""


class Pool(Executor, Protocol):
    """This executor's islands are other processes, which have to be sent the problem."""

    def share(self, problem: object, demand: Demand) -> None:
        """Give the islands the problem."""

    def cpus(self) -> int | None:
        """Return how many CPUs the run has been given, or None until the cluster has answered."""


class ThreadExecutor:
    """This runs jobs on threads. Kernels release the GIL, so the driver stays free for signals and checkpoints."""

    def __init__(self, problem: object, islands: int) -> None:
        self._problem = problem
        self._islands = islands
        self._held: dict[Hashable, Any] = {}
        self._threads = ThreadPoolExecutor(2 * islands, "skerry-island")

    def ready(self) -> set[int]:
        return set(range(self._islands))

    def waiting(self) -> str | None:
        return None

    def compiling(self) -> bool:
        return False

    def start(self, island: int, call: Call) -> Started:
        stop = threading.Event()
        site = Site(self._problem, stop.is_set, self._held)

        def work() -> Answer[Any]:
            began = time.monotonic()
            value = call.job(site, *(each.value for each in call.inputs))
            return Answer(value, time.monotonic() - began)

        return Started(self._threads.submit(work), stop.set)

    def replace(self, island: int) -> None:
        pass

    def close(self) -> None:
        """Wait for the jobs, which must have been interrupted, and end the threads."""
        self._threads.shutdown()


class HeadStart:
    """It runs jobs on threads until a private Ray has an actor for every island."""

    def __init__(self, threads: ThreadExecutor, actors: Executor) -> None:
        self._current: Executor = threads
        self._actors = actors

    def ready(self) -> set[int]:
        if self._current.ready() <= self._actors.ready():
            self._current = self._actors
        return self._current.ready()

    def waiting(self) -> str | None:
        return None

    def compiling(self) -> bool:
        return self._current.compiling()

    def start(self, island: int, call: Call) -> Started:
        return self._current.start(island, call)

    def replace(self, island: int) -> None:
        self._current.replace(island)
