"""A Ray actor for each island."""

import copy
import itertools
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, ObjectLostError, RayError, RayTaskError

from skerry.cluster.crews.actor import IslandActor
from skerry.cluster.crews.crew import Job, ParcelLostError
from skerry.cluster.crews.orders import Answer, Order, Parcel
from skerry.cluster.crews.rehearsal import rehearse_search
from skerry.cluster.runtime.capacity import Cluster
from skerry.core.problem import Problem
from skerry.islands.settings import Algorithm, SearchSettings


@dataclass
class _Member:
    actor: Any
    warm: Parcel
    has_to_compile: Future[bool]
    settled: Future[None] | None = None


class ActorCrew:
    """The actors start and load their kernels at once. They are ready some time after `share`."""

    def __init__(self, cluster: Cluster, islands: int, algorithm: Algorithm) -> None:
        self._cluster, self._algorithm = cluster, algorithm
        self._actor_class: Any = ray.remote(IslandActor)
        self._tickets = itertools.count()
        self._members = [self._hire(island) for island in range(islands)]

    def share(self, problem: Problem, settings: SearchSettings) -> None:
        self._problem, self._settings = ray.put(problem), settings
        for member in self._members:
            self._settle(member)

    def ready(self) -> set[int]:
        return {island for island, member in enumerate(self._members) if member.settled and member.settled.done()}

    def compiling(self) -> bool:
        ready = self.ready()
        questions = (member.has_to_compile for island, member in enumerate(self._members) if island not in ready)
        return any(question.done() and not question.exception() and question.result() for question in questions)

    def start(self, island: int, order: Order) -> Job:
        member, ticket = self._members[island], next(self._tickets)
        answer: Future[Answer] = Future()
        if member.settled and (error := member.settled.exception()):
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
        ray.kill(self._members[island].actor)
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
            ray.kill(member.actor)

    def _hire(self, island: int) -> _Member:
        actor = self._actor_class.options(max_concurrency=2, **self._cluster.actor_options(island)).remote()
        return _Member(
            actor, actor.warm_up.remote(rehearse_search, self._algorithm), actor.has_to_compile.remote().future()
        )

    def _settle(self, member: _Member) -> None:
        member.settled = member.actor.settle.remote(self._problem, self._settings, member.warm).future()


def cause_of(error: BaseException) -> BaseException:
    """What went wrong in a worker, without Ray's wrapping and its many lines of advice."""
    while isinstance(error, RayTaskError):
        error = error.cause
    if isinstance(error, ObjectLostError):
        return ParcelLostError()
    if isinstance(error, ray.exceptions.RayActorError | ray.exceptions.WorkerCrashedError):
        return ChildProcessError("its process or its node died")
    return error
