"""A column as the file has it, before it has a meaning: what its header says, and what its cells look like."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats, Offsets
from skerry.core.formats.tables.cells import flags, matching, only, probe
from skerry.core.formats.tables.columns import Column, Kind
from skerry.core.formats.tables.dates import CLOCK, DIGITS, parse_instants
from skerry.core.formats.tables.grids import Grid, plain_array
from skerry.core.formats.tables.headers import says, words
from skerry.core.formats.tables.numbers import parse_numbers, without_currency

MIDNIGHT = r"(?i)[ t]0?0:00(:00(\.0+)?)?( ?z| am)?$"
"""What a spreadsheet or a frame adds to a date."""

YES, NO = r"(?i)^(true|yes|y|x|1|ja|oui|s[ií]|[✓✔☑])$", r"^(?i:false|no|n|0|nein|non|[✗✘☐])$"

_DATE_LIKE = r"\d.*[-/:._ Tt年].*\d"
_DURATION = r"^(\d+ days?,? )?\d+:\d\d:\d\d|^([\d.,]+ ?\pL{1,7} ?)+$|^PT?\d"


class Field:
    """Its cells are read only when they are asked for, and judged by a sample from all over the table."""

    def __init__(self, grid: Grid, position: int) -> None:
        self.position = position
        self.label = grid.headers[position]
        """Its header as written, with its unit if that stands in a row below."""
        self.header = self.label or f"column {position + 1}"
        self.words = words(self.label)
        self._grid = grid
        self._rows: Offsets | None = None

    def says(self, pattern: str | None) -> bool:
        return says(self.label, pattern)

    def narrow(self, rows: Offsets) -> None:
        """Look at these rows of the file alone from now on."""
        self._rows = rows
        for name in ("written", "spellings", "cells", "sample", "distinct", "numbers", "instants"):
            vars(self).pop(name, None)

    def take_unit(self, row: int) -> None:
        """Add the cell of a row of units to the label."""
        self.narrow(np.array([row]))
        self.label = f"{self.label} {self.cells[0].as_py() or ''}".strip()
        self.words = words(self.label)

    @cached_property
    def written(self) -> pa.Array:
        """The cells as text, with marks such as `N/A` as they stand."""
        return self._as_text(Kind.NAME)

    @cached_property
    def spellings(self) -> list[str]:
        """The distinct cells as they are written, which is how an answer names them."""
        return list(pc.unique(self.written).drop_null().to_pylist())

    @cached_property
    def cells(self) -> pa.Array:
        """The cells as text, with marks such as `N/A` empty."""
        return self._as_text(Kind.NUMBER)

    def _as_text(self, kind: Kind) -> pa.Array:
        cells = self._grid.cells(self.position)
        try:
            text = plain_array(cells, kind).cast(pa.string())
        except pa.ArrowException:  # lists and the like
            text = plain_array(cells.to_pylist(), kind)
        if self._rows is not None:
            return text if len(text) == len(self._rows) else text.take(self._rows)
        return only(text, ~flags(pc.equal(text, self.header)))

    @cached_property
    def sample(self) -> pa.Array:
        sample = probe(self.cells)
        if len(sample) == len(self.cells) - self.cells.null_count:
            return sample
        return pa.concat_arrays([sample, pa.array(list(pc.min_max(self.cells).as_py().values()), pa.string())])

    @cached_property
    def distinct(self) -> pa.Array:
        return pc.unique(self.cells).drop_null()

    def holds(self, pattern: str) -> bool:
        return _most(matching(self.sample, pattern))

    @cached_property
    def numbers(self) -> Floats:
        """The sample, if it is mostly numbers, and else nothing. A degree sign or a currency does not hinder."""
        cells = pc.replace_substring_regex(without_currency(self.sample, lambda *_: None), r" ?([°º]|deg)$", "")
        values = parse_numbers(cells, lambda *_: None, None, ",", list)
        return values[~np.isnan(values)] if _most(~np.isnan(values)) else values[:0]

    @cached_property
    def instants(self) -> Floats:
        """The sample in milliseconds since 1970, with day and month both ways round, if it is mostly dates."""
        cells = plain_array(self.numbers.tolist(), Kind.NAME) if len(self.numbers) else self.sample
        stamped = self.says(r"time|date|utc|\b(start|end|aos|los|at|by|due|acq\w*)\b") and _most(
            matching(cells, DIGITS)
        )
        if not stamped and (len(self.numbers) or not self.holds(_DATE_LIKE)):
            return np.zeros(0)
        readings = [parse_instants(cells, lambda *_: None, 0, order, list) for order in ("dmy", "mdy")]
        found = [moments.millis[moments.known] for moments, dated in readings if _most(dated)]
        return np.concatenate([np.zeros(0), *found])

    @property
    def is_typed_time(self) -> bool:
        """Whether Parquet or a frame says so. As text, a duration of theirs is a bare number."""
        cells = self._grid.cells(self.position)
        return not isinstance(cells, list) and pa.types.is_temporal(cells.type)

    @property
    def holds_clocks(self) -> bool:
        return self.holds(CLOCK)

    @property
    def holds_dates(self) -> bool:
        """Days, with no time of day."""
        timed = matching(pc.replace_substring_regex(self.sample, MIDNIGHT, ""), r"\d:\d\d|\d[Tt]\d|^\d{8}.?\d{4}")
        spelled = len(self.instants) > 0 and not len(self.numbers)
        return not timed.any() and (spelled or self.holds(r"^20\d\d[01]\d[0-3]\d$"))

    @property
    def holds_times(self) -> bool:
        return len(self.instants) > 0 or self.holds_clocks

    @property
    def holds_serials(self) -> bool:
        return self.holds(r"^\d+$")

    def fits(self, column: Column) -> bool:
        """Whether the cells are of the column's kind."""
        if column.kind is Kind.NAME:
            return len(self.sample) > 0 and not self.holds_times
        if column.kind is Kind.TIME:
            return self.holds_times or len(self.numbers) > 0
        if column.kind is Kind.DURATION:
            return len(self.numbers) > 0 or self.holds(_DURATION)
        if column.hemispheres is not None and self.holds(r"\d ?[°º]|\d ?[NSEW]$"):
            return True
        if self.holds(r"^-?[\d.,]+ ?\pL[\pL/]*$"):  # with a unit, which the reader will ask to have in the header
            return True
        return _most((self.numbers >= column.minimum) & (self.numbers <= column.maximum))


def is_data(cell: str) -> bool:
    """A number, date or time, such as no header is."""
    return re.fullmatch(r"(?i)[-+]?[\d.,]+|.*\d:\d\d.*|\d+[-/.]\w+[-/.]\d+", cell) is not None


def _most(flagged: Flags) -> bool:
    return bool(2 * flagged.sum() > len(flagged))
