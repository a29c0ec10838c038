"""Where jobs run, as the driver sees it; and the simplest such place, threads of this process."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

from skerry.islands.model.jobs import Job, Site


class Started(NamedTuple):
    answer: Future[Any]  # fails with `ChildProcessError` if the island's process is lost
    interrupt: Callable[[], object]  # makes the site's `should_stop` true


class Executor(Protocol):
    """Any thread may call it."""

    def ready(self) -> set[int]:
        """The islands that can take a job, whether busy or not. Raises `RunError` if a cluster is refused or lost."""

    def waiting(self) -> str | None:
        """What a cluster has yet to give, in words for the user."""

    def compiling(self) -> bool:
        """Whether an island is waiting for its node's first compilation."""

    def start(self, island: int, job: Job[Any]) -> Started:
        """An island can run two at once. Its jobs run in one process, until that is lost or the cluster changes."""

    def replace(self, island: int) -> None:
        """Give up the process that ran an island's last job, and start another."""


class ThreadExecutor:
    """Kernels release the GIL, so the driver's thread stays free for signals, checkpoints and the clock."""

    def __init__(self, problem: object, islands: int) -> None:
        self._problem, self._islands = problem, islands
        self._held: dict[int, Any] = {}
        self._threads = ThreadPoolExecutor(2 * islands, "skerry-island")

    def ready(self) -> set[int]:
        return set(range(self._islands))

    def waiting(self) -> str | None:
        return None

    def compiling(self) -> bool:
        return False

    def start(self, island: int, job: Job[Any]) -> Started:
        stop = threading.Event()
        return Started(self._threads.submit(job, Site(self._problem, stop.is_set, self._held)), stop.set)

    def replace(self, island: int) -> None:
        pass
