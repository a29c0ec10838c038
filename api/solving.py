"""`solve`: from an instance or its files to a checked result, and to files again.

What needs Numba is imported inside the functions, so that Ray is on its way before that slow import begins.
"""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Literal, TypeAlias

from skerry.cluster.runtime.executor import Pool
from skerry.cluster.session import Session
from skerry.cluster.status import Status, Watcher
from skerry.core.clock import Clock
from skerry.core.errors import InputError, RunError
from skerry.core.formats.instances import instance_from
from skerry.core.formats.schedules import Now
from skerry.core.formats.tables.columns import DETECT, Conventions
from skerry.core.formats.tables.sources import Source
from skerry.core.model.accounts import require_prices, terms_for
from skerry.core.model.instance import Instance
from skerry.core.options import Options, budget_of
from skerry.core.warnings import recorded_warnings
from skerry.result import Result, as_stored, write_result

PathLike: TypeAlias = str | os.PathLike[str]


def solve(
    instance: Instance | PathLike,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    islands: int | None = None,
    seed: int | None = None,
    algorithm: Literal["gssa", "paper-gssa", "paper-ga"] | None = None,
    address: str | None = None,
    bound: bool | None = None,
    parallel_downlinks: bool | None = None,
    mid_pass: bool | None = None,
    start_from: Result | Source = None,
    now: Now = None,
    since: Now = None,
    change_cost: float | None = None,
    budget: float | Literal["none"] | None = None,
    cost_weight: float | None = None,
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
    on_progress: Callable[[float, float, float | None], object] | None = None,
) -> Result:
    """Find a schedule, and a bound on how much better any schedule could be.

    The search ends when its time or its generations are spent, when its schedule is proved optimal, or on Ctrl-C or
    SIGTERM. With neither `time_limit` nor `generations`, it picks a time limit from the instance's size.

    Args:
        instance: An `Instance`, or the folder or workbook that holds one.
        time_limit: The seconds that this call may take.
        generations: The work of each island. The same `seed` and `islands` then always give the same schedule.
        islands: How many populations search side by side. By default there is one for each CPU.
        seed: The seed of the random numbers, 0 by default.
        algorithm: "gssa" by default, or one of the paper's two methods as printed.
        address: A Ray cluster to join. Otherwise the program's own Ray is used if it has one, or else a private one.
        bound: False leaves out the upper bound and the exact solver.
        parallel_downlinks: Whether a satellite may send to several antennas at once.
        mid_pass: Whether a task may use a window that its release or its deadline falls into.
        start_from: An earlier plan to re-plan: a `Result`, its folder, or a schedule as a file or a table. Its
            `budget`, `cost_weight`, `parallel_downlinks` and `mid_pass` are kept unless they are given.
        now: The contacts of `start_from` that began before this time are frozen, and nothing is planned before it.
        since: The contacts that have ended by this time count no longer, not in the value and not against the budget.
        change_cost: What the search of a re-plan is charged for each contact that it books, cancels or moves.
        budget: The most that all contacts may cost. "none" lifts the earlier plan's.
        cost_weight: What a unit of money is worth. The search maximises the value less this times the cost.
        out: A folder for the result's files and the checkpoints. Without one, nothing is written.
        resume: Whether to go on from the checkpoint in `out`. Options that are not given stay as they were.
        overwrite: Whether to replace a result or a checkpoint in `out`.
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
        on_progress: It is called several times a second with the seconds so far, the best net, and the bound or None.
            If it returns True, the run ends as it would on Ctrl-C.

    Raises:
        InputError: The input or an argument is wrong.
        RunError: The run failed. Its best schedule so far is in `out`.
    """
    options = Options(
        time_limit=time_limit,
        generations=generations,
        islands=islands,
        seed=seed,
        algorithm=algorithm,
        population=population,
        topology=topology,
        migrants=migrants,
        migration_interval=migration_interval,
        parallel_downlinks=parallel_downlinks,
        bound=bound,
        address=address,
        budget=budget_of(budget),
        cost_weight=cost_weight,
        mid_pass=mid_pass,
        mutation=mutation,
        crossover=crossover,
    )
    clock = Clock()
    stops = threading.Event()

    def watch(status: Status) -> None:
        if on_progress and status.value is not None and on_progress(clock.seconds(), status.value, status.bound):
            stops.set()

    return run(
        instance,
        options,
        start_from=start_from,
        now=now,
        since=since,
        change_cost=change_cost,
        out=None if out is None else Path(out),
        resume=resume,
        overwrite=overwrite,
        conventions=Conventions(encoding, decimal, date_order, columns),
        clock=clock,
        watch=watch,
        wants_stop=stops.is_set,
    )


