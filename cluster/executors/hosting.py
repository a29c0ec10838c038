"""The earlier driver's view of a `Backend`."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from skerry.cluster.executors.backend import Backend
from skerry.cluster.executors.executor import Job


def _epoch(problem: Any, should_stop: Callable[[], bool], settings: Any, order: Any) -> tuple[Any, None]:
    from skerry.cluster import epochs

    return vars(epochs)["run_epoch"](problem, settings, order, should_stop), None


class Hosting(Backend):
    def islands(self, signalled: Callable[[], bool]) -> int:
        return self._options.islands or self.cpus(signalled) or 1

    def executor(self, problem: object, islands: Any) -> Any:
        if not hasattr(islands, "islands"):
            return super().executor(problem, islands)
        executor: Any = super().executor(problem, islands.islands)
        start = executor.start

        def start_epoch(island: int, order: Any, *arguments: object) -> Any:
            if callable(order):
                return start(island, order, *arguments)
            job, answer = start(island, _epoch, islands, order), Future[Any]()
            job.answer.add_done_callback(
                lambda done: answer.set_exception(e) if (e := done.exception()) else answer.set_result(done.result()[0])
            )
            return Job(answer, job.interrupt)

        executor.start = start_epoch
        return executor
