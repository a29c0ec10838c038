"""A folder's tables, read back. A column that an earlier release did not write comes back empty."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from skerry.core.errors import InputError
from skerry.core.formats import results
from skerry.core.formats.spreadsheet import escape_names, unescape_names

_TEXT, _NUMBER, _TIME = pa.string(), pa.float64(), pa.timestamp("ms", "UTC")
_PLACE = {"window": _TEXT, "satellite": _TEXT, "antenna": _TEXT}

COLUMNS = {
    results.CONTACTS_FILE: _PLACE
    | dict.fromkeys(("setup_start", "start", "end"), _TIME)
    | {"tasks": pa.int64(), "size": _NUMBER, "value": _NUMBER, "idle": _NUMBER, "status": _TEXT}
    | {"cost": _NUMBER, "reference": _TEXT, "kept": pa.bool_(), "contact": _TEXT, "stored_until": _TIME},
    results.SCHEDULE_FILE: {"task": _TEXT, **_PLACE, "start": _TIME, "end": _TIME}
    | dict.fromkeys(("priority", "size", "worth", "latency"), _NUMBER)
    | {"contact": _TEXT, "piece": pa.int64(), "offset": _NUMBER, "ranges": _TEXT},
    results.UNSCHEDULED_FILE: {
        "task": _TEXT,
        "priority": _NUMBER,
        "reason": _TEXT,
        "satellite": _TEXT,
        "size": _NUMBER,
    }
    | dict.fromkeys(("release", "deadline", "delete_by"), _TIME),
    results.CHANGES_FILE: {"change": _TEXT, **_PLACE}
    | dict.fromkeys(("old_start", "old_end", "new_start", "new_end"), _TIME)
    | {"old_window": _TEXT, "reference": _TEXT, "contact": _TEXT},
    results.TASK_CHANGES_FILE: dict.fromkeys(("change", "task", "satellite"), _TEXT)
    | {"priority": _NUMBER, "contact": _TEXT, "reason": _TEXT},
    results.UNMET_FILE: dict.fromkeys(("requirement", "task", "satellite"), _TEXT)
    | {"start": _TIME, "end": _TIME, "excess": _NUMBER, "reason": _TEXT},
}


_LABELLED = {
    results.CONTACTS_FILE: ("windows", "antennas", "satellites"),
    results.SCHEDULE_FILE: ("tasks", "windows", "antennas", "satellites"),
    results.UNSCHEDULED_FILE: ("tasks", "satellites"),
}


def read_tables(folder: Path, summary: Mapping[str, Any], instants: bool) -> dict[str, pa.Table]:
    """Return the tables by the names of their files."""
    is_there = {
        results.CHANGES_FILE: summary.get("changes"),
        results.TASK_CHANGES_FILE: "added" in (summary.get("changes") or {}),
        results.UNMET_FILE: summary.get("unmet") is not None,
    }
    return {name: _read_csv(folder / name, instants, summary) for name in COLUMNS if is_there.get(name, True)}


def _read_csv(path: Path, instants: bool, summary: Mapping[str, Any]) -> pa.Table:
    version = summary["format_version"]
    labels = [
        header for kind in _LABELLED.get(path.name, ()) for header in summary.get("kept_columns", {}).get(kind, ())
    ]
    types = {name: _NUMBER if kind == _TIME and not instants else kind for name, kind in COLUMNS[path.name].items()}
    names = [*types, *labels]
    types |= dict.fromkeys(escape_names(pa.array(labels, pa.string())).to_pylist(), _TEXT)
    wanted = pyarrow.csv.ConvertOptions(
        column_types=types,
        include_columns=list(types),
        include_missing_columns=True,
        null_values=[""],
        strings_can_be_null=True,
    )
    with _opened(path) as file:
        lines = pyarrow.csv.ParseOptions(newlines_in_values=True)
        table = pyarrow.csv.read_csv(file, parse_options=lines, convert_options=wanted)
    columns = (cells.combine_chunks() for cells in table.columns)
    return pa.table([unescape_names(cells, version) if cells.type == _TEXT else cells for cells in columns], names)


def read_history(folder: Path) -> pa.Table:
    needed = ["seconds", "event", "island", "value", "source", "migrants", "accepted"]
    return _read_parquet(folder / results.HISTORY_FILE, needed)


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
