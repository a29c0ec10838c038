"""The executor whose islands are Ray actors. It sends its commands to `runtime/pool.py`, and never waits for Ray."""

import itertools
import logging
import pickle
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from skerry.cluster.executors.executor import Job, ThreadExecutor
from skerry.cluster.runtime.connection import Connection, Demand, PoolState

logger = logging.getLogger("skerry")


@dataclass
class _Shared:
    """A value that is in the object store for as long as this lives. Threads may yet need the value itself."""

    value: object
    number: int | None = None  # once it is sent


class ActorExecutor:
    """Ray and its actors start at once. They take jobs some time after `share`."""

    def __init__(self, address: str | None, private_cpus: int | None, demand: Demand) -> None:
        self.state = PoolState()
        self.failure: Exception | None = None
        self._threads: ThreadExecutor | None = None
        self._on_threads = False
        self._announced = False
        self._numbers = itertools.count()
        self._awaited: dict[int, Future[Any]] = {}
        self._demand, self._private = demand, private_cpus is not None
        self._connection = Connection(address, private_cpus, demand, self._receive)

    def share(self, problem: object, demand: Demand, threads: ThreadExecutor | None, start_on_threads: bool) -> None:
        """`threads` take the jobs if Ray fails and, with `start_on_threads`, until all actors are ready."""
        self._demand, self._threads, self._on_threads = demand, threads, start_on_threads
        arrays: list[pickle.PickleBuffer] = []

        def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().readonly:  # a node's actors share one copy of these
                arrays.append(buffer)
            return not buffer.raw().readonly

        self._connection.send("resize", demand)
        self._connection.send("share", pickle.dumps(problem, 5, buffer_callback=stays_in_pickle), arrays)

    def close(self) -> None:
        """End the actors, and a private Ray."""
        self._connection.close()

    def ready(self) -> set[int]:
        if self.failure and not self._threads:
            raise self.failure
        if self._threads and (self.failure or self._on_threads):
            islands = self._threads.ready()
            if self.failure or not islands <= self.state.ready:
                return islands
            self._on_threads = False
        return set(self.state.ready)

    def waiting(self) -> str | None:
        wanted, cpus = self._demand.least_cpus, self.state.cpus
        if self._private or cpus is None or cpus >= wanted:
            return None
        return f"Waiting for {wanted - cpus} of {wanted} CPUs" if wanted > 1 else "Waiting for a CPU"

    def compiling(self) -> bool:
        return self.state.compiling and not (self._on_threads or self.failure)

    def start(self, island: int, function: Callable[..., object], *arguments: object) -> Job:
        if self._threads and (self.failure or self._on_threads):
            values = [each.value if isinstance(each, _Shared) else each for each in arguments]
            return self._threads.start(island, function, *values)
        shared = {place: self._sent(each) for place, each in enumerate(arguments) if isinstance(each, _Shared)}
        plain = [None if place in shared else each for place, each in enumerate(arguments)]
        number = next(self._numbers)
        answer = self._awaited[number] = Future()
        self._connection.send("start", number, island, pickle.dumps((function, plain), 5), shared)
        if self.failure:
            self._fail_jobs()
        return Job(answer, lambda: self._connection.send("stop", number))

    def put(self, value: object) -> object:
        return _Shared(value)

    def replace(self, island: int) -> None:
        if not self._on_threads:
            self.state = self.state._replace(ready=self.state.ready - {island})
            self._connection.send("replace", island)

    def _sent(self, shared: _Shared) -> int:
        if shared.number is None:
            number = next(self._numbers)
            self._connection.send("put", number, pickle.dumps(shared.value, 5))
            weakref.finalize(shared, self._connection.send, "release", number)
            shared.number = number
        return shared.number

    def _receive(self, message: tuple[Any, ...]) -> None:
        """Called on the connection's thread."""
        match message:
            case "state", state:
                self.state = state
                if not self._announced and (waiting := self.waiting()):
                    self._announced = True
                    logger.info("%s. The cluster has been asked, and the run uses what there is meanwhile.", waiting)
            case "warning", text:
                logger.warning("%s", text)
            case "done", number, result if number in self._awaited:
                value = pickle.loads(result)  # if this raises, the job is still there to be failed
                if answer := self._awaited.pop(number, None):
                    answer.set_result(value)
            case "error", number, error if answer := self._awaited.pop(number, None):
                answer.set_exception(error)
            case "failed", error if not self.failure:
                if self._private:
                    logger.warning("%s\nThe run goes on without Ray, on threads of this process.", error)
                self.failure = error
                self._fail_jobs()

    def _fail_jobs(self) -> None:
        for number in list(self._awaited):
            if answer := self._awaited.pop(number, None):
                answer.set_exception(ChildProcessError("Ray was lost"))
