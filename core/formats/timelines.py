"""The one kind of time that an instance has: instants, or plain seconds."""

import logging

import numpy as np

from skerry.core.arrays import Floats
from skerry.core.formats.tables.cells import first_only
from skerry.core.formats.tables.moments import MILLIS_PER_DAY, Moments
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.times import EXCEL, EXCEL_DAY_OF_1970
from skerry.core.formats.tables.units import millis_in

log = logging.getLogger("skerry")

_SERIAL_DATES = (36_526, 73_051)  # the years 2000 to 2099
_YEAR = 366


def ends_of(table: Table) -> Moments:
    """The ends of a table's spans, which it may give as durations."""
    return table.times("start").plus(table.times("duration")) if "duration" in table else table.times("end")


def settle_kind_of_time(windows: Table, *others: Table) -> bool:
    """Whether times are instants. A column of the other kind is a fault."""
    if not any(table.faults for table in (windows, *others)):
        _recognise_serial_dates(windows, *others)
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


def _recognise_serial_dates(windows: Table, *others: Table) -> None:
    """A spreadsheet's dates that lost their format are numbers such as 46140.1667, which would pass for seconds."""
    if _windows_are_serial(windows):
        for column in list(windows.instants):
            _read_as_serial(windows, column)
    if windows.instants.get("start"):
        days = windows.times("start").down() / MILLIS_PER_DAY + EXCEL_DAY_OF_1970
        for table, column in [(other, column) for other in others for column in other.instants]:
            values = _possible_serials(table, column)
            if values is not None and days.min() - _YEAR < np.median(values) < days.max() + _YEAR:
                _read_as_serial(table, column)


def _windows_are_serial(windows: Table) -> bool:
    starts = _possible_serials(windows, "start")
    if starts is None:
        return False
    if "end" in windows:  # as seconds, not one window would last a second
        ends = _possible_serials(windows, "end")
        return ends is not None and bool(0 < (ends - starts).max() < 1)
    return bool(np.ptp(starts) < _YEAR and windows.times("start").nanos.any())


def _possible_serials(table: Table, column: str) -> Floats | None:
    if table.instants.get(column, True) or millis_in(table.unit(column)):
        return None
    times = table.times(column)
    values = (times.millis + times.nanos / 1e6)[times.known] / 1000
    return values if _SERIAL_DATES[0] <= values.min() and values.max() < _SERIAL_DATES[1] else None


def _read_as_serial(table: Table, column: str) -> None:
    table.assume_unit(column, EXCEL)
    log.warning(
        f"{table.origin}: column {table.header(column)!r} is read as Excel's serial dates. "
        f"If it holds seconds, call it '{column} (s)'."
    )
