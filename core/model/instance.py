"""An instance as the user gave it: names, and read-only arrays with time in whole milliseconds."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, Texts, read_only
from skerry.core.errors import InputError, raise_faults

NEVER = 2**61
"""The deadline of a task that has none; `-NEVER` is the release of a task that has none."""

UNNAMED = -1
"""The satellite of a row that names none. Such tasks and windows match each other alone."""

_STRAYS_SHOWN = 5

UNKNOWN = -2
"""What a name in an earlier schedule, an outage or a booking stands for when the instance does not have it."""

NO_BAND, ALL_BANDS = 1, -1
"""A task's band is one bit, and a window's bands are a set of bits. Every window has the bit of a task with none."""


def _for_all(value: float | None) -> Callable[[], Any]:
    """A default for a column: `make_instance` repeats a lone value."""
    return lambda: np.array([value])


@dataclass(frozen=True, eq=False)
class Tasks:
    name: pa.Array
    satellite: Indices
    size: Floats
    release: Millis
    deadline: Millis
    priority: Floats
    half_life: Floats = field(default_factory=_for_all(np.inf))  # milliseconds
    band: Offsets = field(default_factory=_for_all(NO_BAND))
    min_piece: Floats = field(default_factory=_for_all(np.inf))
    mandatory: Flags = field(default_factory=_for_all(False))

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Windows:
    name: pa.Array
    satellite: Indices
    antenna: Indices
    start: Millis
    end: Millis
    rate: Floats  # this and the rest are its own, or else its antenna's
    bands: Offsets = field(default_factory=_for_all(ALL_BANDS))
    cost_per_pass: Floats = field(default_factory=_for_all(0))
    cost_per_minute: Floats = field(default_factory=_for_all(0))
    billing_step: Millis = field(default_factory=_for_all(1))

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Antennas:
    name: pa.Array
    setup: Millis
    min_gap: Millis = field(default_factory=_for_all(0))
    min_contact: Millis = field(default_factory=_for_all(0))
    cost_per_pass: Floats = field(default_factory=_for_all(0))  # these three serve where a window has gone
    cost_per_minute: Floats = field(default_factory=_for_all(0))
    billing_step: Millis = field(default_factory=_for_all(1))
    time_step: Millis = field(default_factory=_for_all(1))

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Limits:
    """A row for each satellite that has any. One that it lacks is infinite."""

    satellite: Indices
    max_transmit: Floats  # milliseconds
    period: Millis
    storage: Floats

    def __len__(self) -> int:
        return len(self.satellite)


@dataclass(frozen=True, eq=False)
class GapLimits:
    """A row for each satellite that has a `max_gap`."""

    name: pa.Array
    satellite: Indices  # It is UNKNOWN for one that has no window.
    max_gap: Millis
    ttc_length: Millis
    last_contact: Millis  # It is -NEVER if none is given.

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Listing:
    """The pairs of an eligibility table."""

    window: Indices
    task: Indices


@dataclass(frozen=True, eq=False)
class Outages:
    """Or failures. A row that leaves its satellite or its antenna UNNAMED holds for all of them."""

    satellite: Indices
    antenna: Indices
    start: Millis
    end: Millis

    def __len__(self) -> int:
        return len(self.start)


class Stray(NamedTuple):
    """A booking that has no window. Only a run can tell whether it is past, and so a fact, or else a fault."""

    satellite: str | None
    antenna: str
    setup_start: int
    start: int
    end: int
    reference: str | None
    fault: str  # empty for someone else's, which is an outage if it is still to come
    seems_past: bool  # it comes before every window of its satellite and antenna or, if there is none, before all


class StrayFailure(NamedTuple):
    """A failure whose satellite or antenna is not in the tables. A frozen contact may still have that name."""

    satellite: str | None
    antenna: str | None
    start: int
    end: int
    place: str  # the file and line, for a message
    confirmation: str  # the option that says that the name is right, or empty if the user has given it


@dataclass(frozen=True, eq=False)
class Bookings:
    """Contacts that are bought, each in a window of its own, out of which it may reach."""

    window: Indices
    start: Millis
    end: Millis
    parallel: tuple[str, ...] = ()  # a fault for each row that needs parallel downlinks, which only a run can allow
    reference: Texts = field(default_factory=_for_all(None))
    strays: tuple[Stray, ...] = ()
    cancelled: tuple[Stray, ...] = ()  # An outage hits these. Only a re-plan may go on without them.

    def __len__(self) -> int:
        return len(self.start)

    def require_clear_of_outages(self) -> None:
        raise_faults([f"{booking.fault} Remove one, or re-plan with --now." for booking in self.cancelled])

    def require_allowed(self, parallel_downlinks: bool, now: int = -NEVER) -> None:
        faults = [stray.fault for stray in self.strays if stray.fault and stray.setup_start >= now]
        if faults[_STRAYS_SHOWN:]:
            faults[_STRAYS_SHOWN:] = [f"And {len(faults) - _STRAYS_SHOWN:,} more like these."]
        if faults := faults + list(() if parallel_downlinks else self.parallel):
            raise InputError("\n".join(faults))


_NO_ROWS, _NO_TIMES = read_only([], np.int32), read_only([], np.int64)
NO_OUTAGES, NO_BOOKINGS = Outages(_NO_ROWS, _NO_ROWS, _NO_TIMES, _NO_TIMES), Bookings(_NO_ROWS, _NO_TIMES, _NO_TIMES)
NO_LIMITS = Limits(_NO_ROWS, read_only([], np.float64), _NO_TIMES, read_only([], np.float64))
NO_GAP_LIMITS = GapLimits(pa.array([], pa.string()), _NO_ROWS, _NO_TIMES, _NO_TIMES, _NO_TIMES)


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
    failures: Outages = NO_OUTAGES
    limits: Limits = NO_LIMITS  # by satellite
    gap_limits: GapLimits = NO_GAP_LIMITS  # by satellite
    mid_pass: bool = False  # This is an option of the run, which changes what the tasks' times mean.
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # for each table, the headers taken
    labels: Mapping[str, pa.Table] = field(default_factory=dict)  # For each table: its names, and the columns to keep.
    stray_failures: tuple[StrayFailure, ...] = ()
    warnings: tuple[str, ...] = ()  # those of reading it, which each of its results repeats

    def __repr__(self) -> str:
        return f"<Instance: {len(self.tasks):,} tasks, {len(self.windows):,} windows, {len(self.antennas):,} antennas>"

    @cached_property
    def has_costs(self) -> bool:
        return bool(self.windows.cost_per_pass.any() or self.windows.cost_per_minute.any())

    @property
    def has_prices(self) -> bool:
        """Whether any table gives prices, even if all are zero."""
        return self.has_costs or any(name.startswith("cost_") for taken in self.columns.values() for name in taken)

    @cached_property
    def has_half_lives(self) -> bool:
        return bool(np.isfinite(self.tasks.half_life).any())

    @cached_property
    def has_bands(self) -> bool:
        return bool((self.tasks.band != NO_BAND).any() and (self.windows.bands != ALL_BANDS).any())

    @cached_property
    def has_pieces(self) -> bool:
        return bool(np.isfinite(self.tasks.min_piece).any())

    @cached_property
    def has_steps(self) -> bool:
        return bool((self.antennas.time_step > 1).any() or (self.antennas.billing_step > 1).any())

    @cached_property
    def has_requirements(self) -> bool:
        return len(self.gap_limits) > 0 or bool(self.tasks.mandatory.any())

    @property
    def has_own_contact_times(self) -> bool:
        """Whether a contact's times are a choice of their own, and do not follow from those of its tasks."""
        return self.has_steps or len(self.gap_limits) > 0 or self.mid_pass

    @property
    def has_terms(self) -> bool:
        of_tasks = self.has_half_lives or self.has_bands or self.has_pieces or self.has_requirements
        return of_tasks or self.has_costs or self.has_own_contact_times or len(self.limits) > 0

    @property
    def is_basic(self) -> bool:
        """Return whether the search can do without its moves for pieces, limits, requirements and `mid_pass`."""
        return not (self.has_pieces or len(self.limits) or self.has_requirements or self.mid_pass)

    def under(self, mid_pass: bool | None) -> "Instance":
        return self if bool(mid_pass) == self.mid_pass else replace(self, mid_pass=bool(mid_pass))

    def limit(self, name: str) -> Floats:
        """A column of the limits, with a row for each satellite and two more, for those UNKNOWN and UNNAMED."""
        column = np.full(len(self.satellites) + 2, np.inf)
        column[self.limits.satellite] = getattr(self.limits, name)
        return column

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the content, the same whatever file format it came in.

        Checkpoints hold it, so rules that are not used must leave it as it is.
        """
        tasks, windows, antennas, bookings = self.tasks, self.windows, self.antennas, self.bookings
        columns = [tasks.name, tasks.satellite, tasks.size, tasks.release, tasks.deadline, tasks.priority]
        columns += [windows.name, windows.satellite, windows.antenna, windows.start, windows.end, windows.rate]
        columns += [antennas.name, antennas.setup]
        if self.listing is not None:
            columns += _columns(self.listing)
        if antennas.min_gap.any() or antennas.min_contact.any() or len(self.outages) or len(bookings):
            columns += [antennas.min_gap, antennas.min_contact, *_columns(self.outages)]
            columns += [bookings.window, bookings.start, bookings.end]
        if self.has_terms or len(self.failures):
            columns = [pa.array([_digest(columns)]), tasks.half_life, tasks.band, windows.bands]
            columns += [windows.cost_per_pass, windows.cost_per_minute, *_columns(self.failures)]
        if self.has_pieces or len(self.limits):
            columns += [tasks.min_piece, *_columns(self.limits)]
        if self.has_own_contact_times or self.has_requirements:
            columns += [antennas.time_step, antennas.billing_step, tasks.mandatory, *_columns(self.gap_limits)]
            columns += [np.array([self.mid_pass])]
        return _digest(columns)


def _digest(columns: list[Any]) -> str:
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
    failures: Outages = NO_OUTAGES,
    limits: Limits = NO_LIMITS,
    gap_limits: GapLimits = NO_GAP_LIMITS,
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
        _by_start(outages),
        _take(bookings, np.argsort(bookings.window)),
        _by_start(failures),
        _take(limits, np.argsort(limits.satellite)),
        _take(gap_limits, np.argsort(gap_limits.satellite, kind="stable")),
    )


def _by_start(outages: Outages) -> Outages:
    return _take(outages, np.lexsort((outages.antenna, outages.satellite, outages.end, outages.start)))


Table = TypeVar("Table", Tasks, Windows, Antennas, Outages, Bookings, Limits, GapLimits)
_DTYPES: dict[object, type[np.generic]] = {
    Indices: np.int32,
    Millis: np.int64,
    Floats: np.float64,
    Texts: np.object_,
    Flags: np.bool_,
}


def _take(table: Table, rows: np.ndarray) -> Table:
    columns: dict[str, Any] = {}
    for column in fields(table):
        values = getattr(table, column.name)
        if column.type in _DTYPES:
            columns[column.name] = read_only(np.broadcast_to(values, len(table))[rows], _DTYPES[column.type])
        elif column.name == "name":
            columns["name"] = values.take(rows).cast(pa.string())
    return replace(table, **columns)


def _columns(table: Listing | Outages | Limits | GapLimits) -> list[Any]:
    return [getattr(table, column.name) for column in fields(table)]
