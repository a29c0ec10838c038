"""A table's cells under its header, before they have a meaning."""

import datetime
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.formats.tables.columns import Column, Kind
from skerry.core.formats.tables.headers import likeness

HEADER_SEARCH_ROWS = 60


class Grid(NamedTuple):
    origin: str  # the file, sheet or frame, as messages name it
    headers: Sequence[str]  # none for an empty file
    cells: Callable[[int], Any]  # a column by position: an Arrow array, or a list of values of mixed types
    place: Callable[[int], str]  # "line 7" for a row's number
    delimiter: str = ""
    title: str = ""  # what stands above the header


def find_header(rows: Sequence[Sequence[str]], columns: Sequence[Column]) -> tuple[int, int]:
    """The number of columns that the likeliest header gives, and its row. Titles and notes may stand above it."""
    scores = [likeness(row, columns) for row in rows[:HEADER_SEARCH_ROWS]]
    if any(scores):
        return max(scores), scores.index(max(scores))
    widths = [sum(map(bool, row)) for row in rows[:HEADER_SEARCH_ROWS]]
    return 0, widths.index(max(widths)) if widths else 0


def plain_array(cells: Any, kind: Kind) -> pa.Array:
    """One array of a plain type, with null for an empty cell. Names, and whatever has no better type, are text."""
    if not isinstance(cells, list) and kind is Kind.NAME and pa.types.is_nested(cells.type):
        cells = cells.to_pylist()
    if isinstance(cells, list):
        cells = pa.array([_spelled(value, kind) for value in cells], pa.string())
    if pa.types.is_dictionary(cells.type):
        chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
        cells = pa.chunked_array([chunk.dictionary.cast(pa.string()).take(chunk.indices) for chunk in chunks], "string")
    if pa.types.is_floating(cells.type) and kind is Kind.NAME:
        return plain_array([None if value != value else value for value in cells.to_pylist()], kind)
    typed = pa.types.is_integer(cells.type) or cells.type == pa.float64()
    typed |= kind is Kind.TIME and pa.types.is_timestamp(cells.type)
    typed |= kind is not Kind.NUMBER and pa.types.is_duration(cells.type)
    if kind is not Kind.NAME and (pa.types.is_decimal(cells.type) or cells.type == pa.float32()):
        cells = cells.cast(pa.string()).cast(pa.float64())  # by way of its digits, so that 0.1 stays 0.1
    elif kind is Kind.NAME or not typed:
        cells = _text(cells.cast(pa.string()), kind)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _text(cells: pa.Array, kind: Kind) -> pa.Array:
    if kind is Kind.NAME:
        empty = pc.equal(cells, "")
    else:
        cells = pc.utf8_trim_whitespace(cells)
        empty = pc.is_in(cells, pa.array(["", "-", "NA", "N/A", "n/a", "null", "NULL", "None", "none", "NaT"]))
    return pc.if_else(empty, None, cells) if pc.any(empty).as_py() else cells


def _spelled(value: object, kind: Kind) -> str | None:
    if isinstance(value, float) and abs(value) < 1e18:
        if value.is_integer():
            return str(int(value))
        if kind is not Kind.NAME:  # as 1234e-3, which no choice of decimal mark can misread
            sign, digits, exponent = Decimal(str(value)).as_tuple()
            return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    if isinstance(value, datetime.timedelta):
        return f"{value // datetime.timedelta(microseconds=1)} us"
    return None if value is None else str(value).encode(errors="replace").decode()  # JSON can hold half a character
