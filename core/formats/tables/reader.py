"""The one reader of tables: any source in, typed columns out, and each fault named by its place.

table = read_table(path, "stations", [Column("antenna", Kind.NAME, ("station",), required=True), ...])
table.complain("latitude", table.numbers("latitude") == 0, "is unlikely. Correct it")
table.check()
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats, Offsets
from skerry.core.errors import SHOWN_OF_A_KIND, folded, quoted
from skerry.core.formats.tables.angles import in_hemispheres, parse_angles, with_minutes
from skerry.core.formats.tables.cells import filled, matching
from skerry.core.formats.tables.choices import Choices, with_given
from skerry.core.formats.tables.clocks import after, in_zones, local_rows, with_dates
from skerry.core.formats.tables.columns import DETECT, IGNORE, Column, Conventions, Kind, Meaning
from skerry.core.formats.tables.dates import CLOCK
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.grids import plain_array
from skerry.core.formats.tables.headers import unit_in
from skerry.core.formats.tables.moments import Moments
from skerry.core.formats.tables.numbers import in_range, without_currency
from skerry.core.formats.tables.parts import ZONE, find_parts, joined, parts_of
from skerry.core.formats.tables.questions import Fault, refuse, with_kept_answers
from skerry.core.formats.tables.rows import data_rows, is_total, units_in_row
from skerry.core.formats.tables.sources import Source, open_grid
from skerry.core.formats.tables.times import Reading, parse_durations, parse_times
from skerry.core.formats.tables.units import is_time_unit, zone_offset
from skerry.core.warnings import warn

__all__ = ["Column", "Conventions", "Kind", "Source", "Table", "read_table"]

log = logging.getLogger("skerry")


def read_table(source: Source, name: str, columns: Sequence[Column], conventions: Conventions = DETECT) -> "Table":
    """Read the columns of the table called `name`, or raise `InputError`. Its other columns are left out."""
    table = Table(source, name, columns, conventions)
    table.choices.report()
    table.check()
    return table


class Table:
    """Typed columns by their own names. An absent column reads as empty cells; `in` tells whether it is there.

    Faults and questions wait in `faults`, so that a reader can go on to find the rest and give them all at once.
    """

    def __init__(self, source: Source, name: str, columns: Sequence[Column], conventions: Conventions) -> None:
        conventions = with_kept_answers(conventions, source)
        grid = open_grid(source, name, with_given(columns, name, conventions), conventions.encoding)
        self.origin = grid.origin
        self.title = grid.title
        self.wanted = columns
        self.choices = Choices(grid, name, [*columns, *parts_of(columns)], conventions)
        self.faults = self.choices.faults
        self.instants: dict[str, bool] = {}  # for each column that holds times: instants, or plain seconds
        self._grid = grid
        self._conventions = conventions
        self._columns = self.choices.columns
        self.choices.obey()
        self.choices.choose(columns)
        for column in (column for column in columns if column.name in self.choices.taken):
            find_parts(self.choices, column)
        self.is_whole = not grid.headers or self.choices.require(columns)
        """Whether it has every column that is required."""
        taken = self.choices.taken
        self._cells = {name: self._load(it.field, self._columns[name].kind, self.faults) for name, it in taken.items()}
        self._set_rows(self._data_rows())
        self.serials = np.arange(1, len(self) + 1)  # each row's number, which stays if others are left out
        if any(len(cells) > len(self) for cells in self._cells.values()):
            self._cells = {column: cells.take(self._rows) for column, cells in self._cells.items()}
        self._numbers: dict[str, Floats] = {}
        self._times: dict[str, Moments] = {}
        self._local: dict[str, Moments] = {}  # the times, before the row's zone moved them
        self._parse_faults: dict[str, list[Fault]] = {}
        for column in (column for column in columns if column.name in self):
            self._parse(column)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def names(self, column: str) -> pa.Array:
        """Text, with null for an empty cell."""
        if f"{column}_site" in self:
            return joined(self._cells[f"{column}_site"], self._cells[column])
        return self._cells[column] if column in self else pa.nulls(len(self), pa.string())

    def numbers(self, column: str) -> Floats:
        """Numbers, with the column's default for an empty cell."""
        values = self._numbers[column] if column in self else np.full(len(self), np.nan)
        return np.where(np.isnan(values), self._columns[column].default, values)

    def times(self, column: str) -> Moments:
        """Times or durations, to be rounded to milliseconds by `.up()`, `.down()` or `.nearest()`."""
        return self._times[column] if column in self else Moments.unknown(len(self))

    def header(self, column: str) -> str:
        return self.choices.taken[column].field.header if column in self else column

    def unit(self, column: str) -> str:
        return self.choices.taken[column].unit if column in self else ""

    def assume_unit(self, column: str, unit: str) -> None:
        """Read a column again, as if its header gave this unit."""
        self.choices.taken[column] = self.choices.taken[column]._replace(unit=unit)
        self._parse(self._columns[column])

    def take(self, column: str, field: Field, site: Field | None = None) -> None:
        """Read a column from another field, or from one at all, now that more is known."""
        before = dict(self.choices.taken)
        self.drop(f"{column}_site")
        self.choices.take(column, field)
        if site:
            self.choices.take(f"{column}_site", site)
        for name, choice in self.choices.taken.items():
            if choice != before.get(name) or name not in self:
                self._cells[name] = self._load(choice.field, self._columns[name].kind, self.faults).take(self._rows)
        self._parse(self._columns[column])

    def drop(self, column: str) -> None:
        """Make a column's field spare again."""
        self.choices.taken.pop(column, None)
        self._cells.pop(column, None)
        self._forget_faults(column)

    def keep(self, rows: Flags) -> None:
        """Leave out the other rows, with the faults in their cells."""
        if not rows.all():
            self._set_rows(self._rows[rows])
            self.serials = self.serials[rows]
            self._cells = {column: cells.filter(rows) for column, cells in self._cells.items()}
            for column in (column for column in self.wanted if column.name in self):
                self._parse(column)

    def values_in(self, field: Field, column: str) -> Floats:
        """A spare field as that column of times would read it, in milliseconds. NaN where the two do not compare."""
        wanted, faulty, nothing = self._columns[column], list[np.bool_](), np.full(len(self), np.nan)
        unit, cells = unit_in(field.header, wanted), self._load(field, wanted.kind, []).take(self._rows)
        reading = replace(self._reading("start" if column not in self else column), cells=cells, unit=unit)
        reading = replace(reading, complain=lambda rows, _: faulty.append(rows.any()))
        if wanted.kind is Kind.DURATION:
            moments, alike = parse_durations(reading), np.True_
        else:
            moments, dated = parse_times(reading)
            alike = (dated == self.instants.get(column, dated)) & (ZONE not in self)
        return nothing if any(faulty) else np.where(moments.known & alike, moments.millis, np.nan)

    def place(self, row: int) -> str:
        """Where the user finds a row: "line 7" or "row 7"."""
        return self._grid.place(int(self._rows[row]))

    def complain(self, column: str, rows: Flags, problem: str | Callable[[int], str]) -> None:
        """Note a fault in the flagged rows. `problem` follows the cell's value: "is negative. Write ..."."""
        flagged = np.flatnonzero(rows)
        for row in flagged[:SHOWN_OF_A_KIND].tolist():
            self.faults.append(self.fault(column, row, problem if isinstance(problem, str) else problem(row)))
        if (more := len(flagged) - SHOWN_OF_A_KIND) > 0:
            self.faults.append(f"{self.origin}, column {quoted(self.header(column))}: and {more:,} more like these.")

    def fault(self, column: str, row: int, problem: str) -> str:
        cell = self.names(column)[row : row + 1].cast(pa.string())[0]
        value = quoted(cell.as_py()) if cell.is_valid else "the cell"
        return (
            f"{self.origin}, {self.place(row)}, column {quoted(self.header(column))}: {value} {problem}".rstrip(".")
            + "."
        )

    def check(self) -> None:
        """Raise `InputError` with every fault noted so far."""
        refuse(self.faults)

    def require_unique(self, column: str, names: pa.Array) -> None:
        first = pc.index_in(names, names).to_numpy()
        self.complain(
            column,
            filled(names) & (first != np.arange(len(names))),
            lambda row: f"is a duplicate: {self.place(first[row])} has the same name. Give each row its own",
        )

    def _load(self, field: Field, kind: Kind, faults: list[Fault]) -> pa.Array:
        cells = self._grid.cells(field.position)
        try:
            return plain_array(cells, kind)
        except pa.ArrowException:
            heading = f"{self.origin}, column {quoted(field.header)}"
            faults.append(f"{heading}: cells of type {cells.type} cannot be read. Give a {kind.name.lower()}.")
            return pa.nulls(len(cells), pa.string())

    def _set_rows(self, rows: Offsets) -> None:
        self._rows = rows
        for field in self.choices.fields:
            field.narrow(rows)

    def _data_rows(self) -> Offsets:
        rows = np.flatnonzero(data_rows(self._cells, {name: self.header(name) for name in self._cells}))
        if len(rows) and (units := units_in_row(self._cells, self._columns, rows[0])):
            log.info(f"{self.origin}, {self._grid.place(rows[0])}: taken for the columns' units")
            self.choices.taken |= {name: self.choices.taken[name]._replace(unit=unit) for name, unit in units.items()}
            for field in self.choices.spare():
                field.take_unit(rows[0])
            rows = rows[1:]
        if len(rows) > 1 and is_total(self._cells, self._columns, rows[-1], self._conventions):
            warn(f"{self.origin}, {self._grid.place(rows[-1])}: left out as a row of totals.")
            rows = rows[:-1]
        return rows

    def _forget_faults(self, column: str) -> None:
        for outdated in self._parse_faults.pop(column, []):
            self.faults.remove(outdated)

    def _parse(self, column: Column) -> None:
        name, cells = column.name, self.names(column.name)
        self._forget_faults(name)
        earlier = len(self.faults)
        if column.required or (column.instead_of and self._columns[column.instead_of].required):
            self.complain(name, ~filled(cells), "is empty or marked as missing. Fill it in, or remove the row")
        if column.kind is Kind.NUMBER:
            self._parse_numbers(column)
        elif column.kind is Kind.DURATION:
            self._times[name] = parse_durations(self._reading(name))
        elif column.kind is Kind.TIME:
            self._parse_times(name)
        elif column.unique:
            self.require_unique(name, cells)
        if self.faults[earlier:] and not column.required and not folded(self.header(name)).startswith(folded(name)):
            option = Meaning(self.choices.table, self.header(name), IGNORE)
            self.faults.append(
                f"{self.origin}: if column {quoted(self.header(name))} is not the {name}, give {option}."
            )
        self._parse_faults[name] = self.faults[earlier:]

    def _reading(self, name: str) -> Reading:
        complain = partial(self.complain, name)
        return Reading(
            self._cells[name], complain, self.unit(name), self._conventions, self._grid.delimiter, self._written
        )

    def _parse_numbers(self, column: Column) -> None:
        name, reading = column.name, self._reading(column.name)
        if column.hemispheres is None:
            priced = column.money and pa.types.is_string(reading.cells.type)
            values = reading.numbers(without_currency(reading.cells, reading.complain) if priced else reading.cells)
        else:
            values = parse_angles(reading, column.hemispheres)
        if parts := [part for part in (f"{name}_minutes", f"{name}_seconds") if part in self]:
            for part in parts:
                self._parse_numbers(self._columns[part])
            values = with_minutes(
                values, self.numbers(f"{name}_minutes"), self.numbers(f"{name}_seconds"), reading.complain
            )
        if (side := f"{name}_hemisphere") in self:
            values = in_hemispheres(values, self.names(side), column.hemispheres or "", partial(self.complain, side))
        self._numbers[name] = in_range(values, column, reading.unit, reading.complain)

    def _parse_times(self, name: str) -> None:
        reading = self._reading(name)
        timed = [column.name for column in self.wanted if column.kind is Kind.TIME]
        start = next((other for other in timed[: timed.index(name)] if self.instants.get(other)), None)
        undated = np.zeros(len(self), np.bool_)
        if f"{name}_date" in self:
            reading = replace(reading, cells=with_dates(reading.cells, self.names(f"{name}_date")))
        elif start and pa.types.is_string(reading.cells.type) and self.choices.taken[name].field.holds_clocks:
            bare = local_rows(self._cells[start], "") | matching(self._cells[start].cast(pa.string()), "(?i)z$")
            undated = bare & self._local[start].known & matching(reading.cells, CLOCK)
            days = pc.if_else(pa.array(undated), "1970-01-01", None)
            reading = replace(reading, cells=with_dates(reading.cells, days), unit=reading.unit or self.unit(start))
        if ZONE in self and not is_time_unit(reading.unit):
            reading = replace(reading, unit="")  # such as (local)
        times, dated = parse_times(reading)
        if start and undated.any():
            times = after(self._local[start], times, undated, zone_offset(self.unit(start)) or 0)
        self._local[name] = self._times[name] = times
        if ZONE in self:
            local = dated & times.known & local_rows(reading.cells, reading.unit)
            self._times[name] = in_zones(times, local, self.names(ZONE), reading.complain, partial(self.complain, ZONE))
        self._require_one_kind(name, dated)

    def _written(self) -> list[pa.Array]:
        texts = {name: cells for name, cells in self._cells.items() if pa.types.is_string(cells.type)}
        return [cells for name, cells in texts.items() if self._columns[name].kind is not Kind.NAME or "_date" in name]

    def _require_one_kind(self, column: str, dated: Flags) -> None:
        known = self._times[column].known
        if known.any():
            instants = self.instants[column] = bool(2 * (dated & known).sum() >= known.sum())
            kinds = "is plain seconds among dates" if instants else "is a date among plain seconds"
            self.complain(column, known & (dated != instants), f"{kinds}. Do not mix the two kinds of time")
