"""`solve`: from an instance or its files to a checked result, and to files again.

What needs Numba is imported inside the functions, so that Ray is on its way before that slow import begins.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from skerry.cluster.session import Session
from skerry.cluster.status import Status, Watcher
from skerry.core.clock import Clock
from skerry.core.errors import InputError, RunError
from skerry.core.formats.instances import instance_from
from skerry.core.formats.schedules import Now
from skerry.core.formats.tables.columns import DETECT, Conventions
from skerry.core.formats.tables.sources import Source
from skerry.core.model.instance import Instance
from skerry.core.options import Options, budget_of
from skerry.core.warnings import recorded_warnings

if TYPE_CHECKING:
    from skerry.result import Result

PathLike: TypeAlias = str | os.PathLike[str]

_LARGE_BYTES, _LARGE_TASKS = 200_000, 10_000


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
    start_from: "Result | Source" = None,
    now: Now = None,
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
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
) -> "Result":
    """Find a schedule for an instance, or for the folder or workbook that holds one.

    The search ends after `time_limit` seconds, counted from this call; after `generations` on each island; when its
    schedule is proved optimal; or on Ctrl-C or SIGTERM. With neither it picks a time limit from the instance's size.
    With `generations`, the same `seed` (0 by default) and number of `islands` always give the same schedule.

    To re-plan, give an earlier `Result`, its folder, or a schedule as a file or a table, as `start_from`, and the time
    as `now`. What began before then is frozen, and the search is charged `change_cost` for each contact that it books,
    cancels or moves. It keeps the earlier plan's `budget`, `cost_weight` and `parallel_downlinks` unless they are
    given; `budget="none"` lifts the budget.

    Where contacts have costs, it spends at most `budget`, and maximises the value less `cost_weight` times the cost.

    There is an island for each CPU by default. They run on the Ray cluster at `address`, on the program's own Ray if
    it has one, or else on a private one. Files and checkpoints are written only if `out` names a folder.
    With `bound=False` there is no upper bound and no exact solver. A resumed run is as before, unless it is given.
    The other arguments are the options of `skerry solve`. Raises `InputError` or `RunError`.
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
    )
    return run(
        instance,
        options,
        start_from=start_from,
        now=now,
        change_cost=change_cost,
        out=None if out is None else Path(out),
        resume=resume,
        overwrite=overwrite,
        conventions=Conventions(encoding, decimal, date_order, columns),
    )


def run(
    source: Instance | PathLike,
    options: Options,
    *,
    start_from: "Result | Source" = None,
    now: Now = None,
    change_cost: float | None = None,
    out: Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    conventions: Conventions = DETECT,
    clock: Clock | None = None,
    watch: Watcher = bool,
    should_stop: Callable[[], bool] | None = None,
) -> "Result":
    """One solve. If the islands fail, the best schedule so far is written before their error is raised."""
    clock = clock or Clock()
    _require_inputs(source, start_from, resume, out)
    with (
        recorded_warnings() as warnings,
        Session(options, clock, watch, should_stop, out, resume, overwrite) as session,
    ):
        session.start_ray(_is_large(source))

        from skerry.cluster.checkpoints.resuming import migrated
        from skerry.cluster.wiring import search
        from skerry.core.decode.decoder import evaluate
        from skerry.core.decode.keeping import close_to_plan
        from skerry.core.decode.warm_start import warm_start
        from skerry.core.indexing.building import index_instance
        from skerry.core.model.accounts import require_prices, terms_for
        from skerry.core.model.spans import usable_spans
        from skerry.core.schedule.placement import schedule_of
        from skerry.held import no_worse_than_held
        from skerry.kernels import warm_up
        from skerry.replans.start import start_of
        from skerry.result import as_stored, write_result
        from skerry.summing_up import build_result, settled_net

        # Read
        session.show("Reading")
        clock.stages.enter("reading")
        instance = source if isinstance(source, Instance) else instance_from(source, conventions, schedule=start_from)
        earlier = None if start_from is None else as_stored(start_from)
        if not session.resumed:
            require_prices(instance, options.budget)
        options = session.options = session.options.after(earlier.settings() if earlier and not session.resumed else {})
        parallel = bool(options.parallel_downlinks)
        start = start_of(instance, session, earlier, now, change_cost, conventions)
        terms = terms_for(instance, options.cost_weight, options.budget, start.change_cost)
        spans = usable_spans(instance, parallel, start.past, start.plan, start.change_cost)

        # Start
        clock.stages.enter("starting")
        session.compile(warm_up, (options.algorithm or "gssa",), options.bound)
        session.show("Indexing")
        clock.stages.enter("indexing")
        problem = index_instance(instance, parallel, spans, start.past, terms, start.plan)
        stored = start.stored_past and index_instance(instance, parallel, spans, start.stored_past, terms, start.plan)
        if session.resumed:
            session.resumed = migrated(session.resumed, problem, start.fingerprint, stored)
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
        session.show("Checking", net=best.value, bound=searched.bound)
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
            earlier=None if first is None else start.plan.contacts,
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


def _is_large(source: Instance | PathLike) -> bool:
    if isinstance(source, Instance):
        return len(source.tasks) >= _LARGE_TASKS
    files = [Path(source), *Path(source).glob("*")]
    return sum(file.stat().st_size for file in files if file.is_file()) >= _LARGE_BYTES


def _seconds_to_finish(instance: Instance, is_replan: bool, writes: bool) -> float:
    """About what checking and writing take. An error is absorbed by the time limit's tolerance."""
    rows = len(instance.tasks) + len(instance.windows)
    return 4e-6 * rows * is_replan + (0.15 + 2.3e-6 * rows if writes else 1.3e-6 * rows)
