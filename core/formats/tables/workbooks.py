"""Sheets of a spreadsheet."""

import logging
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError
from python_calamine import CalamineError, CalamineWorkbook, CellError

from skerry.core.errors import InputError, folded, listed
from skerry.core.formats.tables.columns import Column
from skerry.core.formats.tables.grids import HEADER_SEARCH_ROWS, Grid, find_header
from skerry.core.formats.tables.sheet_xml import errors_and_merges, uncalculated_formulas

log = logging.getLogger("skerry")

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


class Sheet(NamedTuple):
    path: Path
    name: str

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.name!r}"


def sheets(path: Path) -> list[Sheet]:
    with _opened(path) as workbook:
        return [Sheet(path, name) for name in workbook.sheet_names]


def read_workbook(path: Path, table: str, columns: Sequence[Column]) -> Grid:
    every = sheets(path)
    if not every:
        raise InputError(f"{path} has no sheets. Save it again as .xlsx or CSV.")
    chosen = choose_sheet(every, table, columns)
    if others := [sheet.name for sheet in every if sheet != chosen]:
        log.info(f"{path}: sheet {chosen.name!r} taken for {table}, rather than {listed(others, len(others))}")
    return read_sheet(chosen, columns)


def choose_sheet(among: Sequence[Sheet], table: str, columns: Sequence[Column]) -> Sheet:
    """Choose the sheet that is named after the table, or else the one that has most of its columns."""
    among = [sheet for sheet in among if folded(sheet.name) == folded(table)] or among
    if len(among) == 1:
        return among[0]
    headers = {sheet: read_sheet(sheet, columns).headers for sheet in among}
    scores = {sheet: (find_header([row], columns)[0], bool(row)) for sheet, row in headers.items()}
    best = [sheet for sheet, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]][0]:
        names = listed([sheet.name for sheet in best])
        raise InputError(f"{best[0].path}: sheets {names} could each be the {table}. Name the right one {table!r}.")
    return best[0]


def widest_row(sheet: Sheet) -> int:
    """Count the filled cells of the row that has most."""
    return max((sum(cell != "" for cell in row) for row in _rows(sheet)), default=0)


def read_sheet(sheet: Sheet, columns: Sequence[Column]) -> Grid:
    rows = _rows(sheet)
    top = [[str(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]]
    _, found = find_header(top, columns)
    headers = top[found] if any(map(any, top)) else []
    body = rows[found + 1 :]
    title = " ".join(cell for row in top[:found] for cell in row)
    return Grid(
        str(sheet), headers, lambda at: [row[at] for row in body], lambda row: f"row {found + row + 2}", title=title
    )


def _rows(sheet: Sheet) -> list[list[Any]]:
    """An error such as #REF! is given as its text. As an empty deadline or priority it would pass unseen."""
    is_open_document = sheet.path.suffix.lower() == ".ods"
    with _opened(sheet.path) as workbook:
        content = workbook.get_sheet_by_name(sheet.name, load_merged_cells=not is_open_document)
        cells = content.to_python(skip_empty_area=False, preserve_errors=True)
        if is_open_document:
            unread, merged = errors_and_merges(sheet.path, sheet.name)
        else:
            unread, merged = list(uncalculated_formulas(sheet.path, sheet.name)), content.merged_cell_ranges
    rows = [list(map(_plain, row)) for row in cells]
    for row_number, position, text in unread:
        if row_number < len(rows) and position < len(rows[row_number]):
            rows[row_number][position] = text
    for (top, left), (bottom, _) in merged:
        for row in rows[top + 1 : bottom + 1]:  # a cell merged down a column holds for each of its rows
            if left < len(row) and any(cell != "" for cell in row):
                row[left] = rows[top][left]
    return rows


def _plain(cell: object) -> object:
    if isinstance(cell, CellError):
        return cell.value
    return cell.strip() if isinstance(cell, str) else cell


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        with path.open("rb") as file:
            yield CalamineWorkbook.from_filelike(file)
    except (CalamineError, OSError, ParseError, DefusedXmlException, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"Cannot read {path} as a workbook ({error}). Save it again as .xlsx or CSV.") from None
