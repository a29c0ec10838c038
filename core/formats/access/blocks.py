"""The layout of the reports of STK, GMAT and MATLAB: titles, headings, tables and statistics."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from skerry.core.errors import SHOWN_OF_A_KIND, InputError, quoted
from skerry.core.formats.access.pairs import Cast, Pair, is_object, is_title
from skerry.core.formats.layouts import ANTENNA, END, SATELLITE, START, STATUS
from skerry.core.formats.tables.columns import Column, Kind
from skerry.core.formats.tables.fields import is_data
from skerry.core.formats.tables.headers import candidates, words
from skerry.core.formats.tables.units import OTHER_ZONE

COLUMNS = (
    # In a report, `From` and `To` are the two objects.
    replace(START, synonyms=tuple(name for name in START.synonyms if name != "from")),
    replace(END, synonyms=tuple(name for name in END.synonyms if name != "to")),
    Column("duration", Kind.DURATION, instead_of="start"),  # only a check
    Column("number", Kind.NAME, ("access", "access number", "interval number")),
    SATELLITE,
    replace(ANTENNA, synonyms=("observer", *ANTENNA.synonyms), sites=("observer", *ANTENNA.sites), required=False),
    Column("from", Kind.NAME, ("from object", "source")),
    Column("to", Kind.NAME, ("to object", "target")),
    Column("strand", Kind.NAME),
    STATUS,
)
_STATISTIC = re.compile(r"(min|max|mean|total)\w* (duration|elevation|range)\b|(\w+ )?statistics\b", re.IGNORECASE)
_NOTHING_FOUND = re.compile(
    r"no access(es)? found|no data available|there are no contact events|no contacts? (were |was )?(detected|found)",
    re.IGNORECASE,
)
_GMAT_FIELD = re.compile(r"(Target|Observer|Number of events)\s*:\s*(.+)")
_NAMED = re.compile(
    r"(?i)(?:# *)?(?:(?:\w+ )?pass\w*(?: \w+)? (?:for|of) (?!the |.*\d[-/.]\d|\d+ )"
    r"|(?:satellite|spacecraft)\s*:\s*)(.+?)"
    r"(?: (?:over|at) (.+?))?(?: \(.*\))?:?|(?:# *)?(?:(?:ground )?station|site)\s*:\s*(.+?)(?: \(.*\))?"
)
_PLAIN = str.maketrans("\N{NO-BREAK SPACE}\N{FULLWIDTH LEFT PARENTHESIS}\N{FULLWIDTH RIGHT PARENTHESIS}", " ()")
_RULE = re.compile(r"[-=_\s]{3,}")
_TIME_OF_DAY = re.compile(r"\d:\d\d")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Block:
    """One table of a report."""

    line: int
    headers: list[str]
    needed: int  # a row has at least so many cells
    number: int | None  # the column that counts the rows
    delimiter: str | None  # None where columns are aligned with spaces
    pair: Pair
    heading: Row | None
    rows: list[Row] = field(default_factory=list)


def read_blocks(text: str, source: str, columns: Sequence[Column], given: Pair) -> tuple[list[Block], Cast]:
    """Once the first table has begun, a line that is not understood is an error: it may have been a window."""
    blocks: list[Block] = []
    cast, pair = Cast(), Pair()
    heading: Row | None = None
    strays: list[Row] = []
    in_statistics = nothing_found = titled = False
    for number, line in _joined_lines(text):
        bare = line.replace('"', "").strip(",; \t")
        if not bare or _RULE.fullmatch(bare):
            continue
        cells = _split(line, blocks[-1].delimiter if blocks else None)
        timed = bool(_TIME_OF_DAY.search(bare))
        if not timed and (block := _block_under(Row(number, [line]), columns, pair, heading, source)):
            blocks.append(block)
            heading, in_statistics = None, False
        elif _STATISTIC.match(bare):
            in_statistics = True
        elif is_title(bare) and not timed and (":" in bare or not cast.titled):
            cast.add_title(bare)
            pair, heading = cast.only_pair(), None
            # Where reports were joined into one file, a date and a licence note stand above each title.
            strays = [s for s in strays if s.line < number - 4 or len(_TIME_OF_DAY.findall(s.cells[0])) > 1]
        elif not blocks and is_object(bare):  # as above a Deck Access report
            cast.add_title(bare)
            pair = cast.only_pair()
        elif gmat := _GMAT_FIELD.fullmatch(bare):
            value = gmat[2].partition(", ")[0] if titled else gmat[2]  # Gpredict adds the observer's region
            pair = _after_gmat_field(gmat[1], value, pair, blocks, f"{source}, line {number}")
        elif not timed and (named := _NAMED.fullmatch(bare)) and not (given.antenna if named[3] else given.satellite):
            pair, titled = Pair(named[1], named[3] or (None if given.antenna else named[2])).or_else(pair), True
        elif blocks and not timed and bare.startswith("LAT:"):  # as under each of Gpredict's titles
            continue
        elif re.fullmatch(r"(?i)\W*time ?zone\s*:\s*+(?!(utc|gmt|z)$).+", bare) or (
            not timed and re.search(r"(?i)\btimes\b", bare) and re.search(OTHER_ZONE, bare)
        ):
            raise InputError(f"{source}, line {number}: {quoted(bare)} would be lost. Export the report in UTC.")
        elif _NOTHING_FOUND.match(bare):
            nothing_found, heading = True, None
        elif "-To-" in bare and not timed:
            heading = Row(number, [bare])
        elif blocks and heading is None and not in_statistics and _fits(cells, blocks[-1]):
            blocks[-1].rows.append(Row(number, cells))
        elif blocks or len(_TIME_OF_DAY.findall(bare)) > 3:
            strays.append(Row(number, [line.strip()]))
    if not blocks and (strays or not nothing_found):
        raise InputError(
            f"{source} has no header with a 'Start Time' and a 'Stop Time' column. "
            "Give a report of STK, GMAT or MATLAB, or name its columns with --column HEADER=start and HEADER=end."
        )
    if strays:
        shown = "".join(
            f"{source}, line {line}: {quoted(cells[0])} is not a whole row of a table, a heading or a statistic.\n"
            for line, cells in strays[:SHOWN_OF_A_KIND]
        )
        raise InputError(f"{shown}Mend or remove such lines, or export the report again.")
    return blocks, cast


def _joined_lines(text: str) -> list[tuple[int, str]]:
    """Numbered lines. STK wraps a long title next to one of its commas."""
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(text.translate(_PLAIN).splitlines(), 1):
        above = lines[-1][1].strip() if lines else ""
        if is_title(above) and ":" not in above and (line.lstrip().startswith((",", ":")) or above.endswith(",")):
            lines[-1] = (lines[-1][0], above + line.strip())
        else:
            lines.append((number, line))
    return lines


def _after_gmat_field(name: str, value: str, pair: Pair, blocks: list[Block], where: str) -> Pair:
    if name == "Target":
        return Pair(satellite=value)
    if name == "Observer":
        return pair._replace(antenna=value)
    found = len(blocks[-1].rows) if blocks and blocks[-1].pair == pair else 0
    if value.isdecimal() and float(value) != found:
        raise InputError(f"{where} counts {value} events, but {found} stand above it. Mend it, or run GMAT again.")
    return pair


def _block_under(row: Row, columns: Sequence[Column], pair: Pair, heading: Row | None, source: str) -> Block | None:
    """The block that a line begins, if it is a header."""
    number, (line,) = row
    for delimiter in [*(mark for mark in ",;\t|" if mark in line), None]:
        cells = _split(line, delimiter)
        if len(cells) < 2 or any(map(is_data, cells)):
            continue
        found = {column.name: candidates(cells, column)[:1] for column in columns if column.name != STATUS.name}
        if found["start"] and found["end"] and found["start"] != found["end"]:
            needed = max(at for places in found.values() for at in places) + 1 if delimiter else len(cells)
            return Block(number, cells, needed, next(iter(found["number"]), None), delimiter, pair, heading)
        if {"time", "azimuth", "elevation"} <= {word for cell in cells for word in words(cell)[:1]}:
            raise InputError(
                f"{source}, line {number}: this report holds samples of azimuth and elevation, not the starts and ends "
                "of passes. In GMAT, set the ContactLocator's ReportFormat to Legacy, ContactRangeReport or "
                "SiteViewMaxElevationReport. In STK, export the Access report."
            )
    return None


def _fits(cells: list[str], block: Block) -> bool:
    if len(cells) < block.needed or any(cells[len(block.headers) :]):
        return False
    return block.number is None or not any(map(str.isalpha, cells[block.number]))


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]
