"""`solve`: from an instance or its files to a checked result, and to files again.

What needs Numba is imported inside the functions, so that Ray is on its way before that slow import begins.
"""

import datetime
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from skerry.cluster.checkpoints.folder import Checkpoints, claimed
from skerry.cluster.config import Options
from skerry.cluster.context import RunContext, Status, Watcher
from skerry.cluster.executors.backend import Backend
from skerry.cluster.signals import stop_requests
from skerry.core.clock import Clock
from skerry.core.errors import InputError, RunError
from skerry.core.formats.instances import instance_from
from skerry.core.formats.tables.columns import DETECT, Conventions
from skerry.core.model.instance import Instance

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
    parallel_downlinks: bool = False,
    start_from: PathLike | None = None,
    now: str | float | datetime.datetime | None = None,
    change_cost: float | None = None,
    budget: float | None = None,
    cost_weight: float | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    population: int | None = None,
    topology: Literal["ring", "full", "none"] | None = None,
    migrants: int | None = None,
    migration_interval: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> "Result":
    """Find a schedule for an instance, or for the folder or workbook that holds one.

    The search ends after `time_limit` seconds, counted from this call; after `generations` on each island; when its
    schedule is proved optimal; or on Ctrl-C or SIGTERM. With neither it picks a time limit from the instance's size.
    With `generations`, the same `seed` (0 by default) and number of `islands` always give the same schedule.

    To re-plan, give an earlier result's folder or schedule.csv as `start_from`, and the time as `now`. What began
    before then is frozen, and the search is charged `change_cost` for each contact that it books, cancels or moves.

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
        budget=budget,
        cost_weight=cost_weight,
    )
    start, folder = (None if path is None else Path(path) for path in (start_from, out))
    conventions = Conventions(columns=columns)
    return run(Request(instance, options, start, now, change_cost, folder, resume, overwrite, conventions), Clock())


@dataclass(frozen=True)
class Request:
    source: Instance | PathLike
    options: Options
    start_from: Path | None = None
    now: str | float | datetime.datetime | None = None
    change_cost: float | None = None
    out: Path | None = None
    resume: bool = False
    overwrite: bool = False
    conventions: Conventions = DETECT
    in_process: bool = False  # as in a sweep's worker: the islands are threads, and signals are left to the caller
    should_stop: Callable[[], bool] = bool  # how that caller ends the run

    def __post_init__(self) -> None:
        if not isinstance(self.source, Instance | str | os.PathLike):
            raise InputError(
                f"solve takes an instance or a path, not a {type(self.source).__name__}. "
                "Make an instance from tables with read_instance(tasks=..., windows=...)."
            )
        if self.resume and self.out is None:
            raise InputError("To resume, give the folder of the earlier run as `out`.")
        for path, kind in ((self.source, "instance"), (self.start_from, "schedule to start from")):
            if isinstance(path, str | os.PathLike) and not Path(path).exists():
                raise InputError(f"The {kind}, {path}, does not exist. Check its path.")


def run(request: Request, clock: Clock, watch: Watcher = lambda status: None) -> "Result":
    """One solve. If the islands fail, the best schedule so far is written before their error is raised."""
    out, source = request.out, request.source
    with _begun(request, clock, watch) as (options, context):
        from skerry.cluster.run import search
        from skerry.core.decode.decoder import evaluate
        from skerry.core.decode.keeping import close_to_plan
        from skerry.core.decode.placement import schedule_of
        from skerry.core.decode.warm_start import warm_start
        from skerry.core.model.accounts import terms_for
        from skerry.core.model.indexing import index_instance
        from skerry.core.model.spans import usable_spans
        from skerry.replanning import start_of
        from skerry.result import build_result, settled_net, write_result

        # Read
        watch(Status("Reading"))
        clock.stages.enter("reading")
        instance = source if isinstance(source, Instance) else instance_from(source, request.conventions)
        parallel = options.parallel_downlinks
        start = start_of(instance, request, context.resumed, parallel)
        terms = terms_for(instance, options.cost_weight, options.budget, start.change_cost)
        spans = usable_spans(instance, parallel, start.past, start.plan, start.change_cost, start.charges_moves)

        # Start
        clock.stages.enter("starting")
        _compile(options, context)
        watch(Status("Indexing"))
        clock.stages.enter("indexing")
        problem = index_instance(instance, parallel, spans, start.past, terms, start.plan)
        first = None if start.path is None else warm_start(instance, problem, start.plan, str(start.path))

        # Search
        settled = settled_net(instance, start.past, terms)
        context = replace(context, watch=lambda status: watch(_raised(status, settled)))
        clock.reserve = _seconds_to_finish(instance, request)
        finish = search(start.fingerprint, problem, options, first, context)
        placement = finish.placement
        if first is not None:
            gains = finish.best.value > evaluate(problem, first).value or finish.stopped_by == "optimal"
            placement = close_to_plan(problem, start.plan, first, finish.best.permutation if gains else None)

        # Check
        context.watch(Status("Checking", value=finish.best.value, bound=finish.bound))
        result = build_result(
            instance,
            schedule_of(problem, placement, start.plan.contacts),
            bound=finish.bound,
            stopped_by=finish.stopped_by,
            seconds=clock.seconds(),
            settings=asdict(finish.options) | start.settings(instance) | {"resume": bool(context.resumed)},
            history=finish.history,
            parallel_downlinks=parallel,
            terms=terms,
            search=finish.totals,
            past=start.past,
            earlier=None if first is None else start.plan.contacts,
        )

        def record_stages() -> None:
            result.summary["search"]["stage_seconds"] = clock.stages.seconds()

        # Write
        record_stages()
        if out is not None:
            watch(Status("Writing", value=result.net, bound=result.bound))
            clock.stages.enter("writing")
            write_result(result, out, before_summary=record_stages)
        if finish.failure is not None:
            kept = "" if out is None else f"\nThe best schedule so far, worth {result.value:,.15g}, is in {out}."
            raise RunError(f"{finish.failure}{kept}") from finish.failure
        return result


@contextmanager
def _begun(request: Request, clock: Clock, watch: Watcher) -> Iterator[tuple[Options, RunContext]]:
    """Hold what a run must give back: the signals, its folder, and Ray. A checkpoint fills in the options."""
    with ExitStack() as stack:
        signalled = request.should_stop if request.in_process else stack.enter_context(stop_requests())
        options, checkpoints, resumed = request.options, None, None
        if request.out is not None:
            stack.enter_context(claimed(request.out))
            checkpoints = Checkpoints(request.out, resume=request.resume, overwrite=request.overwrite)
            if resumed := checkpoints.load():
                from skerry.cluster.checkpoints.resuming import resumed_options, time_limit_spent

                options, clock.spent_earlier = resumed_options(options, resumed), time_limit_spent(options, resumed)
        options = replace(options, bound=options.bound is None or options.bound)
        backend = stack.enter_context(Backend(options, in_process=request.in_process))
        if backend.joins or _is_large(request.source):  # a small instance may well be solved before Ray is of use
            backend.start()
        yield options, RunContext(backend, clock, signalled, watch, checkpoints, resumed)


def _is_large(source: Instance | PathLike) -> bool:
    if isinstance(source, Instance):
        return len(source.tasks) >= _LARGE_TASKS
    files = [Path(source), *Path(source).glob("*")]
    return sum(file.stat().st_size for file in files if file.is_file()) >= _LARGE_BYTES


def _raised(status: Status, settled: float) -> Status:
    value, bound = (None if figure is None else figure + settled for figure in (status.value, status.bound))
    return replace(status, value=value, bound=bound)


def _seconds_to_finish(instance: Instance, request: Request) -> float:
    """About what checking and writing take. An error is absorbed by the time limit's tolerance."""
    rows = len(instance.tasks) + len(instance.windows)
    keeping = 0.0 if request.start_from is None else 4e-6 * rows
    return keeping + ((0.15 + 1.9e-6 * rows) if request.out else 1.3e-6 * rows)


def _compile(options: Options, context: RunContext) -> None:
    from skerry.core.compiling import compile_once
    from skerry.kernels import warm_up

    def on_compile() -> None:
        context.clock.set_compiling(True)
        context.watch(Status("Compiling"))
        context.backend.raise_if_refused()
        if context.signalled():
            raise RunError("Stopped during the first compilation, before there was a schedule.")

    compile_once(warm_up, (options.algorithm or "gssa",), options.bound, on_compile=on_compile)
    context.clock.set_compiling(False)
