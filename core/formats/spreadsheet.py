"""CSV that is safe to open in a spreadsheet: no name runs as a formula, and every name can be read back."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

# A name that already looks escaped gets one more apostrophe, so that taking one away is always right.
_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_NEEDS_QUOTES = b'",;\t\r\n'


def escape_names(names: pa.Array) -> pa.Array:
    """Put an apostrophe before each name that a spreadsheet would take for a formula."""
    if (pc.min(names).as_py() or "") >= "A":  # all the signs sort before the letters
        return names
    risky = pc.match_substring_regex(names, f"^{_FORMULA}")
    return pc.if_else(risky, pc.utf8_replace_slice(names, 0, 0, "'"), names) if pc.any(risky).as_py() else names


def unescape_names(names: pa.Array) -> pa.Array:
    escaped = pc.match_substring_regex(names, f"^'{_FORMULA}")
    return pc.if_else(escaped, pc.utf8_slice_codeunits(names, 1), names) if pc.any(escaped).as_py() else names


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
    stream.write(",".join(table.column_names).encode() + b"\n")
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
