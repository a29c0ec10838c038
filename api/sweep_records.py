"""The runs of a sweep that have ended, in memory and in runs.parquet."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from skerry.cluster.config import Options
from skerry.core.errors import InputError
from skerry.core.formats.atomic import prepare_folder, write_file
from skerry.core.formats.results import RESULT_FILES, RUNS_FILE
from skerry.sweep_trials import Trial

FORMAT_VERSION = 1
DONE, FAILED = "ok", "failed"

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
    }
)


class SweepRecords:
    def __init__(self, folder: Path | None, options: Options, *, resume: bool, overwrite: bool) -> None:
        self._path = folder and folder / RUNS_FILE
        self._settings = {name: value for name, value in asdict(options).items() if name != "address"}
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

    def check_unchanged(self, fingerprints: Mapping[str, str]) -> None:
        for trial, row in self._rows.items():
            if row["status"] == DONE and fingerprints.get(trial.instance) not in (None, row["fingerprint"]):
                raise InputError(f"{trial.instance} has changed since the runs in {self._path}. Choose another folder.")

    def __contains__(self, trial: Trial) -> bool:
        return trial in self._rows

    def is_done(self, trial: Trial) -> bool:
        return trial in self._rows and self._rows[trial]["status"] == DONE

    def best_value(self, instance: str) -> float:
        """Below every value while the instance has no finished run."""
        finished = (row for row in self._rows.values() if row["instance"] == instance and row["status"] == DONE)
        return float(max((row["value"] for row in finished), default=-1.0))

    def would_lead(self, trial: Trial, value: float) -> bool:
        """Ties go to the first in the table, so that the schedule kept does not depend on which run ended first."""
        rivals = (other for other in self._rows if other.instance == trial.instance and self.is_done(other))
        return all((-value, trial) < (-self._rows[other]["value"], other) for other in rivals)

    def add(self, trial: Trial, **columns: object) -> None:
        self._rows[trial] = {**trial._asdict(), **columns}
        if self._path:
            write_file(self._path, partial(pq.write_table, self.table()))

    def table(self) -> pa.Table:
        metadata = {"format_version": str(FORMAT_VERSION), "settings": json.dumps(self._settings)}
        return pa.Table.from_pylist(
            [self._rows[trial] for trial in sorted(self._rows)], _SCHEMA.with_metadata(metadata)
        )

    def _load(self, path: Path) -> None:
        try:
            # Arrow may misread the path; and a thread of its that held Python's bytes would abort the exit.
            table = pq.ParquetFile(pa.BufferReader(path.read_bytes()), pre_buffer=False).read(use_threads=False)
            version, settings = (json.loads(table.schema.metadata[key]) for key in (b"format_version", b"settings"))
            rows = {Trial(*(row[name] for name in Trial._fields)): row for row in table.to_pylist()}
        except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged. Begin again with --overwrite in place of --resume.") from error
        if version > FORMAT_VERSION:
            raise InputError(f"{path} has format {version}, from a later Skerry. Upgrade to resume it.")
        for name, earlier in settings.items():
            if earlier != self._settings.get(name):
                raise InputError(
                    f"The runs in {path} had {name.replace('_', ' ')} {earlier}, and these would have "
                    f"{self._settings.get(name)}. Resume with the same options, or choose another folder."
                )
        self._rows = rows
