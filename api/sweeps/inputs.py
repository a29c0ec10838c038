"""What all runs of a sweep work on: its instances and its earlier plan. They are read once, and sent to each node."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from skerry.cluster.session import Session
from skerry.core.clock import Clock
from skerry.core.errors import InputError
from skerry.core.formats.instances import instance_from
from skerry.core.formats.schedules import Now, Stored
from skerry.core.formats.tables import sources
from skerry.core.formats.tables.columns import Conventions
from skerry.core.model.accounts import require_prices, terms_for
from skerry.core.model.instance import Instance
from skerry.core.options import Options
from skerry.core.warnings import warn
from skerry.result import as_stored
from skerry.sweeps.settings import Setting
from skerry.sweeps.trials import Source


@dataclass
class Inputs:
    start_from: sources.Source
    now: Now
    since: Now
    conventions: Conventions
    instances: dict[str, Instance] = field(default_factory=dict)
    fingerprints: dict[str, str] = field(default_factory=dict)  # Each covers the earlier plan and its times too.
    _plan_files: dict[str, bytes] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.start_from, str | os.PathLike) and not Path(self.start_from).exists():
            raise InputError(f"The schedule to start from, {self.start_from}, does not exist. Check its path.")

    def earlier(self) -> Stored | None:
        return None if self.start_from is None else as_stored(self.start_from)

    def inherited(self) -> Setting:
        """Return the default setting, with the money and the rules of the earlier plan."""
        earlier = self.earlier()
        return Setting().updated(vars(Options().after(earlier.settings() if earlier else {})))

    def read(self, named: Mapping[str, Source], settings: Sequence[Setting]) -> dict[str, str]:
        """Read the instances, and return the error of each that cannot be used. If none can be, there is no sweep."""
        earlier = self.earlier()
        if earlier is None and any(setting.change_cost is not None for setting in settings):
            raise InputError("A change cost needs an earlier schedule to change. Give one with --start-from.")
        faults = {}
        for name, source in named.items():
            try:
                if not isinstance(source, Instance):
                    source = instance_from(source, self.conventions, schedule=self.start_from)
                self.fingerprints[name] = self._checked(source, earlier, settings)
                self.instances[name] = source
            except InputError as error:
                faults[name] = str(error)
        if not self.instances:
            raise InputError("\n".join(faults.values()))
        for name, fault in faults.items():
            warn(f"{name} is left out: {fault}")
        self._plan_files = {file.name: file.read_bytes() for file in earlier or () if isinstance(file, Path)}
        return faults

    @contextmanager
    def plan_here(self) -> Iterator[sources.Source]:
        """Yield the earlier plan as `solve` takes it, on a node that may not see its files."""
        if not self._plan_files:
            yield self.start_from
            return
        with TemporaryDirectory(prefix="skerry-plan-") as folder:
            for name, content in self._plan_files.items():
                Path(folder, name).write_bytes(content)
            yield Path(folder, next(iter(self._plan_files)))

    def _checked(self, instance: Instance, earlier: Stored | None, settings: Sequence[Setting]) -> str:
        """Refuse now what every run would refuse, and return the fingerprint."""
        from skerry.replans.start import Asked, start_of

        budget = min((setting.budget for setting in settings if setting.budget is not None), default=None)
        require_prices(instance, budget)
        terms_for(instance, max(setting.cost_weight for setting in settings), budget, 0.0)
        instance = instance.under(any(setting.mid_pass for setting in settings))
        options = Options(parallel_downlinks=any(setting.parallel_downlinks for setting in settings))
        with Session(options, Clock(), bool, bool, None, False, False) as session:
            return start_of(instance, session, Asked(earlier, self.now, self.since), self.conventions).fingerprint
