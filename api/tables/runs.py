"""What a sweep's folder holds: a row for each run in runs.parquet, and their nets over time in histories.parquet."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from skerry.core.arrays import Floats
from skerry.core.atomic import write_files
from skerry.core.errors import InputError
from skerry.core.formats.migrations import EARLIER_CHANCES
from skerry.core.formats.results import RUNS_FILE

FORMAT_VERSION = 3
"""Format 1 has no budget, cost or net. Format 2 varies only the algorithm and the budget, and has no histories."""

HISTORIES_FILE = "histories.parquet"

Run: TypeAlias = dict[str, Any]
"""This is a row of runs.parquet."""

Rank: TypeAlias = tuple[float, ...]

COLUMNS = {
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
    "unmet": pa.int64(),
    "mandatory_left_out": pa.int64(),
    "gap_excess": pa.float64(),
    "changes": pa.int64(),
    "bound": pa.float64(),
    "gap": pa.float64(),
    "kept": pa.string(),
    "run": pa.int64(),
}
_DAMAGE = (pa.ArrowException, OSError, KeyError, TypeError, ValueError)
_MEND = "Give a folder as Skerry wrote it, or begin the sweep again with --overwrite in place of --resume."


@dataclass(frozen=True)
class Sweep:
    runs: list[Run]
    settings: dict[str, Any]  # A run had these values of the options that have no column.
    varied: dict[str, list[Any]]  # Each option that has a column has these values, in the order of their first use.
    warnings: list[str]
    histories: dict[int, Floats]  # Each has rows of seconds and net, under the number in its run's column `run`.

    def table(self) -> pa.Table:
        columns = {name: pa.array([run[name] for run in self.runs], kind) for name, kind in COLUMNS.items()}
        for name in self.varied:
            if name not in columns:
                columns[name] = pa.array([run[name] for run in self.runs])
        metadata = {name: json.dumps(getattr(self, name)) for name in ("settings", "varied", "warnings")}
        return pa.table(columns, metadata={"format_version": str(FORMAT_VERSION), **metadata})

    def write(self, folder: Path) -> None:
        points = np.concatenate([np.empty((0, 2)), *self.histories.values()])
        lengths = np.array([len(history) for history in self.histories.values()], np.int64)
        run = np.repeat(np.array(list(self.histories), np.int64), lengths)
        histories = pa.table(
            {"run": run, "seconds": points[:, 0], "net": points[:, 1]},
            metadata={"format_version": str(FORMAT_VERSION)},
        )
        tables = {HISTORIES_FILE: histories, RUNS_FILE: self.table()}
        write_files(folder, {name: partial(pq.write_table, table) for name, table in tables.items()})

    def shown(self) -> list[str]:
        """Return the options that tell its runs' settings apart, and always the algorithm."""
        return [name for name, values in self.varied.items() if name != "budget" or values != [None]]


def read_sweep(folder: Path) -> Sweep:
    """Read a sweep of any release. A column that its release did not write is empty."""
    path = folder / RUNS_FILE
    try:
        table = _read(path)
        stored = {key.decode(): text for key, text in (table.schema.metadata or {}).items()}
        if (version := int(stored.get("format_version", FORMAT_VERSION))) > FORMAT_VERSION:
            raise InputError(f"{path} has format {version}, from a later Skerry. Upgrade to open it.")
        table.select(["instance", "algorithm", "seed", "value", "status"])  # It raises for one that is missing.
        runs = [dict.fromkeys(COLUMNS) | {"run": number} | run for number, run in enumerate(table.to_pylist())]
        settings = json.loads(stored.get("settings", "{}"))
        if version < FORMAT_VERSION and any(run["algorithm"] != "gssa" for run in runs):
            settings |= EARLIER_CHANCES
        varied = {"algorithm": [], "budget": []} | json.loads(stored.get("varied", "{}"))
        varied = {name: distinct([*values, *(run[name] for run in runs)]) for name, values in varied.items()}
        warnings = json.loads(stored.get("warnings", "[]"))
        path = folder / HISTORIES_FILE
        histories = _histories(_read(path)) if path.exists() else {}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged. {_MEND}") from error
    return Sweep(runs, settings, varied, warnings, histories)


def rank(run: Mapping[str, Any]) -> Rank:
    """The best run has the lowest rank: it misses the least of the requirements, then nets most, then costs least."""
    return run.get("mandatory_left_out") or 0, run.get("gap_excess") or 0, -run["net"], run.get("cost") or 0


def spelled(option: str, value: object) -> str:
    """Return an option's value as `--vary` takes it."""
    if value is None:
        return "none" if option == "budget" else "default"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def described(run: Mapping[str, Any], options: Iterable[str]) -> str:
    """Return words such as "paper-ga, population 4"."""
    return ", ".join(
        run[name] if name == "algorithm" else f"{name.replace('_', '-')} {spelled(name, run[name])}" for name in options
    )


def distinct(values: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(values))


def _read(path: Path) -> pa.Table:
    # Arrow may misread the path; and a thread of its that held Python's bytes would abort the exit.
    return pq.ParquetFile(pa.BufferReader(path.read_bytes()), pre_buffer=False).read(use_threads=False)


def _histories(table: pa.Table) -> dict[int, Floats]:
    run = table["run"].to_numpy()
    points = np.column_stack([table["seconds"].to_numpy(), table["net"].to_numpy()])
    firsts = np.flatnonzero(np.diff(run, prepend=-1))
    return dict(zip(run[firsts].tolist(), np.split(points, firsts)[1:], strict=True))
