"""Choosing where a run's driver and islands live: on threads, on a private Ray, or on somebody's cluster."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from skerry.cluster.runtime import joining
from skerry.cluster.runtime.child import Line, RayProcess, Value, Work
from skerry.cluster.runtime.executor import Demand
from skerry.core.limits import usable_cpus

if TYPE_CHECKING:
    from skerry.cluster.runtime.pool import ActorPool


class Backend:
    """It owns whatever it starts, until the end of its `with` block."""

    def __init__(self, address: str | None, joins: bool) -> None:
        self._address = address
        self.joins = joins
        """This is true if the run is on a cluster that it did not start."""
        self._child: RayProcess | None = None
        self._pool: ActorPool | None = None  # There is one here only if the program has a Ray of its own.

    def start(self, demand: Demand) -> None:
        """Set Ray on its way, unless it is already, so that it starts while the caller compiles and indexes."""
        if self._child or self._pool:
            return
        if self.joins and joining.program_has_ray():
            from skerry.cluster.runtime.pool import ActorPool

            joining.check_same_cluster(self._address)
            self._pool = ActorPool(demand, None, bool)
            self._pool.open()
        else:
            cpus = min(demand.islands, usable_cpus())
            self._child = RayProcess(self._address, None if self.joins else cpus, demand)

    def raise_if_refused(self) -> None:
        """Raise a cluster's refusal of the run, which need not wait for the end of a long compilation."""
        if self._pool:
            self._pool.ready()
        if self.joins and self._child and self._child.trouble:
            raise self._child.trouble

    def is_starting(self) -> bool:
        return bool(self._child and self._child.is_starting())

    def run(self, work: Work[Value], line: Line, is_late: Callable[[], bool], patience: float) -> Value:
        """Do the work where it can call Ray, and then end the actors. See `RayProcess.run` for the arguments."""
        try:
            return self._child.run(work, line, is_late, patience) if self._child else work(self._pool, line)
        finally:
            self.close()

    def close(self) -> None:
        for started in (self._child, self._pool):
            if started:
                started.close()
        self._child = self._pool = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
