"""The options that a user left open, settled from the problem's size and the CPUs that there are."""

import logging
from dataclasses import replace

from skerry.cluster.config import Options
from skerry.cluster.context import RunContext, Status
from skerry.core.decode.placement import Placement, value_of
from skerry.core.model.limits import islands_that_fit, require_room_for_islands
from skerry.core.model.problem import Problem
from skerry.islands.model.settings import SearchSettings, default_population, default_time_limit, most_stretches
from skerry.islands.search.work import group_size, scan_work

logger = logging.getLogger("skerry")


def with_defaults(
    options: Options, problem: Problem, first: Placement, context: RunContext
) -> tuple[Options, SearchSettings]:
    """This sets the clock's limit too, since it may wait for a cluster."""
    time_limit, generations, algorithm = options.time_limit, options.generations, options.algorithm or "gssa"
    if time_limit is None and generations is None:
        time_limit = default_time_limit(problem)
        logger.info(
            "Neither --time-limit nor --generations was given. For this size, the time limit is %g s.", time_limit
        )
    if time_limit is not None:
        context.clock.set_limit(time_limit)
    population = options.population or default_population(problem, algorithm, time_limit, generations)
    migrants = min(options.migrants or 1, population)
    chosen = algorithm, options.seed or 0, population, options.topology or "ring", migrants
    stretches, rows = most_stretches(problem, int((first.carried > 0).sum())), len(problem.size) + len(problem.opens)
    settings = SearchSettings(*chosen, scan_work(problem), stretches, group_size(problem, first), rows)
    filled = {name: value for name, value in vars(settings).items() if hasattr(options, name)}
    options = replace(options, time_limit=time_limit, **filled)
    islands = _island_count(options, rows, context, value_of(problem, first))
    return replace(options, islands=islands), settings


def _island_count(options: Options, rows: int, context: RunContext, value: float) -> int:
    """Unless it is given, one for each CPU, as far as this machine's memory goes."""
    population = options.population or 1
    if options.islands is not None:
        context.backend.cpus(context.is_over, least=0)  # it may refuse
        if not context.backend.joins:
            require_room_for_islands(rows, options.islands, population)
        return options.islands
    if context.backend.joins:
        context.watch(Status("Waiting for the cluster's CPUs", value=value))
    cpus = context.backend.cpus(context.is_over)
    if cpus is None:
        return len(context.resumed.state.islands) if context.resumed else 1
    if context.backend.joins and context.resumed and options.generations is None:  # more nodes may be on their way
        return max(cpus, len(context.resumed.state.islands))
    if not context.backend.joins and cpus > (most := islands_that_fit(rows, population)):
        logger.info("There are %d CPUs, but memory for only %d islands. The run uses that many.", cpus, most)
        return most
    return cpus
