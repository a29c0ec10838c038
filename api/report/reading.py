"""A folder's tables, read back for its report. A column that an earlier release did not write comes back empty."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from skerry.core.errors import InputError
from skerry.core.formats import results
from skerry.core.formats.spreadsheet import unescape_names

_TEXT, _NUMBER, _TIME = pa.string(), pa.float64(), pa.timestamp("ms", "UTC")
_PLACE = {"window": _TEXT, "satellite": _TEXT, "antenna": _TEXT}
_TASK = {"task": _TEXT, "priority": _NUMBER, "size": _NUMBER}

COLUMNS = {
    results.CONTACTS_FILE: _PLACE
    | dict.fromkeys(("setup_start", "start", "end"), _TIME)
    | dict.fromkeys(("tasks", "size", "value", "idle", "cost"), _NUMBER)
    | {"status": _TEXT, "reference": _TEXT},
    results.SCHEDULE_FILE: _TASK | _PLACE | {"start": _TIME, "end": _TIME, "worth": _NUMBER},
    results.UNSCHEDULED_FILE: _TASK | {"satellite": _TEXT, "reason": _TEXT},
    results.CHANGES_FILE: _PLACE
    | dict.fromkeys(("old_start", "old_end", "new_start", "new_end"), _TIME)
    | {"change": _TEXT, "reference": _TEXT},
}
"""Those that the report shows."""


def read_table(folder: Path, name: str, instants: bool) -> pa.Table:
    types = {column: _NUMBER if kind == _TIME and not instants else kind for column, kind in COLUMNS[name].items()}
    wanted = pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), include_missing_columns=True)
    with _opened(folder / name) as file:
        lines = pyarrow.csv.ParseOptions(newlines_in_values=True)
        table = pyarrow.csv.read_csv(file, parse_options=lines, convert_options=wanted)
    return pa.table([unescape_names(cells) if cells.type == _TEXT else cells for cells in table.columns], list(types))


def read_history(folder: Path) -> pa.Table:
    needed = ["seconds", "event", "island", "value", "source", "migrants", "accepted"]
    return _read_parquet(folder / results.HISTORY_FILE, needed)


def read_runs(folder: Path) -> list[dict[str, Any]]:
    runs = _read_parquet(folder / results.RUNS_FILE, ["instance", "seed", "algorithm", "value", "seconds", "status"])
    return [{"error": None, "budget": None, "cost": None, "net": run["value"]} | run for run in runs.to_pylist()]


def _read_parquet(path: Path, needed: list[str]) -> pa.Table:
    with _opened(path) as file:
        table = pq.ParquetFile(file).read()
        table.select(needed)  # raises for one that is missing
        return table


@contextmanager
def _opened(path: Path) -> Iterator[pa.NativeFile]:
    try:
        with pa.OSFile(os.fsencode(path)) as file:
            yield file
    except (OSError, KeyError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Give a folder as Skerry wrote it.") from error
