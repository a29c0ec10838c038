"""Which of a file's columns is taken for what: by the user's answer, or else by its name. Nothing is guessed."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from skerry.core.errors import folded, listed, near_match, quoted
from skerry.core.formats.tables.columns import IGNORE, KEEP, OPEN, Column, Conventions, Kind, Meaning
from skerry.core.formats.tables.fields import Field, is_data
from skerry.core.formats.tables.grids import Grid
from skerry.core.formats.tables.headers import is_misspelt, matches, unit_in
from skerry.core.formats.tables.questions import Fault, Question
from skerry.core.formats.tables.units import is_time_unit
from skerry.core.warnings import warn

log = logging.getLogger("skerry")


class Choice(NamedTuple):
    field: Field
    unit: str


def with_given(columns: Sequence[Column], table: str, conventions: Conventions) -> list[Column]:
    """The columns, each with the headers that the user gave for it, by which the header row can be found."""
    meant = [(meaning, _meant(meaning, columns)) for meaning in conventions.answers_for(table)]
    return [
        replace(column, given=tuple(folded(meaning.header) for meaning, found in meant if found is column))
        for column in columns
    ]


def _meant(meaning: Meaning, columns: Iterable[Column]) -> Column | None:
    ranks = {column.name: (found[0].rank, column) for column in columns if (found := matches([meaning.column], column))}
    return min(ranks.values(), key=lambda ranked: ranked[0])[1] if ranks else None


class Choices:
    """The field that is taken for each column. The other fields are *spare* until they are settled or asked about."""

    def __init__(self, grid: Grid, table: str, columns: Sequence[Column], conventions: Conventions) -> None:
        self.origin = grid.origin
        self.table = table
        self.faults: list[Fault] = []
        self.columns = {column.name: column for column in columns}
        self.fields = [Field(grid, position) for position in range(len(grid.headers))]
        self.taken: dict[str, Choice] = {}
        self.labels: list[Field] = []  # The user wants these carried into the results.
        self.obeyed: set[Meaning] = set()
        self.verdicts: dict[Field, dict[str, bool]] = {}  # whether to use the rows that hold a cell, by its lower case
        self._conventions = conventions
        self._given: set[str] = set()  # the columns that the user chose, which nothing overrules
        self._settled: set[Field] = set()

    def field(self, column: str) -> Field | None:
        return self.taken[column].field if column in self.taken else None

    def spare(self) -> list[Field]:
        used = self._settled | {choice.field for choice in self.taken.values()}
        return [field for field in self.fields if field not in used]

    def rivals(self, column: str) -> list[Field]:
        """The spare fields that have one of a column's names, best first. A list of dishes names no antenna."""
        spare, wanted = self.spare(), self.columns[column]
        found = [spare[match.position] for match in matches([field.header for field in spare], wanted)]
        return [field for field in found if not (wanted.sites and field.holds(r"^\[(\{|\]$|'.*'\]$)"))]

    def take(self, column: str, field: Field) -> None:
        wanted = self.columns[column]
        named = matches([field.header], wanted)
        # A name such as `Elevation (ft)` includes its unit.
        unit = named[0].unit if named and not wanted.units else unit_in(field.header, wanted)
        self.taken[column] = Choice(field, unit)

    def is_free(self, column: str) -> bool:
        """Whether we may still choose for a column, as the user did not."""
        return column not in self._given

    def is_open(self, column: Column) -> bool:
        """Whether neither the column nor one that serves in its place is taken."""
        stand_ins = (other.name for other in self.columns.values() if other.instead_of == column.name)
        return not any(name in self.taken for name in (column.name, column.instead_of, *stand_ins))

    def has_answer_for(self, name: str) -> bool:
        """Whether the user has said what to do with the rows that hold this name."""
        return any(name.casefold() in verdicts for verdicts in self.verdicts.values())

    def settle(self, *fields: Field) -> None:
        """These are spare no more, though no column has them."""
        self._settled.update(fields)

    def ask(self, field: Field, doubt: str, suggestion: str = OPEN) -> None:
        """Refuse the table until the user has said what a field is. `doubt` follows its header, as in "holds times"."""
        self._settled.add(field)
        example = f", with {quoted(field.sample[0].as_py())}," if len(field.sample) else ""
        self.put(f"{self.origin}: column {quoted(field.header)}{example} {doubt}.", field.header, suggestion)

    def ask_about_rows(self, question: str, header: str, *cells: str) -> None:
        """Ask whether to use or skip the rows that hold each of these cells."""
        self.put(question, header, *(f"{OPEN} if {cell}" for cell in cells))

    def put(self, question: str, header: str, *suggestions: str) -> None:
        """Put a question, with a line to answer for each suggestion."""
        answers = tuple(Meaning(self.table, header, suggestion) for suggestion in suggestions)
        self.faults.append(Question(question, answers, self._conventions.folder))

    def has_questions(self) -> bool:
        return any(isinstance(fault, Question) for fault in self.faults)

    def obey(self) -> None:
        """Follow the user's answers. The first about a header holds, so an option overrules a kept answer."""
        answered: set[Field] = set()
        for meaning in self._conventions.answers_for(self.table):
            fields = [field for field in self.fields if field.header == meaning.header]
            fields = fields or [field for field in self.fields if folded(field.header) == folded(meaning.header) != ""]
            if not fields:
                continue
            if verdict := meaning.verdict():
                self.verdicts.setdefault(fields[0], {}).setdefault(*verdict)
            elif folded(meaning.column) == KEEP:  # That does not stop it from being taken for a column too.
                self.labels += [fields[0]] * (fields[0] not in {*answered, *self.labels})
            elif fields[0] not in answered:
                if not self._follow(meaning, fields):
                    continue
                answered.add(fields[0])
            self.obeyed.add(meaning)

    def _follow(self, meaning: Meaning, fields: list[Field]) -> bool:
        """Return whether the meaning is one that this table has."""
        if folded(meaning.column) == IGNORE:
            self.settle(*fields)
            return True
        column = _meant(meaning, self.columns.values())
        if column is None:
            if meaning.table:
                self.faults.append(self.no_use_for(meaning))
            return False
        if fields[1:] or column.name in self._given:
            self.faults.append(f"{self.origin}: {meaning} makes two columns the {column.name}. Keep one.")
        unit = matches([meaning.column], column)[0].unit or unit_in(fields[0].header, column)
        self.taken[column.name] = Choice(fields[0], unit)
        self._given.add(column.name)
        return True

    def no_use_for(self, meaning: Meaning) -> str:
        known = listed([*self.columns, IGNORE, KEEP], most=30)
        return (
            f"{meaning}: {self.origin} has no use for {meaning.column!r}. "
            f"Write one of {known}; or 'use if CELL' or 'skip if CELL'."
        )

    def choose(self, columns: Sequence[Column]) -> None:
        """Take fields by their names. A column that stands in for another comes after it, and only if needed."""
        for column in sorted(columns, key=lambda column: column.instead_of is not None):
            if self.is_open(column) and (found := self.rivals(column.name)):
                twins = [field for field in found if folded(field.header) == folded(found[0].header)]
                if twins[1:]:
                    places = " and ".join(str(field.position + 1) for field in twins)
                    called = f"are both called {quoted(found[0].header)}"
                    self.faults.append(f"{self.origin}: columns {places} {called}. Rename or remove one.")
                    self.settle(*twins[1:])
                self.take(column.name, found[0])

    def lookalikes(self, column: Column) -> list[Field]:
        """The spare fields that may be suggested for a column: by its name misspelt, or by its hint."""
        alike = (field for field in self.spare() if is_misspelt(field.header, column) or field.says(column.hint))
        return [field for field in alike if field.fits(column)]

    def require(self, columns: Sequence[Column]) -> bool:
        """Ask for each required column that is missing, and return whether all are there."""
        missing = [column for column in columns if column.required and self.is_open(column)]
        headers = [field.header for field in self.fields if field.words]
        if missing and any(map(is_data, headers)):
            wanted = ",".join(column.name for column in columns if column.required)
            self.faults.append(
                f"{self.origin} has no header: it begins with the data {listed(headers)}, and so has no column "
                f"{missing[0].name!r}. Add a first row that names each column, with {wanted} among the names."
            )
            self.settle(*self.fields)
            return False
        for column in missing:
            said = f"{self.origin}: there is no column {column.name!r} among {listed(headers, 12)}."
            if len(alike := self.lookalikes(column)) == 1:
                self.settle(*alike)
                self.put(f"{said} Is it {quoted(alike[0].header)}?", alike[0].header, suggested(alike[0], column))
            else:
                self.put(f"{said} Add one, or give the header of the one that holds it.", OPEN, column.name)
        return not missing

    def report(self) -> None:
        """Tell the user of every header that was taken for another name, and of what is left out."""
        for name, (field, _) in self.taken.items():
            rivals = [rival.header for rival in self.rivals(name)]
            if field.header != name or rivals:
                said = f"{self.origin}: column {quoted(field.header)} taken for {name}"
                log.info(said + f", rather than {listed(rivals)}" * bool(rivals))
        if unused := [field.header for field in self.spare() if field.words]:
            log.info(f"{self.origin}: not used: {listed(unused, most=12)}")


