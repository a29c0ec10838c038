"""The starts and ends in the tables of a report: in UTC, rounded inward, and checked against its durations."""

from collections.abc import Sequence

import numpy as np

from skerry.core.arrays import Millis
from skerry.core.errors import InputError
from skerry.core.formats.access.blocks import Block
from skerry.core.formats.tables.faults import folded
from skerry.core.formats.tables.grids import Grid
from skerry.core.formats.tables.moments import MILLIS_PER_DAY
from skerry.core.formats.tables.reader import Column, Conventions, Kind, Table
from skerry.core.formats.tables.units import millis_in, zone_offset

_UTC_DATES = {"", "utc", "utcg", "gmt", "utcgregorian", "isoyd", "isoymd"}
_UTC_DAY_COUNTS = {"utcmjd", "utcmodjulian"}
_GMAT_DAY_OF_1970 = 10_587.5  # GMAT counts its modified Julian dates from noon on 5 January 1941
_DURATION_SLACK = 2000  # ms, for times in whole seconds and for a leap second
_ENDS = ("start", "end")


def read_spans(blocks: Sequence[Block], source: str, conventions: Conventions) -> tuple[Millis, Millis]:
    """The start and end of every row, of blocks that have the same header."""
    rows = [row for block in blocks for row in block.rows]
    headers = blocks[0].columns
    cells = [[row.cells[headers[name].position] or "(nothing)" for row in rows] for name in _ENDS]
    columns = [Column(name, _kind(blocks[0], name, source)) for name in _ENDS]
    table = Table(Grid(source, _ENDS, cells.__getitem__, lambda row: f"line {rows[row].line}"), columns, conventions)
    table.check()
    (start, _), (_, end) = (_rounded_up_and_down(table, column) for column in columns)
    table.check()
    table.complain("end", end < start - 1, "is before its start. Correct one of the two")
    table.check()
    if "duration" in headers and (unit := millis_in(headers["duration"].unit)):
        stated = [row.cells[headers["duration"].position] for row in rows]
        duration, last_digit = np.array([_number(cell) for cell in stated]).reshape(-1, 2).T * float(unit)
        table.complain(
            "end",
            np.abs(end - start - duration) > _DURATION_SLACK + last_digit,
            lambda row: (
                f"is {(end[row] - start[row]) / 1000:g} s after its start, but the duration is {stated[row]}. "
                "Export the report again, and do not save it from a spreadsheet, which drops seconds"
            ),
        )
        table.check()
    return start, end


def _kind(block: Block, name: str, source: str) -> Kind:
    header = block.columns[name]
    if folded(header.unit) in _UTC_DAY_COUNTS:
        return Kind.NUMBER
    if folded(header.unit) in _UTC_DATES or zone_offset(header.unit) == 0:
        return Kind.TIME
    raise InputError(
        f"{source}, line {block.line}, column {header.title!r}: times in {header.unit} are not dates in UTC, and would "
        "be misread. Export the report again with the date format UTCG (STK) or UTCGregorian (GMAT)."
    )


def _rounded_up_and_down(table: Table, column: Column) -> tuple[Millis, Millis]:
    if column.kind is Kind.NUMBER:
        days = table.numbers(column.name)
        table.complain(
            column.name, ~((days > 6000) & (days < 58_000)), "is no date in GMAT's count of days. Correct it"
        )
        millis = np.round((np.clip(np.nan_to_num(days), 0, 58_000) - _GMAT_DAY_OF_1970) * MILLIS_PER_DAY, 2)
        return np.ceil(millis).astype(np.int64), np.floor(millis).astype(np.int64)
    times = table.times(column.name)
    undated = ~times.known | (not table.instants.get(column.name))
    table.complain(column.name, undated, "is not a date and time. Export the report again with dates in UTC")
    return times.up(), times.down()


def _number(cell: str) -> tuple[float, float]:
    """A duration and the worth of its last digit; NaN, which skips the check, for one in some other notation."""
    text = cell.replace(",", ".")
    try:
        return float(text), 10.0 ** -len(text.partition(".")[2])
    except ValueError:
        return np.nan, np.nan
