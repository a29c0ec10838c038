"""The actors of a run: where they live, which island each serves, and their jobs."""

import itertools
import logging
import math
import pickle
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import ray
from ray.exceptions import ObjectLostError, OutOfMemoryError, RayError, RayTaskError

from skerry.cluster.runtime.actor import IslandActor, Packed
from skerry.cluster.runtime.capacity import Capacity, on_node
from skerry.cluster.runtime.executor import Demand, RayLostError, Started
from skerry.core.errors import InputError, RunError, SkerryError
from skerry.core.warnings import warn
from skerry.islands.model.jobs import Answer, Call, LostError

_MOST_ACTORS_ON_A_CPU = 4  # of a cluster, or its first node would run out of memory; further islands share these
_MOST_FAILED_STARTS = 5  # in a row, for each actor that is wanted


@dataclass(eq=False)
class _Actor:
    handle: Any
    node: str
    stage: str = "starting"  # then perhaps "compiling", "warm", "ready" once it has the problem, and perhaps "leaving"
    jobs: set[Future[Answer[Any]]] = field(default_factory=set)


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
        self._actors: list[_Actor] = []
        self._serving: dict[int, _Actor] = {}  # by island
        self._sharing: set[int] = set()  # the islands that are too many for an actor each
        self._last_used: dict[int, _Actor] = {}  # by island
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
        """Actors take jobs some time after they have been given the problem."""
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
        for actor in list(self._actors):
            self._fail_jobs(actor, ChildProcessError("Ray was lost"))

    def close(self) -> None:
        """End the actors and give back the CPUs. Afterwards no call to Ray is under way."""
        self._closed.set()
        self._events.shutdown(cancel_futures=True)
        for actor in self._actors:
            ray.kill(actor.handle)
        for references in (self._actors, self._serving, self._last_used):
            references.clear()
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
        return any(actor.stage == "compiling" for actor in self._actors)

    def start(self, island: int, call: Call) -> Started:
        answer: Future[Answer[Any]] = Future()
        number = next(self._job_numbers)
        with self._lock:
            if self._failure or not self._serving:
                answer.set_exception(ChildProcessError("its process or its node died"))
                return Started(answer, bool)
            actor = self._serving.get(island) or self._serving[sorted(self._serving)[island % len(self._serving)]]
            self._last_used[island] = actor
            actor.jobs.add(answer)
            try:
                reference = actor.handle.run.remote(number, pickle.dumps(call.job, 5), *map(_reference, call.inputs))
            except RayError as error:
                self.fail(error)
                return Started(answer, bool)
            self._when_done(reference, partial(self._on_job_end, actor, call, answer, reference))
        return Started(answer, partial(self._soon, self._interrupt, actor, number, answer))

    def replace(self, island: int) -> None:
        with self._lock:
            self._ready = self._ready - {island}
            self._soon(self._lose, self._last_used.pop(island, None), ChildProcessError("its process was given up"))

    def _interrupt(self, actor: _Actor, number: int, answer: Future[Answer[Any]]) -> None:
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
        for actor in self._actors:
            self._give_problem(actor)
        self._arrange()

    def _on_cache_tried(self, actor: _Actor, has_to_compile: Future[bool]) -> None:
        if actor.stage == "starting" and not has_to_compile.exception() and has_to_compile.result():
            actor.stage = "compiling"

    def _on_warm(self, actor: _Actor, outcome: Future[str | None]) -> None:
        if self._has_survived(actor, outcome):
            if self._capacity and (trouble := outcome.result()):
                self._warn(f"{self._capacity.name(actor.node)}: {trouble}")
            actor.stage = "warm"
            self._give_problem(actor)
            self._arrange()

    def _on_ready(self, actor: _Actor, outcome: Future[None]) -> None:
        if self._has_survived(actor, outcome):
            actor.stage, self._failed_starts = "ready", 0
            self._arrange()

    def _on_job_end(
        self, actor: _Actor, call: Call, answer: Future[Answer[Any]], reference: Any, outcome: Future[Packed]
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
        """Start and end actors until each node has its share, and note which islands are ready.

        An actor that is one too many serves on until another is ready for its island, so that a move costs no time.
        So does one on a draining node, however long that takes.
        """
        cpus, demand = self._cpus or Counter(), self._demand
        draining = self._capacity.draining.copy() if self._capacity else set()
        lost = [actor for actor in self._actors if actor.node not in cpus and actor.node not in draining]
        self._actors = [actor for actor in self._actors if actor not in lost]
        staying = [actor for actor in self._actors if actor.stage != "leaving"]
        room = shares(demand, cpus, Counter(actor.node for actor in staying), crowded=not self._capacity)
        for actor in sorted(staying, key=lambda actor: actor.stage != "ready"):
            room[actor.node] -= 1
            if room[actor.node] < 0:
                actor.stage = "leaving"
        self._actors += [self._start_actor(node) for node in room.elements()]
        self._assign_islands(draining)
        serving = set(self._serving.values())
        for actor in [each for each in self._actors if each.stage == "leaving" and not (each in serving or each.jobs)]:
            self._actors.remove(actor)
            ray.kill(actor.handle)

        self._ready = self._serving.keys() | self._sharing
        if not self._has_said_it_waits and (waiting := self.waiting()):
            self._has_said_it_waits = True
            text = "%s. The cluster has been asked, and the run uses what there is meanwhile."
            logging.getLogger("skerry").info(text, waiting)
        for actor in lost:
            self._kill(actor, ChildProcessError("its node died"))

    def _assign_islands(self, draining: set[str]) -> None:
        living, islands = set(self._actors), range(self._demand.islands)
        self._serving = {key: actor for key, actor in self._serving.items() if actor in living and key in islands}
        serving = set(self._serving.values())
        idle = [actor for actor in self._actors if actor.stage == "ready" and actor not in serving]
        without = [island for island in islands if island not in self._serving]
        moving = [island for island, actor in self._serving.items() if actor.stage == "leaving"]
        in_need = without + moving if self._demand.exact else moving + without
        self._serving.update(zip(in_need, idle, strict=False))
        if all(actor.stage in ("ready", "leaving") for actor in self._actors):  # no other is on its way
            self._serving = {
                key: actor for key, actor in self._serving.items() if actor.stage == "ready" or actor.node in draining
            }
            self._sharing = set(islands) if self._demand.exact else set()
        self._sharing = self._sharing.intersection(islands) - self._serving.keys() if self._serving else set()

    def _start_actor(self, node: str) -> _Actor:
        actor = _Actor(self._actor_class.options(scheduling_strategy=on_node(node)).remote(), node)
        self._when_done(actor.handle.warm_up.remote(*self._demand.warm_up), partial(self._on_warm, actor))
        self._when_done(actor.handle.has_to_compile.remote(), partial(self._on_cache_tried, actor))
        return actor

    def _give_problem(self, actor: _Actor) -> None:
        if actor.stage == "warm" and self._problem is not None:
            self._problem_reference = self._problem_reference or _shared(self._problem)
            self._when_done(actor.handle.take_problem.remote(self._problem_reference), partial(self._on_ready, actor))

    def _has_survived(self, actor: _Actor, step: Future[Any]) -> bool:
        """Whether a step of its start went well, and it is still wanted."""
        if actor in self._actors and (error := step.exception()):
            if not (self._capacity and self._capacity.finds_draining(actor.node, error)):
                self._failed_starts += 1
                if self._failed_starts >= _MOST_FAILED_STARTS * len(self._actors):
                    raise RunError(f"Ray's actors failed to start, again and again: {cause_of(error)}")
            self._lose(actor, error)
        return actor in self._actors

    def _lose(self, actor: _Actor | None, error: BaseException) -> None:
        if actor is None or actor not in self._actors:
            self._arrange()
            return
        self._actors.remove(actor)
        capacity = self._capacity
        if capacity and self._cpus and not (capacity.answers(actor.node) and capacity.takes_actors(actor.node)):
            del self._cpus[actor.node]
        self._arrange()  # first, so that whoever hears of the failure already knows which islands are left
        self._kill(actor, error)

    def _kill(self, actor: _Actor, error: BaseException) -> None:
        ray.kill(actor.handle)
        self._fail_jobs(actor, error)

    def _fail_jobs(self, actor: _Actor, error: BaseException) -> None:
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


def _reference(answer: Answer[Any]) -> Any:
    """An answer that no actor has given is stored once, however many jobs take it."""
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


def shares(demand: Demand, cpus: Counter[str], present: Counter[str], crowded: bool) -> Counter[str]:
    """How many actors each node should have: as even by CPU as can be, and of such choices the nearest to `present`."""
    if not cpus:
        return Counter()
    if demand.exact:
        count = demand.islands if crowded else min(demand.islands, _MOST_ACTORS_ON_A_CPU * cpus.total())
    else:
        count = min(demand.islands, max(1, sum(each // demand.cpus_each for each in cpus.values())))
    places = sorted(
        (place / each, place > present[node], node)
        for node, each in cpus.items()
        for place in range(1, math.ceil(count * each / cpus.total()) + 2)
    )
    return Counter(node for *_, node in places[:count])


def cause_of(error: BaseException) -> BaseException:
    """What went wrong in an actor, without Ray's wrapping and its many lines of advice."""
    while isinstance(error, RayTaskError):
        error = error.cause
    if isinstance(error, ObjectLostError):
        return LostError("an answer that it needed was lost")
    if isinstance(error, OutOfMemoryError):
        return ChildProcessError("Ray ended its process for lack of memory")
    if isinstance(error, RayError):  # an actor that died or could not be placed, among others
        return ChildProcessError("its process or its node died")
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))
    return copy
