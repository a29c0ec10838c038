"""The one reader of tables: any source in, typed columns out, and each fault named by its place.

table = read_table(path, "stations", [Column("antenna", Kind.NAME, ("station",), required=True), ...])
table.complain("latitude", table.numbers("latitude") == 0, "is unlikely. Correct it")
table.check()
"""

import logging
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats, Offsets
from skerry.core.formats.tables.cells import all_different, filled, first_only
from skerry.core.formats.tables.columns import DETECT, Column, Conventions, Kind
from skerry.core.formats.tables.faults import SHOWN_OF_A_KIND, quoted, raise_faults
from skerry.core.formats.tables.grids import Grid, plain_array
from skerry.core.formats.tables.headers import match_columns
from skerry.core.formats.tables.moments import Moments
from skerry.core.formats.tables.rows import data_rows, is_total, units_in_row
from skerry.core.formats.tables.sources import Source, open_grid
from skerry.core.formats.tables.times import Reading, parse_durations, parse_times

__all__ = ["Column", "Conventions", "Kind", "Source", "Table", "read_table"]

log = logging.getLogger("skerry")


def read_table(
    source: Source, name: str, columns: Sequence[Column], conventions: Conventions = DETECT, *, check: bool = True
) -> "Table":
    """Read the columns of the table called `name`. With `check=False`, faults in cells wait in `Table.faults`."""
    table = Table(open_grid(source, name, columns, conventions.encoding), columns, conventions)
    if check:
        table.check()
    return table


