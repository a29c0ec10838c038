"""Columns of times and durations, from text, numbers or Arrow's own types."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats
from skerry.core.formats.tables.cells import Complain, filled, first_only, flags, matching, only
from skerry.core.formats.tables.columns import Conventions, Kind
from skerry.core.formats.tables.dates import CLOCK, DIGITS, UNKNOWN_ZONE, parse_instants
from skerry.core.formats.tables.grids import plain_array
from skerry.core.formats.tables.moments import NANOS_PER_MILLI, Moments
from skerry.core.formats.tables.numbers import parse_numbers
from skerry.core.formats.tables.units import GMAT, Count, count_in, millis_in, zone_offset

_SECOND = Fraction(1000)
_LARGEST_MILLIS = 2.0**52  # beyond it, a float no longer tells milliseconds apart
NUMERIC = r"^[+\x{2212}-]?[\d.,][\d.,'\x{2019}\pZ]*([eE][+-]?\d+)?$"
_WITH_UNIT = r"^(?P<number>-?[\d.,]+) ?(?P<unit>\pL+)$"
_N = r"\d+(?:[.,]\d+)?"
_IN_PARTS = (
    r"^(?:(?P<d>\d+) days?,? )?(?P<h>\d+):(?P<min>[0-5]\d):(?P<s>[0-5]\d(?:[.,]\d+)?)$",
    rf"(?i)^P(?:(?P<d>{_N})D)?(?:T(?:(?P<h>{_N})H)?(?:(?P<min>{_N})M)?(?:(?P<s>{_N})S)?)?$",
    rf"^(?:(?P<d>\d+) ?d ?)?(?:(?P<h>\d+) ?h ?)?(?:(?P<min>\d+) ?m(?:in)? ?)?(?:(?P<s>{_N}) ?s)?$",
)
_REMARK = re.compile(r"(?i)|optional|required|iso[ -]?(8601|ym?d)?|doy|date ?/?(time)?|[ydmhsftz\W]{6,}")


@dataclass(frozen=True)
class Reading:
    """A column's cells, with all that helps to understand them."""

    cells: pa.Array
    complain: Complain
    unit: str
    conventions: Conventions
    delimiter: str = ","
    neighbours: Callable[[], list[pa.Array]] = list  # the table's other columns of numbers and times, where text

    def numbers(self, cells: pa.Array) -> Floats:
        return parse_numbers(cells, self.complain, self.conventions.decimal, self.delimiter, self.neighbours)


def parse_times(reading: Reading) -> tuple[Moments, Flags]:
    """The times, and which of them are instants as opposed to plain seconds."""
    cells, unit = reading.cells, reading.unit
    count = count_in(unit)
    zone = 0 if _REMARK.fullmatch(unit) or millis_in(unit) or count else zone_offset(unit)
    if pa.types.is_timestamp(cells.type):
        moments = Moments.from_arrow(cells)
        if cells.type.tz is None:
            reading.complain(first_only(moments.known & (zone is None)), UNKNOWN_ZONE)
            moments = Moments(moments.millis - (zone or 0), moments.nanos, moments.known)
        return moments, moments.known
    moments, dated = Moments.unknown(len(cells)), np.zeros(len(cells), np.bool_)
    if pa.types.is_duration(cells.type):
        return Moments.from_arrow(cells), dated
    plain, counted_in = filled(cells), count or millis_in(unit)
    if not pa.types.is_string(cells.type) and not counted_in and 1.9e11 < (pc.min(cells).as_py() or 0) < 2.1e13:
        cells = plain_array(cells.to_pylist(), Kind.NAME)
    if pa.types.is_string(cells.type):
        plain = matching(cells, NUMERIC)
        if plain.any():
            plain &= ~matching(cells, r"^\d+\. ?\d\d?\. ?\d+$" + f"|{DIGITS}" * (not counted_in))  # 28.04.2026
        order = reading.conventions.date_order
        moments, dated = parse_instants(only(cells, ~plain), reading.complain, zone, order, reading.neighbours)
        rest = filled(cells) & ~plain & ~dated
        if rest.any() and (clocks := rest & matching(cells, CLOCK)).any():
            problem = "is not a time, but a time of day. Write its date before it, or in a column called 'date'"
            reading.complain(first_only(clocks), problem)
            rest &= ~clocks
        reading.complain(rest, "is not a time. Write a date and time, such as 2026-04-28T04:00:00Z, or plain seconds")
    if plain.any():
        counted = _counted_instants(reading, plain, count) if count else _counts(reading, plain)
        moments.fill(plain, _rows(counted, plain))
    return moments, moments.known if count else dated


