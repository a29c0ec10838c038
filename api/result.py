"""What a run gives back, and its folder. A result exists only for a schedule that has passed the checker."""

import html
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from skerry.cluster.checkpoints.folder import CHECKPOINT_FILES, claimed
from skerry.core.atomic import Content, keep_copies, prepare_folder, write_files
from skerry.core.errors import InputError
from skerry.core.formats import results
from skerry.core.formats.schedules import Stored
from skerry.core.formats.spreadsheet import write_csv
from skerry.core.formats.tables.sources import Source
from skerry.report import pack_tables, run_page
from skerry.tables.memory import as_csv
from skerry.tables.reading import read_history, read_tables


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A feasible, saturated schedule, and how good it is. The tables hold what the files of the same names do."""

    value: float
    """The sum of what the tasks sent are worth."""
    bound: float | None
    """No schedule has a higher net. None if no bound was computed."""
    gap: float | None
    """`(bound - net) / bound`: 0 proves that no schedule has a higher net."""
    stopped_by: str
    seconds: float
    schedule: pa.Table
    contacts: pa.Table
    unscheduled: pa.Table
    history: pa.Table
    changes: pa.Table | None
    """What to book, cancel and move. None unless the run started from an earlier schedule."""
    summary: dict[str, Any]
    _overview: Callable[[], dict[str, Any]]  # worked out only for a result that is written
    unmet: pa.Table | None = None
    """The requirements that the schedule misses, with no rows if it meets all. None if there are none to meet."""
    task_changes: pa.Table | None = None
    """The tasks that are added and dropped. None unless the run started from an earlier schedule."""

    @property
    def cost(self) -> float:
        """Of all the contacts."""
        return float(self.summary.get("cost", 0.0))

    @property
    def net(self) -> float:
        """The value, less the cost times its weight."""
        return float(self.summary.get("net", self.value))

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        sent, tasks = self.summary["counts"]["scheduled"], self.summary["counts"]["tasks"]
        return f"<Result: value {self.value:,.15g}{gap}, {sent:,} of {tasks:,} tasks sent>"

    def _repr_html_(self) -> str:
        """Return the short summary that a notebook shows."""
        counts = self.summary["counts"]
        figures = {
            "Requirements not met": counts.get("unmet"),
            "Value": f"{self.value:,.10g}",
            "Cost": self.cost and f"{self.cost:,.10g}",
            "Net": self.net != self.value and f"{self.net:,.10g}",
            "Bound": self.bound is not None and f"{self.bound:,.10g}",
            "Gap": self.gap is not None and f"{self.gap:.2%}",
            "Tasks sent": f"{counts['scheduled']:,} of {counts['tasks']:,}",
            "Contacts": f"{counts['contacts']:,}",
            "Stopped by": f"{self.stopped_by}, after {self.seconds:.1f} s",
            "Warnings": len(self.summary.get("warnings", ())),
        }
        rows = (f"<tr><th>{name}</th><td>{html.escape(str(text))}</td></tr>" for name, text in figures.items() if text)
        return f"<table>{''.join(rows)}</table>"

    def write(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the files that `skerry solve` does.

        Args:
            folder: Where to write them. One that holds a result or a checkpoint is refused unless `overwrite`.
            overwrite: Whether the earlier result goes to previous/. Its checkpoints are then removed, since they would
                resume another run.
        """
        folder = Path(folder)
        if not overwrite:
            prepare_folder(folder, (*results.RESULT_FILES, *CHECKPOINT_FILES))
        with claimed(folder):
            write_result(self, folder)
            for name in CHECKPOINT_FILES:
                (folder / name).unlink(missing_ok=True)


def read_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result of this release or of an earlier one.

    Args:
        folder: The `out` of `solve`.

    Raises:
        InputError: The folder holds no result that can be read.
    """
    folder = Path(folder)
    summary, overview = (results.read_json(folder / name) for name in (results.SUMMARY_FILE, results.OVERVIEW_FILE))
    try:
        figures = {name: summary[name] for name in ("value", "bound", "gap", "stopped_by", "seconds")}
        tables = read_tables(folder, summary, overview["instants"])
    except KeyError as error:
        raise InputError(f"{folder} has a summary or an overview with no {error}. Solve again to replace it.") from None
    rows: dict[str, Any] = {"changes": None} | {name.removesuffix(".csv"): table for name, table in tables.items()}
    return Result(**figures, **rows, history=read_history(folder), summary=summary, _overview=overview.copy)


def as_stored(schedule: Result | Source) -> Stored:
    if isinstance(schedule, str | os.PathLike):
        return Stored.at(Path(schedule))
    if isinstance(schedule, Result):
        tables = {"the result's schedule": schedule.schedule, "the result's contacts": schedule.contacts}
        rows, contacts = (as_csv(table, name) for name, table in tables.items())
        return Stored(rows, contacts, schedule.summary)
    return Stored(as_csv(schedule, "the schedule"))


def write_result(
    result: Result, folder: Path, before_summary: Callable[[], object] = bool, keeps_previous: bool = True
) -> None:
    """`before_summary` is called once all but the summary and its report are written, and may add to it."""
    overview = result._overview()
    tables = {
        results.SCHEDULE_FILE: result.schedule,
        results.CONTACTS_FILE: result.contacts,
        **({} if result.changes is None else {results.CHANGES_FILE: result.changes}),
        results.UNSCHEDULED_FILE: result.unscheduled,
    }
    others = {results.UNMET_FILE: result.unmet, results.TASK_CHANGES_FILE: result.task_changes}
    files = tables | {name: table for name, table in others.items() if table is not None}

    def write_report(file: BinaryIO) -> None:
        packed = packing.result()
        before_summary()
        file.write(run_page(result.summary, overview, packed))

    def write_summary(file: BinaryIO) -> None:
        # A result that was read from an earlier format is written in today's.
        file.write(results.json_bytes(result.summary | {"format_version": results.FORMAT_VERSION}, indent=2))

    def keep_previous() -> None:
        if keeps_previous:
            keep_copies(folder, (*results.OPTIONAL_FILES, *results.RESULT_FILES), folder / results.PREVIOUS_FOLDER)

    contents: dict[str, Content] = {
        **{name: partial(write_csv, table) for name, table in files.items()},
        results.HISTORY_FILE: partial(pq.write_table, result.history),
        results.OVERVIEW_FILE: results.json_bytes(overview),
        results.REPORT_FILE: write_report,
        # Last, so that it vouches for the rest.
        results.SUMMARY_FILE: write_summary,
    }
    replaces = (folder / results.SUMMARY_FILE).exists()
    with ThreadPoolExecutor(1) as beside:  # so that the report is packed while the CSV files are written
        packing = beside.submit(pack_tables, tables, result.history)
        write_files(folder, contents, like=folder / results.SCHEDULE_FILE, before_renaming=keep_previous)
    for name in results.OPTIONAL_FILES if replaces else ():
        if name not in files:  # The earlier result's must not be acted on.
            (folder / name).unlink(missing_ok=True)
