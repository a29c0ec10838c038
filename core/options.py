"""What a user may ask of a run. None leaves the choice to Skerry, a checkpoint or an earlier plan."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal, TypeAlias, get_args

from skerry.core.errors import InputError

Algorithm: TypeAlias = Literal["gssa", "paper-gssa", "paper-ga"]
Topology: TypeAlias = Literal["ring", "full", "none"]

USUAL_CHANCES = {"mutation": 0.1, "crossover": 0.9}
"""The paper gives neither, so its methods take the values that are usual for a genetic algorithm."""

IDLE_CHANCES = "--mutation and --crossover do nothing for the default algorithm. They shape paper-gssa and paper-ga."

_INHERITED = ("budget", "cost_weight", "parallel_downlinks", "mid_pass")
_RANGES = {
    "generations": (0, 2**62),
    "islands": (1, 10_000),
    "seed": (0, 2**63 - 1),
    "population": (1, 100_000),
    "migrants": (1, 100_000),
    "migration_interval": (1, 2**62),
}


@dataclass(frozen=True)
class Options:
    time_limit: float | None = None
    generations: int | None = None
    islands: int | None = None
    seed: int | None = None
    algorithm: Algorithm | None = None
    population: int | None = None
    topology: Topology | None = None
    migrants: int | None = None
    migration_interval: int | None = None
    parallel_downlinks: bool | None = None
    bound: bool | None = None
    address: str | None = None
    budget: float | None = None  # of money; infinite lifts that of an earlier plan
    cost_weight: float | None = None
    mid_pass: bool | None = None
    mutation: float | None = None  # These two are the chances of the paper's methods.
    crossover: float | None = None

    def __post_init__(self) -> None:
        limit: object = self.time_limit
        if limit is not None:
            if isinstance(limit, bool) or not isinstance(limit, numbers.Real) or not 0 < float(limit) < math.inf:
                raise InputError(f"The time limit must be a number of seconds above 0, not {limit!r}.")
            object.__setattr__(self, "time_limit", float(limit))
        for name in ("budget", "cost_weight"):
            if (given := getattr(self, name)) is not None and (name, given) != ("budget", math.inf):
                object.__setattr__(self, name, amount(given, f"--{name.replace('_', '-')}"))
        for name, (least, most) in _RANGES.items():
            if (given := getattr(self, name)) is None:
                continue
            if isinstance(given, bool) or not isinstance(given, numbers.Integral) or not least <= int(given) <= most:
                allowed = (
                    f"from {least} to {most:,}" if isinstance(given, int) and given > most else f"of {least} or more"
                )
                raise InputError(f"The option {_spelt(name)} must be a whole number {allowed}, not {given!r}.")
            object.__setattr__(self, name, int(given))  # it may be NumPy's, which JSON does not take
        for name in USUAL_CHANCES:
            if (given := getattr(self, name)) is None:
                continue
            if isinstance(given, bool) or not isinstance(given, numbers.Real) or not 0 <= float(given) <= 1:
                raise InputError(f"--{name} must be a chance from 0 to 1, such as 0.1, not {given!r}.")
            object.__setattr__(self, name, float(given))
        for name, choices in (("algorithm", get_args(Algorithm)), ("topology", get_args(Topology))):
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"There is no {name} called {given!r}. Choose one of {', '.join(choices)}.")
        if self.migrants and self.population and self.migrants > self.population:
            raise InputError(f"A population of {self.population} cannot send {self.migrants} migrants. Send fewer.")

    def after(self, earlier: Mapping[str, Any]) -> "Options":
        """Return these options, with the money and the rules that they leave open taken from an earlier plan's."""
        options = replace(self, **{name: earlier.get(name) for name in _INHERITED if getattr(self, name) is None})
        budget = None if options.budget == math.inf else options.budget
        rules = {"parallel_downlinks": bool(options.parallel_downlinks), "mid_pass": bool(options.mid_pass)}
        return replace(options, budget=budget, **rules)  # type: ignore[arg-type]


def budget_of(given: float | Literal["none"] | None) -> float | None:
    return math.inf if given == "none" else given


def amount(given: object, option: str) -> float:
    """Of money or of value."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal) or not 0 <= float(given) < math.inf:
        raise InputError(f"{option} must be a finite number of 0 or more, not {given!r}.")
    return float(given)


def _spelt(name: str) -> str:
    return name.replace("_", " ").join("''")
