"""`solve`: from an instance or its files to a checked result, and to files again."""

import os
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from skerry.cluster.checkpoints.folder import Checkpoints, claimed
from skerry.cluster.clock import Clock
from skerry.cluster.config import Options
from skerry.cluster.executors.hosting import Hosting
from skerry.cluster.signals import stop_requests
from skerry.cluster.status import Status, Watcher
from skerry.core.errors import InputError
from skerry.core.formats.instances import read_instance
from skerry.core.formats.tables.columns import DETECT, Conventions
from skerry.core.model.instance import Instance

if TYPE_CHECKING:  # Ray should be on its way before Numba is imported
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
    bound: bool = True,
    parallel_downlinks: bool = False,
    start_from: PathLike | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    population: int | None = None,
    topology: Literal["ring", "full", "none"] | None = None,
    migrants: int | None = None,
    migration_interval: int | None = None,
) -> "Result":
    """Find a schedule for an instance, or for the folder or workbook that holds one.

    The search ends after `time_limit` seconds, counted from this call; after `generations` on each island; when its
    schedule is proved optimal; or on Ctrl-C or SIGTERM. With no budget it picks a time limit from the instance's size.
    With `generations`, the same `seed` (0 by default) and number of `islands` always give the same schedule.

    There is an island for each CPU by default. They run on the Ray cluster at `address`, on the program's own Ray if
    it has one, or else on a private one. Files and checkpoints are written only if `out` names a folder.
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
    )
    return run(Request(instance, options, start_from, out, resume, overwrite), Clock(), lambda status: None)


@dataclass(frozen=True)
class Request:
    source: Instance | PathLike
    options: Options
    start_from: PathLike | None = None
    out: PathLike | None = None
    resume: bool = False
    overwrite: bool = False
    conventions: Conventions = DETECT


def run(request: Request, clock: Clock, watch: Watcher) -> "Result":
    """The steps are ordered so that bad input is refused early, and so that Ray starts beside the slow ones."""
    _check(request)
    with ExitStack() as stack:
        signalled = stack.enter_context(stop_requests())
        options, checkpoints, resumed, spent = request.options, None, None, 0.0
        if request.out is not None:
            stack.enter_context(claimed(Path(request.out)))
            checkpoints = Checkpoints(Path(request.out), resume=request.resume, overwrite=request.overwrite)
            if resumed := checkpoints.load():
                from skerry.cluster.checkpoints.resuming import resumed_options, time_limit_spent

                options, spent = resumed_options(options, resumed), time_limit_spent(options, resumed)
        hosting = stack.enter_context(Hosting(options))
        if hosting.joins or _is_large(request.source):  # a small instance may well be solved before Ray is of use
            hosting.start()

        instance = _read(request, watch)
        if resumed and resumed.fingerprint != instance.fingerprint:
            raise InputError(
                f"The checkpoint in {request.out} is of another instance, or of this one before it changed. "
                "Solve into another folder; --start-from keeps what is still valid of an earlier schedule."
            )

        from skerry.cluster.context import RunContext
        from skerry.stages import solve_instance

        context = RunContext(hosting, clock, signalled, watch, checkpoints, resumed, spent)
        start_from, out = (None if path is None else Path(path) for path in (request.start_from, request.out))
        return solve_instance(instance, options, start_from, out, request.conventions, context)


def _check(request: Request) -> None:
    if not isinstance(request.source, Instance | str | os.PathLike):
        raise InputError(
            f"solve takes an instance or a path, not a {type(request.source).__name__}. "
            "Make an instance from tables with read_instance(tasks=..., windows=...)."
        )
    if request.resume and request.out is None:
        raise InputError("To resume, give the folder of the earlier run as `out`.")
    for path, kind in ((request.source, "instance"), (request.start_from, "schedule to start from")):
        if isinstance(path, str | os.PathLike) and not Path(path).exists():
            raise InputError(f"The {kind}, {path}, does not exist. Check its path.")


def _read(request: Request, watch: Watcher) -> Instance:
    if isinstance(request.source, Instance):
        return request.source
    watch(Status("Reading"))
    return read_instance(request.source, **asdict(request.conventions))


def _is_large(source: Instance | PathLike) -> bool:
    if isinstance(source, Instance):
        return len(source.tasks) >= _LARGE_TASKS
    files = [Path(source), *Path(source).glob("*")]
    return sum(file.stat().st_size for file in files if file.is_file()) >= _LARGE_BYTES
