"""The runs that a sweep is made of."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from skerry.core.errors import InputError
from skerry.core.formats.results import REPORT_FILE, RUNS_FILE
from skerry.core.model.instance import Instance
from skerry.core.options import Options
from skerry.sweeps.settings import Setting
from skerry.tables.runs import HISTORIES_FILE, Rank, described, rank

Source: TypeAlias = Instance | str | os.PathLike[str]

Case: TypeAlias = tuple[str, tuple[tuple[str, Any], ...]]
"""This is an instance with the options that change its problem. A sweep keeps one result and one bound for each."""

Standing: TypeAlias = tuple[Rank, tuple[Any, ...]]
"""Of the runs of a case, the one with the lowest is kept."""

ALWAYS_BEATEN: Standing = (math.inf,), ()
NEVER_BEATEN: Standing = (-math.inf,), ()

_FILES = RUNS_FILE, HISTORIES_FILE, REPORT_FILE


class Trial(NamedTuple):
    instance: str
    setting: Setting
    seed: int | None  # A run without one is there only to find its case's bound.

    def __str__(self) -> str:
        values = self.setting._asdict()
        unusual = [name for name, usual in Setting._field_defaults.items() if values[name] != usual]
        setting = described(values, dict.fromkeys(["algorithm", *unusual]))
        return f"{self.instance} with {setting}" + (" for its bound" if self.is_for_bound else f" and seed {self.seed}")

    @property
    def is_for_bound(self) -> bool:
        return self.seed is None

    @property
    def case(self) -> Case:
        return self.instance, tuple(self.setting.problem().items())

    def order(self) -> tuple[Any, ...]:
        """Return its place among the rows of runs.parquet."""
        values = (math.inf if value is None else value for value in self.setting)
        return self.instance, self.setting.algorithm, self.seed, *values

    def standing(self, figures: Mapping[str, Any]) -> Standing:
        """Ties go to the first in the table, so that the schedule kept does not depend on which run ended first."""
        return rank(figures), self.order()


def named(instances: Source | Iterable[Source] | Mapping[str, Source]) -> dict[str, Source]:
    """Each instance under a name that can be its folder's."""
    if isinstance(instances, Mapping):
        sources = dict(instances)
    else:
        sources = _by_path([instances] if isinstance(instances, Instance | str | os.PathLike) else list(instances))
    for name, source in sources.items():
        if not isinstance(name, str) or name in ("", "..", *_FILES) or Path(name).name != name:
            raise InputError(f"{name!r} cannot name an instance, since its results go to a folder of that name.")
        if not isinstance(source, Instance) and not Path(source).exists():
            raise InputError(f"The instance, {source}, does not exist. Check its path.")
    return sources


def checked_seeds(seeds: Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        raise InputError(f"The seeds must be a list or a range, such as range(10), not {seeds!r}.")
    return list(dict.fromkeys(Options(seed=seed).seed or 0 for seed in seeds))


def trials_of(names: Iterable[str], settings: Sequence[Setting], seeds: Iterable[int]) -> list[Trial]:
    """They come seed by seed, so that a sweep that is stopped early has compared everything a little."""
    return [Trial(name, setting, seed) for seed in seeds for name in names for setting in settings]


def trials_for_bounds(names: Iterable[str], settings: Sequence[Setting]) -> list[Trial]:
    """A bound has a run of its own, since it would take time from a run that is compared with others."""
    longest = max((setting.time_limit for setting in settings if setting.time_limit), default=None)
    problems = dict.fromkeys(Setting(time_limit=longest).updated(setting.problem()) for setting in settings)
    return [Trial(name, setting, None) for name in names for setting in problems]


def _by_path(sources: list[Source]) -> dict[str, Source]:
    """The last part of each path, with as many of the parts before it as tell it from the others."""
    by_parts: dict[tuple[str, ...], Source] = {}
    for place, source in enumerate(sources, 1):
        parts = (f"instance-{place}",) if isinstance(source, Instance) else Path(os.path.abspath(source)).parts[1:]  # noqa: PTH100 (a link keeps its name)
        by_parts[parts] = source
    names: dict[str, Source] = {}
    for parts, source in by_parts.items():
        depth = 1
        while depth < len(parts) and sum(other[-depth:] == parts[-depth:] for other in by_parts) > 1:
            depth += 1
        if names.setdefault("-".join(parts[-depth:]), source) is not source:
            raise InputError(f"Two instances would both be called {'-'.join(parts[-depth:])}. Rename one.")
    return names
