"""What the driver asks of an island, and what it hears back. Threads and Ray actors run this same code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from skerry.core.decoder import Permutation
from skerry.core.problem import Problem
from skerry.islands.epoch import Epoch
from skerry.islands.island import IslandState, Migrants, evolve
from skerry.islands.settings import SearchSettings
from skerry.islands.stretches import Stretch

Parcel: TypeAlias = Any
"""A value, or Ray's reference to one. The driver passes parcels on, and opens one only through `Crew.open`."""


@dataclass(frozen=True)
class Order:
    epoch: Epoch
    state: Parcel
    origin: Permutation | Stretch | None
    immigrants: Sequence[Parcel] = ()


@dataclass(frozen=True)
class Report:
    value: float
    generations: int  # of the island, since the run began
    accepted: tuple[int, ...]
    emigrant_bytes: int


class Answer(NamedTuple):
    report: Report
    state: Parcel
    emigrants: Parcel
    best: Parcel


def carry_out(problem: Problem, settings: SearchSettings, order: Order, should_stop: Callable[[], bool]) -> Answer:
    """Run an order whose parcels are open."""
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
    return Answer(report, state, emigrants, outcome.best.permutation)
