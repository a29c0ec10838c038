"""The folder that `solve` writes: the names of its files, its version, its history's columns, and its JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from skerry.core.errors import InputError

FORMAT_VERSION = 3
"""Format 1 has no warnings, and guards a name against formulas at its start alone. Format 2 names no contacts."""

SCHEDULE_FILE = "schedule.csv"
CONTACTS_FILE = "contacts.csv"
CHANGES_FILE = "changes.csv"
UNSCHEDULED_FILE = "unscheduled.csv"
TASK_CHANGES_FILE = "task_changes.csv"
UNMET_FILE = "unmet.csv"
HISTORY_FILE = "history.parquet"
OVERVIEW_FILE = "overview.json"
REPORT_FILE = "report.html"
SUMMARY_FILE = "summary.json"
PREVIOUS_FOLDER = "previous"
RUNS_FILE = "runs.parquet"  # of a sweep

RESULT_FILES = (SUMMARY_FILE, SCHEDULE_FILE, CONTACTS_FILE, UNSCHEDULED_FILE, HISTORY_FILE, OVERVIEW_FILE, REPORT_FILE)

OPTIONAL_FILES = (CHANGES_FILE, TASK_CHANGES_FILE, UNMET_FILE)

DONE, STOPPED, FAILED = "ok", "stopped", "failed"
"""The statuses of a sweep's runs."""

DRIVER = -1
"""Stands for the driver where the history names an island."""

HISTORY_SCHEMA = pa.schema(
    [
        ("seconds", pa.float64()),
        ("event", pa.string()),  # "best" or "migration"
        ("island", pa.int32()),  # whose best it is, or who receives the migrants
        ("generation", pa.int64()),
        ("value", pa.float64()),
        ("source", pa.int32()),
        ("migrants", pa.int32()),
        ("accepted", pa.int32()),
        ("mean", pa.float64()),  # of the island's population
        ("diversity", pa.float64()),  # the share of the tasks that its members assign differently, from 0 to 1
    ],
    metadata={"format_version": str(FORMAT_VERSION)},
)


def plain(document: dict[str, Any]) -> Any:
    """The document in JSON's own types: NumPy's numbers as Python's, paths as text, and infinity as None."""
    text = json.dumps(document, default=lambda value: value.item() if isinstance(value, np.generic) else str(value))
    return json.loads(text, parse_constant=lambda _: None)


def json_bytes(document: dict[str, Any], indent: int | None = None) -> bytes:
    separators = None if indent else (",", ":")
    text = json.dumps(document, indent=indent, separators=separators, allow_nan=False, ensure_ascii=False)
    return f"{text}\n".encode(errors="backslashreplace")  # a path may hold bytes that are not text


def read_json(path: Path) -> dict[str, Any]:
    """One of a result's JSON files, if this release knows its version."""
    try:
        document: dict[str, Any] = json.loads(path.read_bytes())
        newer = document["format_version"] > FORMAT_VERSION
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a folder as `solve` wrote it.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or was not written by Skerry. Solve again to replace it.") from error
    if newer:
        raise InputError(f"{path} has format {document['format_version']}, from a later release. Upgrade Skerry.")
    return document
