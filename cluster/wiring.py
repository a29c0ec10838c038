"""One search, from its brief to its best schedule. The options that a user left open are settled here."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.checkpoints.format import Checkpoint, read_checkpoint
from skerry.cluster.checkpoints.resuming import resumed_state
from skerry.cluster.driver import Brief, Driver, HandedOverError, Searched
from skerry.cluster.runtime.child import Line
from skerry.cluster.runtime.executor import Executor, HeadStart, Pool, RayLostError, ThreadExecutor
from skerry.cluster.session import SHORTEST_RUN_ON_RAY, Session, demand_of
from skerry.cluster.status import Status
from skerry.core.bound.pairs import FEW_PAIRS, pairs_for_exact_model
from skerry.core.decode.decoder import Permutation, decode, greedy_permutation
from skerry.core.limits import islands_that_fit, require_room_for_islands, usable_cpus
from skerry.core.model.problem import Problem
from skerry.core.options import IDLE_CHANCES, USUAL_CHANCES, Options
from skerry.core.schedule.placement import Placement, value_of
from skerry.core.warnings import warn
from skerry.islands.budget import WHOLE_CONSTRUCTION_COST, Budget, ByClock, ByWork
from skerry.islands.model.elites import Elite
from skerry.islands.model.settings import SearchSettings, default_population, default_time_limit, fitted
from skerry.islands.model.state import Island, RunState, beats, better
from skerry.islands.search.work import scan_work

_SHORTEST_BESIDE_EXACT_SOLVER = 30.0  # In fewer seconds, Ray's start would leave the solver less than half a core.
_PATIENCE = 5.0
_PATIENCE_IN_DECODINGS = 10  # A driver that should be ending may be silent for those seconds and so many decodings.

logger = logging.getLogger("skerry")


def search(problem: Problem, fingerprint: str, start: Permutation | None, session: Session) -> Searched:
    """Search from `start`, the earlier plan of a re-plan. If Ray is lost, go on or end from the checkpoint."""
    brief = _brief_for(problem, fingerprint, start, session)
    line = Line(session.signalled, session.hear)
    if not _uses_ray(brief, session):
        session.backend.close()
        return _drive(brief, session.crew, line)

    session.backend.start(demand_of(brief.options, brief.joins, problem.is_basic))
    if not brief.joins and session.backend.is_starting():  # Threads search here until the child can take over.
        with suppress(HandedOverError):
            searched = _drive(replace(brief, saves=True), None, line, None, lambda: not session.backend.is_starting())
            session.backend.close()
            return searched
        session.clock.stages.enter("driver")
        brief = _after(brief, read_checkpoint(session.latest or b""))
    patience = _PATIENCE + _PATIENCE_IN_DECODINGS * brief.decode_seconds
    try:
        searched = session.backend.run(partial(_drive, replace(brief, saves=True)), line, session.is_over, patience)
        session.clock.take_over(searched.clock)
        if brief.joins or not isinstance(searched.failure, RayLostError):
            return searched
        error = searched.failure
    except RayLostError as lost:
        if brief.joins and session.latest is None and not session.signalled():  # The cluster never took the run.
            raise
        error = lost
    if session.latest is not None:
        brief = _after(brief, read_checkpoint(session.latest))
    if not brief.joins:
        warn(f"{error}\nThe run goes on without Ray, on threads of this process.")
    return _drive(brief, None, line, error if brief.joins else None)


def _brief_for(problem: Problem, fingerprint: str, start: Permutation | None, session: Session) -> Brief:
    clock = session.clock
    session.show("Making a first schedule")
    clock.stages.enter("driver")
    began = clock.seconds()
    first = decode(problem, greedy_permutation(problem) if start is None else start)
    first_seconds = clock.seconds()
    options, settings = _with_defaults(problem, first, session.options)
    if options.time_limit is not None:
        clock.set_limit(options.time_limit)
    if not (session.backend.joins or session.crew):
        options = replace(options, islands=_local_islands(options, settings))
    return Brief(
        problem=problem,
        fingerprint=fingerprint,
        first=first,
        is_replan=start is not None,
        options=options,
        settings=settings,
        clock=clock,
        first_seconds=first_seconds,
        decode_seconds=first_seconds - began,
        resumed=session.resumed,
        has_same_time_limit=clock.spent_earlier > 0,
        joins=session.backend.joins,
        saves=session.out is not None,
    )


def _after(brief: Brief, checkpoint: Checkpoint) -> Brief:
    """Return the brief with which to go on from a checkpoint of this very run, whose clock has not stopped."""
    resumed = replace(checkpoint, seconds=brief.resumed.seconds if brief.resumed else 0.0)
    return replace(
        brief,
        options=replace(checkpoint.options, address=brief.options.address),
        resumed=resumed,
        has_same_time_limit=True,
    )


def _with_defaults(problem: Problem, first: Placement, options: Options) -> tuple[Options, SearchSettings]:
    time_limit = options.time_limit
    algorithm = options.algorithm or "gssa"
    if time_limit is None and options.generations is None:
        time_limit = default_time_limit(problem)
        logger.info(
            "Neither --time-limit nor --generations was given. For this size, the time limit is %g s.", time_limit
        )
    population = options.population or default_population(problem, algorithm, time_limit, options.generations)
    migrants = min(options.migrants or 1, population)
    chosen = algorithm, options.seed or 0, population, options.topology or "ring", migrants
    chances = {name: chance for name in USUAL_CHANCES if (chance := getattr(options, name)) is not None}
    settings = fitted(SearchSettings(*chosen, scan_work(problem), **chances), problem, first)
    filled = {name: value for name, value in vars(settings).items() if hasattr(options, name)}
    if settings.cools:
        filled |= dict.fromkeys(USUAL_CHANCES)
        if chances:
            warn(IDLE_CHANCES)
    return replace(options, time_limit=time_limit, **filled), settings


def _local_islands(options: Options, settings: SearchSettings) -> int:
    """Return the number of islands on this machine: by default one for each CPU, as far as its memory goes."""
    if options.islands is not None:
        require_room_for_islands(settings.rows, options.islands, settings.members_of_whole)
        return options.islands
    most = islands_that_fit(settings.rows, settings.members_of_whole)
    if usable_cpus() > most:
        logger.info("There are %d CPUs, but memory for only %d islands. The run uses that many.", usable_cpus(), most)
    return min(usable_cpus(), most)


def _uses_ray(brief: Brief, session: Session) -> bool:
    """Return whether to use Ray. A private one starts only for a run that is long enough to repay it."""
    options = brief.options
    if brief.joins:
        return True
    if session.in_process or options.islands == 1 or session.is_over():
        return False
    pairs = pairs_for_exact_model(brief.problem) if options.bound else None
    sends_all = value_of(brief.problem, brief.first) >= brief.problem.priority[brief.problem.sendable].sum()
    if sends_all or (pairs is not None and len(pairs.task) <= FEW_PAIRS):  # The run will end at once.
        return False
    seconds = options.time_limit or math.inf
    if options.generations is not None:
        construction = WHOLE_CONSTRUCTION_COST * brief.decode_seconds
        seconds = min(seconds, construction + options.generations * brief.settings.generation_seconds)
    if seconds < (SHORTEST_RUN_ON_RAY if pairs is None else _SHORTEST_BESIDE_EXACT_SOLVER):
        logger.info("The run is too short to repay starting Ray, so its islands are threads.")
        return False
    return True


def _drive(
    brief: Brief,
    pool: Pool | None,
    line: Line,
    failure: RayLostError | None = None,
    hands_over: Callable[[], bool] = bool,
) -> Searched:
    """This runs in the process that can call Ray, if there is a pool. After a `failure` it only hands out the best."""
    problem = brief.problem
    clock = brief.clock
    given = brief.options
    if brief.joins:
        clock.stages.enter("waiting")
        brief = replace(brief, options=replace(given, islands=_cluster_islands(brief, pool, line)))
        clock.stages.enter("driver")
    options = brief.options
    islands = options.islands or 1
    bound = BackgroundBound(problem, bool(options.bound), brief.resumed.bound if brief.resumed else None)
    pacing = brief.settings, clock, options.migration_interval, brief.decode_seconds
    budget: Budget = ByClock(*pacing) if options.generations is None else ByWork(*pacing, options.generations)
    state = _first_state(brief, budget, is_worthless=bound.value == 0)

    threads = ThreadExecutor(problem, islands)
    executor: Executor = threads
    if pool and not (budget.is_spent(state) or line.signalled()):
        grows = given.islands is None and options.generations is None
        pool.share(problem, demand_of(given if grows else options, brief.joins, problem.is_basic))
        executor = pool if brief.joins else HeadStart(threads, pool)
    with closing(threads):
        return Driver(brief, state, budget, executor, bound, line).run(failure, hands_over)


def _cluster_islands(brief: Brief, pool: Pool | None, line: Line) -> int:
    """Return the number of islands once the cluster has answered, so that a refusal comes before any file does."""
    options = brief.options
    earlier = len(brief.resumed.state.islands) if brief.resumed else 1
    while pool and not line.signalled() and brief.clock.left() > 0:
        cpus = pool.cpus()
        if cpus is not None and options.islands:
            break
        if cpus:  # More nodes may be on their way for a timed run that is resumed.
            return max(cpus, earlier if options.generations is None else 1)
        line.tell(Status("Waiting for the cluster's CPUs"))
        time.sleep(0.05)
    return options.islands or earlier


def _first_state(brief: Brief, budget: Budget, is_worthless: bool) -> RunState[Elite]:
    """Return the state to begin from. A run that goes on with its phase keeps its elites; any other takes the best."""
    state: RunState[Elite] = RunState([], [], None)
    if brief.resumed:
        stored = resumed_state(brief.resumed, brief.options, brief.has_same_time_limit)
        state = stored.converted(partial(Elite.restored, brief.problem))
    state.islands += [Island()] * ((brief.options.islands or 1) - len(state.islands))
    # The paper's methods begin at random, and a greedy schedule must not pass for their work.
    if brief.settings.cools or brief.is_replan or is_worthless:
        first = Elite.of(brief.problem, brief.first)
        if beats(first.value, state.best) or not state.phase or not state.elites:
            state.best = better(state.best, first) or first
            state.elites = [state.best]
    if brief.is_replan and not brief.resumed:  # The earlier plan is taken to be the work of a run like this one.
        state.effort = brief.settings.side_by_side(len(state.islands)) * budget.left(state)
    return state
