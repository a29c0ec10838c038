"""One search from end to end: the first schedule, the bound, the checkpoints and the driver, wired together."""

import logging
import time
from dataclasses import dataclass

import pyarrow as pa

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.checkpoints.format import Checkpoint
from skerry.cluster.checkpoints.resuming import resumed_state
from skerry.cluster.checkpoints.saving import Saver
from skerry.cluster.clock import Clock
from skerry.cluster.config import Options
from skerry.cluster.context import RunContext
from skerry.cluster.driver import Driver, Reason
from skerry.cluster.executors.executor import ThreadExecutor
from skerry.cluster.history import Ledger
from skerry.cluster.runtime.cpus import usable_cpus
from skerry.cluster.settling import plan_for, settle
from skerry.cluster.state import RunState, beats, better, first_schedule
from skerry.cluster.status import Status
from skerry.core.decode.decoder import Individual, Permutation
from skerry.core.errors import RunError
from skerry.core.formats.results import History
from skerry.core.model.instance import Instance
from skerry.core.model.limits import require_room_for_islands
from skerry.core.model.problem import Problem
from skerry.islands.island import new_island
from skerry.islands.settings import SearchSettings
from skerry.islands.stretches import stretch_count

logger = logging.getLogger("skerry")

_LEAST_SEARCH_SECONDS, _MOST_OVERRUN_SECONDS = 0.6, 1.1


@dataclass(frozen=True)
class Finish:
    best: Individual
    bound: float | None
    stopped_by: Reason
    failure: RunError | None
    options: Options  # as they were settled
    history: pa.Table
    totals: dict[str, object]


def search(
    instance: Instance,
    problem: Problem,
    options: Options,
    start: Permutation | None,
    context: RunContext,
    reserve: float,
) -> Finish:
    """`reserve` is the seconds of a time limit that the caller needs afterwards."""
    clock, resumed = context.clock, context.resumed
    context.watch(Status("Making a first schedule"))
    began = time.monotonic()
    first = first_schedule(problem, start)
    decode_seconds = time.monotonic() - began

    if context.hosting.joins:
        context.watch(Status("Joining the cluster", value=first.value))
    options, settings = settle(options, problem, context.hosting.islands(context.signalled))
    if not context.hosting.joins:
        require_room_for_islands(len(first.permutation), settings.islands, settings.population)
    if options.time_limit is not None:
        clock.search_ends = options.time_limit - context.time_limit_spent - reserve
        if not context.time_limit_spent:  # start-up may have eaten a short limit, whose tolerance then buys some search
            clock.search_ends += min(max(0.0, _LEAST_SEARCH_SECONDS - clock.left()), _MOST_OVERRUN_SECONDS)
    bound = BackgroundBound(problem, options.bound, resumed.bound if resumed else None)
    # The paper's methods begin at random, and a greedy schedule must not pass for their work.
    counts = settings.algorithm == "gssa" or start is not None or bound.value == 0
    state = resumed_state(resumed, options, settings) if resumed else _new_state(settings)
    if counts and beats(first.value, state.best):
        state.best, state.current = first, first.permutation
    ledger = Ledger(History(resumed.history if resumed else None), context.earlier_seconds)
    ledger.note_best(clock.seconds(), state.best)
    first_seconds = clock.seconds()

    def store(held: RunState) -> None:
        if context.checkpoints is not None:
            spent = clock.seconds() + context.earlier_seconds
            left = None if plan.repeatable else 0.0 if plan.spent(held) else clock.left() + reserve
            history = ledger.history.table()
            context.checkpoints.store(
                Checkpoint(instance.fingerprint, options, held, spent, left, bound.value, history)
            )

    sharing = max(1.0, settings.islands / usable_cpus()) if not context.hosting.joins else 1.0
    plan = plan_for(options, problem, clock, overhead=2 * decode_seconds * sharing)
    has_work = beats(bound.value, state.best) and not plan.spent(state) and not context.signalled()
    executor = context.hosting.executor(problem, settings) if has_work else ThreadExecutor(problem, settings)
    saver = Saver(state, plan.repeatable, store)
    driver = Driver(problem, settings, state, plan, executor, bound, saver, ledger, context, decode_seconds)
    bound.start(
        incumbent=lambda: driver.state.best.value if driver.state.best else first.value,
        run_cpu_seconds=lambda: _run_seconds(options, clock) * settings.islands / sharing,
    )
    failure = None
    try:
        reason = driver.run()
    except RunError as error:
        reason, failure = "failure", error
    finally:
        context.hosting.dismiss()
        bound.stop()

    best = _final_schedule(driver, reason, first)
    ledger.note_best(clock.seconds(), best)
    return Finish(
        best, bound.reported(), reason, failure, options, ledger.history.table(), _totals(driver, first_seconds)
    )


def _final_schedule(driver: Driver, reason: Reason, first: Individual) -> Individual:
    state = driver.state
    best = state.best if reason in ("generations", "optimal") else better(state.best, state.unrepeatable)
    if best is None:
        logger.warning("The run ended before %s had any schedule, so this is a greedy one.", driver.settings.algorithm)
    elif reason == "time_limit" and not state.epochs and state.unrepeatable is None:
        logger.warning("The time limit left no time to search, so this is the first schedule. Allow more.")
    return best or first


def _totals(driver: Driver, first_seconds: float) -> dict[str, object]:
    return {
        "epochs": driver.state.epochs,
        "stretches": stretch_count(driver.problem, driver.settings),
        **driver.ledger.totals(),
        "islands_rebuilt": driver.supervisor.rebuilds,
        "first_schedule_seconds": round(first_seconds, 3),
        "checkpoint_seconds": round(driver.saver.seconds, 3),
        "compile_seconds": round(driver.clock.compile_seconds, 3),
        "earlier_seconds": round(driver.context.earlier_seconds, 3),
    }


def _new_state(settings: SearchSettings) -> RunState:
    islands = range(settings.islands)
    return RunState([new_island(settings, island) for island in islands], [None for _ in islands], None, None)


def _run_seconds(options: Options, clock: Clock) -> float:
    """How long the run is known to last."""
    return options.time_limit if options.time_limit and options.generations is None else clock.seconds()
