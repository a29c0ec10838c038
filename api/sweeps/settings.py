"""A setting is all the options that shape one run, but for its seed. A sweep tries each of its settings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skerry.core.errors import InputError
from skerry.core.options import USUAL_CHANCES, Algorithm, Options, Topology, amount, budget_of

Linked: TypeAlias = str | tuple[str, ...]
"""This names an option, or several whose values change together."""

OF_THE_PROBLEM = ("budget", "cost_weight", "parallel_downlinks", "mid_pass", "change_cost")
"""These change what the best plan is. The others change only how it is looked for."""

_MOST_SETTINGS = 10_000


class Setting(NamedTuple):
    """None stands for no budget, and otherwise for what `solve` makes of the instance."""

    algorithm: Algorithm = "gssa"
    budget: float | None = None
    cost_weight: float = 0.0
    parallel_downlinks: bool = False
    mid_pass: bool = False
    change_cost: float | None = None
    time_limit: float | None = None
    generations: int | None = None
    islands: int = 1
    population: int | None = None
    topology: Topology = "ring"
    migrants: int = 1
    migration_interval: int | None = None
    mutation: float = USUAL_CHANCES["mutation"]
    crossover: float = USUAL_CHANCES["crossover"]

    def updated(self, values: Mapping[str, Any]) -> "Setting":
        """Return it with those of the values that are a setting's. None among them stands for the default."""
        known = {name: value for name, value in values.items() if name in self._fields}
        defaults = {name: self._field_defaults[name] for name, value in known.items() if value is None}
        return self._replace(**(known | defaults))

    def problem(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OF_THE_PROBLEM}

    def options(self, seed: int | None, bound: bool) -> Options:
        """Return the options of its run. They leave nothing to be taken from an earlier plan."""
        values = self._asdict()
        del values["change_cost"]
        if self.budget is None:
            values["budget"] = math.inf
        if self.algorithm == "gssa":
            values |= dict.fromkeys(USUAL_CHANCES)
        return Options(**values, seed=seed, bound=bound)


class Design(NamedTuple):
    """This is what a user asks for: one value of some options, and several of others."""

    fixed: dict[str, Any]
    factors: list[list[dict[str, Any]]]  # Each is the choices for one option, or for several that change together.

    def varied(self) -> list[str]:
        return [name for choices in self.factors for name in choices[0]]

    def settings(self, base: Setting) -> list[Setting]:
        """Return every combination of the choices. What the user left open is as in `base`."""
        settings = [base.updated(self.fixed)]
        for choices in self.factors:
            settings = [setting.updated(choice) for setting, choice in product(settings, choices)]
        for setting in settings:
            setting.options(None, False)  # It refuses values that do not go together.
        return list(dict.fromkeys(settings))


def design_of(fixed: Mapping[str, Any], vary: Iterable[tuple[Linked, Any]]) -> Design:
    """Check what a user gave. A fixed option that is None was not given."""
    given = {name: _checked(name, value) for name, value in fixed.items() if value is not None}
    design = Design(given, [])
    for linked, values in vary:
        names = [_option(name) for name in (linked if isinstance(linked, tuple) else [linked])]
        for name in names:
            if [*given, *design.varied(), *names].count(name) > 1:
                raise InputError(f"{flag(name)} is given twice. Give all its values in one --vary, and nowhere else.")
        design.factors.append(_choices(names, values))
    if math.prod(map(len, design.factors)) > _MOST_SETTINGS:
        raise InputError(f"A sweep takes at most {_MOST_SETTINGS:,} combinations of values. Vary fewer.")
    design.settings(Setting())
    return design


def flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _option(name: object) -> str:
    option = str(name).strip().lstrip("-").replace("-", "_")
    if option not in Setting._fields:
        known = ", ".join(each.replace("_", "-") for each in Setting._fields)
        mend = "Give the seeds with --seeds" if option in ("seed", "seeds") else f"Choose among {known}"
        raise InputError(f"A sweep cannot vary {name!r}. {mend}.")
    return option


def _choices(names: Sequence[str], values: Any) -> list[dict[str, Any]]:
    what = " and ".join(map(flag, names))
    if not isinstance(values, Iterable) or isinstance(values, str):
        raise InputError(f"The values of {what} must be a list, such as [{values!r}].")
    choices = []
    for value in values:
        parts = [value] if len(names) == 1 else value
        if not isinstance(parts, list | tuple) or len(parts) != len(names):
            raise InputError(f"{what} change together, so each choice needs {len(names)} values, unlike {value!r}.")
        choices.append({name: _checked(name, part) for name, part in zip(names, parts, strict=True)})
    if not choices:
        raise InputError(f"{what} needs at least one value.")
    return choices


def _checked(option: str, value: Any) -> Any:
    """Return the value as a plain one of the option's type, or raise `InputError`."""
    if value is None or (option == "budget" and budget_of(value) == math.inf):
        return None
    if option == "change_cost":
        return amount(value, flag(option))
    if option in ("parallel_downlinks", "mid_pass"):
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{flag(option)} is either yes or no (True or False in Python), not {value!r}.")
        return bool(value)
    return getattr(Options(**{option: value}), option)