def suggested(field: Field, column: Column) -> str:
    """Return the answer to suggest. A time on some other clock needs the offset that only the user knows."""
    unit = unit_in(field.header, column)
    lacks_offset = column.kind is Kind.TIME and unit and not is_time_unit(unit)
    return f"{column.name} ({OPEN})" if lacks_offset else column.name


def unmet_meanings(conventions: Conventions, tables: Sequence[Choices], names: Sequence[str]) -> list[str]:
    """Faults for the options that none of these tables could follow, which are most likely slips."""
    faults = []
    headers = [field.header for table in tables for field in table.fields]
    for meaning in conventions.meanings():
        if meaning.table not in ("", *names) or not headers or any(meaning in table.obeyed for table in tables):
            continue
        within = [table for table in tables if meaning.table in ("", table.table)]
        holders = [table for table in within if any(folded(f.header) == folded(meaning.header) for f in table.fields)]
        if holders:
            faults.append(holders[0].no_use_for(meaning))
            continue
        near = near_match(meaning.header, headers)
        said = f"{meaning}: no such header is in the {meaning.table or 'input'}."
        said += f" The nearest is {quoted(near)}." if near else ""
        # One option may serve several instances or a schedule too, of which only some need it.
        served = any(
            column.name in table.taken for table in within if (column := _meant(meaning, table.columns.values()))
        )
        if not near and (served or folded(meaning.column) == IGNORE):
            warn(said)
        else:
            faults.append(f"{said} Correct the option, or put its table's name and a colon before it.")
    return faults
