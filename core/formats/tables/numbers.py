"""Numbers as people write them, with either decimal mark and any grouping of thousands."""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Floats
from skerry.core.formats.tables.cells import Complain, cast_or_none, filled, first_only, flags, matching, only
from skerry.core.formats.tables.columns import Column

_SPACERS = " '\u2019\xa0\u2009\u202f"
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # the decimal mark, and the other as a separator of thousands
_PATTERNS = {
    name: rf"^[+-]?((\d+|[1-9]\d{{0,2}}([{group}{_SPACERS}]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}})"
    rf"([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"
    for name, (mark, group) in _MARKS.items()
}
CURRENCY = r"(?i)(us|ca?|au?|nz|hk)?[$€£¥₹]|\b(usd|eur|gbp|chf|jpy|cny|inr|[ca][au]d|[nsd][oek]k|dollars?|euros?)\b"
"""As a header names one."""

_CURRENCY = r"[ \x{a0}]*([A-Z]{0,2}\p{Sc}|\b(USD|EUR|GBP|CHF|JPY|CNY|INR|[CA][AU]D|[NSD][OEK]K)\b|kr\.?)[ \x{a0}]*"
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def shown_decimal(columns: Iterable[pa.Array]) -> str | None:
    """The decimal mark that most cells need, among those that can be read in one way only."""
    votes = dict.fromkeys(_MARKS, 0)
    for cells in columns:
        point, comma = (matching(cells, pattern) for pattern in _PATTERNS.values())
        votes["point"] += int((point & ~comma).sum())
        votes["comma"] += int((comma & ~point).sum())
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_numbers(
    cells: pa.Array, complain: Complain, decimal: str | None, delimiter: str, neighbours: Callable[[], list[pa.Array]]
) -> Floats:
    """Finite numbers, with NaN for cells that are empty or were complained of.

    The decimal mark is the user's, or else the one that the column shows, or else the one that its neighbours show.
    """
    if not pa.types.is_string(cells.type):
        numbers = cells.cast(pa.float64(), safe=False)
    elif decimal == "comma" or (numbers := _plain_numbers(cells)) is None:
        cells_read = pc.replace_substring(cells, "\u2212", "-")
        decimal = decimal or _choose_decimal(cells_read, complain, delimiter, neighbours)
        numbers = _parse_text(cells_read, complain, decimal)
    values = np.array(numbers.to_numpy(zero_copy_only=False), np.float64)
    unusable = filled(numbers) & ~np.isfinite(values)
    complain(unusable, "is not a finite number. Write a number")
    values[unusable] = np.nan
    return values


def without_currency(cells: pa.Array, complain: Complain) -> pa.Array:
    """Money as spreadsheets save it: `$3.50`, `3,50 €`, and `$ -` for nothing."""
    signs = pc.utf8_trim(pc.extract_regex(cells, f"(?P<sign>{_CURRENCY.replace('(', '(?:')})").flatten()[0], " \xa0")
    if not len(used := pc.unique(signs).drop_null()):
        return cells
    complain(first_only(filled(signs) & ~flags(pc.equal(signs, used[0]))), f"is not in {used[0]}. Use one currency")
    cells = pc.replace_substring_regex(cells, r"^([$£¥] ?\d{1,3}),(\d{3})$", r"\1\2")  # these go with a decimal point
    return pc.replace_substring_regex(pc.replace_substring_regex(cells, f"(,-)?{_CURRENCY}", ""), r"^-\?*$", "0")


def in_range(values: Floats, column: Column, unit: str, complain: Complain) -> Floats:
    """The values in the column's own unit, with a complaint of those outside its range."""
    if column.units and unit:
        if unit.lower() not in column.units:
            problem = f"is in the unknown unit {unit!r}. Use one of: {', '.join(column.units)}"
            complain(first_only(~np.isnan(values)), problem)
        values *= column.units.get(unit.lower(), 1)
    if column.positive:
        complain(values <= 0, "is zero or negative. Write a number above 0")
    elif column.maximum < np.inf:
        outside = (values < column.minimum) | (values > column.maximum)
        complain(outside, f"is out of range. Write a number from {column.minimum:g} to {column.maximum:g}")
    else:
        fault = "negative" if column.minimum == 0 else "too small"
        complain(values < column.minimum, f"is {fault}. Write {column.minimum:g} or more")
    return values


def _plain_numbers(cells: pa.Array) -> pa.Array | None:
    numbers = cast_or_none(cells, pa.float64())
    return None if numbers is None or matching(cells, _EITHER_WAY).any() else numbers


def _choose_decimal(
    cells: pa.Array, complain: Complain, delimiter: str, neighbours: Callable[[], list[pa.Array]]
) -> str:
    if shown := shown_decimal([cells]):
        return shown
    doubtful = matching(cells, _EITHER_WAY)
    if doubtful.any() and (shown := shown_decimal(neighbours())):
        return shown
    if delimiter != ";":  # semicolons come from countries where 1.234 is a thousand and more
        doubtful &= matching(cells, ",")
    complain(
        first_only(doubtful),
        "is ambiguous: its mark may be a decimal mark or a thousands separator. "
        "Say which the decimal mark is, with --decimal point or --decimal comma",
    )
    return "point"


def _parse_text(cells: pa.Array, complain: Complain, decimal: str) -> pa.Array:
    mark, group = _MARKS[decimal]
    valid = matching(cells, _PATTERNS[decimal])
    if (invalid := filled(cells) & ~valid).any():
        other_way = matching(cells, "|".join(_PATTERNS.values()))
        complain(invalid & other_way, f"is not a number with a decimal {decimal}. Use one decimal mark throughout")
        complain(invalid & ~other_way, "is not a number. Write a finite number, with any unit in the header")
    cells = only(cells, valid)
    if matching(cells, f"[{group}{_SPACERS}]").any():
        cells = pc.replace_substring_regex(cells, f"[{group}{_SPACERS}]", "")
    return pc.replace_substring(cells, mark, ".").cast(pa.float64())
