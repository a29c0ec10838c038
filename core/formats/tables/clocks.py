"""Times of day and local times, made into instants by the date and the time zone in their row."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats
from skerry.core.formats.tables.cells import Complain, filled, flags, matching
from skerry.core.formats.tables.dates import CLOCK
from skerry.core.formats.tables.fields import MIDNIGHT
from skerry.core.formats.tables.moments import MILLIS_PER_DAY, Moments
from skerry.core.formats.tables.units import EXCEL, count_in, zone_offset

_OWN_OFFSET = r"(?i):\d\d([.,]\d+)? *([ap]m)? *(z|utcg?|gmt|(utc|gmt)? *[+-]\d[\d:]*)$|t\d+(z|[+-]\d+)$"

_QUARTER_HOUR = 900_000  # no zone changes its offset in between


def with_dates(clocks: pa.Array, dates: pa.Array) -> pa.Array:
    """Each time of day with its date before it. Other cells stay as they are; a date alone is its midnight."""
    clocks = clocks.cast(pa.string())
    dates = pc.replace_substring_regex(pc.utf8_trim_whitespace(dates), MIDNIGHT, "")
    dates = pc.replace_substring_regex(dates, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    both = pc.binary_join_element_wise(dates, pc.utf8_ltrim(clocks, "Tt"), " ")
    return pc.if_else(pa.array(filled(dates) & matching(clocks, CLOCK + r"|^\d+$")), both, clocks)


def local_rows(cells: pa.Array, unit: str) -> Flags:
    """The times for which neither the cell, its type nor the header's unit says which zone they are in."""
    if zone_offset(unit) is not None or count_in(unit) not in (None, EXCEL) or getattr(cells.type, "tz", None):
        return np.zeros(len(cells), np.bool_)
    return ~matching(cells, _OWN_OFFSET) if pa.types.is_string(cells.type) else filled(cells)


def after(starts: Moments, clocks: Moments, rows: Flags, offset: int) -> Moments:
    """Put the flagged times of day, read as of 1970-01-01, on their start's day; or on the next, across midnight."""
    millis = clocks.millis + (starts.millis + offset) // MILLIS_PER_DAY * MILLIS_PER_DAY
    # An end shortly before its start is a slip to be refused, not a span of nearly a day.
    millis += MILLIS_PER_DAY * (starts.millis - millis > MILLIS_PER_DAY // 2)
    return replace(clocks, millis=np.where(rows, millis, clocks.millis))


def in_zones(local: Moments, rows: Flags, zones: pa.Array, complain: Complain, complain_of_zone: Complain) -> Moments:
    """Move the flagged times to UTC."""
    least, most = np.full((2, len(rows)), np.nan)
    for zone in pc.unique(zones).drop_null().to_pylist():
        here = rows & flags(pc.equal(zones, zone))
        least[here], most[here] = _offsets(zone.strip(), local.millis[here])
    unknown = rows & np.isnan(least)
    complain_of_zone(unknown, "is no time zone that Skerry knows. Write a name such as Europe/Oslo, or +02:00")
    complain(
        rows & ~unknown & (least != most), "is skipped or repeated as the clocks change. Write its offset after it"
    )
    return replace(local, millis=local.millis - np.nan_to_num(least).astype(np.int64))


def _offsets(zone: str, local: np.ndarray) -> tuple[Floats | float, Floats | float]:
    """Milliseconds east of Greenwich, by the rules before and after a change of the clocks; NaN for no zone."""
    if re.fullmatch(r"[-+]?(1[0-4]|0?\d)([.,]\d+)?", zone):
        hours = float(zone.replace(",", ".")) * 3_600_000
        return hours, hours
    if (offset := zone_offset(re.sub(r"^(?=\d\d?:)", "+", zone.replace("\u2212", "-")))) is not None:
        return (offset, offset) if abs(offset) <= 14 * 3_600_000 else (np.nan, np.nan)
    quarters, which = np.unique(local // _QUARTER_HOUR, return_inverse=True)
    try:
        rules = ZoneInfo(zone if "/" in zone else "")  # CST and IST each mean several zones
        times = [datetime(1970, 1, 1, tzinfo=rules) + timedelta(minutes=15 * quarter) for quarter in quarters.tolist()]
        folds = [[time.replace(fold=fold).utcoffset() for time in times] for fold in (0, 1)]
    except (KeyError, ValueError, OSError, OverflowError):
        return np.nan, np.nan
    first, second = np.array(folds, "timedelta64[ms]").astype(np.float64)
    return first[which], second[which]
