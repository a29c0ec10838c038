"""The starts and ends in the tables of a report: in UTC, rounded inward, and checked against its durations."""

from skerry.core.arrays import Millis
from skerry.core.errors import InputError, folded
from skerry.core.formats.tables.headers import unit_in
from skerry.core.formats.tables.parts import ZONE
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.units import count_in, millis_in, zone_offset
from skerry.core.formats.timelines import lengths_differ


def read_spans(table: Table, header_line: int) -> tuple[Millis, Millis]:
    """The start and end of every row."""
    for column in ("start", "end"):
        unit = table.unit(column)
        local = ZONE in table and folded(unit) in ("local", "lclg")
        if not (local or folded(unit) in ("", "isoyd", "isoymd") or count_in(unit) or zone_offset(unit) is not None):
            raise InputError(
                f"{table.origin}, line {header_line}, column {table.header(column)!r}: times in {unit} are not dates "
                "in UTC, and would be misread. Export the report with the format UTCG (STK) or UTCGregorian (GMAT)."
            )
    table.check()
    for column in ("start", "end"):
        undated = table.times(column).known & (not table.instants.get(column))
        table.complain(column, undated, "is not a date and time. Export the report again with dates in UTC")
    table.check()
    start, end = table.times("start").up(), table.times("end").down()
    table.complain("end", end < start - 1, "is before its start. Correct one of the two")
    table.check()
    if field := next(iter(table.choices.rivals("duration")), None):
        stated, has_unit = field.cells, millis_in(unit_in(field.header, table.choices.columns["duration"]))
        table.complain(
            "end",
            lengths_differ(table, field, rounded=not has_unit),
            lambda row: (
                f"is {(end[row] - start[row]) / 1000:g} s after its start, but the duration is {stated[row]}. "
                "Export the report again, and do not save it from a spreadsheet, which drops seconds"
            ),
        )
    table.check()
    return start, end
