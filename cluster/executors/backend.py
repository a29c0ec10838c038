"""Choosing where a run's islands live: on threads, on a private Ray, or on a cluster that is already there."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from skerry.cluster.executors.hosting import Hosting

if TYPE_CHECKING:
    from skerry.cluster.executors.executor import Executor
    from skerry.core.model.problem import Problem


class Backend(Hosting):
    def cpus(self, signalled: Callable[[], bool]) -> int | None:
        """How many CPUs there are for islands now, or None if a signal comes before a cluster has given any."""
        count = self.islands(signalled)
        return None if self.joins and signalled() else count

    def executor(self, problem: "Problem", islands: Any) -> "Executor":
        """With None for `islands`, there is one for each CPU, and more as a cluster grows."""
        from skerry.cluster.executors.executor import ThreadExecutor

        self.start()
        if self._ray is None:
            return ThreadExecutor(problem, islands or self._islands)
        self._ray.assign(problem, islands, None)
        return self._ray
