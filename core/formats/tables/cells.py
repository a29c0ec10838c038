"""What the parsers of numbers and times share."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags

Complain: TypeAlias = Callable[[Flags, str], None]
"""Reports the flagged cells of a column, if there are any, with what is wrong and how to mend it."""

_PROBE_ROWS = 200


def flags(mask: pa.Array) -> Flags:
    return np.asarray(pc.fill_null(mask, False).to_numpy(zero_copy_only=False), np.bool_)


def filled(cells: pa.Array) -> Flags:
    return flags(cells.is_valid())


def matching(cells: pa.Array, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(cells, pattern))


def only(cells: pa.Array, keep: Flags) -> pa.Array:
    """The same cells, with all others empty."""
    return cells if keep.all() else pc.if_else(pa.array(keep), cells, None)


def share_in(values: pa.Array, known: pa.Array) -> float:
    """How many of the values are among the known ones, from 0 to 1."""
    return float(filled(pc.index_in(values, known)).sum() / max(len(values), 1))


def probe(cells: pa.Array) -> pa.Array:
    """A few filled cells from all over a column."""
    cells = cells.drop_null()
    return cells.take(np.arange(0, len(cells), len(cells) // _PROBE_ROWS + 1))


def cast_or_none(cells: pa.Array, target: pa.DataType) -> pa.Array | None:
    """Arrow's own fast conversion, where every cell allows it."""
    try:
        probe(cells).cast(target)  # Arrow is slow to fail on a long column
        return cells.cast(target)
    except pa.ArrowInvalid:
        return None


def first_only(flagged: Flags) -> Flags:
    """For a fault of the whole column, which one cell shows as well as all."""
    return np.asarray(flagged & (np.cumsum(flagged) == 1))