def run(
    source: Instance | PathLike,
    options: Options,
    *,
    start_from: Result | Source = None,
    now: Now = None,
    since: Now = None,
    change_cost: float | None = None,
    out: Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    conventions: Conventions = DETECT,
    clock: Clock | None = None,
    watch: Watcher = bool,
    should_stop: Callable[[], bool] | None = None,
    wants_stop: Callable[[], bool] = bool,
    crew: Pool | None = None,
) -> Result:
    """One solve. If the islands fail, the best schedule so far is written before their error is raised."""
    clock = clock or Clock()
    _require_inputs(source, start_from, resume, out)
    with (
        recorded_warnings() as warnings,
        Session(options, clock, watch, should_stop, out, resume, overwrite, crew, wants_stop) as session,
    ):
        # Read
        session.show("Reading")
        clock.stages.enter("reading")
        instance = source if isinstance(source, Instance) else instance_from(source, conventions, schedule=start_from)
        earlier = None if start_from is None else as_stored(start_from)
        if not session.resumed:
            require_prices(instance, options.budget)
        options = session.options = session.options.after(earlier.settings() if earlier and not session.resumed else {})
        parallel = bool(options.parallel_downlinks)
        instance = instance.under(options.mid_pass)
        session.start_ray(instance)

        from skerry.cluster.checkpoints.chunks import chunk_counts
        from skerry.cluster.checkpoints.resuming import migrated
        from skerry.cluster.wiring import search
        from skerry.core.decode.decoder import evaluate
        from skerry.core.decode.keeping import close_to_plan
        from skerry.core.decode.warm_start import warm_start
        from skerry.core.indexing.building import index_instance
        from skerry.core.model.spans import usable_spans
        from skerry.core.schedule.placement import gain_of, schedule_of
        from skerry.held import no_worse_than_held
        from skerry.kernels import warm_up
        from skerry.replans.start import Asked, start_of
        from skerry.summing_up import build_result, settled_net

        start = start_of(instance, session, Asked(earlier, now, since, change_cost), conventions)
        terms = terms_for(instance, options.cost_weight, options.budget, start.change_cost)
        spans = usable_spans(instance, parallel, start.past, start.plan, start.change_cost)

        # Start
        clock.stages.enter("starting")
        session.compile(warm_up, (options.algorithm or "gssa",), (instance.is_basic,), options.bound)
        session.show("Indexing")
        clock.stages.enter("indexing")
        problem = index_instance(instance, parallel, spans, start.past, terms)
        if resumed := session.resumed:
            past = start.stored_past or start.past
            stored = index_instance(instance, parallel, spans, past, terms) if start.stored_past else problem
            chunks = chunk_counts(resumed.version, stored, instance, past, start.plan)
            session.resumed = migrated(resumed, problem, start.fingerprint, chunks, stored is not problem)
        first = start.earlier and warm_start(instance, problem, start.plan, str(start.earlier.schedule))

        # Search
        session.settled = settled_net(instance, start.past, terms)
        clock.reserve = _seconds_to_finish(instance, is_replan=start_from is not None, writes=out is not None)
        searched = search(problem, start.fingerprint, first, session)
        best = searched.best
        placement = searched.placement
        if first is not None:
            gains = best.value > evaluate(problem, first).value or searched.stopped_by == "optimal"
            placement = close_to_plan(problem, start.plan, first, best.permutation if gains else None)

        # Check
        session.show("Checking", net=gain_of(problem, placement), bound=searched.bound)
        result = build_result(
            instance,
            schedule_of(problem, placement, start.plan.contacts),
            bound=searched.bound,
            stopped_by=searched.stopped_by,
            seconds=clock.seconds(),
            settings=asdict(searched.options) | start.settings(instance) | {"resume": bool(session.resumed)},
            history=searched.history,
            parallel_downlinks=parallel,
            terms=terms,
            search=searched.totals,
            past=start.past,
            earlier=None if first is None else start.plan,
            lineage=start.lineage,
            stored=start.earlier,
        )

        if session.resumed and out is not None:
            result = no_worse_than_held(result, out, instance)
        if searched.failure is not None:
            warnings.append(str(searched.failure))

        def finish_summary() -> None:
            result.summary["search"]["stage_seconds"] = clock.stages.seconds()
            result.summary["warnings"] = list(dict.fromkeys([*instance.warnings, *warnings]))

        # Write
        finish_summary()
        if out is not None:
            watch(Status("Writing", value=result.net, bound=result.bound))
            clock.stages.enter("writing")
            write_result(result, out, before_summary=finish_summary)
        if searched.failure is not None:
            kept = "" if out is None else f"\nThe best schedule so far, worth {result.value:,.15g}, is in {out}."
            raise RunError(f"{searched.failure}{kept}") from searched.failure
        return result


def _require_inputs(source: Instance | PathLike, start_from: Source, resume: bool, out: Path | None) -> None:
    """Before a folder is made or Ray is started."""
    if not isinstance(source, Instance | str | os.PathLike):
        raise InputError(
            f"solve takes an instance or a path, not a {type(source).__name__}. "
            "Make an instance from tables with read_instance(tasks=..., windows=...)."
        )
    if resume and out is None:
        raise InputError("To resume, give the folder of the earlier run as `out`.")
    for path, kind in ((source, "instance"), (start_from, "schedule to start from")):
        if isinstance(path, str | os.PathLike) and not Path(path).exists():
            raise InputError(f"The {kind}, {path}, does not exist. Check its path.")


def _seconds_to_finish(instance: Instance, is_replan: bool, writes: bool) -> float:
    """About what checking and writing take. An error is absorbed by the time limit's tolerance."""
    rows = len(instance.tasks) + len(instance.windows)
    return 4e-6 * rows * is_replan + (0.15 + 2.3e-6 * rows if writes else 1.3e-6 * rows)
