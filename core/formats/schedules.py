"""Reading a schedule back: one of ours, or another tool's with the same columns."""

import contextlib
import datetime
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Flags, Floats, Indices
from skerry.core.errors import InputError
from skerry.core.formats.layouts import STATUS
from skerry.core.formats.links import rows_named
from skerry.core.formats.results import CONTACTS_FILE, SCHEDULE_FILE, SUMMARY_FILE, read_json
from skerry.core.formats.spreadsheet import unescape_names
from skerry.core.formats.statuses import rows_in_force
from skerry.core.formats.tables.cells import filled, matching
from skerry.core.formats.tables.columns import DETECT, Column, Conventions, Kind
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.text import File
from skerry.core.model.accounts import last_pieces
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Schedule

Now: TypeAlias = str | float | datetime.datetime | None

_COLUMNS = (
    Column("task", Kind.NAME, ("job", "request", "file", "product", "id"), required=True),
    Column("window", Kind.NAME, ("pass id", "contact id", "access id", "pass"), required=True),
    Column("satellite", Kind.NAME),
    Column("antenna", Kind.NAME, ("station", "ground station")),
    Column("start", Kind.TIME, ("begin", "from"), required=True),
    Column("end", Kind.TIME, ("stop", "finish", "to"), required=True),
    # Read only for a piece, and for a task or window that the instance no longer has
    *(
        Column(name, Kind.NAME)
        for name in ("priority", "size", "worth", "latency", "contact", "piece", "offset", "ranges")
    ),
    STATUS,
)


class Stored(NamedTuple):
    """A schedule with what stands beside it, which has idle time, references, and contacts that send nothing."""

    schedule: File
    contacts: File | None = None
    summary: Mapping[str, Any] | Path | None = None

    @classmethod
    def at(cls, path: Path) -> Self:
        """A table, or a folder that `solve` wrote."""
        path = path / SCHEDULE_FILE if path.is_dir() else path
        beside = (path.with_name(name) for name in (CONTACTS_FILE, SUMMARY_FILE))
        return cls(path, *(file if path.name == SCHEDULE_FILE and file.is_file() else None for file in beside))

    def entries(self) -> Mapping[str, Any]:
        """Return the summary of the run that made the schedule. It is empty if there is none."""
        return read_json(self.summary) if isinstance(self.summary, Path) else self.summary or {}

    def settings(self) -> Mapping[str, Any]:
        settings: Mapping[str, Any] = self.entries().get("settings", {})
        return settings


class ScheduleFile(NamedTuple):
    """Tasks, windows and antennas are as `rows_named` gives them."""

    stored: Stored
    table: Table
    schedule: Schedule
    antenna: Indices


def read_schedule(stored: Stored, instance: Instance, conventions: Conventions = DETECT) -> ScheduleFile:
    if stored.contacts:  # Skerry wrote it, and so it is UTF-8 whatever the user's own files are
        conventions = replace(conventions, encoding=None)
    table = Table(stored.schedule, "schedule", _COLUMNS, conventions)
    if table.header("task") == "tasks" and any(field.header == "setup_start" for field in table.choices.fields):
        raise InputError(f"{table.origin} lists contacts, and not tasks. Give its folder, or the schedule.csv there.")
    labels = {header for headers in stored.entries().get("kept_columns", {}).values() for header in headers}
    table.choices.settle(*(field for field in table.choices.spare() if field.header in labels))
    table.keep(rows_in_force(table))
    table.choices.report()
    table.check()
    require_kind_of_time(table, instance)
    task, window = rows_named(table, "task", instance.tasks.name), rows_named(table, "window", instance.windows.name)
    times = table.times("start").nearest(), table.times("end").nearest()
    schedule = Schedule(task, window, *times, size=_sizes(table, instance, task))
    return ScheduleFile(stored, table, schedule, rows_named(table, "antenna", instance.antennas.name))


def _sizes(table: Table, instance: Instance, task: Indices) -> Floats:
    """A row is a piece if its task has a min_piece, or had one: then a row before its last is worth nothing."""
    whole, min_piece = (
        np.append(column, [np.inf] * 2)[task] for column in (instance.tasks.size, instance.tasks.min_piece)
    )
    is_piece = np.isfinite(min_piece)
    if "size" in table and "worth" in table:
        is_piece |= np.isin(
            task, task[matching(table.names("worth"), "^0$") & ~matching(table.names("priority"), "^0$")]
        )
    return written_numbers(table, "size", is_piece & (task >= 0), whole)


def completing_rows(file: ScheduleFile) -> Flags:
    """Flag the last row of each task, if the task's worth stands on it. Skerry writes none for a half-sent task."""
    rows = file.schedule
    if "worth" not in file.table:
        return np.zeros(len(rows), np.bool_)
    is_whole = ~filled(file.table.names("piece")) if "piece" in file.table else False
    return np.asarray(
        is_whole | (last_pieces(rows.task, rows.end) & matching(file.table.names("worth"), "^[^e]*[1-9]"))
    )


def written_numbers(table: Table, column: str, wanted: Flags, default: Floats | float) -> Floats:
    """Those in some rows of a column that is read as text, since most rows have no use for it."""
    numbers, rows = np.full(len(wanted), np.nan), np.flatnonzero(wanted)
    for row, text in zip(rows.tolist(), table.names(column).take(rows).to_pylist(), strict=True):
        with contextlib.suppress(ValueError):
            numbers[row] = float((text or "").replace(",", "."))
    return np.where(np.isfinite(numbers) & (numbers >= 0), numbers, default)


def read_now(now: Now, instance: Instance, conventions: Conventions, option: str = "--now") -> int:
    """Read --now or --since, which are written like any time in a table. Without one, nothing is before it."""
    if now is None:
        return -NEVER
    text = now.isoformat() if isinstance(now, datetime.datetime) else str(now)
    column = Column("now", Kind.TIME, required=True)
    table = Table({"now": [text]}, "options", [column], replace(conventions, columns=None))
    if table.faults or not len(table) or (len(instance.windows) and table.instants["now"] != instance.instants):
        like = "a date and time, such as 2026-04-28T12:00:00Z" if instance.instants else "plain seconds, such as 43200"
        raise InputError(f"{option} {text!r} is not a time like those of the instance. Write {like}.")
    return int(table.times("now").up()[0])


def require_kind_of_time(table: Table, instance: Instance) -> None:
    if len(instance.windows) and any(instants != instance.instants for instants in table.instants.values()):
        theirs, ours = ("plain seconds", "dates") if instance.instants else ("dates", "plain seconds")
        raise InputError(f"{table.origin} gives times as {theirs}, but the instance has {ours}. Use the same kind.")


def names_in(table: Table, column: str) -> pa.Array:
    return unescape_names(table.names(column)).cast(pa.string())
