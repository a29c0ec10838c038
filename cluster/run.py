"""One search from end to end: the first schedule, the bound, the checkpoints and the driver, wired together."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import pyarrow as pa

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.budget import Budget
from skerry.cluster.checkpoints.folder import Checkpoints
from skerry.cluster.checkpoints.format import Checkpoint
from skerry.cluster.checkpoints.resuming import resumed_state
from skerry.cluster.checkpoints.saving import Saver
from skerry.cluster.clock import Clock
from skerry.cluster.config import Options
from skerry.cluster.driver import Driver, Reason
from skerry.cluster.exchange import SharedCooling
from skerry.cluster.executors.backend import Backend
from skerry.cluster.executors.executor import ThreadExecutor
from skerry.cluster.history import Recorder
from skerry.cluster.runtime.cpus import usable_cpus
from skerry.cluster.state import RunState, beats, better
from skerry.cluster.status import Status, Watcher
from skerry.core.decode.decoder import Individual, Permutation, decode, evaluate, greedy_permutation, individual_of
from skerry.core.errors import RunError
from skerry.core.formats.results import History
from skerry.core.model.limits import islands_that_fit, require_room_for_islands
from skerry.core.model.problem import Problem
from skerry.islands.island import new_island
from skerry.islands.settings import SearchSettings, default_population, default_time_limit, most_stretches, sweep_work

logger = logging.getLogger("skerry")

_LEAST_SEARCH_SECONDS, _MOST_OVERRUN_SECONDS = 0.6, 1.1


@dataclass(frozen=True)
class RunContext:
    """All that a search needs besides its problem and its options."""

    backend: Backend
    clock: Clock
    signalled: Callable[[], bool]
    watch: Watcher
    checkpoints: Checkpoints | None
    resumed: Checkpoint | None
    time_limit_spent: float  # by earlier attempts


@dataclass(frozen=True)
class Finish:
    best: Individual
    bound: float | None
    stopped_by: Reason
    failure: RunError | None
    options: Options  # with the defaults filled in
    history: pa.Table
    totals: dict[str, object]


def search(
    fingerprint: str, problem: Problem, given: Options, start: Permutation | None, context: RunContext, reserve: float
) -> Finish:
    """`reserve` is the seconds of a time limit that the caller needs afterwards."""
    clock, resumed, backend = context.clock, context.resumed, context.backend
    context.watch(Status("Making a first schedule"))
    began = time.monotonic()
    placement = decode(problem, greedy_permutation(problem) if start is None else start)
    first = individual_of(problem, placement)
    slowness, first_seconds = 2 * (time.monotonic() - began), clock.seconds()

    options, settings = _with_defaults(given, problem)
    if options.time_limit is not None:
        clock.search_ends = options.time_limit - context.time_limit_spent - reserve
        if not context.time_limit_spent:  # start-up may have eaten a short limit, whose tolerance then buys some search
            clock.search_ends += min(max(0.0, _LEAST_SEARCH_SECONDS - clock.left()), _MOST_OVERRUN_SECONDS)
    islands = _island_count(options, len(first.permutation), context, first.value)
    options = replace(options, islands=islands)
    cooling = SharedCooling(problem, settings, most_stretches(problem, int((placement.carried > 0).sum())))
    bound = BackgroundBound(problem, options.bound, resumed.bound if resumed else None)
    budget = Budget(settings, clock, options.generations, options.migration_interval)

    state = resumed_state(resumed, problem, options, context.time_limit_spent) if resumed else RunState([], [], None)
    state.islands += [new_island(settings.seed, number) for number in range(len(state.islands), islands)]
    # The paper's methods begin at random, and a greedy schedule must not pass for their work.
    if settings.algorithm == "gssa" or start is not None or bound.value == 0:
        _offer(state, first, islands if settings.topology == "none" else 1)
    if not state.phases:
        budget.plan(state, cooling.stretches(islands), is_warm=start is not None and not resumed)

    earlier_seconds = resumed.seconds if resumed else 0.0
    recorder = Recorder(History(resumed.history if resumed else None), lambda: earlier_seconds + clock.seconds())
    recorder.best(state.best)

    def checkpoint() -> Checkpoint:
        left = None if budget.repeatable else 0.0 if budget.is_spent(state) else clock.left() + reserve
        seconds, history = earlier_seconds + clock.seconds(), recorder.history.table()
        return Checkpoint(
            fingerprint, replace(options, islands=len(state.islands)), state, seconds, left, bound.value, history
        )

    saver = Saver(context.checkpoints, checkpoint)
    is_done = budget.is_spent(state) or context.signalled() or (state.best and bound.proves(state.best.value))
    grows = backend.joins and given.islands is None and not budget.repeatable
    executor = ThreadExecutor(problem, islands) if is_done else backend.executor(problem, None if grows else islands)
    driver = Driver(
        problem,
        settings,
        state,
        budget,
        cooling,
        executor,
        bound,
        recorder,
        clock,
        context.signalled,
        context.watch,
        saver.save_if_due,
        slowness,
    )
    cpus = islands if backend.joins else min(islands, usable_cpus())
    bound.start(
        driver.priorities_sent,
        lambda: cpus * budget.seconds_for_bound(),
        executor,
    )
    failure = None
    try:
        reason = driver.run()
    except RunError as error:
        reason, failure = ("signal", None) if context.signalled() else ("failure", error)
    finally:
        clock.set_compiling(False)
        driver.supervisor.interrupt()
        bound.stop()
        backend.dismiss()
        _saturate_best(problem, state, is_final=not budget.repeatable or budget.is_spent(state))
        recorder.best(state.best)
        saver.save()

    best = state.best if reason in ("generations", "optimal") else better(state.best, state.unrepeatable)
    if best is None:
        logger.warning("The run ended before %s had any schedule, so this is a greedy one.", settings.algorithm)
    elif reason == "time_limit" and not state.epochs and state.unrepeatable is None:
        logger.warning("The time limit left no time to search, so this is the first schedule. Allow more.")
    recorder.best(best)
    bound.proves(driver.priorities_sent())  # so that a bound under the value is found out
    totals = {
        "epochs": state.epochs,
        "stretches": cooling.stretches(len(state.islands)) if settings.algorithm == "gssa" else 1,
        "generations": [round(island.generations) for island in state.islands],
        **recorder.totals(),
        "islands_rebuilt": driver.supervisor.rebuilds,
        "first_schedule_seconds": round(first_seconds, 3),
        "checkpoint_seconds": round(saver.seconds, 3),
        "compile_seconds": round(clock.compile_seconds, 3),
        "earlier_seconds": round(earlier_seconds, 3),
    }
    options = replace(options, islands=len(state.islands))
    return Finish(best or first, bound.reported(), reason, failure, options, recorder.history.table(), totals)


def _offer(state: RunState, first: Individual, elites: int) -> None:
    """A run that goes on with its phases keeps its elites. Any other begins from the best schedule there is."""
    if beats(first.value, state.best) or not state.phases or not state.elites:
        state.best = better(state.best, first) or first
        state.elites = [state.best] * elites


def _saturate_best(problem: Problem, state: RunState, is_final: bool) -> None:
    """The checkpoint must hold all the value that is handed out, and an elite may have room left."""
    if not state.epochs and state.unrepeatable is None:
        return
    if is_final and state.best is not None:
        state.best = better(state.best, evaluate(problem, state.best.permutation))
    elif (held := better(state.best, state.unrepeatable)) is not None:
        state.unrepeatable = better(held, evaluate(problem, held.permutation))


def _with_defaults(options: Options, problem: Problem) -> tuple[Options, SearchSettings]:
    time_limit, generations, algorithm = options.time_limit, options.generations, options.algorithm or "gssa"
    if time_limit is None and generations is None:
        time_limit = default_time_limit(problem)
        logger.info("No budget was given. For this size, the time limit is %g s.", time_limit)
    population = options.population or default_population(problem, algorithm, time_limit, generations)
    migrants = min(options.migrants or 1, population)
    chosen = algorithm, options.seed or 0, population, options.topology or "ring", migrants
    settings = SearchSettings(*chosen, sweep_work(problem))
    filled = {name: value for name, value in vars(settings).items() if hasattr(options, name)}
    return replace(options, time_limit=time_limit, **filled), settings


def _island_count(options: Options, rows: int, context: RunContext, value: float) -> int:
    """Unless it is given, one for each CPU, as far as this machine's memory goes."""
    population = options.population or 1
    if options.islands is not None:
        context.backend.cpus(lambda: context.signalled() or context.clock.left() <= 0, least=0)  # it may refuse
        if not context.backend.joins:
            require_room_for_islands(rows, options.islands, population)
        return options.islands
    if context.backend.joins:
        context.watch(Status("Waiting for the cluster's CPUs", value=value))
    cpus = context.backend.cpus(lambda: context.signalled() or context.clock.left() <= 0)
    if cpus is None:
        return len(context.resumed.state.islands) if context.resumed else 1
    if context.backend.joins and context.resumed and options.generations is None:  # more nodes may be on their way
        return max(cpus, len(context.resumed.state.islands))
    if not context.backend.joins and cpus > (most := islands_that_fit(rows, population)):
        logger.info("There are %d CPUs, but memory for only %d islands. The run uses that many.", cpus, most)
        return most
    return cpus
