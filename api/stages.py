"""The stages between an instance and its result: compiling, indexing, searching, checking and writing."""

from dataclasses import asdict
from pathlib import Path

from skerry.cluster.config import Options
from skerry.cluster.context import RunContext
from skerry.cluster.executors.compiling import compile_once
from skerry.cluster.run import search
from skerry.cluster.status import Status
from skerry.cluster.warm_up import tiny_instance, warm_up_search
from skerry.core.bound.relaxation import Bound
from skerry.core.decode.decoder import Permutation, decode, greedy_permutation
from skerry.core.decode.warm_start import warm_start
from skerry.core.errors import RunError
from skerry.core.formats.results import History
from skerry.core.formats.tables.columns import Conventions
from skerry.core.model.indexing import index_instance
from skerry.core.model.instance import Instance
from skerry.core.model.schedule import schedule_of
from skerry.islands.settings import Algorithm
from skerry.result import Result, build_result


def solve_instance(
    instance: Instance,
    options: Options,
    start_from: Path | None,
    out: Path | None,
    conventions: Conventions,
    context: RunContext,
) -> Result:
    """If the islands fail, the best schedule so far is written before their error is raised."""
    _compile(options, context)
    context.watch(Status("Indexing"))
    problem = index_instance(instance, options.parallel_downlinks)
    start: Permutation | None = None
    if start_from is not None:
        context.watch(Status("Reading the earlier schedule"))
        start = warm_start(instance, problem, start_from, conventions)
    finish = search(instance, problem, options, start, context, _seconds_to_finish(instance, out is not None))

    context.watch(Status("Checking", value=finish.best.value, bound=finish.bound))
    result = build_result(
        instance,
        schedule_of(problem, decode(problem, finish.best.permutation)),
        bound=finish.bound,
        stopped_by=finish.stopped_by,
        seconds=context.clock.seconds(),
        settings=asdict(finish.options)
        | {"start_from": start_from and str(start_from), "resume": bool(context.resumed)},
        history=finish.history,
        parallel_downlinks=options.parallel_downlinks,
        search=finish.totals,
    )
    if out is not None:
        context.watch(Status("Writing", value=result.value, bound=result.bound))
        result.write(out, overwrite=True)
    if finish.failure is not None:
        kept = "" if out is None else f"\nThe best schedule so far, worth {result.value:,.10g}, is in {out}."
        raise RunError(f"{finish.failure}{kept}") from finish.failure
    return result


def _seconds_to_finish(instance: Instance, writes: bool) -> float:
    """About what checking and writing take. An error is absorbed by the time limit's tolerance."""
    rows = len(instance.tasks) + len(instance.windows)
    return (0.3 + 2.5e-6 * rows) if writes else 1.5e-6 * rows


def _compile(options: Options, context: RunContext) -> None:
    def on_compile() -> None:
        context.clock.set_compiling(True)
        context.watch(Status("Compiling"))
        context.hosting.raise_if_refused()
        if context.signalled():
            raise RunError("Stopped during the first compilation, before there was a schedule.")

    compile_once(warm_up, (options.algorithm or "gssa",), options.bound, on_compile=on_compile)
    context.clock.set_compiling(False)


def warm_up(algorithms: tuple[Algorithm, ...], with_bound: bool) -> None:
    """Call every kernel that `solve_instance` will."""
    for algorithm in algorithms:
        warm_up_search(algorithm)
    instance = tiny_instance()
    problem = index_instance(instance)
    schedule = schedule_of(problem, decode(problem, greedy_permutation(problem)))
    build_result(instance, schedule, bound=None, stopped_by="", seconds=0, settings={}, history=History().table())
    if with_bound:
        Bound(problem).tighten(1.0)
