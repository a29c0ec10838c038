"""What the driver asks of an island, and what it hears back. Threads and Ray actors run this same code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from skerry.core.decode.decoder import Permutation
from skerry.core.model.problem import Problem
from skerry.islands.epoch import Epoch
from skerry.islands.island import IslandState, Migrants, evolve
from skerry.islands.settings import SearchSettings
from skerry.islands.stretches import Stretch

Handle: TypeAlias = Any
"""A value, or Ray's reference to one. The driver passes handles on, and opens one only through `Executor.open`."""


@dataclass(frozen=True)
class EpochRequest:
    epoch: Epoch
    state: Handle
    origin: Permutation | Stretch | None
    immigrants: Sequence[Handle] = ()


@dataclass(frozen=True)
class Report:
    value: float
    generations: int  # of the island, since the run began
    accepted: tuple[int, ...]
    emigrant_bytes: int


class EpochResult(NamedTuple):
    report: Report
    state: Handle
    emigrants: Handle
    best: Handle


def run_epoch(
    problem: Problem, settings: SearchSettings, order: EpochRequest, should_stop: Callable[[], bool]
) -> EpochResult:
    """Run an order whose handles are open."""
    outcome = evolve(
        problem,
        settings,
        order.state,
        order.epoch,
        origin=order.origin,
        immigrants=order.immigrants,
        should_stop=should_stop,
    )
    state: IslandState = outcome.state
    emigrants: Migrants | None = outcome.emigrants
    emigrant_bytes = outcome.emigrants.permutations.nbytes
    if isinstance(order.origin, Stretch):  # the next epoch has other stretches, so this population is of no more use
        state, emigrants, emigrant_bytes = replace(state, permutations=state.permutations[:0, :0].copy()), None, 0
    report = Report(outcome.best.value, state.generations, outcome.accepted, emigrant_bytes)
    return EpochResult(report, state, emigrants, outcome.best.permutation)
