"""Workers that take whole runs, one after another, for a sweep."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple, Self, TypeVar

import ray

from skerry.cluster.clock import Clock
from skerry.cluster.crews.actor import Worker
from skerry.cluster.crews.actor_crew import cause_of
from skerry.cluster.crews.orders import Parcel
from skerry.cluster.runtime.capacity import Cluster

Task = TypeVar("Task", bound=Hashable)

_ATTEMPTS = 3  # for a task whose worker dies; one that raises would only raise again


class _Seat(NamedTuple):
    number: int
    actor: Any
    warm: Parcel
    has_to_compile: Future[bool]
    warmed: Future[None]


class Pool:
    def __init__(self, cluster: Cluster, size: int, *rehearsal: Any) -> None:
        """`rehearsal` is a function and its arguments, with which each worker loads its kernels."""
        self._cluster, self._rehearsal = cluster, rehearsal
        self._worker_class: Any = ray.remote(Worker)
        self._seats = [self._hire(number) for number in range(size)]

    def share(self, value: object) -> Parcel:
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
        running: dict[Future[Any], tuple[Task, _Seat]] = {}
        deaths: Counter[Task] = Counter()
        ended: list[tuple[Task, Any]] = []
        while True:
            while waiting and idle:
                task, seat = waiting.popleft(), idle.pop()
                running[seat.actor.call.remote(function, seat.warm, *arguments_of(task)).future()] = task, seat
            yield from ended
            if not (running and keep_going()):
                return
            clock.set_compiling(any(_is_compiling(seat) for seat in self._seats))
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
                    ray.kill(seat.actor)
                    seat = self._seats[seat.number] = self._hire(seat.number)
                idle.append(seat)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for seat in self._seats:
            ray.kill(seat.actor)

    def _hire(self, number: int) -> _Seat:
        actor = self._worker_class.options(max_concurrency=2, **self._cluster.actor_options(number)).remote()
        warm = actor.warm_up.remote(*self._rehearsal)
        return _Seat(number, actor, warm, actor.has_to_compile.remote().future(), warm.future())


def _is_compiling(seat: _Seat) -> bool:
    question = seat.has_to_compile
    return not seat.warmed.done() and question.done() and not question.exception() and question.result()
