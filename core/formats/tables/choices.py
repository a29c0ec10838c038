"""Which of a file's columns is taken for what: by the user's word, then by name, then by name and cells together."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from skerry.core.errors import folded, listed, near_match, quoted
from skerry.core.formats.tables.columns import IGNORE, Column, Conventions, Kind, Meaning
from skerry.core.formats.tables.fields import Field, is_data
from skerry.core.formats.tables.grids import Grid
from skerry.core.formats.tables.headers import is_misspelt, matches, resembles, unit_in

log = logging.getLogger("skerry")

_DATE_OR_CLOCK = {"date", "day", "time", "clock", "utc"}
_LEVEL = r"(?i)^(very )?(high|medium|low|normal|urgent|critical|routine|standard|p\d)"


class Choice(NamedTuple):
    field: Field
    unit: str
    judged: bool = False  # its name is none of the column's


def with_given(columns: Sequence[Column], table: str, conventions: Conventions) -> list[Column]:
    """The columns, each with the headers that the user gave for it, by which the header row can be found."""
    meant = [(meaning, _meant(meaning, columns)) for meaning in conventions.meanings() if meaning.table in ("", table)]
    return [
        replace(column, given=tuple(folded(meaning.header) for meaning, found in meant if found is column))
        for column in columns
    ]


def _meant(meaning: Meaning, columns: Iterable[Column]) -> Column | None:
    ranks = {column.name: (found[0].rank, column) for column in columns if (found := matches([meaning.column], column))}
    return min(ranks.values(), key=lambda ranked: ranked[0])[1] if ranks else None


class Choices:
    """The field that is taken for each column. What cannot be settled becomes a fault that names the option."""

    def __init__(self, grid: Grid, table: str, columns: Sequence[Column], faults: list[str]) -> None:
        self.origin, self.table, self.faults = grid.origin, table, faults
        self.columns = {column.name: column for column in columns}
        self.fields = [Field(grid, position) for position in range(len(grid.headers))]
        self.taken: dict[str, Choice] = {}
        self._given: set[str] = set()  # the columns that the user chose, which nothing overrules
        self.obeyed: set[Meaning] = set()
        self._settled: set[Field] = set()  # ignored by the user, or asked about

    def field(self, column: str) -> Field | None:
        return self.taken[column].field if column in self.taken else None

    def spare(self, unnamed: bool = False) -> list[Field]:
        used = self._settled | {choice.field for choice in self.taken.values()}
        return [field for field in self.fields if field not in used and (unnamed or field.header)]

    def rivals(self, column: str) -> list[Field]:
        """The spare fields that have one of a column's names, best first."""
        spare, wanted = self.spare(), self.columns[column]
        found = [spare[match.position] for match in matches([field.header for field in spare], wanted)]
        return [field for field in found if not (wanted.sites and field.holds(r"^\[(\{|\]$|'.*'\]$)"))]

    def strangers(self) -> list[Field]:
        """The spare fields that have the name of no column."""
        known = {field for column in self.columns for field in self.rivals(column)}
        return [field for field in self.spare() if field not in known]

    def take(self, column: str, field: Field) -> None:
        named = matches([field.header], self.columns[column])
        unit = named[0].unit if named else unit_in(field.header, self.columns[column])
        self.taken[column] = Choice(field, unit, judged=not named)

    def is_free(self, column: str) -> bool:
        """Whether we may still choose for a column, as the user did not."""
        return column not in self._given

    def settle(self, *fields: Field) -> None:
        """These are spare no more, though no column has them."""
        self._settled.update(fields)

    def ask(self, field: Field, *columns: str, because: str = "") -> None:
        """Refuse the table until the user has said which of these columns a field is, if any."""
        self._settled.add(field)
        example = f", with {quoted(field.sample[0].as_py())}," if len(field.sample) else ""
        options = " or ".join(str(Meaning(self.table, field.header, column)) for column in (*columns, IGNORE))
        because = because or f"may be the {' or the '.join(columns)}"
        give = "Give" if columns else "Otherwise give"
        self.faults.append(f"{self.origin}: column {quoted(field.header)}{example} {because}. {give} {options}.")

    def obey(self, meanings: Iterable[Meaning]) -> None:
        for meaning in (meaning for meaning in meanings if meaning.table in ("", self.table)):
            fields = [field for field in self.fields if field.header == meaning.header]
            fields = fields or [field for field in self.fields if folded(field.header) == folded(meaning.header) != ""]
            column = _meant(meaning, self.columns.values())
            if fields and folded(meaning.column) == IGNORE:
                self._settled.update(fields)
            elif fields and column:
                if fields[1:] or (column.name in self._given and self.field(column.name) is not fields[0]):
                    self.faults.append(f"{self.origin}: {meaning} makes two columns the {column.name}. Keep one.")
                unit = matches([meaning.column], column)[0].unit or unit_in(fields[0].header, column)
                self.taken[column.name] = Choice(fields[0], unit)
                self._given.add(column.name)
            else:
                continue
            self.obeyed.add(meaning)

    def choose(self, columns: Sequence[Column]) -> None:
        """By name, and then by judgement. A column that stands in for another comes after it, and only if needed."""
        ordered = sorted(columns, key=lambda column: column.instead_of is not None)
        for column in ordered:
            main = self.columns[column.instead_of or column.name]
            timed = (field.says(main.clear) and field.holds_times and not field.holds_dates for field in self.spare())
            if column.instead_of and self._is_open(column) and any(timed):
                self._judge(main)  # an end is surer than a length, whose unit may be in doubt
            if self._is_open(column) and (found := self.rivals(column.name)):
                twins = [field for field in found if folded(field.header) == folded(found[0].header)]
                if twins[1:]:
                    places = " and ".join(str(field.position + 1) for field in twins)
                    called = f"are both called {quoted(found[0].header)}"
                    self.faults.append(f"{self.origin}: columns {places} {called}. Rename or remove one.")
                self.take(column.name, found[0])
        for column in ordered:
            if self._is_open(column):
                self._judge(column)

    def _is_open(self, column: Column) -> bool:
        stand_ins = (other.name for other in self.columns.values() if other.instead_of == column.name)
        return not any(name in self.taken for name in (column.name, column.instead_of, *stand_ins))

    def _judge(self, column: Column) -> None:
        strangers = self.strangers()
        clear = [field for field in strangers if field.says(column.clear) and field.fits(column)]
        if column.kind is Kind.TIME:
            clear = one_for_each_time([field for field in clear if field.holds_times] or clear)
        if len(clear) == 1:
            self.take(column.name, clear[0])
            return
        optional = not column.required and not column.instead_of and column.kind is not Kind.NAME
        suspects = (
            field
            for field in strangers
            if (field.says(column.suspect) and (field.fits(column) or field.holds(_LEVEL)))
            or (optional and is_misspelt(field.header, column) and field.fits(column))
        )
        for field in clear or suspects:
            self.ask(field, column.name)

    def require(self, columns: Sequence[Column]) -> None:
        """A fault for each required column that is missing."""
        missing = [column for column in columns if column.required and self._is_open(column)]
        headers = [field.header for field in self.fields if field.header]
        if missing and any(map(is_data, headers)):
            wanted = ",".join(column.name for column in columns if column.required)
            self.faults.append(
                f"{self.origin} has no header: it begins with the data {listed(headers)}, and so has no column "
                f"{missing[0].name!r}. Add a first row that names each column, with {wanted} among the names."
            )
            return
        for column in missing:
            like = next((field.header for field in self.strangers() if resembles(field.header, column)), None)
            mend = f"Is it {quoted(like)}? Then give" if like else "Add one, or name the one that holds it with"
            option = Meaning(self.table, like or "HEADER", column.name)
            self.faults.append(
                f"{self.origin}: there is no column {column.name!r} among {listed(headers, 12)}. {mend} {option}."
            )

    def report(self, columns: Sequence[Column]) -> None:
        """Tell the user of every choice that was not plain, and of what is left out."""
        for name, (field, _, judged) in self.taken.items():
            rivals = [rival.header for rival in self.rivals(name)]
            said = f"{self.origin}: column {quoted(field.header)} taken for {name}"
            if judged and self.columns[name] in columns and not self.columns[name].required:
                log.warning(f"{said}. If it is not that, give {Meaning(self.table, field.header, IGNORE)}.")
            elif field.header != name or rivals:
                log.info(said + f", rather than {listed(rivals)}" * bool(rivals))
        unused = self.strangers()
        for column in (
            column for column in columns if self._is_open(column) and not column.instead_of and column.name != "status"
        ):
            if like := next((field for field in unused if resembles(field.header, column)), None):
                option = Meaning(self.table, like.header, column.name)
                log.warning(
                    f"{self.origin}: column {quoted(like.header)} is ignored. If it means {column.name!r}, "
                    f"give {option}."
                )
                unused.remove(like)
        if unused:
            log.info(f"{self.origin}: not used: {listed([field.header for field in unused], most=12)}")


