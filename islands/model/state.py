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

_NOISE = 1e-15  # Decimal priorities with the same sum may differ by this share.


def beats(value: float, best: Kept | None) -> bool:
    """Return whether a value is a real gain. A run that stops at the bound thus ends as it would have ended later."""
    return best is None or value > best.value + _NOISE * abs(best.value)


def better(held: Kept | None, offered: Kept | None) -> Kept | None:
    return offered if offered is not None and beats(offered.value, held) else held


class Phase(NamedTuple):
    """A phase is a part of the budget. It is counted in generations, which in a timed run are nominal ones."""

    activity: Activity
    length: float
    left_after: float  # So much of the budget is left after it.
    value_before: float
    reheat: float = 0.0  # A cooling begins here, on the way from hot at 0 to frozen at 1.
    progress: float = 0.0  # It goes from 0 to 1.
    number: int = 0  # It is that of its first epoch.


class Snapshot(NamedTuple):
    bred_in: int
    members: Members


class Island(NamedTuple):
    generations: float = 0.0
    bred_in: int | None = None  # This epoch made its population, if it has one.
    best: float = 0.0  # These three describe that population.
    mean: float = 0.0
    diversity: float = 0.0
    emigrants: Answer[Any] | None = None  # This answer has them, if the island is known to hold its population.
    snapshot: Snapshot | None = None  # This is the latest.

    @property
    def is_saved(self) -> bool:
        return self.bred_in == (self.snapshot.bred_in if self.snapshot else None)


@dataclass
class RunState(Generic[Kept]):
    """This is where a run stands. Its schedules are elites while it lasts, and stored ones in a checkpoint."""

    islands: list[Island]
    elites: list[Kept]  # The islands share one, or have one each if nothing migrates.
    best: Kept | None
    unrepeatable: Kept | None = None  # It comes from epochs that do not stand, so a repeatable search ignores it.
    epochs: int = 0
    phase: Phase | None = None
    spent: float = 0.0  # So much of a budget of generations is spent.
    effort: float = 0.0  # The longest cooling so far had so many generations, on all islands together.
    gains: dict[Activity, float] = field(default_factory=dict)  # Its latest phase gained so much in a generation.
    shadow_price: float = 0.0  # See `Money`.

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
