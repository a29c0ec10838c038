"""The executor whose islands are Ray actors. It sends its commands to `runtime/pool.py`, and never waits for Ray."""

import itertools
import logging
import pickle
import weakref
from concurrent.futures import Future
from typing import Any, NoReturn

from skerry.cluster.executors.executor import Started, ThreadExecutor
from skerry.cluster.runtime.connection import Connection
from skerry.cluster.runtime.messages import Demand, PoolState
from skerry.cluster.runtime.parcels import pack, unpack
from skerry.core.warnings import warn
from skerry.islands.model.jobs import Job, LostError, Parcel

logger = logging.getLogger("skerry")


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
        self._in_pool: weakref.WeakSet[Parcel[Any]] = weakref.WeakSet()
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

    def start(self, island: int, job: Job[Any]) -> Started:
        if self._threads and (self.failure or self._on_threads):
            return self._threads.start(island, job)
        content, parcels = pack(job)
        for parcel in parcels.values():
            if parcel not in self._in_pool:
                self._connection.send("put", parcel.key, pickle.dumps(parcel.open(), 5))
                self._keep_in_pool(parcel)
        number = next(self._numbers)
        answer = self._awaited[number] = Future()
        self._connection.send("start", number, island, content, list(parcels))
        if self.failure:
            self._fail_jobs()
        return Started(answer, lambda: self._connection.send("stop", number))

    def replace(self, island: int) -> None:
        if not self._on_threads:
            self.state = self.state._replace(ready=self.state.ready - {island})
            self._connection.send("replace", island)

    def _keep_in_pool(self, parcel: Parcel[Any]) -> Parcel[Any]:
        """For as long as the driver has a use for it."""
        self._in_pool.add(parcel)
        weakref.finalize(parcel, self._connection.send, "release", parcel.key)
        return parcel

    def _receive(self, message: tuple[Any, ...]) -> None:
        """Called on the connection's thread."""
        match message:
            case "state", state:
                self.state = state
                if not self._announced and (waiting := self.waiting()):
                    self._announced = True
                    logger.info("%s. The cluster has been asked, and the run uses what there is meanwhile.", waiting)
            case "warning", text:
                warn(text)
            case "done", number, result if number in self._awaited:
                # If this raises, the job is still there to be failed.
                value = unpack(result, lambda key: self._keep_in_pool(Parcel.elsewhere(key, _out_of_reach)))
                if answer := self._awaited.pop(number, None):
                    answer.set_result(value)
            case "error", number, error if answer := self._awaited.pop(number, None):
                answer.set_exception(error)
            case "failed", error if not self.failure:
                if self._private:
                    warn(f"{error}\nThe run goes on without Ray, on threads of this process.")
                self.failure = error
                self._fail_jobs()

    def _fail_jobs(self) -> None:
        for number in list(self._awaited):
            if answer := self._awaited.pop(number, None):
                answer.set_exception(ChildProcessError("Ray was lost"))


def _out_of_reach() -> NoReturn:
    """What one actor has made, only another can open."""
    raise LostError