def parse_durations(reading: Reading) -> Moments:
    cells = reading.cells
    if pa.types.is_duration(cells.type):
        moments = Moments.from_arrow(cells)
    elif not pa.types.is_string(cells.type):
        moments = _counts(reading, filled(cells))
    else:
        plain = matching(cells, NUMERIC)
        moments = _counts(reading, plain)
        if (rest := filled(cells) & ~plain).any():
            moments.fill(rest, _rows(_spelled_durations(reading, rest), rest))
    reading.complain(moments.known & (moments.millis < 0), "is negative. Write a duration of zero or more")
    return moments


def _rows(moments: Moments, rows: Flags) -> Moments:
    return Moments(moments.millis[rows], moments.nanos[rows], moments.known[rows])


def _counts(reading: Reading, rows: Flags) -> Moments:
    """Numbers in the header's unit, or else in seconds."""
    unit = millis_in(reading.unit)
    if unit is None and not _REMARK.fullmatch(reading.unit) and zone_offset(reading.unit) != 0:
        problem = f"is in {reading.unit!r}, which is no unit of time that Skerry knows"
        reading.complain(first_only(rows), f"{problem}. Write (ms), (s), (min), (h), (days) or (MJD) in the header")
    return _bounded(reading, reading.numbers(only(reading.cells, rows)), unit or _SECOND)


def _bounded(reading: Reading, values: Floats, unit: Fraction) -> Moments:
    huge = np.abs(values) > _LARGEST_MILLIS / float(unit)
    reading.complain(huge, "is too large for a time. Check the unit, or leave an optional cell empty")
    return Moments.from_numbers(np.where(huge, np.nan, values), unit)


def _counted_instants(reading: Reading, rows: Flags, count: Count) -> Moments:
    values = reading.numbers(only(reading.cells, rows))
    if count is GMAT:  # others who write UTC-MJD mean days since 1858
        reading.complain((values < 6000) | (values > 58_000), "is no date in GMAT's count of days. Correct it")
    moments = _bounded(reading, values - count.at_1970, Fraction(count.millis))
    # The last digits of a count of days are noise, which must not round a whole second inward.
    grain = 10_000 if count is GMAT else NANOS_PER_MILLI
    carry, nanos = np.divmod((moments.nanos + grain // 2) // grain * grain, NANOS_PER_MILLI)
    return Moments(moments.millis + carry, nanos, moments.known)


def _spelled_durations(reading: Reading, rows: Flags) -> Moments:
    """`0:05:30`, `PT5M30S`, `5m 30s` and `5.5 min`."""
    cells = only(reading.cells, rows & matching(reading.cells, r"\d"))
    moments, understood = Moments.unknown(len(cells)), np.zeros(len(cells), np.bool_)
    for layout in _IN_PARTS:
        parts = pc.extract_regex(cells, layout)
        total = replace(Moments.unknown(len(cells)), known=(found := filled(parts)))
        for field, part in zip(parts.type, parts.flatten(), strict=True):
            counts = pc.ascii_lpad(pc.replace_substring(part, ",", "."), 1, "0").cast(pa.float64())
            total = total.plus(_bounded(reading, counts.to_numpy(False), millis_in(field.name) or _SECOND))
        moments.fill(found, _rows(total, found))
        understood |= found
    numbers, units = pc.extract_regex(cells, _WITH_UNIT).flatten()
    for word in pc.unique(units.drop_null()).to_pylist():
        if unit := millis_in(word):
            in_unit = flags(pc.equal(units, word))
            moments.fill(in_unit, _rows(_bounded(reading, reading.numbers(only(numbers, in_unit)), unit), in_unit))
            understood |= in_unit
    reading.complain(rows & ~understood, "is not a duration. Write seconds, or a form such as 0:05:30, 5 min or PT5M")
    return moments
