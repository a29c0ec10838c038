"""The one kind of time that an instance has: instants, or plain seconds. Numbers may be either."""

import numpy as np

from skerry.core.arrays import Flags, Floats
from skerry.core.formats.tables.cells import first_only
from skerry.core.formats.tables.columns import Meaning
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.headers import unit_in
from skerry.core.formats.tables.moments import MILLIS_PER_DAY, Moments
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.units import COUNTS, EXCEL, GMAT, UNIX, UNIX_MILLIS, Count, millis_in
from skerry.core.warnings import warn

_YEAR = 366 * MILLIS_PER_DAY
_SLACK = 2000  # ms, for times in whole seconds and for a leap second


def ends_of(table: Table) -> Moments:
    """The ends of a table's spans, which it may give as durations."""
    return table.times("start").plus(table.times("duration")) if "duration" in table else table.times("end")


def lengths_differ(table: Table, field: Field, rounded: bool) -> Flags:
    """Where a duration is not the time from start to end, in whichever unit suits it best if it names none.

    Times that are all whole minutes may have been `rounded`.
    """
    start, end, stated = table.times("start"), table.times("end"), table.values_in(field, "duration")
    unit = millis_in(unit_in(field.header, table.choices.columns["duration"]))
    scales = [1.0] if unit or not len(field.numbers) else [1.0, 60.0, 3600.0, 86_400.0, 1e-3]
    digits = next((digits for digits in range(4) if np.allclose(field.numbers.round(digits), field.numbers, 0)), 4)
    last_digit = float(unit or 1000) / 10**digits if len(field.numbers) else 1000 if field.holds(":") else 60_000
    slack = _SLACK + 60_000 * (rounded and not ((start.millis % 60_000).any() or (end.millis % 60_000).any()))
    misses = (np.abs(end.millis - start.millis - stated * scale) > slack + last_digit * scale for scale in scales)
    return np.asarray(min(misses, key=np.count_nonzero) & start.known & end.known)


def horizon_of(windows: Table) -> tuple[int, int] | None:
    """From the first start to the last end."""
    ends = ends_of(windows)
    known = windows.times("start").known & ends.known
    return (int(windows.times("start").millis[known].min()), int(ends.millis[known].max())) if known.any() else None


def count_near(values: Floats, horizon: tuple[int, int]) -> Count | None:
    """The way of counting that puts numbers within a year of a horizon of instants."""
    middle = np.median(values, keepdims=True)
    return next(
        (count for count in COUNTS if horizon[0] - _YEAR < count.since_1970(middle)[0] < horizon[1] + _YEAR), None
    )


def recognise_instants(windows: Table) -> None:
    """Julian dates and their like would pass for seconds, were it not for how long the windows would then last."""
    starts = _bare_numbers(windows, "start")
    ends = _bare_numbers(windows, "end")
    if starts is None or ("end" in windows and (ends is None or len(ends) != len(starts))):
        return
    count = next((count for count in COUNTS if count.usual[0] <= starts.min() <= starts.max() < count.usual[1]), None)
    sure, doubtful = _by_starts(starts, count) if ends is None else _by_lengths(starts, ends, count)
    if count and sure:
        for column in list(windows.instants):
            _read_as(windows, column, count)
    elif doubtful:
        unit = count.names[0] if count and count is not UNIX else "days"
        options = " or ".join(str(_with_unit(windows, "start", choice)) for choice in ("s", unit))
        problem = f"makes no sense as seconds. Write dates, or give the unit of each time as with {options}"
        windows.complain("start", first_only(windows.times("start").known), problem)


def _by_lengths(starts: Floats, ends: Floats, count: Count | None) -> tuple[bool, bool]:
    """Whether the numbers surely are that count, and whether they at least are unlikely to be seconds."""
    length = float(np.median((ends - starts)[ends > starts])) if (ends > starts).any() else np.nan
    if count is UNIX_MILLIS:
        return length >= 10_000, False
    return length < 1 and count not in (None, GMAT, UNIX), bool(length < 0.1 and starts.min() > 100)


def _by_starts(starts: Floats, count: Count | None) -> tuple[bool, bool]:
    """The same for windows with a duration: as seconds, they would begin within a second of each other."""
    if count is UNIX_MILLIS:
        return not 0 < np.ptp(starts) < 100_000, False
    if count in (None, UNIX) or np.ptp(starts) >= 366:
        return False, False
    steps = np.diff(np.unique(starts))
    crowded = len(steps) > 0 and bool(np.median(steps) < 1)
    fine = bool((np.abs(starts - starts.round(3)) > 1e-7).any())  # few write seconds to more than three decimals
    return (crowded and count is not GMAT) or (fine and count is EXCEL), crowded or fine


def settle_kind_of_time(windows: Table, *others: Table) -> bool:
    """Whether times are instants. Numbers follow the windows where they can; a column of the other kind is a fault."""
    if horizon := horizon_of(windows):
        for table, column in [(other, column) for other in others for column in other.instants]:
            _follow_windows(table, column, horizon, windows.instants["start"])
    columns = [(table, column) for table in (windows, *others) for column in table.instants]
    if not columns:
        return False
    leader, leading = columns[0]
    instants = leader.instants[leading]
    theirs, ours = ("dates", "plain seconds") if instants else ("plain seconds", "a date")
    for table, column in columns:
        if table.instants[column] != instants:
            table.complain(
                column,
                first_only(table.times(column).known),
                f"is {ours}, but column {leader.header(leading)!r} of {leader.origin} holds {theirs}. "
                "Do not mix the two kinds of time",
            )
    return instants


def _follow_windows(table: Table, column: str, horizon: tuple[int, int], instants: bool) -> None:
    values = _bare_numbers(table, column)
    count = None if values is None else count_near(values, horizon)
    if count and instants:
        _read_as(table, column, count)
    elif count is UNIX_MILLIS and UNIX.usual[0] < horizon[0] / 1000 < UNIX.usual[1]:  # the windows count from 1970 too
        _read_as(table, column, count, unit="ms")


def _bare_numbers(table: Table, column: str) -> Floats | None:
    """The filled cells, if they are numbers with no unit."""
    if table.instants.get(column, True) or millis_in(table.unit(column)):
        return None
    times = table.times(column)
    return np.asarray((times.millis / 1000 + times.nanos / 1e9)[times.known])


def _read_as(table: Table, column: str, count: Count, unit: str = "") -> None:
    table.assume_unit(column, unit or count.names[0])
    warn(
        f"{table.origin}: column {table.header(column)!r} is read as {count.title}. "
        f"If it holds seconds, give {_with_unit(table, column, 's')}."
    )


def _with_unit(table: Table, column: str, unit: str) -> Meaning:
    return Meaning(table.choices.table, table.header(column), f"{column} ({unit})")
