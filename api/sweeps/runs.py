"""Carrying out a sweep's runs, as many at once as an executor has islands."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, as_completed, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skerry.cluster.runtime.child import Line
from skerry.cluster.runtime.executor import Demand, Executor, Started, ThreadExecutor
from skerry.cluster.status import Status
from skerry.core.clock import Clock
from skerry.core.limits import usable_cpus
from skerry.core.model.instance import Instance
from skerry.core.options import Options
from skerry.core.warnings import warn
from skerry.islands.model.jobs import Call, Site
from skerry.solving import run
from skerry.sweeps.trials import Trial

if TYPE_CHECKING:
    from skerry.cluster.runtime.pool import ActorPool
    from skerry.result import Result

_ATTEMPTS = 3  # for a run whose process is lost; one that raises would only raise again
_TICK_SECONDS = 0.1
STOP_SECONDS = 60.0  # a run of five million tasks takes some of these to check its schedule


@dataclass(frozen=True)
class Runs:
    """The work of a sweep's driver. It tells its line a `Status` now and then, and each trial with its outcome."""

    instances: Mapping[str, Instance]
    trials: list[Trial]
    options: Options
    demand: Demand
    nets_to_beat: dict[Path, float]  # The keys are the trials' folders.

    def __call__(self, pool: "ActorPool | None", line: Line) -> None:
        executor: Executor = ThreadExecutor(self.instances, max(1, usable_cpus() // self.demand.cpus_each))
        if pool:
            pool.share(self.instances, self.demand)
            executor = pool
        nets = dict(self.nets_to_beat)

        def keep_going() -> bool:
            line.tell(Status(executor.waiting() or "Solving"))
            return not line.signalled()

        for trial, outcome in _outcomes(executor, self.trials, self.options, nets, keep_going):
            if not isinstance(outcome, BaseException):
                nets[trial.folder] = max(nets[trial.folder], outcome[0]["net"])
            line.tell((trial, outcome))


def _outcomes(
    executor: Executor,
    trials: Iterable[Trial],
    options: Options,
    nets_to_beat: Mapping[Path, float],
    keep_going: Callable[[], bool],
) -> Iterator[tuple[Trial, Any]]:
    """Yield each trial as it ends, with its error or what `_solve` returned. By then its island has the next."""
    waiting, clock = deque(trials), Clock()
    running: dict[int, tuple[Trial, Started]] = {}
    losses: Counter[Trial] = Counter()
    try:
        while (waiting or running) and keep_going():
            ended = []
            for island in [island for island, (_, job) in running.items() if job.answer.done()]:
                trial, job = running.pop(island)
                error = job.answer.exception()
                losses[trial] += isinstance(error, ChildProcessError)
                if isinstance(error, ChildProcessError) and losses[trial] < _ATTEMPTS:
                    warn(f"The run of {trial} was lost ({error}). It begins again.")
                    waiting.appendleft(trial)
                else:
                    ended.append((trial, error or job.answer.result().value))
            try:
                for island in sorted(executor.ready() - running.keys())[: len(waiting)]:
                    trial = waiting.popleft()
                    running[island] = (
                        trial,
                        executor.start(island, Call(partial(_solve, trial, options, nets_to_beat[trial.folder]))),
                    )
            finally:  # even if the cluster is lost
                yield from ended
            clock.set_compiling(executor.compiling())
            if running:
                wait([job.answer for _, job in running.values()], _TICK_SECONDS, FIRST_COMPLETED)
            else:
                time.sleep(_TICK_SECONDS)
    finally:
        for _, job in running.values():
            job.interrupt()
    yield from _best_so_far({job.answer: trial for trial, job in running.values()})


def _best_so_far(interrupted: dict[Future[Any], Trial]) -> Iterator[tuple[Trial, Any]]:
    """Yield what each interrupted run has reached. One that had no schedule yet is simply still to do."""
    with suppress(TimeoutError):
        for answer in as_completed(interrupted, STOP_SECONDS):
            if answer.exception() is None:
                yield interrupted[answer], answer.result().value


def _solve(trial: Trial, options: Options, to_beat: float, site: Site) -> "tuple[dict[str, Any], Result | None]":
    """Runs on an actor. The whole result travels back only if it may be the instance's best."""
    budget = trial.budget if trial.budget < math.inf else None
    options = replace(options, seed=trial.seed, algorithm=trial.algorithm, budget=budget, address=None)
    result = run(site.problem[trial.instance], options, should_stop=site.should_stop)
    columns = {
        "value": result.value,
        "cost": result.cost,
        "net": result.net,
        "seconds": result.seconds,
        "stopped_by": result.stopped_by,
    }
    return columns | {"scheduled": result.summary["counts"]["scheduled"]}, result if result.net >= to_beat else None
