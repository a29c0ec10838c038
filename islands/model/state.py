"""Where a run stands between two epochs, as its driver knows it. The populations are with the islands."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, NamedTuple, Self, TypeAlias, TypeVar

from skerry.islands.model.elites import Elite, Stored
from skerry.islands.model.jobs import Answer
from skerry.islands.model.members import Members

Kept = TypeVar("Kept", bound=Elite | Stored)
Other = TypeVar("Other", bound=Elite | Stored)

Activity: TypeAlias = Literal["constructing", "cooling", "breeding"]

_NOISE = 1e-15  # relative; decimal priorities with the same sum may differ in the last bits


def beats(value: float, best: Kept | None) -> bool:
    """Only a real gain replaces the best. A run that stops at the bound thus ends as it would have ended later."""
    return best is None or value > best.value + _NOISE * abs(best.value)


def better(held: Kept | None, offered: Kept | None) -> Kept | None:
    return offered if offered is not None and beats(offered.value, held) else held


class Phase(NamedTuple):
    """A part of the budget. It is counted in generations, which by the clock are nominal ones."""

    activity: Activity
    length: float
    left_after: float  # of the budget
    value_before: float
    reheat: float = 0.0  # where a cooling begins, on the way from hot at 0 to frozen at 1
    progress: float = 0.0  # from 0 to 1
    number: int = 0  # of its first epoch


class Snapshot(NamedTuple):
    bred_in: int
    members: Members


class Island(NamedTuple):
    generations: float = 0.0
    bred_in: int | None = None  # the epoch that made its population, if it has one
    best: float = 0.0  # these three are of that population
    mean: float = 0.0
    diversity: float = 0.0
    emigrants: Answer[Any] | None = None  # an answer that has them, if the island is known to hold its population
    snapshot: Snapshot | None = None  # the latest

    @property
    def is_saved(self) -> bool:
        return self.bred_in == (self.snapshot.bred_in if self.snapshot else None)


@dataclass
class RunState(Generic[Kept]):
    """Its schedules are elites while the run lasts, and stored ones in a checkpoint."""

    islands: list[Island]
    elites: list[Kept]  # the schedule that the islands share; one for each island if nothing migrates
    best: Kept | None
    unrepeatable: Kept | None = None  # from counted epochs that do not stand; a repeatable search ignores it
    epochs: int = 0
    phase: Phase | None = None
    spent: float = 0.0  # of a budget of generations
    effort: float = 0.0  # the generations of the longest cooling so far, as if one island had done them all
    gains: dict[Activity, float] = field(default_factory=dict)  # for each generation of its latest phase
    shadow_price: float = 0.0  # see `Money`

    @property
    def is_saved(self) -> bool:
        return all(island.is_saved for island in self.islands)

    def copy(self) -> Self:
        return replace(self, islands=list(self.islands), elites=list(self.elites), gains=dict(self.gains))

    def converted(self, convert: Callable[[Kept], Other]) -> "RunState[Other]":
        """Return a copy with each schedule converted once, since the best and an elite are often one."""
        distinct = {id(each): each for each in self.elites}
        distinct |= {id(each): each for each in (self.best, self.unrepeatable) if each is not None}
        new = {key: convert(each) for key, each in distinct.items()}
        fields: dict[str, Any] = vars(self.copy())
        fields["elites"] = [new[id(each)] for each in self.elites]
        fields["best"] = new.get(id(self.best))
        fields["unrepeatable"] = new.get(id(self.unrepeatable))
        return RunState(**fields)
