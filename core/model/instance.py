"""An instance as the user gave it: names, and read-only arrays with time in whole milliseconds."""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeVar

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Floats, Indices, Millis, read_only

NEVER = 2**61
"""The deadline of a task that has none; `-NEVER` is the release of a task that has none."""

UNNAMED = -1
"""The satellite of a row that names none. Such tasks and windows match each other alone."""


@dataclass(frozen=True, eq=False)
class Tasks:
    name: pa.Array
    satellite: Indices
    size: Floats
    release: Millis
    deadline: Millis
    priority: Floats

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Windows:
    name: pa.Array
    satellite: Indices
    antenna: Indices
    start: Millis
    end: Millis
    rate: Floats  # its own, or else its antenna's

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Antennas:
    name: pa.Array
    setup: Millis

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Listing:
    """The pairs of an eligibility table."""

    window: Indices
    task: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Tasks, windows and antennas, ready to solve. Make one with `read_instance`; its fields are internal."""

    tasks: Tasks  # by satellite, then release
    windows: Windows  # by start
    antennas: Antennas
    satellites: pa.Array
    listing: Listing | None  # by window, then task, with no repeats
    instants: bool  # whether times count from 1970 in UTC, as opposed to plain seconds

    def __repr__(self) -> str:
        return f"<Instance: {len(self.tasks):,} tasks, {len(self.windows):,} windows, {len(self.antennas):,} antennas>"

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the content, the same whatever file format it came in."""
        digest = hashlib.sha256()
        for table in (self.tasks, self.windows, self.antennas, self.listing):
            for column in [] if table is None else [getattr(table, field.name) for field in fields(table)]:
                digest.update(len(column).to_bytes(8, "little"))
                digest.update(column.data if isinstance(column, np.ndarray) else "\0".join(column.to_pylist()).encode())
        return digest.hexdigest()


def make_instance(
    tasks: Tasks, windows: Windows, antennas: Antennas, satellites: pa.Array, listing: Listing | None, instants: bool
) -> Instance:
    """Put validated columns, whose rows may come in any order, into the order and types that the kernels rely on."""
    task_order = np.lexsort((tasks.release, tasks.satellite))
    window_order = np.argsort(windows.start, kind="stable")
    if listing is not None:
        window, task = np.argsort(window_order)[listing.window], np.argsort(task_order)[listing.task]
        pairs = np.unique(window << 32 | task)
        listing = Listing(read_only(pairs >> 32, np.int32), read_only(pairs & 0xFFFFFFFF, np.int32))
    return Instance(
        _take(tasks, task_order),
        _take(windows, window_order),
        _take(antennas, np.arange(len(antennas))),
        satellites,
        listing,
        instants,
    )


Table = TypeVar("Table", Tasks, Windows, Antennas)
_DTYPES: dict[object, type[np.generic]] = {Indices: np.int32, Millis: np.int64, Floats: np.float64}


def _take(table: Table, rows: np.ndarray) -> Table:
    columns = {"name": table.name.take(rows).cast(pa.string())}
    for field in fields(table)[1:]:
        columns[field.name] = read_only(np.asarray(getattr(table, field.name))[rows], _DTYPES[field.type])
    return type(table)(**columns)
