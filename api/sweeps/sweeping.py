"""`sweep`: instances x seeds x algorithms x budgets, run side by side."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from skerry.cluster.backend import Backend
from skerry.cluster.checkpoints.folder import claimed
from skerry.cluster.runtime.child import Line
from skerry.cluster.runtime.executor import Demand, RayLostError
from skerry.cluster.runtime.joining import program_has_ray
from skerry.cluster.session import stop_requests
from skerry.cluster.status import Status, Watcher
from skerry.core.atomic import prepare_folder, remove_partial_files
from skerry.core.errors import InputError
from skerry.core.formats.instances import instance_from
from skerry.core.formats.results import DONE, FAILED, RESULT_FILES, RUNS_FILE, STOPPED
from skerry.core.formats.tables.columns import Conventions
from skerry.core.model.accounts import require_prices, terms_for
from skerry.core.model.instance import Instance
from skerry.core.model.plan import NO_PAST, NO_PLAN
from skerry.core.options import Options
from skerry.core.warnings import recorded_warnings, warn
from skerry.replans.facts import require_failures_placed
from skerry.result import write_result
from skerry.solving import PathLike
from skerry.sweeps.records import SweepRecords
from skerry.sweeps.runs import STOP_SECONDS, Runs
from skerry.sweeps.trials import Source, Trial, named, trials_of

logger = logging.getLogger("skerry")


def sweep(
    instances: Source | Iterable[Source] | Mapping[str, Source],
    *,
    seeds: Iterable[int],
    algorithms: Iterable[Literal["gssa", "paper-gssa", "paper-ga"]] = ("gssa",),
    budgets: Iterable[float | None] = (None,),
    cost_weight: float | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    islands: int = 1,
    address: str | None = None,
    parallel_downlinks: bool = False,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    population: int | None = None,
    topology: Literal["ring", "full", "none"] | None = None,
    migrants: int | None = None,
    migration_interval: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
) -> pa.Table:
    """Solve each instance with each seed, algorithm and budget, and return a row for each run.

    As many run at once as there are CPUs. A run that fails has the status "failed" and an error, and the rest go on.
    One that a signal ends keeps its best schedule, with the status "stopped".

    Args:
        instances: One instance or several, each as `solve` takes it. A mapping names them; otherwise their paths do.
        seeds: The seeds of the random numbers.
        algorithms: The algorithms to compare.
        budgets: The most that all contacts may cost in a run. None stands for no budget.
        cost_weight: What a unit of money is worth.
        time_limit: The seconds of each run.
        generations: The work of each island in each run.
        islands: The islands of each run.
        address: A Ray cluster to join.
        parallel_downlinks: Whether a satellite may send to several antennas at once.
        out: A folder that gets each row as its run ends, and each instance's best result for each budget.
        resume: Whether to do only the runs that `out` lacks.
        overwrite: Whether to replace a sweep in `out`.
        population: The members of each island. By default this follows the instance's size and the budget.
        topology: Who sends migrants to whom. With "none", the islands share nothing.
        migrants: How many of its best members an island sends each time.
        migration_interval: About how many generations pass between two migrations.
        encoding: The encoding of text files. It is UTF-8 by default.
        decimal: "point" or "comma", where a file's numbers could be read both ways.
        date_order: "dmy", "mdy" or "ymd", where a file's dates could be read in several ways.
        columns: Answers to the questions about what is not understood, such as `{"Taken": "release"}`.
    """
    options = Options(
        time_limit=time_limit,
        generations=generations,
        islands=islands,
        population=population,
        topology=topology,
        migrants=migrants,
        migration_interval=migration_interval,
        parallel_downlinks=parallel_downlinks,
        address=address,
        cost_weight=cost_weight,
    )
    sources = named(instances)
    listed: Iterable[Any] = [algorithms] if isinstance(algorithms, str) else algorithms
    trials = trials_of(sources, listed, seeds, budgets)
    folder = None if out is None else Path(out)
    conventions = Conventions(encoding, decimal, date_order, columns)
    return run(sources, trials, options, folder, resume, overwrite, conventions)


def run(
    sources: Mapping[str, Source],
    trials: list[Trial],
    options: Options,
    out: Path | None,
    resume: bool,
    overwrite: bool,
    conventions: Conventions,
    watch: Watcher = bool,
) -> pa.Table:
    options = replace(options, bound=False)
    if resume and out is None:
        raise InputError("To resume, give the folder of the earlier sweep as `out`.")
    with ExitStack() as stack:
        warnings = stack.enter_context(recorded_warnings())
        signalled = stack.enter_context(stop_requests())
        if out is not None:
            stack.enter_context(claimed(out))
        records = SweepRecords(out, options, warnings=warnings, resume=resume, overwrite=overwrite)
        if out is not None:
            for folder in filter(Path.exists, {out / trial.folder for trial in trials}):
                if not (overwrite or (resume and (out / RUNS_FILE).exists())):
                    prepare_folder(folder, RESULT_FILES)
                remove_partial_files(folder)
        watch(Status("Reading"))
        instances, faults = _read_all(sources, trials, options, conventions)
        warnings += [warning for instance in instances.values() for warning in instance.warnings]
        records.take_stored(instances)
        left = [trial for trial in trials if records.status(trial) != DONE]
        for trial in (trial for trial in left if trial.instance in faults):
            records.add(trial, status=FAILED, error=faults[trial.instance])
        left = [trial for trial in left if trial.instance in instances]
        if left and not signalled():
            _run_trials(left, instances, options, records, out, watch, signalled)
        if unfinished := sum(records.status(trial) in (None, STOPPED) for trial in trials):
            warn(f"Stopped with {unfinished} of {len(trials)} runs still to do. --resume runs them.")
        records.save()
        if out is not None and (out / RUNS_FILE).exists():
            from skerry.report import write_report

            write_report(out)
        return records.table()


def _read_all(
    sources: Mapping[str, Source],
    trials: list[Trial],
    options: Options,
    conventions: Conventions,
) -> tuple[dict[str, Instance], dict[str, str]]:
    """Return the instances, and the error of each that cannot be used. If none can be, there is no sweep."""
    instances, faults = {}, {}
    budget = next((trial.budget for trial in trials if trial.budget < math.inf), None)
    for name, source in sources.items():
        try:
            instance = source if isinstance(source, Instance) else instance_from(source, conventions)
            instance.bookings.require_allowed(parallel_downlinks=True)
            require_failures_placed(instance, NO_PAST, NO_PLAN)
            require_prices(instance, budget)
            terms_for(instance, options.cost_weight, budget, 0.0)  # its workers' warnings go unseen
            instances[name] = instance
        except InputError as error:
            faults[name] = str(error)
    if not instances:
        raise InputError("\n".join(faults.values()))
    for name, fault in faults.items():
        warn(f"{name} is left out: {fault}")
    return instances, faults


def _run_trials(
    trials: list[Trial],
    instances: Mapping[str, Instance],
    options: Options,
    records: SweepRecords,
    out: Path | None,
    watch: Watcher,
    signalled: Callable[[], bool],
) -> None:
    if options.time_limit is None and options.generations is None:
        logger.info(
            "No time limit was given. Each run takes the time limit that `solve` would for its instance's size."
        )
    warm_up = "skerry.kernels:warm_up", tuple(sorted({trial.algorithm for trial in trials})), False
    demand = Demand(warm_up, len(trials), False, options.generations is not None, cpus_each=options.islands or 1)
    left = dict.fromkeys(trials)
    written: set[Path] = set()

    def runs() -> Runs:
        needed = {trial.instance: instances[trial.instance] for trial in left}
        nets_to_beat = {trial.folder: records.best_net(trial) if out else math.inf for trial in left}
        return Runs(needed, list(left), options, demand, nets_to_beat)

    def hear(message: Status | tuple[Trial, Any]) -> None:
        if isinstance(message, Status):
            watch(replace(message, share=1 - len(left) / len(trials)))
            return
        trial, outcome = message
        del left[trial]
        if isinstance(outcome, BaseException):
            warn(f"The run of {trial} failed: {outcome}")
            records.add(trial, status=FAILED, error=str(outcome) or type(outcome).__name__)
            return
        columns, result = outcome
        if out and result and records.would_lead(trial, result.net, result.cost):
            # This comes first, so that no row lacks its schedule. The plan to keep is the one before the sweep.
            write_result(result, out / trial.folder, keeps_previous=trial.folder not in written)
            written.add(trial.folder)
        status = STOPPED if columns["stopped_by"] == "signal" else DONE
        records.add(trial, status=status, fingerprint=instances[trial.instance].fingerprint, **columns)

    line = Line(signalled, hear)
    with Backend(options.address, joins=options.address is not None or program_has_ray()) as backend:
        backend.start(demand)
        try:
            backend.run(runs(), line, bool, STOP_SECONDS + 5)
        except RayLostError as error:
            if signalled():
                return
            if backend.joins:
                raise
            warn(f"{error}\nThe run goes on without Ray, on threads of this process.")
            runs()(None, line)
