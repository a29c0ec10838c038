"""What a header's name alone says: which column it stands for, and in what unit."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from skerry.core.errors import folded, near_match
from skerry.core.formats.tables.columns import Column, Kind
from skerry.core.formats.tables.numbers import CURRENCY
from skerry.core.formats.tables.units import is_data_unit, is_time_unit, millis_in

_ENDINGS = {
    Kind.NAME: ("", "id", "name", "s"),
    Kind.NUMBER: ("",),
    Kind.TIME: ("", "time", "datetime", "timestamp", "date", "at"),
    Kind.DURATION: ("", "time"),
}
_OTHER_CLOCKS = r"\b(local|lt|lcl|lclg|tai|gps|tt|tdb|(ce|ee|we|ae|nz)[sd]?t|[ecmp][sd]t|bst|jst|ist|kst|msk|sgt)\b"


class Match(NamedTuple):
    rank: int  # 0 for the column's own name; synonyms follow in their order
    position: int
    unit: str


def matches(headers: Sequence[str], column: Column) -> list[Match]:
    """The headers that can stand for a column, best first."""
    spellings = _spellings(column.kind, (column.name, *column.synonyms))
    stems = tuple(spellings)
    found = []
    for position, header in enumerate(headers):
        header = re.sub(r"^(properties|attributes|fields)\.", "", header)  # web services wrap a record's own keys so
        if not folded(header).startswith(stems):
            continue
        for name, unit in _readings(header, column):
            if name in spellings:
                found.append(Match(spellings[name], position, unit))
                break
    return sorted(found, key=lambda match: (match.rank, headers[match.position] != column.name))


@cache
def _spellings(kind: Kind, names: tuple[str, ...]) -> dict[str, int]:
    """Return the rank of each folded way to write one of the names."""
    spellings = dict.fromkeys(folded(name) + ending for name in names for ending in _ENDINGS[kind])
    return {spelling: rank for rank, spelling in enumerate(spellings)}


def candidates(headers: Sequence[str], column: Column) -> list[int]:
    """The positions of the headers that may turn out to be a column, whatever their cells hold."""
    given = [position for position, header in enumerate(headers) if header and folded(header) in column.given]
    named = [match.position for match in matches(headers, column)]
    return given or named or [position for position, header in enumerate(headers) if says(header, column.hint)]


def likeness(headers: Sequence[str], columns: Sequence[Column]) -> int:
    """How many of the columns a row would give, were it the header."""
    worded = [header for header in headers if len(header) < 80 and re.search(r"[^\W\d]{2}", header)]
    given = set(map(folded, headers))
    return sum(bool(matches(worded, column) or given.intersection(column.given)) for column in columns)


def words(header: str) -> list[str]:
    """`ImageEndTime (UTC)` has the words image, end, time and utc."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})(?!Bps)", " ", _marks_spelt(header))
    return re.findall(r"[^\W\d_]+|\d+", re.sub("[°º]", " deg ", spaced).casefold())


def says(header: str, pattern: str | None) -> bool:
    return pattern is not None and re.search(pattern, " ".join(words(header))) is not None


def unit_in(header: str, column: Column) -> str:
    """The unit of a header that need not be a name of the column."""
    if column.kind is Kind.NAME:
        return ""
    if column.kind is Kind.TIME and (clock := re.search(_OTHER_CLOCKS, " ".join(words(header)))):
        return clock[0]
    return next((unit for _, unit in _readings(header, column) if unit), "")


def is_misspelt(header: str, column: Column) -> bool:
    name = folded(re.sub(r"[(\[].*", "", header))
    if abs(len(name) - len(folded(column.name))) > 1 or name.startswith("max") or name == f"{folded(column.name)}s":
        return False
    # A short name is one letter away from other words, as `band` is from `brand`.
    is_near = len(column.name) > 5 and near_match(name, [column.name]) is not None
    return is_near or sorted(name) == sorted(column.name)


def _marks_spelt(header: str) -> str:
    """`Lat'` and `Lat"` are not `Lat`."""
    found = re.fullmatch(r"""(\w+) ?\(?(?:(''|["\u2033])|['\u2032])\)?""", header)
    return f"{found[1]} {'arcsec' if found[2] else 'arcmin'}" if found else header


def _readings(header: str, column: Column) -> Iterator[tuple[str, str]]:
    """The ways to part a header into a folded name and a unit: `Size (GB)`, `size_GB`, `setupMin`, `Size in GB`."""
    header = unicodedata.normalize("NFKC", _marks_spelt(header)).strip()
    if bracketed := re.fullmatch(r"(?s)(.+?)[(\[{](.*)[)\]}]\W*", header):
        yield folded(bracketed[1]), bracketed[2].strip().removeprefix("in ")
    yield folded(header), ""
    for gap in re.finditer(r"[\s_,/-]+(?:in[\s_]+)?|(?<=[a-z])(?=[A-Z])", header):
        unit = header[gap.end() :].replace("_", " ")
        if is_unit(unit, column):
            yield folded(header[: gap.start()]), unit


def is_unit(text: str, column: Column) -> bool:
    if column.kind is Kind.NAME:
        return False
    if column.kind is not Kind.NUMBER:
        return is_time_unit(text)
    if column.money:
        return re.fullmatch(CURRENCY, text) is not None
    return text.lower() in column.units if column.units else is_data_unit(text) or millis_in(text) is not None
