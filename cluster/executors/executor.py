"""Where jobs run, as the driver sees it; and the simplest such place, threads of this process."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol, TypeAlias

Handle: TypeAlias = Any
"""A value, or a reference to one in Ray's object store. Pass it on to a job, or read it with `Executor.open`."""

JobFunction: TypeAlias = Callable[..., tuple[Any, Any]]


class ValueLostError(Exception):
    """A handle was on a node that died, or that does not answer."""


class Job(NamedTuple):
    answer: Future[tuple[Any, Handle]]  # fails with `ChildProcessError` if the island's process is lost
    interrupt: Callable[[], object]  # makes the function's `should_stop` true


class Executor(Protocol):
    """Any thread may call it."""

    def ready(self) -> set[int]:
        """The islands that can take a job, whether busy or not. Raises `RunError` if a cluster is refused or lost."""

    def waiting(self) -> str | None:
        """What a cluster has yet to give, in words for the user."""

    def compiling(self) -> bool:
        """Whether an island is waiting for its node's first compilation."""

    def start(self, island: int, function: JobFunction, *arguments: object) -> Job:
        """Run `function(problem, should_stop, *arguments)`, which returns a small report and a large state.

        Arguments that are handles arrive opened. The function must change none. An island can run two jobs at once.
        """

    def replace(self, island: int) -> None:
        """Give up the process that ran an island's last job, and start another."""

    def open(self, handle: Handle, give_up: Callable[[], bool]) -> Any:
        """A handle's value, in this process's own memory. Raises `ValueLostError`."""


class ThreadExecutor:
    """Kernels release the GIL, so the driver's thread stays free for signals, checkpoints and the clock."""

    def __init__(self, problem: object, islands: int) -> None:
        islands = getattr(islands, "islands", islands)
        self._problem, self._islands = problem, islands
        self._threads = ThreadPoolExecutor(2 * islands, "skerry-island")

    def ready(self) -> set[int]:
        return set(range(self._islands))

    def waiting(self) -> str | None:
        return None

    def compiling(self) -> bool:
        return False

    def start(self, island: int, function: JobFunction, *arguments: object) -> Job:
        stop = threading.Event()
        return Job(self._threads.submit(function, self._problem, stop.is_set, *arguments), stop.set)

    def replace(self, island: int) -> None:
        pass

    def open(self, handle: Handle, give_up: Callable[[], bool]) -> Any:
        return handle
