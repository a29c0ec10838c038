"""A Ray actor for each island."""

import copy
import itertools
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, RayError

from skerry.cluster.crews.actor import IslandActor
from skerry.cluster.crews.crew import Job, ParcelLostError
from skerry.cluster.crews.hiring import Hire, cause_of
from skerry.cluster.crews.orders import Answer, Order, Parcel
from skerry.cluster.crews.rehearsal import rehearse_search
from skerry.cluster.runtime.capacity import Cluster
from skerry.core.problem import Problem
from skerry.islands.settings import Algorithm, SearchSettings


class ActorCrew:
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

    def start(self, island: int, order: Order) -> Job:
        member, ticket = self._members[island], next(self._tickets)
        answer: Future[Answer] = Future()
        if error := self._settled[island].exception():
            answer.set_exception(cause_of(error))
            return Job(answer, lambda: None)
        report, *parcels = member.actor.evolve.options(num_returns=len(Answer._fields)).remote(
            ticket, order.epoch, order.state, order.origin, *order.immigrants
        )

        def deliver(arrival: Future[Any]) -> None:
            if error := arrival.exception():
                answer.set_exception(cause_of(error))
            else:
                answer.set_result(Answer(arrival.result(), *parcels))

        report.future().add_done_callback(deliver)
        return Job(answer, lambda: member.actor.interrupt.remote(ticket))

    def replace(self, island: int) -> None:
        self._members[island].dismiss()
        self._members[island] = self._hire(island)
        self._settle(self._members[island])

    def open(self, parcel: Parcel, give_up: Callable[[], bool]) -> Any:
        while isinstance(parcel, ray.ObjectRef):
            try:
                return copy.deepcopy(ray.get(parcel, timeout=0.25))  # Ray's arrays are views of its own memory
            except RayError as error:
                if not isinstance(error, GetTimeoutError) or give_up():
                    raise ParcelLostError from error
        return parcel

    def dismiss(self) -> None:
        for member in self._members:
            member.dismiss()

    def _hire(self, island: int) -> Hire:
        return Hire(self._actor_class, self._cluster, island, rehearse_search, self._algorithm)

    def _settle(self, member: Hire) -> None:
        self._settled[member.number] = member.actor.settle.remote(self._problem, self._settings, member.warm).future()
