"""Instants written as text, in every layout that we take, parsed a column at a time."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Millis
from skerry.core.formats.tables.cells import Complain, cast_or_none, filled, first_only, flags, matching, only
from skerry.core.formats.tables.moments import MILLIS_PER_DAY, NANOS_PER_MILLI, Moments

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:length]: at + 1 for at, name in enumerate(_MONTHS.split()) for length in (3, 4, 9)}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_ZONE = r" *(?P<zone>z|utcg?|gmt)? *(?:(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
_CLOCK = (
    rf"(?:(?:[t_:/-]|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d){_FRACTION})?"
    rf"[ \x{{a0}}\x{{202f}}]*(?P<half>[ap]\.?m\.?)?{_ZONE})?"
)
CLOCK = r"(?i)^t?\d\d?:\d\d(:\d\d([.,]\d+)?)?\W?([ap]\.?m\.?)? *(z|utcg?|gmt)? *([+-][\d:]+)?$"
"""A time of day alone."""
DIGITS = r"^(19|20)\d{10}(\d\d(\.\d+)?)?$"
"""A date and time with no marks, which as seconds would be thousands of years."""
_YEAR = r"(?P<year>\d{4}|\d\d)"
_ANY_ORDER = rf"(?P<first>\d\d?)[/-](?P<middle>\d\d?)[/-]{_YEAR}"
_DOTTED = rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}{_CLOCK}"
_LAYOUTS = (
    r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?" + _CLOCK,
    rf"{_WEEKDAY}(?P<day>\d\d?)\.?[ /-]*(?P<name>[a-z]{{3,9}})\.?[ /-]*{_YEAR}{_CLOCK}",
    r"(?P<year>\d{4})[-/:.](?P<day_of_year>\d{3})" + _CLOCK,
    _DOTTED,
    _ANY_ORDER + _CLOCK,
    rf"{_WEEKDAY}(?P<name>[a-z]{{3,9}})\.? +(?P<day>\d\d?),? +(?P<year>\d{{4}}){_CLOCK}",
    r"(?P<year>\d{4})[ /-](?P<name>[a-z]{3,9})[ /-](?P<day>\d\d?)" + _CLOCK,
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[t_ -]?"
    rf"(?P<hour>\d\d)(?P<minute>\d\d)(?:(?P<second>\d\d){_FRACTION})?{_ZONE}",
)


class _Fields:
    """The parts of the cells that one layout matched. A part that is not written reads as empty, or as 0."""

    def __init__(self, parts: pa.StructArray) -> None:
        self.count = len(parts)
        self.parts = {field.name: part for field, part in zip(parts.type, parts.flatten(), strict=True)}

    def text(self, name: str) -> pa.Array:
        return self.parts[name] if name in self.parts else pa.repeat("", self.count)

    def length(self, name: str) -> Millis:
        return np.asarray(pc.binary_length(self.text(name)).to_numpy(), np.int64)

    def number(self, name: str) -> Millis:
        if not self.length(name).any():
            return np.zeros(self.count, np.int64)
        return np.asarray(pc.ascii_lpad(self.text(name), 1, "0").cast(pa.int64()).to_numpy())


def parse_instants(
    cells: pa.Array,
    complain: Complain,
    zone: int | None,
    date_order: str | None,
    neighbours: Callable[[], list[pa.Array]],
) -> tuple[Moments, Flags]:
    """The instants, and which cells are laid out as one. `zone` is the offset of cells that carry none, if known."""
    for unit, (cell_zone, offset) in product(("us", "ns"), (("UTC", 0), (None, zone))):
        if offset is not None and (stamps := cast_or_none(cells, pa.timestamp(unit, cell_zone))) is not None:
            moments = Moments.from_arrow(stamps)
            return replace(moments, millis=moments.millis - offset), filled(cells)

    moments, waiting, zoned = Moments.unknown(len(cells)), filled(cells), np.zeros(len(cells), np.bool_)
    for layout in _LAYOUTS:
        if not waiting.any():
            break
        parts = pc.extract_regex(only(cells, waiting), f"(?i)^{layout}$")
        if not (rows := filled(parts)).any():
            continue
        fields = _Fields(parts.drop_null())
        if layout == _DOTTED and date_order == "mdy":
            _name_parts(fields, ("day", "month", "year"), date_order)
        elif "first" in fields.parts:
            _name_parts(
                fields, ("first", "middle", "year"), date_order or _choose_order(cells, rows, complain, neighbours)
            )
        zoned[rows] = fields.length("zone") + fields.length("sign") > 0
        moments.fill(rows, _instants(fields, np.where(zoned[rows], 0, zone or 0)))
        waiting &= ~rows
    dated = filled(cells) & ~waiting
    complain(dated & ~moments.known, "is not a real date and time. Correct it, or give --date-order if that is wrong")
    if zone is None:
        complain(first_only(dated & ~zoned), UNKNOWN_ZONE)
    return moments, dated


UNKNOWN_ZONE = (
    "has no offset, and the header's unit is no time zone that Skerry knows. "
    "Write (UTC) or an offset such as (UTC+2) in the header"
)


def _possible_orders(columns: Iterable[pa.Array]) -> list[str]:
    """The orders of day, month and year that most dates allow."""
    misfits = dict.fromkeys(("dmy", "mdy", "ymd"), 0)
    for cells in columns:
        fields = _Fields(pc.extract_regex(cells, "^" + _ANY_ORDER).drop_null())
        first, middle, last = fields.number("first"), fields.number("middle"), fields.number("year")
        misfits["dmy"] += int(((first > 31) | (middle > 12)).sum())
        misfits["mdy"] += int(((first > 12) | (middle > 31)).sum())
        misfits["ymd"] += int(((first < 20) | (middle > 12) | (last > 31)).sum())
    return [order for order, count in misfits.items() if count == min(misfits.values())]


def _choose_order(cells: pa.Array, rows: Flags, complain: Complain, neighbours: Callable[[], list[pa.Array]]) -> str:
    orders = _possible_orders([cells])
    if len(orders) > 1:
        orders = [order for order in _possible_orders([cells, *neighbours()]) if order in orders] or orders
    if len(orders) > 1:
        options = " or ".join(f"--date-order {order}" for order in orders)
        problem = "is ambiguous: nothing in the column tells the day from the month or year"
        complain(first_only(rows), f"{problem}. Give {options}")
    return orders[0]


def _name_parts(fields: _Fields, groups: tuple[str, str, str], order: str) -> None:
    written = [fields.parts[group] for group in groups]
    names = {"d": "day", "m": "month", "y": "year"}
    fields.parts.update({names[letter]: part for letter, part in zip(order, written, strict=True)})


def _instants(fields: _Fields, assumed_offset: Millis) -> Moments:
    days, real_date = _days(fields)
    hour, minute, second = fields.number("hour"), fields.number("minute"), fields.number("second")
    real_clock = (minute < 60) & (second <= 60) & ((hour < 24) | ((hour == 24) & (minute + second == 0)))
    if (twelve_hour := fields.length("half") > 0).any():
        real_clock &= ~twelve_hour | (hour <= 12)
        hour = np.where(twelve_hour, hour % 12 + 12 * matching(fields.text("half"), "(?i)p"), hour)
    offset = fields.number("zone_hour") * 60 + fields.number("zone_minute")
    real_clock &= offset < 24 * 60
    offset = np.where(flags(pc.equal(fields.text("sign"), "-")), -offset, offset)
    millis, nanos = np.divmod(_fraction_nanos(fields.text("fraction")), NANOS_PER_MILLI)
    millis += days * MILLIS_PER_DAY + ((hour * 60 + minute - offset) * 60 + second) * 1000 - assumed_offset
    return Moments(millis, nanos, real_date & real_clock)


def _days(fields: _Fields) -> tuple[Millis, Flags]:
    """Days since 1970, and whether the calendar has such a date."""
    year = fields.number("year")
    year = np.where(fields.length("year") > 2, year, year + np.where(year < 70, 2000, 1900))
    if "day_of_year" in fields.parts:
        month, day, months_spanned = np.ones_like(year), fields.number("day_of_year"), 12
    elif "name" in fields.parts:
        found = pc.index_in(pc.ascii_lower(fields.text("name")), pa.array(list(_MONTH_NUMBERS)))
        month = pc.fill_null(pa.array(list(_MONTH_NUMBERS.values())).take(found), 0).to_numpy()
        day, months_spanned = fields.number("day"), 1
    else:
        month, day, months_spanned = fields.number("month"), fields.number("day"), 1
    months = (year - 1970) * 12 + month - 1
    first, following = (
        count.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for count in (months, months + months_spanned)
    )
    return first + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)


def _fraction_nanos(digits: pa.Array) -> Millis:
    nanos = pc.ascii_rpad(pc.utf8_slice_codeunits(digits, 0, 9), 9, "0").cast(pa.int64()).to_numpy()
    finer = matching(digits, r"^\d{3}0{6,}[1-9]")  # must still round up
    return np.asarray(nanos + finer, np.int64)
