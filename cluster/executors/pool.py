"""Workers that take whole runs, one after another, for a sweep."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, Self, TypeVar

import ray

from skerry.cluster.clock import Clock
from skerry.cluster.executors.actor import Worker
from skerry.cluster.executors.executor import Handle
from skerry.cluster.executors.hiring import Hire, cause_of
from skerry.cluster.runtime.capacity import Cluster

Task = TypeVar("Task", bound=Hashable)

_ATTEMPTS = 3  # for a task whose worker dies; one that raises would only raise again


class Pool:
    def __init__(self, cluster: Cluster, size: int, *rehearsal: Any) -> None:
        """`rehearsal` is a function and its arguments, with which each worker loads its kernels."""
        self._cluster, self._rehearsal = cluster, rehearsal
        self._worker_class: Any = ray.remote(Worker)
        self._seats = [self._hire(number) for number in range(size)]

    def share(self, value: object) -> Handle:
        """An argument that many tasks take, stored once."""
        return ray.put(value)

    def run(
        self,
        function: Callable[..., object],
        tasks: Iterable[Task],
        arguments_of: Callable[[Task], tuple[object, ...]],
        keep_going: Callable[[], bool],
    ) -> Iterator[tuple[Task, Any]]:
        """Each task as it ends, with what it returned or raised. Its worker has by then been given the next."""
        waiting, idle, clock = deque(tasks), list(self._seats), Clock()
        running: dict[Future[Any], tuple[Task, Hire]] = {}
        deaths: Counter[Task] = Counter()
        ended: list[tuple[Task, Any]] = []
        while True:
            while waiting and idle:
                task, seat = waiting.popleft(), idle.pop()
                running[seat.actor.call.remote(function, seat.warm, *arguments_of(task)).future()] = task, seat
            yield from ended
            if not (running and keep_going()):
                return
            clock.set_compiling(any(seat.compiling() for seat in self._seats))
            ended = []
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                task, seat = running.pop(future)
                outcome = cause_of(error) if (error := future.exception()) else future.result()
                died = isinstance(outcome, ChildProcessError)
                deaths[task] += died
                if died and deaths[task] < _ATTEMPTS:
                    logging.getLogger("skerry").warning("The worker of %s died. That run begins again.", task)
                    waiting.appendleft(task)
                else:
                    ended.append((task, outcome))
                if error:
                    seat.dismiss()
                    seat = self._seats[seat.number] = self._hire(seat.number)
                idle.append(seat)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for seat in self._seats:
            seat.dismiss()

    def _hire(self, number: int) -> Hire:
        return Hire(self._worker_class, self._cluster, number, *self._rehearsal)
