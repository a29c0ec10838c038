"""The calls to Ray that start a run's actors, run their jobs and end them."""

import itertools
import logging
import pickle
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from typing import Any

import numpy as np
import ray
from ray.exceptions import ObjectLostError, OutOfMemoryError, RayError, RayTaskError

from skerry.cluster.runtime.actor import IslandActor, Packed
from skerry.cluster.runtime.capacity import Capacity, on_node
from skerry.cluster.runtime.executor import Demand, RayLostError, Started
from skerry.cluster.runtime.roster import Actor, Roster
from skerry.core.errors import InputError, RunError, SkerryError
from skerry.core.warnings import warn
from skerry.islands.model.jobs import Answer, Call, LostError

_MOST_FAILED_STARTS = 5  # So many may fail in a row, for each actor that is wanted.


class ActorPool:
    """This is the executor whose islands are Ray actors. It can be asked before it is opened, and then has none ready.

    What Ray has to tell is handled on one thread of the pool's own, since Ray's threads must not call Ray.
    """

    def __init__(self, demand: Demand, private_cpus: int | None, on_failure: Callable[[SkerryError], object]) -> None:
        self._demand = demand
        self._private_cpus = private_cpus
        self._on_failure = on_failure
        self._failure: SkerryError | None = None
        self._capacity: Capacity | None = None
        self._cpus: Counter[str] | None = None  # It is None until the cluster has answered.
        self._actor_class: Any = ray.remote(num_cpus=0)(IslandActor)
        self._roster = Roster()
        self._last_used: dict[int, Actor] = {}  # The keys are islands.
        self._ready: set[int] = set()
        self._problem: Any = None
        self._problem_reference: Any = None
        self._job_numbers = itertools.count()
        self._failed_starts = 0
        self._warned: set[str] = set()
        self._has_said_it_waits = False
        self._lock = threading.RLock()
        self._context = copy_context()  # Warnings belong to the run that made the pool.
        self._events = ThreadPoolExecutor(1, "skerry-ray")
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=copy_context().run, args=(self._watch_capacity,), daemon=True)

    def open(self) -> None:
        """Start the actors, now that this process is connected to Ray."""
        if self._private_cpus:
            self._soon(self._on_capacity, Counter({ray.get_runtime_context().get_node_id(): self._private_cpus}))
        else:
            with self._lock:
                self._capacity = Capacity(self._demand, self._warn)
            self._watcher.start()

    def share(self, problem: object, demand: Demand) -> None:
        """Give the actors the problem. They take jobs some time later."""
        with self._lock:
            self._problem = problem
            self._demand = demand
            if self._capacity:
                self._capacity.demand = demand
        self._soon(self._on_shared)

    def fail(self, error: Exception) -> None:
        """Give up Ray. Every job fails, and so does every later question of who is ready."""
        if self._failure is None:
            kind = InputError if isinstance(error, InputError) else RayLostError
            # It is made anew, since a traceback would keep Ray's references alive.
            self._failure = kind(
                str(error) if isinstance(error, SkerryError) else f"Ray could not run the islands: {error}"
            )
            self._on_failure(self._failure)
        for actor in list(self._roster.actors):
            self._fail_jobs(actor, ChildProcessError("Ray was lost"))

    def close(self) -> None:
        """End the actors and give back the CPUs. Afterwards no call to Ray is under way."""
        self._closed.set()
        self._events.shutdown(cancel_futures=True)
        for actor in self._roster.actors:
            ray.kill(actor.handle)
        self._roster = Roster()
        self._last_used.clear()
        self._problem_reference = None
        if self._watcher.is_alive():
            self._watcher.join(10)

    # What a driver asks

    def cpus(self) -> int | None:
        """Return how many CPUs the run has been given, or None until the cluster has answered."""
        self.ready()
        return None if self._cpus is None else self._cpus.total()

    def ready(self) -> set[int]:
        if self._failure:
            raise self._failure
        return set(self._ready)

    def waiting(self) -> str | None:
        wanted = self._demand.least_cpus
        if self._private_cpus or self._cpus is None or self._cpus.total() >= wanted:
            return None
        return f"Waiting for {wanted - self._cpus.total()} of {wanted} CPUs" if wanted > 1 else "Waiting for a CPU"

    def compiling(self) -> bool:
        return any(actor.stage == "compiling" for actor in self._roster.actors)

    def start(self, island: int, call: Call) -> Started:
        answer: Future[Answer[Any]] = Future()
        number = next(self._job_numbers)
        with self._lock:
            actor = self._roster.actor_of(island)
            if self._failure or not actor:
                answer.set_exception(ChildProcessError("its process or its node died"))
                return Started(answer, bool)
            self._last_used[island] = actor
            actor.jobs.add(answer)
            try:
                reference = actor.handle.run.remote(number, pickle.dumps(call.job, 5), *map(reference_to, call.inputs))
            except RayError as error:
                self.fail(error)
                return Started(answer, bool)
            self._when_done(reference, partial(self._on_job_end, actor, call, answer, reference))
        return Started(answer, partial(self._soon, self._interrupt, actor, number, answer))

    def handles(self, islands: list[int]) -> list[Any]:
        """Return what a `Crew` needs to call these islands' actors. One that has just been lost is left out."""
        with self._lock:
            return [actor.handle for island in islands if (actor := self._roster.actor_of(island))]

    def replace(self, island: int) -> None:
        with self._lock:
            self._ready = self._ready - {island}
            self._soon(self._lose, self._last_used.pop(island, None), ChildProcessError("its process was given up"))

    def _interrupt(self, actor: Actor, number: int, answer: Future[Answer[Any]]) -> None:
        if answer in actor.jobs:
            actor.handle.stop.remote(number)

    # What Ray has to tell

    def _on_capacity(self, cpus: Counter[str]) -> None:
        if self._capacity:
            cpus = Counter({node: count for node, count in cpus.items() if self._capacity.takes_actors(node)})
        if cpus != self._cpus:
            self._cpus = cpus
            self._arrange()

    def _on_shared(self) -> None:
        for actor in self._roster.actors:
            self._give_problem(actor)
        self._arrange()

    def _on_cache_tried(self, actor: Actor, has_to_compile: Future[bool]) -> None:
        if actor.stage == "starting" and not has_to_compile.exception() and has_to_compile.result():
            actor.stage = "compiling"

    def _on_warm(self, actor: Actor, outcome: Future[str | None]) -> None:
        if self._has_survived(actor, outcome):
            if self._capacity and (trouble := outcome.result()):
                self._warn(f"{self._capacity.name(actor.node)}: {trouble}")
            actor.stage = "warm"
            self._give_problem(actor)
            self._arrange()

    def _on_ready(self, actor: Actor, outcome: Future[None]) -> None:
        if self._has_survived(actor, outcome):
            actor.stage = "ready"
            self._failed_starts = 0
            self._arrange()

    def _on_job_end(
        self, actor: Actor, call: Call, answer: Future[Answer[Any]], reference: Any, outcome: Future[Packed]
    ) -> None:
        error = cause_of(raised) if (raised := outcome.exception()) else None
        for each in call.inputs if error else ():
            each.reference = None  # Its node may have died, and the driver still has its value.
        if answer not in actor.jobs:
            return
        if isinstance(error, ChildProcessError):
            self._lose(actor, error)
            return
        if error:
            answer.set_exception(error)
        else:
            content, seconds = outcome.result()
            answer.set_result(Answer(pickle.loads(content), seconds, reference))
        actor.jobs.remove(answer)
        if actor.stage == "leaving":
            self._arrange()

    # Keeping the actors where the CPUs are

    def _arrange(self) -> None:
        """Start and end actors until each node has its share, and note which islands are ready."""
        roster = self._roster
        cpus = self._cpus or Counter()
        draining = self._capacity.draining.copy() if self._capacity else set()
        lost = roster.remove_outside(cpus.keys() | draining)
        vacancies = roster.vacancies(self._demand, cpus, crowded=not self._capacity)
        roster.actors += map(self._start_actor, vacancies)
        roster.assign_islands(self._demand, draining)
        for actor in roster.remove_retired():
            ray.kill(actor.handle)
        self._ready = roster.islands()
        if not self._has_said_it_waits and (waiting := self.waiting()):
            self._has_said_it_waits = True
            text = "%s. The cluster has been asked, and the run uses what there is meanwhile."
            logging.getLogger("skerry").info(text, waiting)
        for actor in lost:
            self._kill(actor, ChildProcessError("its node died"))

    def _start_actor(self, node: str) -> Actor:
        actor = Actor(self._actor_class.options(scheduling_strategy=on_node(node)).remote(), node)
        self._when_done(actor.handle.warm_up.remote(*self._demand.warm_up), partial(self._on_warm, actor))
        self._when_done(actor.handle.has_to_compile.remote(), partial(self._on_cache_tried, actor))
        return actor

    def _give_problem(self, actor: Actor) -> None:
        if actor.stage == "warm" and self._problem is not None:
            self._problem_reference = self._problem_reference or _shared(self._problem)
            self._when_done(actor.handle.take_problem.remote(self._problem_reference), partial(self._on_ready, actor))

    def _has_survived(self, actor: Actor, step: Future[Any]) -> bool:
        """Return whether a step of an actor's start went well, and it is still wanted."""
        if actor in self._roster.actors and (error := step.exception()):
            if not (self._capacity and self._capacity.finds_draining(actor.node, error)):
                self._failed_starts += 1
                if self._failed_starts >= _MOST_FAILED_STARTS * len(self._roster.actors):
                    raise RunError(f"Ray's actors failed to start, again and again: {cause_of(error)}")
            self._lose(actor, error)
        return actor in self._roster.actors

    def _lose(self, actor: Actor | None, error: BaseException) -> None:
        if actor is None or actor not in self._roster.actors:
            self._arrange()
            return
        self._roster.actors.remove(actor)
        capacity = self._capacity
        if capacity and self._cpus and not (capacity.answers(actor.node) and capacity.takes_actors(actor.node)):
            del self._cpus[actor.node]
        self._arrange()  # This comes first, so that whoever hears of the failure knows which islands are left.
        self._kill(actor, error)

    def _kill(self, actor: Actor, error: BaseException) -> None:
        ray.kill(actor.handle)
        self._fail_jobs(actor, error)

    def _fail_jobs(self, actor: Actor, error: BaseException) -> None:
        while actor.jobs:
            with suppress(KeyError, InvalidStateError):  # It has just ended by itself.
                actor.jobs.pop().set_exception(error)

    def _when_done(self, reference: Any, handle: Callable[[Future[Any]], None]) -> None:
        reference.future().add_done_callback(partial(self._soon, handle))

    def _soon(self, handle: Callable[..., None], *arguments: object) -> None:
        def guarded() -> None:
            try:
                with self._lock:
                    handle(*arguments)
            except Exception as error:
                self.fail(error)

        with suppress(RuntimeError):  # The pool is closed.
            self._events.submit(self._context.run, guarded)

    def _watch_capacity(self) -> None:
        assert self._capacity
        try:
            self._capacity.watch(partial(self._soon, self._on_capacity), self._closed)
        except Exception as error:
            self.fail(error)

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            warn(text)


def reference_to(answer: Answer[Any]) -> Any:
    """Return Ray's reference to an answer. One that no actor has given is stored once, however many jobs take it."""
    answer.reference = answer.reference or ray.put((pickle.dumps(answer.value, 5), 0.0))
    return answer.reference


def _shared(problem: object) -> Any:
    """Store the problem so that a node's actors share one copy of its read-only arrays."""
    arrays = []

    def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().readonly:
            arrays.append(np.frombuffer(buffer.raw(), np.uint8))
        return not buffer.raw().readonly

    return ray.put((pickle.dumps(problem, 5, buffer_callback=stays_in_pickle), arrays))


def cause_of(error: BaseException) -> BaseException:
    """Return what went wrong in an actor, without Ray's wrapping and its many lines of advice."""
    while isinstance(error, RayTaskError):
        error = error.cause
    if isinstance(error, ObjectLostError):
        return LostError("an answer that it needed was lost")
    if isinstance(error, OutOfMemoryError):
        return ChildProcessError("Ray ended its process for lack of memory")
    if isinstance(error, RayError):  # Among others, an actor died or could not be placed.
        return ChildProcessError("its process or its node died")
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))
    return copy
