"""Starting a Ray actor that warms up at once, and making sense of its failures."""

from concurrent.futures import Future
from typing import Any

import ray
from ray.exceptions import ObjectLostError, RayActorError, RayTaskError, WorkerCrashedError

from skerry.cluster.executors.executor import Handle, ValueLostError
from skerry.cluster.runtime.capacity import Cluster


class Hire:
    def __init__(self, worker_class: Any, cluster: Cluster, number: int, *rehearsal: Any) -> None:
        """`worker_class` is a remote `Worker`. It loads its kernels with `rehearsal`, a function and its arguments."""
        self.number = number
        self.actor: Any = worker_class.options(max_concurrency=4, **cluster.actor_options(number)).remote()
        self.warm: Handle = self.actor.warm_up.remote(*rehearsal)  # a call that takes this waits for the warm-up
        self._warmed: Future[None] = self.warm.future()
        self._has_to_compile: Future[bool] = self.actor.has_to_compile.remote().future()

    def compiling(self) -> bool:
        question = self._has_to_compile
        return not self._warmed.done() and question.done() and not question.exception() and question.result()

    def dismiss(self) -> None:
        ray.kill(self.actor)


def cause_of(error: BaseException) -> BaseException:
    """What went wrong in a worker, without Ray's wrapping and its many lines of advice."""
    while isinstance(error, RayTaskError):
        error = error.cause
    if isinstance(error, ObjectLostError):
        return ValueLostError()
    if isinstance(error, RayActorError | WorkerCrashedError):
        return ChildProcessError("its process or its node died")
    return error
