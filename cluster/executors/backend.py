"""Choosing where a run's islands live: on threads, on a private Ray, or on a cluster that is already there."""

import logging
import time
from collections.abc import Callable
from math import inf
from typing import Self

from skerry.cluster.executors.actors import ActorExecutor
from skerry.cluster.executors.executor import Executor, ThreadExecutor
from skerry.cluster.runtime.connection import program_has_ray
from skerry.cluster.runtime.messages import Demand
from skerry.core.limits import usable_cpus
from skerry.core.options import Options

_SHORTEST_RUN_ON_RAY = 10.0  # seconds; a shorter one would spend much of its CPU time on starting a private Ray
_SHORTEST_BESIDE_EXACT_SOLVER = 30.0  # which that start would leave with less than half a core
_MOST_ISLANDS = 10_000


class Backend:
    """It owns whatever it starts, until the end of its `with` block."""

    def __init__(self, options: Options, in_process: bool = False) -> None:
        self._options, self._in_process = options, in_process
        self._actors: ActorExecutor | None = None
        self.joins = not in_process and (options.address is not None or (program_has_ray() and options.islands != 1))
        self._too_short = (options.time_limit or inf) < _SHORTEST_RUN_ON_RAY
        self._repeatable = options.generations is not None

    def start(self) -> None:
        """Set Ray on its way, if it will be needed, so that it starts while the caller reads and compiles."""
        self._start_for(self._options.islands or (None if self.joins else usable_cpus()))

    def raise_if_refused(self) -> None:
        """So that a cluster's refusal need not wait for the end of a long compilation."""
        if self.joins and self._actors and self._actors.failure:
            raise self._actors.failure

    def cpus(self, give_up: Callable[[], bool], least: int = 1) -> int | None:
        """How many CPUs there are for islands, or None on giving up. It waits for a cluster to give the `least`.

        Even with 0 it waits for the cluster to take the run, so that a refusal comes before anything is written.
        """
        if not self.joins:
            return usable_cpus()
        self.start()
        while self._actors and not give_up():
            self.raise_if_refused()
            if (cpus := self._actors.state.cpus) is not None and cpus >= least:
                return cpus
            time.sleep(0.05)
        return None

    def executor(self, problem: object, islands: int | None, beside_exact_solver: bool = False) -> Executor:
        """With None for `islands`, there is one for each CPU, and more as a cluster grows."""
        self._too_short |= beside_exact_solver and (self._options.time_limit or inf) < _SHORTEST_BESIDE_EXACT_SOLVER
        islands = islands or (None if self.joins else usable_cpus())
        self._start_for(islands)
        threads = ThreadExecutor(problem, islands or 1)
        if self._actors:
            self._actors.share(problem, self._demand(islands), None if self.joins else threads, not self.joins)
        elif self._too_short and islands != 1 and not self._in_process:
            logging.getLogger("skerry").info("The run is too short to repay starting Ray, so its islands are threads.")
        return self._actors or threads

    def sweep_executor(self, instances: object, runs: int, warm_up: tuple[object, ...]) -> Executor:
        """Its islands take whole runs, each on the CPUs that a run's own islands need. See `Demand` for `warm_up`."""
        self.joins = self._options.address is not None or program_has_ray()
        demand = Demand(warm_up, runs, exact=False, repeatable=self._repeatable, cpus_each=self._options.islands or 1)
        at_once = min(runs, max(1, usable_cpus() // demand.cpus_each))
        self._actors = ActorExecutor(self._options.address, None if self.joins else usable_cpus(), demand)
        self._actors.share(instances, demand, None if self.joins else ThreadExecutor(instances, at_once), False)
        return self._actors

    def dismiss(self) -> None:
        """End the actors, so that the CPUs are free while the caller checks and writes."""
        if self._actors:
            self._actors.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dismiss()

    def _start_for(self, islands: int | None) -> None:
        if not self._actors and (self.joins or not (self._in_process or self._too_short or islands == 1)):
            private_cpus = None if self.joins else min(islands or 1, usable_cpus())
            self._actors = ActorExecutor(self._options.address, private_cpus, self._demand(islands))

    def _demand(self, islands: int | None) -> Demand:
        warm_up = "skerry.islands.warm_up:warm_up_search", self._options.algorithm or "gssa"
        return Demand(warm_up, islands or _MOST_ISLANDS, exact=islands is not None, repeatable=self._repeatable)
