"""The layout of STK access reports and GMAT contact reports: titles, headings, tables and statistics."""

import csv
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from skerry.core.errors import InputError
from skerry.core.formats.access.pairs import Cast, Pair, is_title
from skerry.core.formats.tables.faults import SHOWN_OF_A_KIND, quoted

_COLUMNS = {
    "start": {"start time", "start", "access start", "access start time", "aos", "aos time"},
    "end": {"stop time", "stop", "access stop", "access stop time", "end time", "end", "los", "los time"},
    "duration": {"duration"},
    "number": {"access", "access number"},
    "satellite": {"satellite", "spacecraft"},
    "antenna": {"observer", "antenna", "station", "ground station", "site", "facility"},
    "from": {"from object"},
    "to": {"to object"},
    "strand": {"strand name"},
}
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]])?")
_STATISTIC = re.compile(r"(min|max|mean|total)\w* (duration|elevation|range)\b|(\w+ )?statistics\b", re.IGNORECASE)
_NOTHING_FOUND = re.compile(r"no access(es)? found|no data available|there are no contact events", re.IGNORECASE)
_GMAT_FIELD = re.compile(r"(Target|Observer|Number of events)\s*:\s*(.+)")
_PLAIN = str.maketrans("\N{NO-BREAK SPACE}\N{FULLWIDTH LEFT PARENTHESIS}\N{FULLWIDTH RIGHT PARENTHESIS}", " ()")
_RULE = re.compile(r"[-=\s]{3,}")
_TIME_OF_DAY = re.compile(r"\d:\d\d")


class Header(NamedTuple):
    position: int
    title: str
    unit: str


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Block:
    """One table of a report. The columns that matter are keyed as in `_COLUMNS`."""

    line: int
    columns: dict[str, Header]
    width: int
    delimiter: str | None  # None where columns are aligned with spaces
    pair: Pair
    heading: Row | None
    rows: list[Row] = field(default_factory=list)

    def cell(self, row: Row, column: str) -> str:
        return row.cells[self.columns[column].position] if column in self.columns else ""


def read_blocks(text: str, source: str) -> tuple[list[Block], Cast]:
    """Once the first table has begun, a line that is not understood is an error: it may have been a window."""
    blocks: list[Block] = []
    cast, pair = Cast(), Pair()
    heading: Row | None = None
    strays: list[Row] = []
    in_statistics = nothing_found = False
    for number, line in _joined_lines(text):
        words = line.replace('"', "").strip(",; \t")
        if not words or _RULE.fullmatch(words):
            continue
        cells = _split(line, blocks[-1].delimiter if blocks else None)
        timed = bool(_TIME_OF_DAY.search(words))
        if not timed and (block := _block_under(line, number, pair, heading, source)):
            blocks.append(block)
            heading, in_statistics = None, False
        elif _STATISTIC.match(words):
            in_statistics = True
        elif is_title(words) and not timed and (":" in words or not cast.titled):
            cast.add_title(words)
            pair, heading = cast.only_pair(), None
            # Where reports were joined into one file, a date and a licence note stand above each title.
            strays = [s for s in strays if s.line < number - 4 or len(_TIME_OF_DAY.findall(s.cells[0])) > 1]
        elif gmat := _GMAT_FIELD.fullmatch(words):
            pair = _after_gmat_field(gmat[1], gmat[2], pair, blocks, f"{source}, line {number}")
        elif _NOTHING_FOUND.match(words):
            nothing_found, heading = True, None
        elif "-To-" in words and not timed:
            heading = Row(number, [words])
        elif blocks and heading is None and not in_statistics and _fits(cells, blocks[-1]):
            blocks[-1].rows.append(Row(number, cells))
        elif blocks or len(_TIME_OF_DAY.findall(words)) > 3:
            strays.append(Row(number, [line.strip()]))
    if not blocks and (strays or not nothing_found):
        raise InputError(
            f"{source} has no header with a 'Start Time' and a 'Stop Time' column. "
            "Give an STK access report, as CSV or text, or a GMAT ContactLocator report."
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
    if value.isdecimal() and int(value) != found:
        raise InputError(f"{where} counts {value} events, but {found} stand above it. Mend it, or run GMAT again.")
    return pair


def _block_under(line: str, number: int, pair: Pair, heading: Row | None, source: str) -> Block | None:
    """The block that a line begins, if it is a header."""
    for delimiter in [*(mark for mark in ",;\t|" if mark in line), None]:
        cells = _split(line, delimiter)
        titles = [_NAME_AND_UNIT.fullmatch(" ".join(cell.replace("_", " ").split())) for cell in cells]
        named = [(" ".join(title[1].lower().split()), title[2] or "") if title else ("", "") for title in titles]
        found = [
            (key, Header(position, cells[position], unit))
            for position, (name, unit) in enumerate(named)
            for key, synonyms in _COLUMNS.items()
            if name in synonyms
        ]
        columns = dict(found)
        if "start" in columns and "end" in columns:
            if len(columns) < len(found):
                raise InputError(f"{source}, line {number}: the header has a column twice. Keep one of each.")
            return Block(number, columns, len(cells), delimiter, pair, heading)
        if {"time", "azimuth", "elevation"} <= {name for name, _ in named}:
            raise InputError(
                f"{source}, line {number}: this report holds samples of azimuth and elevation, not the starts and ends "
                "of passes. In GMAT, set the ContactLocator's ReportFormat to Legacy, ContactRangeReport or "
                "SiteViewMaxElevationReport. In STK, export the Access report."
            )
    return None


def _fits(cells: list[str], block: Block) -> bool:
    least = max(header.position for header in block.columns.values()) + 1 if block.delimiter else block.width
    if len(cells) < least or any(cells[block.width :]):
        return False
    return not any(map(str.isalpha, block.cell(Row(0, cells), "number")))


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return re.split(r"\s{2,}|\t", line.strip())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]
