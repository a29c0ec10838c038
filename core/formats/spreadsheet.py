"""CSV that is safe to open in a spreadsheet: no name runs as a formula, and every name can be read back."""

import csv
import io
import re
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from skerry.core.formats.results import FORMAT_VERSION

# A spreadsheet may split a line at semicolons or tabs, and then pays no heed to our quotes. So each of these, and each
# line break, may begin a cell. What already looks escaped gets one more apostrophe, so that taking one away is right.
_CELL_START = r"(^|[;\t\r\n])"
_FORMULA = r"""['"\s]*[=+\-@]"""
_RISKY = re.compile(rf"(?:^(?='*[\t\r])|{_CELL_START}(?={_FORMULA}))", re.ASCII)
_ESCAPED = re.compile(rf"(?:^'(?='*[\t\r])|{_CELL_START}'(?={_FORMULA}))", re.ASCII)
_ESCAPED_IN_FORMAT_1 = re.compile(r"(^)'(?='*(?:\s*[=+\-@]|[\t\r]))", re.ASCII)
_NEEDS_QUOTES = b'",;\t\r\n'


def escape_names(names: pa.Array) -> pa.Array:
    """Put an apostrophe before each name, or part of one, that a spreadsheet would take for a formula."""
    all_begin_with_letters = (pc.min(names).as_py() or "") >= "A"
    if all_begin_with_letters and not _holds_any(names, b";\t\r\n"):
        return names
    return _replaced(names, rf"^'*[\t\r]|{_CELL_START}{_FORMULA}", _RISKY, r"\1'")


def unescape_names(names: pa.Array, format_version: int = FORMAT_VERSION) -> pa.Array:
    return _replaced(names, f"{_CELL_START}'", _ESCAPED if format_version > 1 else _ESCAPED_IN_FORMAT_1, r"\1")


def _replaced(names: pa.Array, sign: str, pattern: re.Pattern[str], replacement: str) -> pa.Array:
    """Arrow's expressions cannot look ahead, so Python's do the work on the few names that show the `sign`."""
    flagged = pc.fill_null(pc.match_substring_regex(names, sign), False)
    if not pc.any(flagged).as_py():
        return names
    changed = [pattern.sub(replacement, name) for name in names.filter(flagged).to_pylist()]
    return pc.replace_with_mask(names, flagged, pa.array(changed, names.type))


def write_csv(table: pa.Table, stream: BinaryIO) -> None:
    """UTF-8, with names escaped and instants in ISO 8601. Text is quoted only where some of it has to be."""
    columns, quoted = [], False
    for column in table.columns:
        column = column.combine_chunks()
        if pa.types.is_timestamp(column.type):
            column = iso_8601(column)
        elif pa.types.is_floating(column.type):
            column = _without_exponents(column)
        elif pa.types.is_string(column.type):
            quoted |= _holds_any(column, _NEEDS_QUOTES)
            column = escape_names(column)
        columns.append(column)
    header = io.StringIO()
    headers = escape_names(pa.array(table.column_names)).to_pylist()
    csv.writer(header, lineterminator="\n").writerow(headers)
    stream.write(header.getvalue().encode())
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
    pyarrow.csv.write_csv(pa.table(columns, table.column_names), stream, options)


def iso_8601(instants: pa.Array) -> pa.Array:
    # Many times faster than `strftime`, which looks up the time zone for each row.
    text = instants.cast(pa.timestamp("ms")).cast(pa.string())
    return pc.binary_replace_slice(pc.binary_replace_slice(text, 10, 11, "T"), 23, 23, "Z")


def _without_exponents(numbers: pa.Array) -> pa.Array:
    """Arrow writes the shortest digits that read back the same, but would write 1780272600000 as 1.7802726e+12."""
    least, most = pc.min_max(numbers).as_py().values()
    if least is None or 0.001 <= least <= most < 1e6:
        return numbers
    text = numbers.cast(pa.string())
    odd = pc.fill_null(pc.match_substring(text, "e"), False)
    if not pc.any(odd).as_py():
        return numbers
    plain = [np.format_float_positional(number, trim="-") for number in numbers.filter(odd).to_pylist()]
    return pc.replace_with_mask(text, odd, pa.array(plain))


def _holds_any(names: pa.Array, characters: bytes) -> bool:
    text = bytes(names.buffers()[2] or b"")
    return any(character in text for character in characters)
