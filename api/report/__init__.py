"""report.html: one page that holds its data, its scripts and Plotly, and so opens with no network."""

import os
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from skerry.core.errors import InputError
from skerry.core.formats import results
from skerry.core.formats.atomic import write_file

_PAGE = Path(__file__).parent
_HISTORY_ROWS = 6_000  # of each kind of event
_HISTORY_COLUMNS = ["seconds", "event", "island", "value", "source", "migrants", "accepted"]
_POPULATION = ("mean", "diversity")  # which the first release did not record
_MONEY = ("budget", "cost")  # which the first format of sweeps lacks
_RUN_COLUMNS = ["instance", "seed", "algorithm", "value", "seconds", "status"]


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Write the report of a folder that `solve` or `sweep` wrote, from that folder alone, and return its path."""
    folder = Path(folder)
    if (folder / results.RUNS_FILE).exists():
        runs = _read_parquet(folder / results.RUNS_FILE, _RUN_COLUMNS, optional=_MONEY)
        page = _page("sweep", ["sweep"], {"runs": results.json_bytes(_columns(runs))})
    elif (folder / results.SUMMARY_FILE).exists():
        summary = results.read_json(folder / results.SUMMARY_FILE)
        overview = results.json_bytes(results.read_json(folder / results.OVERVIEW_FILE))
        history = _read_parquet(folder / results.HISTORY_FILE, _HISTORY_COLUMNS, optional=_POPULATION)
        page = run_page(summary, overview, history)
    else:
        raise InputError(
            f"{folder} holds no {results.SUMMARY_FILE} and no {results.RUNS_FILE}. "
            "Give the folder that was the --out of `solve` or `sweep`."
        )
    write_file(folder / results.REPORT_FILE, page)
    return folder / results.REPORT_FILE


def run_page(summary: dict[str, Any], overview: bytes, history: pa.Table) -> bytes:
    history = history.select([name for name in (*_HISTORY_COLUMNS, *_POPULATION) if name in history.column_names])
    events = {event: _columns(_thinned(history, event)) for event in ("best", "migration")}
    data = {"summary": results.json_bytes(summary), "overview": overview, "history": results.json_bytes(events)}
    return _page("run", ["timeline", "limits", "run"], data)


def _page(body: str, scripts: list[str], data: dict[str, bytes]) -> bytes:
    frame = Template((_PAGE / "frame.html").read_text("utf-8")).substitute(
        style=(_PAGE / "style.css").read_text("utf-8"), body=(_PAGE / f"{body}.html").read_text("utf-8")
    )
    parts = [frame.encode()]
    for name, document in data.items():
        inert = document.replace(b"<", rb"\u003c")  # so that no name can end the element
        parts += [f'<script type="application/json" id="{name}-data">'.encode(), inert, b"</script>\n"]
    for script in [_plotly_script(), *(_PAGE / f"{name}.js" for name in ["common", *scripts])]:
        parts += [b"<script>", script.read_bytes(), b"</script>\n"]
    return b"".join(parts)


def _plotly_script() -> Path:
    """Found without importing Plotly's Python half, which is slow to load and not needed."""
    package = find_spec("plotly")
    assert package and package.origin
    return Path(package.origin).with_name("package_data") / "plotly.min.js"


def _thinned(history: pa.Table, event: str) -> pa.Table:
    """A long history keeps a sample of its rows, and each island's last."""
    rows = history.filter(pc.equal(history["event"], event)).drop_columns("event")
    if len(rows) <= _HISTORY_ROWS:
        return rows
    sample = np.random.default_rng(0).choice(len(rows), _HISTORY_ROWS, replace=False)  # a stride could skip an island
    last = len(rows) - 1 - np.unique(rows["island"].to_numpy()[::-1], return_index=True)[1]
    return rows.take(np.union1d(sample, last))


def _columns(table: pa.Table) -> dict[str, Any]:
    """JSON has no NaN and no infinity."""
    return {
        name: (pc.if_else(pc.is_finite(cells), cells, None) if pa.types.is_floating(cells.type) else cells).to_pylist()
        for name, cells in zip(table.column_names, table.columns, strict=True)
    }


def _read_parquet(path: Path, columns: list[str], optional: tuple[str, ...] = ()) -> pa.Table:
    try:
        table = pq.ParquetFile(pa.OSFile(os.fsencode(path))).read()
        return table.select([*columns, *(name for name in optional if name in table.column_names)])
    except (OSError, KeyError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Give a folder as Skerry wrote it.") from error
