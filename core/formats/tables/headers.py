"""Which header stands for which column, and in what unit."""

import logging
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from skerry.core.formats.tables.columns import Column, Kind
from skerry.core.formats.tables.faults import folded, listed, near_match, quoted
from skerry.core.formats.tables.units import is_data_unit, millis_in, zone_offset

log = logging.getLogger("skerry")

_ENDINGS = {
    Kind.NAME: ("", "id", "name", "s"),
    Kind.NUMBER: ("",),
    Kind.TIME: ("", "time", "datetime", "timestamp", "date", "at"),
    Kind.DURATION: ("", "time"),
}


class Match(NamedTuple):
    rank: int  # 0 for the column's own name; synonyms follow in their order
    position: int
    unit: str


def matches(headers: Sequence[str], column: Column) -> list[Match]:
    """The headers that can stand for a column, best first."""
    stems = tuple(map(folded, (column.name, *column.synonyms)))
    spellings = [stem + ending for stem in stems for ending in _ENDINGS[column.kind]]
    found = []
    for position, header in enumerate(headers):
        if not folded(header).startswith(stems):
            continue
        for name, unit in _readings(header, column):
            if name in spellings:
                found.append(Match(spellings.index(name), position, unit))
                break
    return sorted(found, key=lambda match: (match.rank, headers[match.position] != column.name))


def likeness(headers: Sequence[str], columns: Sequence[Column]) -> int:
    """How many of the columns a row would give, were it the header."""
    worded = [header for header in headers if len(header) < 80 and re.search(r"[^\W\d]{2}", header)]
    return sum(bool(matches(worded, column)) for column in columns)


def match_columns(
    origin: str, headers: Sequence[str], columns: Sequence[Column], faults: list[str]
) -> dict[str, Match]:
    """Choose a header for each column that has one, and tell the user of every choice that was not plain."""
    chosen: dict[str, Match] = {}
    for column in sorted(columns, key=lambda column: column.instead_of is not None):
        taken = {match.position for match in chosen.values()}
        found = [match for match in matches(headers, column) if match.position not in taken]
        if not found or column.instead_of in chosen:
            continue
        best = chosen[column.name] = found[0]
        header = headers[best.position]
        twins = [match for match in found if folded(headers[match.position]) == folded(header)]
        if len(twins) > 1:
            places = " and ".join(str(match.position + 1) for match in twins)
            faults.append(f"{origin}: columns {places} are both called {quoted(header)}. Rename or remove one.")
        elif header != column.name or found[1:]:
            others = f", rather than {listed([headers[match.position] for match in found[1:]])}" if found[1:] else ""
            log.info(f"{origin}: column {quoted(header)} taken for {column.name}{others}")
    _report_absent(origin, headers, columns, chosen, faults)
    return chosen


def _report_absent(
    origin: str, headers: Sequence[str], columns: Sequence[Column], chosen: dict[str, Match], faults: list[str]
) -> None:
    known = {match.position for column in columns for match in matches(headers, column)}
    spare = [header for position, header in enumerate(headers) if header and position not in known]
    served = {*chosen, *(column.instead_of for column in columns if column.name in chosen)}
    for column in columns:
        if column.name in served or column.instead_of:
            continue
        suspect = next((header for header in spare if _resembles(header, column)), None)
        if column.required:
            mend = f"Is it {quoted(suspect)}? Rename that" if suspect else "Add one, or rename the one that holds it"
            present = listed([header for header in headers if header], most=12)
            faults.append(f"{origin}: there is no column {column.name!r} among {present}. {mend}.")
        elif suspect:
            log.warning(f"{origin}: column {quoted(suspect)} is ignored. If it means {column.name!r}, rename it.")
            spare.remove(suspect)
    if spare:
        log.info(f"{origin}: not used: {listed(spare, most=12)}")


def _resembles(header: str, column: Column) -> bool:
    words = _words(re.sub(r"[(\[].*", "", header))
    spellings = [column.name, *(synonym for synonym in column.synonyms if len(synonym) > 5)]
    return (
        near_match("".join(words), spellings) is not None
        or any(near_match(word, [column.name]) for word in words)
        or sorted(folded("".join(words))) == sorted(column.name)
    )


def _readings(header: str, column: Column) -> Iterator[tuple[str, str]]:
    """The ways to part a header into a folded name and a unit: `Size (GB)`, `size_GB`, `setupMin`, `Size in GB`."""
    header = unicodedata.normalize("NFKC", header).strip()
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
        return millis_in(text) is not None or zone_offset(text) is not None
    return text.lower() in column.units if column.units else is_data_unit(text) or millis_in(text) is not None


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", header)