class Table:
    """Typed columns by their own names. An absent column reads as empty cells; `in` tells whether it is there."""

    def __init__(self, grid: Grid, columns: Sequence[Column], conventions: Conventions) -> None:
        self.origin = grid.origin
        self.faults: list[str] = []
        self.instants: dict[str, bool] = {}  # for each column that holds times: instants, or plain seconds
        self._grid, self._conventions = grid, conventions
        self._columns = {column.name: column for column in columns}
        self._matches = match_columns(grid.origin, grid.headers, columns, self.faults) if grid.headers else {}
        self._cells = {name: self._load(name) for name in self._matches}
        self.check()
        self._rows = self._data_rows()
        if any(len(cells) > len(self) for cells in self._cells.values()):
            self._cells = {name: cells.take(self._rows) for name, cells in self._cells.items()}
        self._numbers: dict[str, Floats] = {}
        self._times: dict[str, Moments] = {}
        for name in self._cells:
            self._parse(self._columns[name])

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def names(self, column: str) -> pa.Array:
        """Text, with null for an empty cell."""
        return self._cells[column] if column in self else pa.nulls(len(self), pa.string())

    def numbers(self, column: str) -> Floats:
        """Numbers, with the column's default for an empty cell."""
        values = self._numbers[column] if column in self else np.full(len(self), np.nan)
        return np.where(np.isnan(values), self._columns[column].default, values)

    def times(self, column: str) -> Moments:
        """Times or durations, to be rounded to milliseconds by `.up()`, `.down()` or `.nearest()`."""
        return self._times[column] if column in self else Moments.unknown(len(self))

    def header(self, column: str) -> str:
        return self._grid.headers[self._matches[column].position] if column in self else column

    def unit(self, column: str) -> str:
        return self._matches[column].unit if column in self else ""

    def assume_unit(self, column: str, unit: str) -> None:
        """Read a column again, as if its header gave this unit."""
        self._matches[column] = self._matches[column]._replace(unit=unit)
        self._parse(self._columns[column])

    def place(self, row: int) -> str:
        """Where the user finds a row: "line 7" or "row 7"."""
        return self._grid.place(int(self._rows[row]))

    def complain(self, column: str, rows: Flags, problem: str | Callable[[int], str]) -> None:
        """Note a fault in the flagged rows. `problem` follows the cell's value: "is negative. Write ..."."""
        flagged = np.flatnonzero(rows)
        heading = f"column {quoted(self.header(column))}"
        for row in flagged[:SHOWN_OF_A_KIND].tolist():
            cell = self.names(column)[row : row + 1].cast(pa.string())[0]
            value = quoted(cell.as_py()) if cell.is_valid else "the cell"
            said = problem if isinstance(problem, str) else problem(row)
            self.faults.append(f"{self.origin}, {self.place(row)}, {heading}: {value} {said}".rstrip(".") + ".")
        if len(flagged) > SHOWN_OF_A_KIND:
            self.faults.append(f"{self.origin}, {heading}: and {len(flagged) - SHOWN_OF_A_KIND:,} more like these.")

    def check(self) -> None:
        """Raise `InputError` with every fault noted so far."""
        raise_faults(self.faults)

    def require_unique(self, column: str, names: pa.Array) -> None:
        if all_different(names):
            return
        first = pc.index_in(names, names).to_numpy()
        self.complain(
            column,
            filled(names) & (first != np.arange(len(names))),
            lambda row: f"is a duplicate: {self.place(first[row])} has the same name. Give each row its own",
        )

    def _load(self, name: str) -> pa.Array:
        position, kind = self._matches[name].position, self._columns[name].kind
        cells = self._grid.cells(position)
        try:
            return plain_array(cells, kind)
        except pa.ArrowException:
            heading = f"{self.origin}, column {quoted(self._grid.headers[position])}"
            self.faults.append(f"{heading}: cells of type {cells.type} cannot be read. Give a {kind.name.lower()}.")
            return pa.nulls(len(cells), pa.string())

    def _data_rows(self) -> Offsets:
        rows = np.flatnonzero(data_rows(self._cells, {name: self.header(name) for name in self._cells}))
        if len(rows) and (units := units_in_row(self._cells, self._columns, rows[0])):
            log.info(f"{self.origin}, {self._grid.place(rows[0])}: taken for the columns' units")
            self._matches |= {name: self._matches[name]._replace(unit=unit) for name, unit in units.items()}
            rows = rows[1:]
        if len(rows) > 1 and is_total(self._cells, self._columns, rows[-1], self._conventions):
            log.warning(f"{self.origin}, {self._grid.place(rows[-1])}: left out as a row of totals.")
            rows = rows[:-1]
        return rows

    def _parse(self, column: Column) -> None:
        name, cells = column.name, self._cells[column.name]
        complain = partial(self.complain, name)
        if column.required or (column.instead_of and self._columns[column.instead_of].required):
            complain(~filled(cells), "is empty or marked as missing. Fill it in, or remove the row")
        reading = Reading(cells, complain, self.unit(name), self._conventions, self._grid.delimiter, self._written)
        if column.kind is Kind.NUMBER:
            self._numbers[name] = _in_range(reading, column)
        elif column.kind is Kind.DURATION:
            self._times[name] = parse_durations(reading)
        elif column.kind is Kind.TIME:
            self._times[name], dated = parse_times(reading)
            self._require_one_kind(name, dated)
        elif column.unique:
            self.require_unique(name, cells)

    def _written(self) -> list[pa.Array]:
        texts = {name: cells for name, cells in self._cells.items() if pa.types.is_string(cells.type)}
        return [cells for name, cells in texts.items() if self._columns[name].kind is not Kind.NAME]

    def _require_one_kind(self, column: str, dated: Flags) -> None:
        known = self._times[column].known
        if known.any():
            instants = self.instants[column] = bool(2 * (dated & known).sum() >= known.sum())
            kinds = "is plain seconds among dates" if instants else "is a date among plain seconds"
            self.complain(column, known & (dated != instants), f"{kinds}. Do not mix the two kinds of time")


def _in_range(reading: Reading, column: Column) -> Floats:
    values = reading.numbers(reading.cells)
    if column.units and reading.unit:
        if reading.unit.lower() not in column.units:
            problem = f"is in the unknown unit {reading.unit!r}. Use one of: {', '.join(column.units)}"
            reading.complain(first_only(filled(reading.cells)), problem)
        values *= column.units.get(reading.unit.lower(), 1)
    if column.positive:
        reading.complain(values <= 0, "is zero or negative. Write a number above 0")
    elif column.maximum < np.inf:
        outside = (values < column.minimum) | (values > column.maximum)
        reading.complain(outside, f"is out of range. Write a number from {column.minimum:g} to {column.maximum:g}")
    else:
        fault = "negative" if column.minimum == 0 else "too small"
        reading.complain(values < column.minimum, f"is {fault}. Write {column.minimum:g} or more")
    return values
