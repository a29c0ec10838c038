"""The runs that a sweep is made of."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

from skerry.core.errors import InputError
from skerry.core.formats.results import REPORT_FILE, RUNS_FILE
from skerry.core.model.instance import Instance
from skerry.core.options import Algorithm, Options, amount

Source: TypeAlias = Instance | str | os.PathLike[str]


class Trial(NamedTuple):
    instance: str
    algorithm: Algorithm
    seed: int
    budget: float = math.inf

    def __str__(self) -> str:
        budget = f", budget {self.budget:.15g}" if self.budget < math.inf else ""
        return f"{self.instance} with {self.algorithm}{budget} and seed {self.seed}"

    @property
    def folder(self) -> Path:
        """Of the best result among the runs of its instance and budget, within the sweep's."""
        return Path(self.instance, f"budget-{self.budget:.15g}" if self.budget < math.inf else "")


def named(instances: Source | Iterable[Source] | Mapping[str, Source]) -> dict[str, Source]:
    """Each instance under a name that can be its folder's."""
    if isinstance(instances, Mapping):
        sources = dict(instances)
    else:
        sources = _by_path([instances] if isinstance(instances, Instance | str | os.PathLike) else list(instances))
    for name, source in sources.items():
        if not isinstance(name, str) or name in ("", "..", RUNS_FILE, REPORT_FILE) or Path(name).name != name:
            raise InputError(f"{name!r} cannot name an instance, since its results go to a folder of that name.")
        if not isinstance(source, Instance) and not Path(source).exists():
            raise InputError(f"The instance, {source}, does not exist. Check its path.")
    return sources


def trials_of(
    names: Iterable[str],
    algorithms: Iterable[Algorithm],
    seeds: Iterable[int],
    budgets: Iterable[float | None] = (None,),
) -> list[Trial]:
    """Seed by seed, so that a sweep that is stopped early has compared everything a little."""
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        raise InputError(f"The seeds must be a list or a range, such as range(10), not {seeds!r}.")
    checked = [Options(algorithm=algorithm).algorithm or "gssa" for algorithm in algorithms]
    if not isinstance(budgets, Iterable) or isinstance(budgets, str):
        raise InputError(f"The budgets must be a list, such as [2000, 4000], not {budgets!r}.")
    limits = [math.inf if budget is None else amount(budget, "--budget") for budget in budgets]
    trials = (
        Trial(name, algorithm, seed, budget)
        for seed in (Options(seed=seed).seed or 0 for seed in seeds)
        for name in names
        for budget in limits
        for algorithm in checked
    )
    if not (distinct := list(dict.fromkeys(trials))):
        raise InputError("A sweep needs at least one instance, one seed, one algorithm and one budget.")
    return distinct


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
