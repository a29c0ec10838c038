"""One search from end to end: the first schedule, the bound, the checkpoints and the driver, wired together."""

import logging
from dataclasses import dataclass, replace

import pyarrow as pa

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.checkpoints.format import Checkpoint
from skerry.cluster.checkpoints.resuming import resumed_state, valued_anew
from skerry.cluster.checkpoints.saving import Saver
from skerry.cluster.config import Options
from skerry.cluster.context import RunContext, Status
from skerry.cluster.defaults import with_defaults
from skerry.cluster.driver import Driver, Reason
from skerry.cluster.executors.executor import ThreadExecutor
from skerry.cluster.history import Recorder
from skerry.cluster.recovery import GoingOn, Repeating
from skerry.cluster.runtime.cpus import usable_cpus
from skerry.core.decode.decoder import Individual, Permutation, decode, greedy_permutation, individual_of
from skerry.core.decode.placement import Placement, value_of
from skerry.core.errors import RunError
from skerry.core.model.problem import Problem
from skerry.islands.budget import Budget, ByClock, ByWork
from skerry.islands.model.state import Island, RunState, beats, better

logger = logging.getLogger("skerry")


@dataclass(frozen=True)
class Finish:
    best: Individual
    placement: Placement  # the best, decoded
    bound: float | None
    stopped_by: Reason
    failure: RunError | None
    options: Options  # with the defaults filled in
    history: pa.Table
    totals: dict[str, object]


def search(
    fingerprint: str, problem: Problem, given: Options, start: Permutation | None, context: RunContext
) -> Finish:
    if context.resumed and context.resumed.fingerprint != fingerprint:
        context = replace(context, resumed=valued_anew(context.resumed, problem))
    clock, resumed, backend = context.clock, context.resumed, context.backend
    context.watch(Status("Making a first schedule"))
    clock.stages.enter("driver")
    began = clock.seconds()
    placement = decode(problem, greedy_permutation(problem) if start is None else start)
    first, first_seconds = individual_of(problem, placement), clock.seconds()

    clock.stages.enter("waiting")
    options, settings = with_defaults(given, problem, placement, context)
    clock.stages.enter("driver")
    bound = BackgroundBound(problem, bool(options.bound), resumed.bound if resumed else None)
    by_clock, pacing = options.generations is None, (settings, clock, options.migration_interval, first_seconds - began)
    budget: Budget = ByClock(*pacing) if by_clock else ByWork(*pacing, options.generations or 0)
    state = _first_state(problem, options, context)
    # The paper's methods begin at random, and a greedy schedule must not pass for their work.
    if settings.cools or start is not None or bound.value == 0:
        _offer(state, first)
    if start is not None and not resumed:  # it is taken to be the work of a run like this one
        state.effort = settings.side_by_side(len(state.islands)) * budget.left(state)
    recorder = Recorder(clock, resumed)
    recorder.best(state.best)

    def checkpoint() -> Checkpoint:
        kept, seconds = driver.recoverable(), (recorder.seconds(), budget.seconds_left(driver.state))
        return Checkpoint(fingerprint, _as_run(options, kept), kept, *seconds, bound.value, recorder.history.table())

    saver, islands = Saver(context.checkpoints, checkpoint), len(state.islands)
    is_plain = not len(problem.span_terms)  # and so the search's value is the net
    is_done = (
        budget.is_spent(state) or context.signalled() or (state.best and is_plain and bound.proves(state.best.value))
    )
    wanted = None if backend.joins and given.islands is None and by_clock else islands  # None grows with the cluster
    executor = ThreadExecutor(problem, islands) if is_done else backend.executor(problem, wanted, bound.solves_exactly)
    cpus = islands if backend.joins else min(islands, usable_cpus())
    recovery, takes_exact = (GoingOn(), settings.cools) if by_clock else (Repeating(state), False)
    driver = Driver(problem, settings, state, budget, recovery, executor, bound, recorder, saver, context, takes_exact)
    saver.save()

    def seconds_for_bound() -> float:
        """None in the first epoch, since a construction that is short of time loses more than any cooling."""
        return cpus * budget.seconds_for_bound() * (driver.state.epochs > 0)

    bound.start(driver.net, seconds_for_bound, executor, cpus * clock.search_ends)
    try:
        reason, failure = driver.run()
        clock.stages.enter("checking")
        bound.stop()
        backend.dismiss()
        best, placement = _hand_out(driver, reason, first)
    finally:
        bound.stop()
        saver.save()

    bound.proves(driver.net())  # so that a bound under the value is found out
    history, totals = recorder.history.table(), _totals(driver, first_seconds)
    return Finish(best, placement, bound.reported(), reason, failure, _as_run(options, driver.state), history, totals)


def _first_state(problem: Problem, options: Options, context: RunContext) -> RunState:
    state = RunState([], [], None)
    if context.resumed:
        state = resumed_state(context.resumed, problem, options, context.clock.spent_earlier)
    state.islands += [Island()] * ((options.islands or 1) - len(state.islands))
    return state


def _offer(state: RunState, first: Individual) -> None:
    """A run that goes on with its phase keeps its elites. Any other begins from the best schedule there is."""
    if beats(first.value, state.best) or not state.phase or not state.elites:
        state.best = better(state.best, first) or first
        state.elites = [state.best]


def _as_run(options: Options, state: RunState) -> Options:
    """A cluster that grew has added islands."""
    return replace(options, islands=len(state.islands))


def _hand_out(driver: Driver, reason: Reason, first: Individual) -> tuple[Individual, Placement]:
    """The best schedule, saturated. The state takes it too, since a checkpoint must hold all that is handed out."""
    problem, state, budget = driver.problem, driver.state, driver.budget
    is_final = driver.recovery.counts(is_whole=budget.is_spent(state))
    held = state.best if is_final or reason == "optimal" else better(state.best, state.unrepeatable)
    if held is None:
        logger.warning("The run ended before %s had any schedule, so this is a greedy one.", driver.settings.algorithm)
    elif reason == "time_limit" and not (state.epochs or state.unrepeatable):
        logger.warning("The time limit left no time to search, so this is the first schedule. Allow more.")
    placement = decode(problem, (held or first).permutation)
    best = Individual((held or first).permutation, value_of(problem, placement))
    if held is not None and is_final:
        state.best = better(state.best, best)
    elif held is not None:
        state.unrepeatable = better(state.unrepeatable, best)
    driver.recorder.best(held and best)
    return best, placement


def _totals(driver: Driver, first_seconds: float) -> dict[str, object]:
    return {
        "epochs": driver.state.epochs,
        "stretches": driver.settings.side_by_side(len(driver.state.islands)),
        "generations": [round(island.generations) for island in driver.state.islands],
        "islands_rebuilt": driver.supervisor.rebuilds,
        "first_schedule_seconds": round(first_seconds, 3),
        "checkpoint_seconds": round(driver.saver.interval.seconds + driver.populations.interval.seconds, 3),
        "snapshot_bytes": driver.populations.bytes,
        **driver.recorder.totals(),
    }
