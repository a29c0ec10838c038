"""Ray, started and stopped on a thread of its own, so that reading, searching and writing go on meanwhile."""

import importlib
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from skerry.cluster.runtime.session import ray_session
from skerry.core.errors import RunError, SkerryError

if TYPE_CHECKING:  # Ray should be on its way before Numba is imported
    from skerry.cluster.executors.actors import ActorExecutor
    from skerry.cluster.executors.executor import Executor, Handle, Job
    from skerry.cluster.runtime.capacity import Cluster
    from skerry.core.model.problem import Problem
    from skerry.islands.settings import Algorithm, SearchSettings

_STRAGGLER_SECONDS = 1.0
_ONE_CONNECTION = threading.Lock()  # a process can have but one, so runs on several threads take turns


def program_has_ray() -> bool:
    """Whether the program that calls Skerry is connected to a Ray of its own."""
    is_initialized = getattr(sys.modules.get("ray"), "is_initialized", bool)
    return not _ONE_CONNECTION.locked() and bool(is_initialized())


class BackgroundRay:
    """A `Executor` of actors. Until they have started, island 0 may be lent to a stand-in in this process."""

    def __init__(self, address: str | None, islands: int | None, algorithm: "Algorithm") -> None:
        self.islands: Future[int] = Future()  # done once Ray answers, or cannot be reached
        self._assignment: Future[tuple[Problem, SearchSettings] | None] = Future()
        self._actors: Future[ActorExecutor] = Future()
        self._stand_in: Executor | None = None
        self._first_ready: float | None = None
        self._dismissed, self._closing = threading.Event(), threading.Event()
        arguments = address, islands, algorithm
        self._thread = threading.Thread(target=self._hold_session, args=arguments, name="skerry-ray", daemon=True)
        self._kernels_imported = threading.Event()
        self._thread.start()
        try:  # Numba and its kernels must not be imported by two threads at once, and this one will need them too
            importlib.import_module("skerry.cluster.executors.actor")
        finally:
            self._kernels_imported.set()

    def assign(self, problem: "Problem", settings: "SearchSettings", stand_in: "Executor | None") -> None:
        self._stand_in = stand_in
        self._assignment.set_result((problem, settings))

    def dismiss(self) -> None:
        """End the actors. No other method but `close` may follow."""
        self._dismissed.set()
        if not self._assignment.done():
            self._assignment.set_result(None)

    def close(self, timeout: float) -> None:
        """The caller waits, because Ray ends the whole process if a thread drops a reference while it shuts down."""
        self.dismiss()
        self._closing.set()
        self._thread.join(timeout)

    def ready(self) -> set[int]:
        ready = self._actors.result().ready() if self._actors.done() else set()
        if self._stand_in and ready:
            # Actors start at about the same moment, and an epoch that began without one would have to begin again.
            self._first_ready = self._first_ready or time.monotonic()
            if len(ready) == self.islands.result() or time.monotonic() > self._first_ready + _STRAGGLER_SECONDS:
                self._stand_in = None
        return {0} if self._stand_in else ready

    def waiting(self) -> str | None:
        return None

    def compiling(self) -> bool:
        return self._actors.done() and self._actors.result().compiling()

    def start(self, island: int, function: Any, *arguments: object) -> "Job":
        return self._crew().start(island, function, *arguments)

    def replace(self, island: int) -> None:
        self._crew().replace(island)

    def open(self, handle: "Handle", give_up: Callable[[], bool]) -> Any:
        started = self._actors.done() and not self._actors.exception()
        return self._actors.result().open(handle, give_up) if started else handle

    def _crew(self) -> "Executor":
        return self._stand_in or self._actors.result()

    def _hold_session(self, address: str | None, islands: int | None, algorithm: "Algorithm") -> None:
        try:
            with ExitStack() as stack:
                if not program_has_ray():
                    while not _ONE_CONNECTION.acquire(timeout=0.05):
                        if self._dismissed.is_set():
                            return
                    stack.callback(_ONE_CONNECTION.release)
                cluster = stack.enter_context(ray_session(address, islands))
                self.islands.set_result(islands or cluster.cpus)
                try:
                    if not self._dismissed.is_set():
                        self._host_actors(cluster, algorithm)
                except Exception as error:
                    self._fail(error)
                self._closing.wait()
        except Exception as error:
            self._fail(error)

    def _host_actors(self, cluster: "Cluster", algorithm: "Algorithm") -> None:
        self._kernels_imported.wait()

        from skerry.cluster.executors.actors import ActorExecutor

        actors = ActorExecutor(cluster, self.islands.result(), algorithm)
        try:
            if (assignment := self._assignment.result()) and not self._dismissed.is_set():
                actors.share(*assignment)
                self._actors.set_result(actors)
            self._dismissed.wait()
        finally:
            actors.dismiss()

    def _fail(self, error: Exception) -> None:
        failure = error if isinstance(error, SkerryError) else RunError(f"Ray could not run the islands: {error}")
        for waiting in (self.islands, self._actors):
            if not waiting.done():
                waiting.set_exception(failure)
