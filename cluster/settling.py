"""Filling in what the user left open, from the checkpoint or else from the instance's size."""

import logging
from dataclasses import replace

from skerry.cluster.budget import CountedPlan, TimedPlan
from skerry.cluster.clock import Clock
from skerry.cluster.config import Options
from skerry.core.model.problem import Problem
from skerry.islands.settings import (
    SearchSettings,
    default_epoch_generations,
    default_epoch_seconds,
    default_population,
    default_time_limit,
)

_MIGRANTS = 1


def settle(options: Options, problem: Problem, islands: int) -> tuple[Options, SearchSettings]:
    time_limit, generations, interval = options.time_limit, options.generations, options.migration_interval
    algorithm = options.algorithm or "gssa"
    if time_limit is None and generations is None:
        time_limit = default_time_limit(problem)
        logging.getLogger("skerry").info("No budget was given. For this size, the time limit is %g s.", time_limit)
    if generations is not None and interval is None:
        interval = default_epoch_generations(problem, algorithm)
    # Where generations are counted, a time limit may cut the run short but must not shape it.
    seconds = time_limit if generations is None else None
    population = options.population or default_population(problem, algorithm, seconds, generations)
    settings = SearchSettings(
        algorithm=algorithm,
        seed=options.seed or 0,
        islands=islands,
        population=population,
        topology=options.topology or "ring",
        migrants=min(options.migrants or _MIGRANTS, population),
    )
    return replace(options, time_limit=time_limit, migration_interval=interval, **vars(settings)), settings


def plan_for(options: Options, problem: Problem, clock: Clock, overhead: float) -> CountedPlan | TimedPlan:
    """`options` are settled."""
    if options.generations is None:
        return TimedPlan(clock, default_epoch_seconds(problem), options.migration_interval, overhead)
    assert options.migration_interval is not None
    return CountedPlan(options.generations, options.migration_interval)
