"""report.html: one page that holds its data and its scripts, and so opens with no network."""

import os
from collections.abc import Mapping
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.atomic import write_files
from skerry.core.errors import InputError
from skerry.core.formats import results
from skerry.report.packing import packed, packed_as_text
from skerry.report.sweep_data import sweep_data
from skerry.tables.reading import COLUMNS, read_history, read_tables

MOST_TASKS = 1_000_000
"""Rows of those sent, and of those left out. More would make the page slow to write and to open."""

_HISTORY_ROWS = 6_000  # of each kind of event
_PLACE = ("contact", "window", "satellite", "antenna")
_SHOWN = {
    results.CONTACTS_FILE: (
        *(*_PLACE, "setup_start", "start", "end"),
        *("tasks", "size", "value", "idle", "status", "cost", "reference"),
    ),
    results.SCHEDULE_FILE: ("task", *_PLACE, "start", "end", "priority", "size", "worth", "piece", "offset", "ranges"),
    results.UNSCHEDULED_FILE: ("task", "priority", "reason", "satellite", "size", "release", "deadline", "delete_by"),
    results.CHANGES_FILE: ("change", *_PLACE, "old_start", "old_end", "new_start", "new_end", "reference"),
}
_PAGE = Path(__file__).parent
_SCRIPTS = {
    "run": [
        *("unpack", "clock", "pieces", "plan", "place", "find"),
        *("reasons", "requirements", "replan", "headline", "answer"),
        *("marks", "lane", "span", "timeline"),
        *("lists", "resources", "totals", "progress", "tabs", "run"),
    ],
    "sweep": ["sweep"],
}


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Write the report of a folder that `solve` or `sweep` wrote, from that folder alone, and return its path."""
    folder = Path(folder)
    if (folder / results.RUNS_FILE).exists():
        page = _page("sweep", sweep_data(folder))
    elif (folder / results.SUMMARY_FILE).exists():
        summary, overview = (results.read_json(folder / name) for name in (results.SUMMARY_FILE, results.OVERVIEW_FILE))
        tables = read_tables(folder, summary, overview["instants"])
        page = run_page(summary, overview, pack_tables(tables, read_history(folder)))
    else:
        raise InputError(
            f"{folder} holds no {results.SUMMARY_FILE} and no {results.RUNS_FILE}. "
            "Give the folder that was the --out of `solve` or `sweep`."
        )
    write_files(folder, {results.REPORT_FILE: page})
    return folder / results.REPORT_FILE


def pack_tables(tables: Mapping[str, pa.Table], history: pa.Table) -> dict[str, Any]:
    """For `run_page`. `tables` holds what the CSV files do, by their names."""
    data = {}
    for name in sorted(tables.keys() & _SHOWN.keys()):
        table = tables[name]
        shown = table.slice(0, MOST_TASKS if "task" in _SHOWN[name] else None)
        users = shown.select([column for column in shown.column_names if column not in COLUMNS[name]])
        data[name.removesuffix(".csv")] = packed(shown.select(_SHOWN[name])) | {
            "userColumns": packed_as_text(users),
            "omitted": len(table) - len(shown),
        }
    for event in ("best", "migration"):
        shown = _thinned(rows := history.filter(pc.equal(history["event"], event)))
        data[event] = packed(shown) | {"omitted": len(rows) - len(shown)}
    return data


def run_page(summary: dict[str, Any], overview: dict[str, Any], tables: dict[str, Any]) -> bytes:
    needed = {key: part for key, part in overview.items() if key not in ("contacts", "changes", "left_out")}
    return _page("run", {"summary": summary, "overview": needed, **tables})


def _page(kind: str, data: dict[str, Any]) -> bytes:
    frame = Template((_PAGE / "frame.html").read_text("utf-8")).substitute(
        style=(_PAGE / "style.css").read_text("utf-8"), body=(_PAGE / f"{kind}.html").read_text("utf-8")
    )
    inert = results.json_bytes(data).replace(b"<", rb"\u003c")  # so that no name can end the element
    parts = [frame.encode(), b'<script type="application/json" id="data">', inert, b"</script>\n"]
    for name in ["text", "table", "plot", *_SCRIPTS[kind]]:
        parts += [b"<script>", (_PAGE / f"{name}.js").read_bytes(), b"</script>\n"]
    return b"".join(parts)


def _thinned(rows: pa.Table) -> pa.Table:
    """A long history keeps a sample of its rows, and each island's last."""
    if len(rows) <= _HISTORY_ROWS:
        return rows
    sample = np.random.default_rng(0).choice(len(rows), _HISTORY_ROWS, replace=False)  # a stride could skip an island
    last = len(rows) - 1 - np.unique(rows["island"].to_numpy()[::-1], return_index=True)[1]
    return rows.take(np.union1d(sample, last))
