"""Carrying out a sweep's runs side by side. There is a worker for each CPU, and a run takes one for each island."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, as_completed, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from skerry.cluster.runtime.child import Line
from skerry.cluster.runtime.crew import Crew
from skerry.cluster.runtime.executor import Demand, Executor, Started, ThreadExecutor
from skerry.cluster.status import Status
from skerry.core.clock import Clock
from skerry.core.limits import usable_cpus
from skerry.core.warnings import warn
from skerry.islands.model.jobs import Call
from skerry.sweeps.inputs import Inputs
from skerry.sweeps.trials import Case, Standing, Trial
from skerry.sweeps.working import Outcome, solve_trial

if TYPE_CHECKING:
    from skerry.cluster.runtime.pool import ActorPool

_ATTEMPTS = 3  # A run whose process is lost has so many. One that raises would only raise again.
_TICK_SECONDS = 0.1
_MOST_WORKERS = 10_000
STOP_SECONDS = 60.0  # A run of five million tasks takes some of these to check its schedule.


@dataclass(frozen=True)
class Runs:
    """This is the work of a sweep's driver. It tells its line a `Status` now and then, and each trial's outcome."""

    inputs: Inputs
    trials: list[Trial]
    jobs: int | None  # At most so many run at once.
    to_beat: dict[Case, Standing]

    def demand(self) -> Demand:
        settings = {trial.setting for trial in self.trials}
        algorithms = tuple(sorted({setting.algorithm for setting in settings}))
        cases = {(trial.instance, trial.setting.mid_pass) for trial in self.trials}
        forms = tuple(sorted({self.inputs.instances[name].under(mid_pass).is_basic for name, mid_pass in cases}))
        warm_up = "skerry.kernels:warm_up", algorithms, forms, any(trial.is_for_bound for trial in self.trials)
        islands = sorted((trial.setting.islands for trial in self.trials), reverse=True)
        workers = min(sum(islands[: self.jobs]), _MOST_WORKERS)
        is_repeatable = any(setting.generations is not None for setting in settings)
        return Demand(warm_up, workers, False, is_repeatable, fewest=islands[0])

    def __call__(self, pool: "ActorPool | None", line: Line) -> None:
        if pool:
            pool.share(self.inputs, self.demand())
        executor = pool or ThreadExecutor(self.inputs, usable_cpus())

        def keep_going() -> bool:
            waiting = executor.waiting()
            line.tell(Status(f"Solving. {waiting}" if waiting else "Solving"))
            return not line.signalled()

        for ended in _Dispatcher(self, executor, pool).outcomes(keep_going):
            line.tell(ended)


class _Attempt:
    """This is a run under way. Its first job solves, and the others hold a worker each for its islands."""

    def __init__(self, trial: Trial, jobs: dict[int, Started]) -> None:
        self.trial = trial
        self.jobs = jobs  # The keys are workers.
        self.solving = next(iter(jobs.values()))
        self.pending = list(jobs.values())

    def is_over(self) -> bool:
        """Once any of its jobs has ended, well or not, the others are told to."""
        pending = [job for job in self.pending if not job.answer.done()]
        if len(pending) < len(self.pending):
            for job in pending:
                job.interrupt()
        self.pending = pending
        return not pending

    def outcome(self) -> Outcome | BaseException:
        errors = [job.answer.exception() for job in self.jobs.values()]
        loss = next((error for error in errors if isinstance(error, ChildProcessError)), None)
        return loss or errors[0] or self.solving.answer.result().value


class _Dispatcher:
    def __init__(self, runs: Runs, executor: Executor, pool: "ActorPool | None") -> None:
        self._executor = executor
        self._pool = pool
        self._most_at_once = runs.jobs or len(runs.trials)
        self._to_beat = dict(runs.to_beat)
        self._waiting = deque(runs.trials)
        self._running: list[_Attempt] = []
        self._losses: Counter[Trial] = Counter()
        self._has_warned_of_sharing = False

    def outcomes(self, keep_going: Callable[[], bool]) -> Iterator[tuple[Trial, Outcome | BaseException]]:
        """Yield each trial as it ends. By then its workers have the next."""
        clock = Clock()
        try:
            while (self._waiting or self._running) and keep_going():
                ended = self._collect()
                try:
                    self._fill()
                finally:  # What has ended counts even if the cluster is lost.
                    yield from ended
                clock.set_compiling(self._executor.compiling())
                if pending := [job.answer for attempt in self._running for job in attempt.pending]:
                    wait(pending, _TICK_SECONDS, FIRST_COMPLETED)
                elif self._waiting:
                    time.sleep(_TICK_SECONDS)
            yield from self._best_so_far()
        finally:
            for attempt in self._running:
                for job in attempt.pending:
                    job.interrupt()

    def _collect(self) -> list[tuple[Trial, Outcome | BaseException]]:
        ended = []
        for attempt in [attempt for attempt in self._running if attempt.is_over()]:
            self._running.remove(attempt)
            trial = attempt.trial
            outcome = attempt.outcome()
            if isinstance(outcome, ChildProcessError) and self._losses[trial] + 1 < _ATTEMPTS:
                warn(f"The run of {trial} was lost ({outcome}). It begins again.")
                self._losses[trial] += 1
                self._waiting.appendleft(trial)
                continue
            if isinstance(outcome, Outcome) and outcome.result:
                self._to_beat[trial.case] = min(self._to_beat[trial.case], trial.standing(outcome.figures))
            ended.append((trial, outcome))
        return ended

    def _fill(self) -> None:
        """Start runs in their order, so that one with many islands is not passed over for ever."""
        ready = self._executor.ready()
        cpus = max(len(ready), (self._pool and self._pool.cpus()) or 1)
        free = sorted(ready.difference(*(attempt.jobs for attempt in self._running)))
        while self._waiting and len(self._running) < self._most_at_once:
            wanted = min(self._waiting[0].setting.islands, cpus)
            if wanted > len(free):
                return
            self._start(self._waiting.popleft(), free[:wanted])
            del free[:wanted]

    def _start(self, trial: Trial, workers: list[int]) -> None:
        setting = trial.setting
        if len(workers) < setting.islands and setting.generations is None and not self._has_warned_of_sharing:
            self._has_warned_of_sharing = True
            warn(
                f"Runs of {setting.islands} islands have to share CPUs, since the sweep has {len(workers)}. "
                "In the same time they reach less than they would with a CPU for each island."
            )
        crew = Crew(self._pool.handles(workers) if self._pool else ())
        solve = partial(solve_trial, trial, self._to_beat[trial.case], crew if crew.cpus() > 1 else None)
        jobs = {workers[0]: self._executor.start(workers[0], Call(solve))}
        for worker in workers[1:]:
            jobs[worker] = self._executor.start(worker, Call(crew.stand_by))
        self._running.append(_Attempt(trial, jobs))

    def _best_so_far(self) -> Iterator[tuple[Trial, Outcome]]:
        """Interrupt the runs, and yield what each has reached. One that had no schedule yet is simply still to do."""
        trials = {attempt.solving.answer: attempt.trial for attempt in self._running}
        for attempt in self._running:
            attempt.solving.interrupt()
        with suppress(TimeoutError):
            for answer in as_completed(trials, STOP_SECONDS):
                if answer.exception() is None:
                    yield trials[answer], answer.result().value