def one_for_each_time(fields: Sequence[Field]) -> list[Field]:
    """`Pass Start Date` and `Pass Start Time` are one candidate: either brings the other with it."""
    stems = {frozenset(field.words) - _DATE_OR_CLOCK for field in fields if field.holds_dates}
    return [field for field in fields if not (field.holds_clocks and frozenset(field.words) - _DATE_OR_CLOCK in stems)]


def unmet_meanings(conventions: Conventions, tables: Sequence[Choices], names: Sequence[str]) -> list[str]:
    """Faults for the user's words that none of these tables could follow, which are most likely slips."""
    faults = []
    headers = [field.header for table in tables for field in table.fields]
    for meaning in conventions.meanings():
        if meaning.table not in ("", *names) or not headers or any(meaning in table.obeyed for table in tables):
            continue
        within = [table for table in tables if meaning.table in ("", table.table)]
        holders = [table for table in within if any(folded(f.header) == folded(meaning.header) for f in table.fields)]
        if holders:
            known = listed([*holders[0].columns, IGNORE], most=30)
            faults.append(f"{meaning}: {holders[0].origin} has no use for {meaning.column!r}. Write one of {known}.")
            continue
        near = near_match(meaning.header, headers)
        said = f"{meaning}: no such header is in the {meaning.table or 'input'}."
        said += f" The nearest is {quoted(near)}." if near else ""
        # One option may serve several instances or a schedule too, of which only some need it.
        served = any(
            column.name in table.taken for table in within if (column := _meant(meaning, table.columns.values()))
        )
        if served or folded(meaning.column) == IGNORE:
            log.warning(said)
        else:
            faults.append(f"{said} Correct the option, or put its table's name and a colon before it.")
    return faults
