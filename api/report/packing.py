"""Tables as compressed columns, which unpack.js reads. A million rows in JSON would be slow to write and to open."""

import zlib
from base64 import b64encode
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_TIMES = ("start", "end", "release", "deadline", "delete_by")


def packed(table: pa.Table) -> dict[str, Any]:
    """Times become milliseconds. An empty cell becomes "" or NaN."""
    columns = {name: _column(name, table[name].combine_chunks()) for name in table.column_names}
    return {"length": len(table), "columns": columns}


def packed_as_text(table: pa.Table) -> list[tuple[str, dict[str, Any]]]:
    """Pair each header with its cells. The headers are users', so none of them says what its column holds."""
    return [(header, _coded(table[header].combine_chunks().cast(pa.string()))) for header in table.column_names]


def _column(name: str, cells: pa.Array) -> dict[str, Any]:
    if name == "task":  # which hardly repeat
        return {"texts": _texts(cells)}
    if pa.types.is_string(cells.type):
        return _coded(cells)
    if pa.types.is_timestamp(cells.type):
        return _numbers(cells.cast(pa.int64()).to_numpy(zero_copy_only=False))
    numbers = cells.to_numpy(zero_copy_only=False)
    return _numbers(np.rint(1000 * numbers) if name.endswith(_TIMES) else numbers)


def _coded(cells: pa.Array) -> dict[str, Any]:
    coded = cells.fill_null("").dictionary_encode()
    return {"texts": _texts(coded.dictionary), **_numbers(coded.indices.to_numpy())}


def _texts(cells: pa.Array) -> str:
    """Joined by NUL. One within a name is spelled out, as the page would do."""

    def joined(texts: pa.Array) -> bytes:
        return bytes(pc.binary_join(pa.ListArray.from_arrays([0, len(texts)], texts), "\0")[0].as_buffer())

    if (text := joined(cells)).count(0) >= len(cells):
        text = joined(pc.replace_substring(cells, "\0", r"\x00"))
    # The search for repeats pays for long names, which share most of their letters. For short ones it is time lost.
    return _deflated(text, zlib.Z_DEFAULT_STRATEGY if len(text) > 10 * len(cells) else zlib.Z_RLE)


def _numbers(numbers: np.ndarray) -> dict[str, Any]:
    """All the first bytes, then all the second, and so on, since bytes of one rank are alike.

    Whole numbers count from their `least`, in as few bytes as they need. Others keep their eight.
    """
    least, most = (numbers.min(), numbers.max()) if len(numbers) else (0, 0)
    if -(2**52) < least <= most < 2**52 and (numbers.dtype.kind == "i" or (numbers == np.rint(numbers)).all()):
        base, width, words = int(least), (int(most - least).bit_length() + 7) // 8, (numbers - least).astype("<i8")
    else:
        base, width, words = None, 8, numbers.astype("<f8")
    return {"least": base, "bytes": _deflated(words.view(np.uint8).reshape(-1, 8).T[:width].tobytes(), zlib.Z_RLE)}


def _deflated(data: bytes, strategy: int) -> str:
    compressor = zlib.compressobj(1, strategy=strategy)
    return b64encode(compressor.compress(data) + compressor.flush()).decode()
