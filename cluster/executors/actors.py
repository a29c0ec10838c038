"""A Ray actor for each island."""

import copy
import itertools
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, RayError

from skerry.cluster.epochs import EpochRequest, EpochResult
from skerry.cluster.executors.actor import IslandActor
from skerry.cluster.executors.executor import Handle, Job, ValueLostError
from skerry.cluster.executors.hiring import Hire, cause_of
from skerry.cluster.runtime.capacity import Cluster
from skerry.cluster.warm_up import warm_up_search
from skerry.core.model.problem import Problem
from skerry.islands.settings import Algorithm, SearchSettings


class ActorExecutor:
    """The actors start and load their kernels at once. They are ready some time after `share`."""

    def __init__(self, cluster: Cluster, islands: int, algorithm: Algorithm) -> None:
        self._cluster, self._algorithm = cluster, algorithm
        self._actor_class: Any = ray.remote(IslandActor)
        self._tickets = itertools.count()
        self._members = [self._hire(island) for island in range(islands)]
        self._settled: dict[int, Future[None]] = {}

    def share(self, problem: Problem, settings: SearchSettings) -> None:
        self._problem, self._settings = ray.put(problem), settings
        for member in self._members:
            self._settle(member)

    def ready(self) -> set[int]:
        return {island for island, settled in self._settled.items() if settled.done()}

    def compiling(self) -> bool:
        return any(member.compiling() for member in self._members)

    def start(self, island: int, function: Any, *arguments: object) -> Job:
        if isinstance(function, EpochRequest):
            return self._start_epoch(island, function)
        actor, ticket = self._members[island].actor, next(self._tickets)
        answer: Future[Any] = Future()
        if error := self._settled[island].exception():
            answer.set_exception(cause_of(error))
            return Job(answer, lambda: None)
        report, state = actor.run.remote(ticket, function, *arguments)

        def deliver(arrival: Future[Any]) -> None:
            if error := arrival.exception():
                answer.set_exception(cause_of(error))
            else:
                answer.set_result((arrival.result(), state))

        report.future().add_done_callback(deliver)
        return Job(answer, lambda: actor.stop.remote(ticket))

    def _start_epoch(self, island: int, order: EpochRequest) -> Job:
        member, ticket = self._members[island], next(self._tickets)
        answer: Future[EpochResult] = Future()
        if error := self._settled[island].exception():
            answer.set_exception(cause_of(error))
            return Job(answer, lambda: None)
        report, *handles = member.actor.evolve.options(num_returns=len(EpochResult._fields)).remote(
            ticket, order.epoch, order.state, order.origin, *order.immigrants
        )

        def deliver(arrival: Future[Any]) -> None:
            if error := arrival.exception():
                answer.set_exception(cause_of(error))
            else:
                answer.set_result(EpochResult(arrival.result(), *handles))

        report.future().add_done_callback(deliver)
        return Job(answer, lambda: member.actor.interrupt.remote(ticket))

    def replace(self, island: int) -> None:
        self._members[island].dismiss()
        self._members[island] = self._hire(island)
        self._settle(self._members[island])

    def open(self, handle: Handle, give_up: Callable[[], bool]) -> Any:
        while isinstance(handle, ray.ObjectRef):
            try:
                return copy.deepcopy(ray.get(handle, timeout=0.25))  # Ray's arrays are views of its own memory
            except RayError as error:
                if not isinstance(error, GetTimeoutError) or give_up():
                    raise ValueLostError from error
        return handle

    def dismiss(self) -> None:
        for member in self._members:
            member.dismiss()

    def _hire(self, island: int) -> Hire:
        return Hire(self._actor_class, self._cluster, island, warm_up_search, self._algorithm)

    def _settle(self, member: Hire) -> None:
        self._settled[member.number] = member.actor.settle.remote(self._problem, self._settings, member.warm).future()
