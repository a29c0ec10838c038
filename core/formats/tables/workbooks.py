"""Sheets of a spreadsheet."""

import logging
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from defusedxml import DefusedXmlException, ElementTree
from defusedxml.ElementTree import ParseError
from python_calamine import CalamineError, CalamineWorkbook

from skerry.core.errors import InputError, folded, listed
from skerry.core.formats.tables.columns import Column
from skerry.core.formats.tables.grids import HEADER_SEARCH_ROWS, Grid, find_header

log = logging.getLogger("skerry")

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


class Sheet(NamedTuple):
    path: Path
    name: str

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.name!r}"


def sheets(path: Path) -> list[Sheet]:
    with _opened(path) as workbook:
        return [Sheet(path, name) for name in workbook.sheet_names]


def read_workbook(path: Path, table: str, columns: Sequence[Column]) -> Grid:
    """The sheet that is named after the table, or else the one that has most of its columns."""
    every = sheets(path)
    if not every:
        raise InputError(f"{path} has no sheets. Save it again as .xlsx or CSV.")
    named = [sheet for sheet in every if folded(sheet.name) == folded(table)]
    grids = {sheet.name: read_sheet(sheet, columns) for sheet in named or every}
    scores = {name: (find_header([grid.headers], columns)[0], bool(grid.headers)) for name, grid in grids.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]][0]:
        raise InputError(f"{path}: sheets {listed(best)} could each be the {table}. Name the right one {table!r}.")
    if others := [sheet.name for sheet in every if sheet.name != best[0]]:
        log.info(f"{path}: sheet {best[0]!r} taken for {table}, rather than {listed(others, len(others))}")
    return grids[best[0]]


def read_sheet(sheet: Sheet, columns: Sequence[Column]) -> Grid:
    rows = _rows(sheet)
    top = [[str(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]]
    _, found = find_header(top, columns)
    headers = top[found] if any(map(any, top)) else []
    body = rows[found + 1 :]
    return Grid(str(sheet), headers, lambda at: [row[at] for row in body], lambda row: f"row {found + row + 2}")


def _rows(sheet: Sheet) -> list[list[Any]]:
    with _opened(sheet.path) as workbook:
        content = workbook.get_sheet_by_name(sheet.name)
        cells = content.to_python(skip_empty_area=False)
        without_value = list(cells_without_value(sheet.path, sheet.name))
    rows = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in cells]
    for row_number, position, text in without_value:
        if row_number < len(rows) and position < len(rows[row_number]):
            rows[row_number][position] = text
    for (top, left), (bottom, _) in content.merged_cell_ranges or []:
        for row in rows[top + 1 : bottom + 1]:  # a cell merged down a column holds for each of its rows
            if left < len(row) and any(cell != "" for cell in row):
                row[left] = rows[top][left]
    return rows


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        with path.open("rb") as file:
            yield CalamineWorkbook.from_filelike(file)
    except (CalamineError, OSError, ParseError, DefusedXmlException, zlib.error) as error:
        raise InputError(f"Cannot read {path} as a workbook ({error}). Save it again as .xlsx or CSV.") from None


def cells_without_value(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each error, such as #REF!, and of each formula that was never calculated.

    Calamine reads them as empty, and an empty deadline or priority is legal, so they would pass unseen.
    """
    content = _sheet_xml(path, sheet)
    if b't="e"' not in content and not re.search(rb"</f>(<v ?/>|<v></v>|</c>)", content):
        return
    for cell in ElementTree.fromstring(content).iterfind(".//{*}c"):
        value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
        uncalculated = formula and not value and cell.get("t") != "str"
        if (cell.get("t") == "e" or uncalculated) and (address := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))):
            column = sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(address[1][::-1]))
            yield int(address[2]) - 1, column - 1, value or f"={formula}"


def _sheet_xml(path: Path, sheet: str) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            entries = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
            target = targets[{entry.get("name"): entry.get(_RELATION) for entry in entries}[sheet]]
            return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (zipfile.BadZipFile, KeyError):  # a workbook of another kind
        return b""
