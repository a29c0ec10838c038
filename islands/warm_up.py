"""A tiny search that calls every kernel of a real one, with the same types, so that none compiles on the clock."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyarrow as pa

from skerry.core.compiling import compiled_aside
from skerry.core.decode.decoder import decode, greedy_permutation
from skerry.core.decode.merging import with_gains_of
from skerry.core.indexing.building import index_instance
from skerry.core.model.instance import (
    NEVER,
    Antennas,
    GapLimits,
    Instance,
    Limits,
    Listing,
    Tasks,
    Windows,
    make_instance,
)
from skerry.core.model.problem import Problem
from skerry.core.options import Algorithm
from skerry.core.schedule.placement import empty_placement
from skerry.islands.construction.sections import Begin, Section, Settle
from skerry.islands.model.elites import Elite
from skerry.islands.model.epochs import Epoch
from skerry.islands.model.jobs import Answer, Call, Site
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Activity, Island, Phase, RunState
from skerry.islands.phases import EXCHANGES
from skerry.islands.regions.division import Division
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.search.rng import seeded_rng
from skerry.islands.search.work import Pace


def tiny_instance(is_basic: bool, is_listed: bool = False) -> Instance:
    """Return an instance with every kind of term that it may have, and more tasks than its windows can send."""
    task = np.arange(60)
    window = np.arange(12)
    satellite, antenna = np.array([window % 2, window // 2 % 2], np.int32)
    size, priority = np.array([2 + task % 5, 1 + task % 7], np.float64)
    always = np.full(len(task), NEVER)
    opens = 6_000 * window

    def names(count: int) -> pa.Array:
        return pa.array([str(number) for number in range(count)])

    rules: dict[str, Any] = {}
    if not is_basic:
        rules["limits"] = Limits(np.zeros(1, np.int32), np.full(1, 2e4), np.full(1, 30_000), np.full(1, 40.0))
        rules["gap_limits"] = GapLimits(
            names(1), np.zeros(1, np.int32), np.full(1, 40_000), np.full(1, 1_000), -always[:1]
        )
    return make_instance(
        Tasks(
            names(len(task)),
            (task % 2).astype(np.int32),
            size,
            0 * always,
            always,
            priority,
            half_life=1e6 * size,
            min_piece=np.where((task % 5 == 4) & (not is_basic), 2, np.inf),
        ),
        Windows(
            names(len(window)),
            satellite,
            antenna,
            opens,
            opens + 9_000,
            np.ones(len(window)),
            cost_per_pass=np.full(len(window), 0.1),
        ),
        Antennas(names(2), np.full(2, 1_000)),
        satellites=names(2),
        listing=Listing(*np.indices((len(window), len(task)), np.int32).reshape(2, -1)) if is_listed else None,
        instants=False,
        **rules,
    ).under(mid_pass=not is_basic)


def warm_up_search(algorithm: Algorithm, forms: Sequence[bool], meanwhile: Callable[[], object] = bool) -> None:
    """Call the kernels that islands do, on instances whose `is_basic` is one of the `forms`.

    `meanwhile` is called while other processes may compile the local search.
    """
    settings = SearchSettings(algorithm, 0, 3, "ring", 1, scan_work=10, most_groups=2, most_regions=2)
    with ExitStack() as helpers:
        for is_basic in forms if settings.cools else ():
            helpers.enter_context(compiled_aside(warm_up_annealing, is_basic))
        problems = [index_instance(tiny_instance(is_basic)) for is_basic in forms]
        for problem in problems:
            _start(problem, settings)
        meanwhile()
    for problem in problems:
        if settings.cools:
            _run_epoch(problem, settings, "cooling")
        _run_epoch(problem, settings, "breeding")


def warm_up_annealing(is_basic: bool) -> None:
    problem = index_instance(tiny_instance(is_basic))
    anneal(problem, empty_placement(problem), Cooling(0.0, 1.0, 0.1), 1, seeded_rng(0), Pace(1, None, bool))


def _start(problem: Problem, settings: SearchSettings) -> None:
    """Call the kernels that come before the local search."""
    first = decode(problem, greedy_permutation(problem))
    with_gains_of(problem, first, first)
    if settings.cools:
        _run_epoch(problem, settings, "constructing")
        site = Site(problem, bool, {})
        spans = len(problem.opens)
        Settle(0, 1.0, 0.01, None)(site, Begin(0, [Section(0, 0, spans, spans)], 0, spans, None)(site))
        list(Division([2, 2], 0.0, 0).regions(problem, first, [0]))


def _run_epoch(problem: Problem, settings: SearchSettings, activity: Activity) -> None:
    site = Site(problem, bool, {})
    first = Elite.of(problem, decode(problem, greedy_permutation(problem)))
    state = RunState([Island()] * 2, [first], first)

    def ask(team: Sequence[int], call: Callable[[int, bool], Call], _: float | None) -> dict[int, Answer[Any]]:
        calls = {island: call(island, True) for island in team}
        return {at: Answer(job(site, *(each.value for each in inputs))) for at, (job, inputs) in calls.items()}

    epoch = Epoch(0, 2, None, Phase(activity, 0.1, 0, 0))
    EXCHANGES[activity](problem, settings, state, epoch, [0, 1], ask).run().best(None)
