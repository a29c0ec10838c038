"""`sweep`: every instance, with every setting and every seed."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from skerry.cluster.backend import Backend
from skerry.cluster.checkpoints.folder import claimed
from skerry.cluster.runtime.child import Line
from skerry.cluster.runtime.executor import RayLostError
from skerry.cluster.runtime.joining import program_has_ray
from skerry.cluster.session import stop_requests
from skerry.cluster.status import Status, Watcher
from skerry.core.errors import InputError
from skerry.core.formats.results import RUNS_FILE
from skerry.core.formats.schedules import Now
from skerry.core.formats.tables import sources
from skerry.core.formats.tables.columns import Conventions
from skerry.core.options import IDLE_CHANCES, USUAL_CHANCES
from skerry.core.warnings import recorded_warnings, warn
from skerry.report import write_report
from skerry.result import Result
from skerry.solving import PathLike
from skerry.sweeps.inputs import Inputs
from skerry.sweeps.records import Records
from skerry.sweeps.runs import STOP_SECONDS, Runs
from skerry.sweeps.settings import Design, Linked, Setting, design_of
from skerry.sweeps.trials import Source, Trial, checked_seeds, named, trials_for_bounds, trials_of
from skerry.sweeps.working import Outcome
from skerry.tables.runs import Sweep

logger = logging.getLogger("skerry")


def sweep(
    instances: Source | Iterable[Source] | Mapping[str, Source],
    *,
    seeds: Iterable[int],
    vary: Mapping[Any, Iterable[Any]] | None = None,
    algorithms: Iterable[Literal["gssa", "paper-gssa", "paper-ga"]] | None = None,
    budgets: Iterable[float | None] | None = None,
    cost_weight: float | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    islands: int | None = None,
    jobs: int | None = None,
    address: str | None = None,
    bound: bool = False,
    parallel_downlinks: bool | None = None,
    mid_pass: bool | None = None,
    start_from: Result | sources.Source = None,
    now: Now = None,
    since: Now = None,
    change_cost: float | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    population: int | None = None,
    topology: Literal["ring", "full", "none"] | None = None,
    migrants: int | None = None,
    migration_interval: int | None = None,
    mutation: float | None = None,
    crossover: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
) -> pa.Table:
    """Solve each instance with each setting and each seed, and return a row for each run.

    As many run at once as the CPUs allow. A run that fails has the status "failed" and an error, and the rest go on.
    One that a signal ends keeps its best schedule, with the status "stopped".

    Args:
        instances: One instance or several, each as `solve` takes it. A mapping names them; otherwise their paths do.
        seeds: The seeds of the random numbers.
        vary: Options of `solve` with the values to try, such as `{"population": [4, 16]}`. Every combination is run.
            None stands for an option's default. A tuple of options takes tuples of values, which change together.
        algorithms: The algorithms to compare, as `vary` would. By default there is "gssa" alone.
        budgets: The budgets to compare, as `vary` would. None among them stands for no budget.
        cost_weight: What a unit of money is worth.
        time_limit: The seconds of each run.
        generations: The work of each island in each run.
        islands: The islands of each run, 1 by default.
        jobs: The most runs at once.
        address: A Ray cluster to join.
        bound: Whether to find an upper bound for each instance, in one more run, and so give every run its gap.
        parallel_downlinks: Whether a satellite may send to several antennas at once.
        mid_pass: Whether a task may use a window that its release or its deadline falls into.
        start_from: An earlier plan that every run re-plans, as `solve` takes it.
        now: The contacts of `start_from` that began before this time are frozen, and nothing is planned before it.
        since: The contacts that have ended by this time count no longer, not in the value and not against the budget.
        change_cost: What the search of a re-plan is charged for each contact that it books, cancels or moves.
        out: A folder for the rows, each run's net over time, each instance's best result, and a report.
        resume: Whether to do only the runs that `out` lacks.
        overwrite: Whether to replace a sweep in `out`.
        population: The members of each island. By default this follows the instance's size and the budget.
        topology: Who sends migrants to whom. With "none", the islands share nothing.
        migrants: How many of its best members an island sends each time.
        migration_interval: About how many generations pass between two migrations.
        mutation: The chance that one of the paper's methods swaps two tasks of a child. It does nothing for "gssa".
        crossover: The chance that one of the paper's methods crosses two parents. It does nothing for "gssa".
        encoding: The encoding of text files. It is UTF-8 by default.
        decimal: "point" or "comma", where a file's numbers could be read both ways.
        date_order: "dmy", "mdy" or "ymd", where a file's dates could be read in several ways.
        columns: Answers to the questions about what is not understood, such as `{"Taken": "release"}`.
    """
    if not isinstance(vary, Mapping | None):
        raise InputError(f"`vary` must map options to their values, as in {{'population': [4, 16]}}, not {vary!r}.")
    factors: list[tuple[Linked, Any]] = list((vary or {}).items())
    if algorithms is not None:
        factors.append(("algorithm", [algorithms] if isinstance(algorithms, str) else algorithms))
    if budgets is not None:
        factors.append(("budget", budgets))
    fixed = {
        "cost_weight": cost_weight,
        "parallel_downlinks": parallel_downlinks,
        "mid_pass": mid_pass,
        "change_cost": change_cost,
        "time_limit": time_limit,
        "generations": generations,
        "islands": islands,
        "population": population,
        "topology": topology,
        "migrants": migrants,
        "migration_interval": migration_interval,
        "mutation": mutation,
        "crossover": crossover,
    }
    return run(
        named(instances),
        design_of(fixed, factors),
        checked_seeds(seeds),
        Inputs(start_from, now, since, Conventions(encoding, decimal, date_order, columns)),
        bound=bound,
        jobs=jobs,
        address=address,
        out=None if out is None else Path(out),
        resume=resume,
        overwrite=overwrite,
    ).table()


def run(
    instances: Mapping[str, Source],
    design: Design,
    seeds: Sequence[int],
    inputs: Inputs,
    *,
    bound: bool,
    jobs: int | None,
    address: str | None,
    out: Path | None,
    resume: bool,
    overwrite: bool,
    watch: Watcher = bool,
) -> Sweep:
    if not (instances and seeds):
        raise InputError("A sweep needs at least one instance and one seed.")
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"--jobs must be a whole number of 1 or more, not {jobs!r}.")
    if resume and out is None:
        raise InputError("To resume, give the folder of the earlier sweep as `out`.")
    with ExitStack() as stack:
        warnings = stack.enter_context(recorded_warnings())
        signalled = stack.enter_context(stop_requests())
        if out is not None:
            stack.enter_context(claimed(out))

        # Plan
        records = Records(out, warnings, resume=resume, overwrite=overwrite)
        settings = records.settings_for(design, inputs.inherited())
        _say_what_is_odd(design, settings)
        trials = trials_of(instances, settings, seeds)
        records.prepare_folders(trials)

        # Read
        watch(Status("Reading"))
        faults = inputs.read(instances, settings)
        warnings += [warning for instance in inputs.instances.values() for warning in instance.warnings]
        records.take_earlier(inputs)
        wanted = trials_for_bounds(instances, settings) + trials if bound else trials
        left = [trial for trial in wanted if not records.is_done(trial)]
        for trial in left:
            if trial.instance in faults:
                records.add_failure(trial, faults[trial.instance])
        left = [trial for trial in left if trial.instance not in faults]

        # Run
        try:
            if left and not signalled():
                _Listener(left, inputs, records, warnings, watch).follow(address, jobs, signalled)
            if unfinished := records.count_unfinished(trials):
                warn(f"Stopped with {unfinished} of {len(trials)} runs still to do. --resume runs them.")
        finally:
            records.save()
        if out is not None and (out / RUNS_FILE).exists():
            write_report(out)
        return records.sweep()


def _say_what_is_odd(design: Design, settings: Sequence[Setting]) -> None:
    if any(setting.time_limit is None and setting.generations is None for setting in settings):
        logger.info("No time limit was given. Each run takes the one that `solve` would for its instance's size.")
    has_chances = not USUAL_CHANCES.keys().isdisjoint([*design.fixed, *design.varied()])
    if has_chances and any(setting.algorithm == "gssa" for setting in settings):
        warn(IDLE_CHANCES)


class _Listener:
    """This has the trials run, and records what their driver tells of them."""

    def __init__(
        self, trials: list[Trial], inputs: Inputs, records: Records, warnings: list[str], watch: Watcher
    ) -> None:
        self._left = dict.fromkeys(trials)
        self._count = len(trials)
        self._inputs = inputs
        self._records = records
        self._warnings = warnings
        self._watch = watch

    def follow(self, address: str | None, jobs: int | None, signalled: Callable[[], bool]) -> None:
        line = Line(signalled, self._hear)
        with Backend(address, joins=address is not None or program_has_ray()) as backend:
            runs = self._runs(jobs)
            backend.start(runs.demand())
            self._watch(Status("Starting the workers. The first time, they compile the search"))
            try:
                backend.run(runs, line, bool, STOP_SECONDS + 5)
            except RayLostError as error:
                if signalled():
                    return
                if backend.joins:
                    raise
                warn(f"{error}\nThe run goes on without Ray, on threads of this process.")
                self._runs(jobs)(None, line)

    def _runs(self, jobs: int | None) -> Runs:
        needed = {trial.instance: self._inputs.instances[trial.instance] for trial in self._left}
        to_beat = {trial.case: self._records.to_beat(trial.case) for trial in self._left}
        return Runs(replace(self._inputs, instances=needed), list(self._left), jobs, to_beat)

    def _hear(self, message: Status | tuple[Trial, Outcome | BaseException]) -> None:
        if isinstance(message, Status):
            self._watch(replace(message, share=1 - len(self._left) / self._count))
        else:
            self._record(*message)
        self._records.save_if_due()

    def _record(self, trial: Trial, outcome: Outcome | BaseException) -> None:
        del self._left[trial]
        if isinstance(outcome, BaseException):
            warn(f"The run of {trial} failed: {outcome}")
            self._records.add_failure(trial, str(outcome) or type(outcome).__name__)
            return
        for warning in outcome.warnings:
            if warning not in self._warnings:
                warn(warning)
        self._records.add(trial, outcome, self._inputs.fingerprints[trial.instance])
