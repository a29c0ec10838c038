"""The actors that a sweep lends to one of its runs. The run's driver is a job on the first, and calls them all."""

import pickle
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

from skerry.cluster.runtime.executor import Demand, RayLostError, Started
from skerry.islands.model.jobs import Answer, Call, LostError, Site

_POLL_SECONDS = 0.01


class Crew:
    """This executor's islands are actors on any nodes. If they are too few, islands share them.

    It replaces no actor. If one is lost the run fails, and the sweep begins it again with all its islands.
    """

    def __init__(self, handles: Sequence[Any]) -> None:
        self._handles = handles
        self._name = secrets.token_hex(8)  # Each actor holds the run's problem and populations under it.
        self._islands = 0
        self._failure: RayLostError | None = None

    @contextmanager
    def at(self, site: Site) -> Iterator[Self]:
        """At the end of the block, the actor of this site drops what it holds of the run, and ends the run's jobs."""
        try:
            yield self
        finally:
            site.held.pop(self._name, None)

    def stand_by(self, site: Site) -> None:
        """This job lasts until it is interrupted. It shows the sweep that an actor is taken, and whether it dies."""
        with self.at(site):
            while not site.should_stop():
                time.sleep(_POLL_SECONDS)

    def share(self, problem: object, demand: Demand) -> None:
        self._islands = demand.islands
        call = Call(partial(_hold, self._name), [Answer(problem)])
        for job in [self._send(handle, call) for handle in self._handles]:
            job.answer.result()

    def cpus(self) -> int:
        return len(self._handles)

    def ready(self) -> set[int]:
        if self._failure:
            raise self._failure
        return set(range(self._islands))

    def waiting(self) -> None:
        return None

    def compiling(self) -> bool:
        return False

    def start(self, island: int, call: Call) -> Started:
        handle = self._handles[island % len(self._handles)]
        return self._send(handle, Call(partial(_within_run, self._name, call.job), call.inputs))

    def replace(self, island: int) -> None:
        pass

    def _send(self, handle: Any, call: Call) -> Started:
        from skerry.cluster.runtime.pool import cause_of, reference_to  # A sweep on threads may have no Ray.

        answer: Future[Answer[Any]] = Future()
        number = secrets.randbits(62)  # It must differ from the numbers of the sweep's own jobs.
        reference = handle.run.remote(number, pickle.dumps(call.job, 5), *map(reference_to, call.inputs))

        def settle(outcome: Future[Any]) -> None:
            try:
                content, seconds = outcome.result()
                answer.set_result(Answer(pickle.loads(content), seconds, reference))
            except Exception as raised:
                error = cause_of(raised)
                if isinstance(error, ChildProcessError):
                    error = self._failure = RayLostError(f"An island was lost: {error}.")
                answer.set_exception(error)

        reference.future().add_done_callback(settle)
        return Started(answer, lambda: answer.done() or handle.stop.remote(number))


def _hold(name: str, site: Site, problem: object) -> None:
    site.held[name] = Site(problem, bool, {})


def _within_run(name: str, job: Callable[..., Any], site: Site, *inputs: object) -> Any:
    """Do an island's job on the run's own problem, and not on the sweep's instances."""
    own = site.held.get(name)
    if own is None:
        raise LostError
    return job(Site(own.problem, lambda: site.should_stop() or name not in site.held, own.held), *inputs)
