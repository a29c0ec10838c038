"""The actors of a run: where they live, which island each serves, and their jobs.

One thread does all of it, taking commands from a queue. Ray's answers and the cluster's changes join that queue.
"""

import math
import pickle
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

import numpy as np
import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from skerry.cluster.runtime.actor import IslandActor
from skerry.cluster.runtime.capacity import Capacity, on_node
from skerry.cluster.runtime.messages import Demand, Message, PoolState
from skerry.core.errors import RunError

_MOST_ACTORS_ON_A_CPU = 4  # of a cluster, or its first node would run out of memory; further islands share these
_MOST_FAILED_STARTS = 5  # in a row, for each actor that is wanted
_LARGEST_COPY = 30_000  # bytes; a smaller parcel travels sooner with each job than through the object store


@dataclass(eq=False)
class _Actor:
    handle: Any
    node: str
    stage: str = "starting"  # then perhaps "compiling", "warm", "ready" once it has the problem, and perhaps "leaving"
    jobs: set[int] = field(default_factory=set)


class ActorPool:
    def __init__(
        self,
        demand: Demand,
        private_cpus: int | None,
        commands: SimpleQueue[Message],
        answer: Callable[[Message], object],
    ) -> None:
        self._demand, self._commands, self._answer = demand, commands, answer
        self._capacity = None if private_cpus else Capacity(demand, self._warn)
        self._cpus = Counter({ray.get_runtime_context().get_node_id(): private_cpus}) if private_cpus else None
        self._actor_class: Any = ray.remote(num_cpus=0)(IslandActor)
        self._actors: list[_Actor] = []
        self._serving: dict[int, _Actor] = {}  # by island
        self._sharing: set[int] = set()  # the islands that are too many for an actor each
        self._last_used: dict[int, _Actor] = {}  # by island
        self._running: dict[int, _Actor] = {}  # by job
        self._parcels: dict[str, Any] = {}  # by key: a reference, or the pickle itself
        self._problem: Any = None
        self._failed_starts = 0
        self._warned: set[str] = set()
        self._closed = threading.Event()

    def serve(self) -> None:
        """Until the command "close". Raises `RunError` if the nodes are unfit, or actors cannot start."""
        watcher = threading.Thread(target=self._watch_capacity, daemon=True)
        watcher.start()
        try:
            self._arrange()
            while (command := self._commands.get()) != ("close",):
                getattr(self, command[0])(*command[1:])
                del command  # it may hold a copy of the problem
        finally:
            self._closed.set()
            for actor in self._actors:
                ray.kill(actor.handle)
            for references in (self._actors, self._serving, self._last_used, self._running, self._parcels):
                references.clear()
            self._problem = None
            watcher.join()

    # The driver's commands

    def resize(self, demand: Demand) -> None:
        self._demand = demand
        if self._capacity:
            self._capacity.demand = demand
        self._arrange()

    def share(self, pickled: bytes, buffers: list[Any]) -> None:
        self._problem = ray.put((pickled, [np.frombuffer(buffer, np.uint8) for buffer in buffers]))
        for actor in self._actors:
            self._give_problem(actor)

    def start(self, number: int, island: int, job: bytes, parcels: list[str]) -> None:
        if not self._serving:
            self._answer(("error", number, ChildProcessError("its process or its node died")))
            return
        actor = self._serving.get(island) or self._serving[sorted(self._serving)[island % len(self._serving)]]
        result = actor.handle.run.remote(number, job, {key: self._parcels[key] for key in parcels})
        self._running[number] = self._last_used[island] = actor
        actor.jobs.add(number)
        self._when_done(result, "_on_job_end", number)

    def stop(self, number: int) -> None:
        if actor := self._running.get(number):
            actor.handle.stop.remote(number)

    def put(self, key: str, value: bytes) -> None:
        self._parcels[key] = ray.put(value) if len(value) > _LARGEST_COPY else value

    def release(self, key: str) -> None:
        del self._parcels[key]

    def replace(self, island: int) -> None:
        self._lose(self._last_used.pop(island, None), ChildProcessError("its process was given up"))

    # What Ray has to tell

    def _on_capacity(self, cpus: Counter[str] | Exception) -> None:
        if isinstance(cpus, Exception):
            raise cpus
        if self._capacity:
            cpus = Counter({node: count for node, count in cpus.items() if self._capacity.takes_actors(node)})
        if cpus != self._cpus:
            self._cpus = cpus
            self._arrange()

    def _on_cache_tried(self, actor: _Actor, has_to_compile: Future[bool]) -> None:
        if actor.stage == "starting" and not has_to_compile.exception() and has_to_compile.result():
            actor.stage = "compiling"
            self._arrange()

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

    def _on_job_end(self, number: int, result: Future[tuple[bytes, dict[str, Any]]]) -> None:
        if not (actor := self._running.get(number)):
            return
        error = cause_of(raised) if (raised := result.exception()) else None
        if isinstance(error, ChildProcessError):
            self._lose(actor, error)
            return
        answer, parcels = (None, {}) if error else result.result()
        self._parcels |= parcels
        self._end_job(number, error, answer)
        if actor.stage == "leaving":
            self._arrange()

    # Keeping the actors where the CPUs are

    def _arrange(self) -> None:
        """Start and end actors until each node has its share, and tell the driver which islands are ready.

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

        ready = frozenset(self._serving.keys() | self._sharing)
        compiling = any(actor.stage == "compiling" for actor in self._actors)
        self._answer(("state", PoolState(ready, None if self._cpus is None else cpus.total(), compiling)))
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
        self._when_done(actor.handle.warm_up.remote(*self._demand.warm_up), "_on_warm", actor)
        self._when_done(actor.handle.has_to_compile.remote(), "_on_cache_tried", actor)
        return actor

    def _give_problem(self, actor: _Actor) -> None:
        if actor.stage == "warm" and self._problem is not None:
            self._when_done(actor.handle.take_problem.remote(self._problem), "_on_ready", actor)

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
        for number in list(actor.jobs):
            self._end_job(number, error, None)

    def _end_job(self, number: int, error: BaseException | None, result: bytes | None) -> None:
        self._running.pop(number).jobs.remove(number)
        self._answer(("error", number, error) if error else ("done", number, result))

    def _when_done(self, reference: Any, *command: object) -> None:
        reference.future().add_done_callback(lambda future: self._commands.put((*command, future)))

    def _watch_capacity(self) -> None:
        try:
            if self._capacity:
                self._capacity.watch(lambda cpus: self._commands.put(("_on_capacity", cpus)), self._closed)
        except Exception as error:
            self._commands.put(("_on_capacity", error))

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._answer(("warning", text))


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
    if isinstance(error, OutOfMemoryError):
        return ChildProcessError("Ray ended its process for lack of memory")
    if isinstance(error, RayError):  # an actor that died or could not be placed, among others
        return ChildProcessError("its process or its node died")
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))
    return copy
