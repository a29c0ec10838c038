"""The rows under a header that are not data: empty ones, units, a header that comes again, and totals."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags
from skerry.core.formats.tables.cells import filled, flags
from skerry.core.formats.tables.columns import Column, Conventions, Kind
from skerry.core.formats.tables.headers import is_unit
from skerry.core.formats.tables.times import Reading

Cells = Mapping[str, pa.Array]

_TOTAL = re.compile(r"(?i)((grand )?totals?|sum|summe|gesamt|合计|总计):?")


def data_rows(cells: Cells, headers: Mapping[str, str]) -> Flags:
    """Neither the empty rows nor the header, which comes again where files were joined."""
    if not cells:
        return np.zeros(0, np.bool_)
    keep = np.logical_or.reduce([filled(column) for column in cells.values()])
    if len(cells) > 1 and all(pa.types.is_string(column.type) for column in cells.values()):
        keep &= ~np.logical_and.reduce([flags(pc.equal(cells[name], headers[name])) for name in cells])
    return np.asarray(keep)


def units_in_row(cells: Cells, columns: Mapping[str, Column], row: int) -> dict[str, str]:
    """Each column's unit, if the row holds nothing else."""
    units = {name: text.strip("()[]") for name, text in _texts(cells, row).items() if text != "-"}
    money = {name for name, unit in units.items() if columns[name].money and not re.search(r"\d", unit)}
    named = (unit[:1].isalpha() and is_unit(unit, columns[name]) for name, unit in units.items() if name not in money)
    return units if all(named) else {}


def is_total(cells: Cells, columns: Mapping[str, Column], row: int, conventions: Conventions) -> bool:
    """The row is labelled so, and either cannot be data or holds the sums of the rows above."""
    texts = _texts(cells, row)
    if not any(_TOTAL.fullmatch(text) for text in texts.values()):
        return False
    if any(columns[name].required and name not in texts for name in cells):
        return True
    if any(columns[name].kind is Kind.TIME for name in texts):
        return False
    numbers = [
        Reading(cells[name], lambda *_: None, "", conventions).numbers(cells[name])
        for name in texts
        if columns[name].kind is Kind.NUMBER
    ]
    return bool(numbers) and all(np.isclose(np.nansum(values[:row]), values[row]) for values in numbers)


def _texts(cells: Cells, row: int) -> dict[str, str]:
    texts = {name: column[row : row + 1].cast(pa.string())[0].as_py() for name, column in cells.items()}
    return {name: text for name, text in texts.items() if text is not None}
