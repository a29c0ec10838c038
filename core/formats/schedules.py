"""Reading a schedule back: one of ours, or another tool's with the same columns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Indices
from skerry.core.errors import InputError
from skerry.core.formats.references import positions
from skerry.core.formats.results import SCHEDULE_FILE
from skerry.core.formats.spreadsheet import unescape_names
from skerry.core.formats.tables.columns import DETECT, Column, Conventions, Kind
from skerry.core.formats.tables.reader import Table, read_table
from skerry.core.model.instance import Instance
from skerry.core.model.schedule import Schedule

_COLUMNS = (
    Column("task", Kind.NAME, ("job", "request", "file", "product", "id"), required=True),
    Column("window", Kind.NAME, ("pass id", "contact id", "access id", "pass"), required=True),
    Column("satellite", Kind.NAME),
    Column("antenna", Kind.NAME, ("station", "ground station")),
    Column("start", Kind.TIME, ("begin", "from"), required=True),
    Column("end", Kind.TIME, ("stop", "finish", "to"), required=True),
    Column("priority", Kind.NAME),  # expected, but never parsed: the instance's counts
)


@dataclass(frozen=True, eq=False)
class ScheduleFile:
    """A name that the instance does not have, or an empty cell, is row -1."""

    table: Table
    schedule: Schedule
    antenna: Indices

    def names(self, column: str) -> pa.Array:
        return unescape_names(self.table.names(column))


def read_schedule(path: Path, instance: Instance, conventions: Conventions = DETECT) -> ScheduleFile:
    """`path` is a table, or a folder that `solve` wrote."""
    table = read_table(path / SCHEDULE_FILE if path.is_dir() else path, "schedule", _COLUMNS, conventions)
    if len(instance.windows) and any(instants != instance.instants for instants in table.instants.values()):
        theirs, ours = ("plain seconds", "dates") if instance.instants else ("dates", "plain seconds")
        raise InputError(f"{table.origin} gives times as {theirs}, but the instance has {ours}. Use the same kind.")
    task, window = _rows(table, "task", instance.tasks.name), _rows(table, "window", instance.windows.name)
    schedule = Schedule(task, window, table.times("start").nearest(), table.times("end").nearest())
    return ScheduleFile(table, schedule, _rows(table, "antenna", instance.antennas.name))


def _rows(table: Table, column: str, known: pa.Array) -> Indices:
    names = table.names(column)
    rows = positions(plain := unescape_names(names), known)
    # Other tools do not escape, so there the apostrophe may be part of the name.
    return rows if plain is names else np.where(rows < 0, positions(names, known), rows)
