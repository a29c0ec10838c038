"""An instance as the user gave it: names, and read-only arrays with time in whole milliseconds."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Floats, Indices, Millis, read_only
from skerry.core.errors import InputError

NEVER = 2**61
"""The deadline of a task that has none; `-NEVER` is the release of a task that has none."""

UNNAMED = -1
"""The satellite of a row that names none. Such tasks and windows match each other alone."""

UNKNOWN = -2
"""What a name in an earlier schedule, an outage or a booking stands for when the instance does not have it."""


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
    min_gap: Millis = field(default_factory=lambda: np.zeros(1, np.int64))  # `make_instance` repeats a lone value
    min_contact: Millis = field(default_factory=lambda: np.zeros(1, np.int64))

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Listing:
    """The pairs of an eligibility table."""

    window: Indices
    task: Indices


@dataclass(frozen=True, eq=False)
class Outages:
    """A row that leaves its satellite or its antenna UNNAMED holds for all of them."""

    satellite: Indices
    antenna: Indices
    start: Millis
    end: Millis

    def __len__(self) -> int:
        return len(self.start)


@dataclass(frozen=True, eq=False)
class Bookings:
    """Contacts that are bought, each in a window of its own, out of which it may reach."""

    window: Indices
    start: Millis
    end: Millis
    parallel: tuple[str, ...] = ()  # a fault for each row that needs parallel downlinks, which only a run can allow

    def __len__(self) -> int:
        return len(self.start)

    def require_allowed(self, parallel_downlinks: bool) -> None:
        if self.parallel and not parallel_downlinks:
            raise InputError("\n".join(self.parallel))


_NO_ROWS, _NO_TIMES = read_only([], np.int32), read_only([], np.int64)
NO_OUTAGES, NO_BOOKINGS = Outages(_NO_ROWS, _NO_ROWS, _NO_TIMES, _NO_TIMES), Bookings(_NO_ROWS, _NO_TIMES, _NO_TIMES)


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Tasks, windows and antennas, ready to solve. Make one with `read_instance`; its fields are internal."""

    tasks: Tasks  # by satellite, then release
    windows: Windows  # by start
    antennas: Antennas
    satellites: pa.Array
    listing: Listing | None  # by window, then task, with no repeats
    instants: bool  # whether times count from 1970 in UTC, as opposed to plain seconds
    outages: Outages  # by start
    bookings: Bookings  # by window
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # for each table, the headers taken

    def __repr__(self) -> str:
        return f"<Instance: {len(self.tasks):,} tasks, {len(self.windows):,} windows, {len(self.antennas):,} antennas>"

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the content, the same whatever file format it came in."""
        antennas, bookings = self.antennas, self.bookings
        columns = [*_columns(self.tasks), *_columns(self.windows), antennas.name, antennas.setup]
        if self.listing is not None:
            columns += _columns(self.listing)
        # Checkpoints hold the digest, so rules that are not used must leave it as it is.
        if antennas.min_gap.any() or antennas.min_contact.any() or len(self.outages) or len(bookings):
            columns += [antennas.min_gap, antennas.min_contact, *_columns(self.outages)]
            columns += [bookings.window, bookings.start, bookings.end]
        digest = hashlib.sha256()
        for column in columns:
            digest.update(len(column).to_bytes(8, "little"))
            digest.update(column.data if isinstance(column, np.ndarray) else _joined(column))
        return digest.hexdigest()


def _joined(names: pa.Array) -> pa.Buffer:
    together = pa.LargeListArray.from_arrays([0, len(names)], names.cast(pa.large_string()))
    return pc.binary_join(together, pa.scalar("\0", pa.large_string()))[0].as_buffer()


def make_instance(
    tasks: Tasks,
    windows: Windows,
    antennas: Antennas,
    satellites: pa.Array,
    listing: Listing | None,
    instants: bool,
    outages: Outages = NO_OUTAGES,
    bookings: Bookings = NO_BOOKINGS,
) -> Instance:
    """Put validated columns, whose rows may come in any order, into the order and types that the kernels rely on."""
    task_order = np.lexsort((tasks.release, tasks.satellite))
    window_order = np.argsort(windows.start, kind="stable")
    if listing is not None:
        window, task = np.argsort(window_order)[listing.window], np.argsort(task_order)[listing.task]
        pairs = np.unique(window << 32 | task)
        listing = Listing(read_only(pairs >> 32, np.int32), read_only(pairs & 0xFFFFFFFF, np.int32))
    if len(bookings):
        bookings = replace(bookings, window=np.argsort(window_order).astype(np.int32)[bookings.window])
    return Instance(
        _take(tasks, task_order),
        _take(windows, window_order),
        _take(antennas, np.arange(len(antennas))),
        satellites,
        listing,
        instants,
        _take(outages, np.lexsort((outages.antenna, outages.satellite, outages.end, outages.start))),
        _take(bookings, np.argsort(bookings.window)),
    )


Table = TypeVar("Table", Tasks, Windows, Antennas, Outages, Bookings)
_DTYPES: dict[object, type[np.generic]] = {Indices: np.int32, Millis: np.int64, Floats: np.float64}


def _take(table: Table, rows: np.ndarray) -> Table:
    columns: dict[str, Any] = {}
    for column in fields(table):
        values = getattr(table, column.name)
        if column.type in _DTYPES:
            columns[column.name] = read_only(np.broadcast_to(values, len(table))[rows], _DTYPES[column.type])
        elif column.name == "name":
            columns["name"] = values.take(rows).cast(pa.string())
    return replace(table, **columns)


def _columns(table: Tasks | Windows | Listing | Outages) -> list[Any]:
    return [getattr(table, column.name) for column in fields(table)]
