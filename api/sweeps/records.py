"""The runs of a sweep that have ended, in memory and in runs.parquet."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from skerry.core.atomic import prepare_folder, write_files
from skerry.core.errors import InputError
from skerry.core.formats.migrations import migrated_run
from skerry.core.formats.results import FAILED, RESULT_FILES, RUNS_FILE, STOPPED
from skerry.core.model.instance import Instance
from skerry.core.options import Options
from skerry.sweeps.trials import Trial

FORMAT_VERSION = 3  # format 1 has no budget, cost or net; format 2 has no stopped runs and no warnings

_SCHEMA = pa.schema(
    {
        "instance": pa.string(),
        "seed": pa.int64(),
        "algorithm": pa.string(),
        "value": pa.float64(),
        "seconds": pa.float64(),
        "status": pa.string(),
        "stopped_by": pa.string(),
        "scheduled": pa.int64(),
        "error": pa.string(),
        "fingerprint": pa.string(),
        "budget": pa.float64(),
        "cost": pa.float64(),
        "net": pa.float64(),
    }
)


class SweepRecords:
    def __init__(
        self, folder: Path | None, options: Options, *, warnings: list[str], resume: bool, overwrite: bool
    ) -> None:
        """`warnings` may grow, and is stored with the runs as it is then."""
        self._warnings = warnings
        self._stored: list[dict[str, Any]] = []
        self._path = folder and folder / RUNS_FILE
        self._settings = {name: value for name, value in asdict(options).items() if name != "address"}
        self._settings["cost_weight"] = options.cost_weight or None
        self._rows: dict[Trial, dict[str, Any]] = {}
        if self._path and self._path.exists() and resume:
            self._load(self._path)
        elif self._path and not overwrite:
            if self._path.exists():
                raise InputError(
                    f"{folder} already holds a sweep. "
                    "Continue it with --resume, replace it with --overwrite, or choose another folder."
                )
            prepare_folder(self._path.parent, RESULT_FILES)

    def take_stored(self, instances: Mapping[str, Instance]) -> None:
        """Take in the runs of the sweep that is resumed. Raises `InputError` if one's instance has changed since."""
        for stored in self._stored:
            row = migrated_run(stored, instances.get(stored["instance"]))
            instance = instances.get(row["instance"])
            if row["status"] != FAILED and instance and instance.fingerprint != row["fingerprint"]:
                raise InputError(
                    f"{row['instance']} has changed since the runs in {self._path}. Choose another folder."
                )
            self._rows[_trial_of(row)] = row

    def status(self, trial: Trial) -> str | None:
        return self._rows[trial]["status"] if trial in self._rows else None

    def best_net(self, trial: Trial) -> float:
        """Among the runs of its instance and budget."""
        return -min(self._ranks(trial), default=(math.inf,))[0]

    def would_lead(self, trial: Trial, net: float, cost: float) -> bool:
        """Ties go to the first in the table, so that the schedule kept does not depend on which run ended first."""
        return all((-net, cost, trial) < rank for rank in self._ranks(trial))

    def _ranks(self, trial: Trial) -> list[tuple[float, float, Trial]]:
        return [
            (-row["net"], row.get("cost") or 0.0, other)
            for other, row in self._rows.items()
            if (other.instance, other.budget) == (trial.instance, trial.budget) and row.get("net") is not None
        ]

    def add(self, trial: Trial, **columns: Any) -> None:
        """A run that was stopped keeps its figures, if its next attempt fails or ends under them."""
        row = {**trial._asdict(), "budget": trial.budget if trial.budget < math.inf else None, **columns}
        if self.status(trial) == STOPPED:
            earlier = self._rows[trial]
            if row["status"] == FAILED:
                row = earlier
            elif row["net"] < earlier["net"]:
                row = earlier | {"status": row["status"]}
        self._rows[trial] = row
        self.save()

    def save(self) -> None:
        if self._path and self._rows:
            write_files(self._path.parent, {RUNS_FILE: partial(pq.write_table, self.table())})

    def table(self) -> pa.Table:
        metadata = {"format_version": str(FORMAT_VERSION), "settings": json.dumps(self._settings)}
        metadata["warnings"] = json.dumps(list(dict.fromkeys(self._warnings)))
        return pa.Table.from_pylist(
            [self._rows[trial] for trial in sorted(self._rows)], _SCHEMA.with_metadata(metadata)
        )

    def _load(self, path: Path) -> None:
        try:
            # Arrow may misread the path; and a thread of its that held Python's bytes would abort the exit.
            table = pq.ParquetFile(pa.BufferReader(path.read_bytes()), pre_buffer=False).read(use_threads=False)
            version, settings = (json.loads(table.schema.metadata[key]) for key in (b"format_version", b"settings"))
            self._stored = table.to_pylist()
            table.select(["instance", "algorithm", "seed", "value", "status", "fingerprint"])
        except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged. Begin again with --overwrite in place of --resume.") from error
        if version > FORMAT_VERSION:
            raise InputError(f"{path} has format {version}, from a later Skerry. Upgrade to resume it.")
        for name, earlier in ({"cost_weight": None} | settings).items():
            if earlier != self._settings.get(name):
                raise InputError(
                    f"The runs in {path} had {name.replace('_', ' ')} {earlier}, and these would have "
                    f"{self._settings.get(name)}. Resume with the same options, or choose another folder."
                )


def _trial_of(row: dict[str, Any]) -> Trial:
    return Trial(
        row["instance"], row["algorithm"], row["seed"], math.inf if row.get("budget") is None else row["budget"]
    )
