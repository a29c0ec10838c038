"""Making a driver: the options that a user left open are settled here, and each mode of a run is chosen once."""

import logging
from dataclasses import replace

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.checkpoints.resuming import resumed_state
from skerry.cluster.driver import Driver
from skerry.cluster.executors.executor import Executor, ThreadExecutor
from skerry.cluster.history import Recorder
from skerry.cluster.recovery import GoingOn, Repeating
from skerry.cluster.session import Session
from skerry.core.decode.decoder import Individual, Permutation, decode, greedy_permutation, individual_of
from skerry.core.decode.placement import Placement, value_of
from skerry.core.limits import islands_that_fit, require_room_for_islands
from skerry.core.model.problem import Problem
from skerry.core.options import Options
from skerry.islands.budget import Budget, ByClock, ByWork
from skerry.islands.model.settings import SearchSettings, default_population, default_time_limit, most_stretches
from skerry.islands.model.state import Island, RunState, beats, better
from skerry.islands.search.work import group_size, scan_work

logger = logging.getLogger("skerry")


def driver_for(problem: Problem, fingerprint: str, start: Permutation | None, session: Session) -> Driver:
    """`start` stands for the earlier plan of a re-plan."""
    clock, resumed, backend = session.clock, session.resumed, session.backend
    session.show("Making a first schedule")
    clock.stages.enter("driver")
    began = clock.seconds()
    placement = decode(problem, greedy_permutation(problem) if start is None else start)
    first, recorder = individual_of(problem, placement), Recorder(clock, resumed)

    clock.stages.enter("waiting")
    options, settings = _with_defaults(problem, placement, session)
    clock.stages.enter("driver")
    bound = BackgroundBound(problem, bool(options.bound), resumed.bound if resumed else None)
    by_clock = options.generations is None
    pacing = settings, clock, options.migration_interval, recorder.first_seconds - began
    budget: Budget = ByClock(*pacing) if by_clock else ByWork(*pacing, options.generations or 0)
    state = resumed_state(resumed, options, clock.spent_earlier) if resumed else RunState([], [], None)
    state.islands += [Island()] * ((options.islands or 1) - len(state.islands))
    # The paper's methods begin at random, and a greedy schedule must not pass for their work.
    if settings.cools or start is not None or bound.value == 0:
        _offer(state, first)
    if start is not None and not resumed:  # it is taken to be the work of a run like this one
        state.effort = settings.side_by_side(len(state.islands)) * budget.left(state)
    recorder.best(state.best)

    is_plain = not len(problem.span_terms)  # and so the search's value is the net
    is_proved = state.best and is_plain and bound.proves(state.best.value)
    if budget.is_spent(state) or session.signalled() or is_proved:
        executor: Executor = ThreadExecutor(problem, len(state.islands))
    else:
        grows = backend.joins and session.options.islands is None and by_clock
        executor = backend.executor(problem, None if grows else len(state.islands), bound.solves_exactly)
    recovery = GoingOn() if by_clock else Repeating(state)
    takes_exact, session.options = by_clock and settings.cools, options
    return Driver(
        problem, fingerprint, first, settings, state, budget, recovery, executor, bound, recorder, session, takes_exact
    )


def _offer(state: RunState, first: Individual) -> None:
    """A run that goes on with its phase keeps its elites. Any other begins from the best schedule there is."""
    if beats(first.value, state.best) or not state.phase or not state.elites:
        state.best = better(state.best, first) or first
        state.elites = [state.best]


def _with_defaults(problem: Problem, first: Placement, session: Session) -> tuple[Options, SearchSettings]:
    """This sets the clock's limit too, since it may wait for a cluster."""
    options = session.options
    time_limit, generations, algorithm = options.time_limit, options.generations, options.algorithm or "gssa"
    if time_limit is None and generations is None:
        time_limit = default_time_limit(problem)
        logger.info(
            "Neither --time-limit nor --generations was given. For this size, the time limit is %g s.", time_limit
        )
    if time_limit is not None:
        session.clock.set_limit(time_limit)
    population = options.population or default_population(problem, algorithm, time_limit, generations)
    migrants = min(options.migrants or 1, population)
    chosen = algorithm, options.seed or 0, population, options.topology or "ring", migrants
    stretches, rows = most_stretches(problem, int((first.carried > 0).sum())), len(problem.size) + len(problem.opens)
    settings = SearchSettings(*chosen, scan_work(problem), stretches, group_size(problem, first), rows)
    filled = {name: value for name, value in vars(settings).items() if hasattr(options, name)}
    options = replace(options, time_limit=time_limit, **filled)
    islands = _island_count(options, rows, session, value_of(problem, first))
    return replace(options, islands=islands), settings


def _island_count(options: Options, rows: int, session: Session, value: float) -> int:
    """Unless it is given, one for each CPU, as far as this machine's memory goes."""
    population = options.population or 1
    if options.islands is not None:
        session.backend.cpus(session.is_over, least=0)  # it may refuse
        if not session.backend.joins:
            require_room_for_islands(rows, options.islands, population)
        return options.islands
    if session.backend.joins:
        session.show("Waiting for the cluster's CPUs", net=value)
    cpus = session.backend.cpus(session.is_over)
    if cpus is None:
        return len(session.resumed.state.islands) if session.resumed else 1
    if session.backend.joins and session.resumed and options.generations is None:  # more nodes may be on their way
        return max(cpus, len(session.resumed.state.islands))
    if not session.backend.joins and cpus > (most := islands_that_fit(rows, population)):
        logger.info("There are %d CPUs, but memory for only %d islands. The run uses that many.", cpus, most)
        return most
    return cpus
