"""Where a run stands between two epochs."""

from dataclasses import dataclass, field
from typing import NamedTuple

from skerry.core.decode.decoder import Individual
from skerry.islands.island import Island

_NOISE = 1e-15  # relative; decimal priorities with the same sum may differ in the last bits


def beats(value: float, best: Individual | None) -> bool:
    """Only a real gain replaces the best. A run that stops at the bound thus ends as it would have ended later."""
    return best is None or value > best.value + _NOISE * abs(best.value)


def better(held: Individual | None, offered: Individual | None) -> Individual | None:
    return offered if offered is not None and beats(offered.value, held) else held


class Phase(NamedTuple):
    """A part of the budget, in generations or in seconds."""

    since: float
    until: float
    reheat: float | None  # where a shared cooling begins, on the way from hot at 0 to frozen at 1; None to breed


@dataclass
class RunState:
    islands: list[Island]
    elites: list[Individual]  # the schedule that the islands share; one for each island if nothing migrates
    best: Individual | None
    unrepeatable: Individual | None = None  # from a counted epoch that was cut short; a repeatable search ignores it
    epochs: int = 0
    phases: list[Phase] = field(default_factory=list)
    spent: float = 0.0  # of the phases
    effort: float = 0.0  # the generations of the longest cooling so far, as if one island had done them all
    cooled: float = 0.0  # and of the one under way
