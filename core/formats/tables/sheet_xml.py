"""What Calamine does not tell of a sheet, read from the workbook's XML. Rows and columns count from 0."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from defusedxml import ElementTree

Cell: TypeAlias = tuple[int, int, str]
"""A row, a column and a text."""

Range: TypeAlias = tuple[tuple[int, int], tuple[int, int]]

_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def errors_and_merges(path: Path, sheet: str) -> tuple[list[Cell], list[Range]]:
    """Find the errors and the merged cells of an .ods file. Of a cell that is repeated, the first stands for all."""
    with zipfile.ZipFile(path) as archive:
        document = ElementTree.fromstring(archive.read("content.xml"))
    table = next(each for each in document.iter(f"{_TABLE}table") if each.get(f"{_TABLE}name") == sheet)
    errors: list[Cell] = []
    merges: list[Range] = []
    top = 0
    for row in table.iter(f"{_TABLE}table-row"):
        left = 0
        for cell in row:
            if cell.get(_KIND) == "error":
                errors.append((top, left, "".join(cell.itertext()).strip() or "#ERROR"))
            if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merges.append(((top, left), (top + height - 1, left)))
            left += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        top += int(row.get(f"{_TABLE}number-rows-repeated", 1))
    return errors, merges


def uncalculated_formulas(path: Path, sheet: str) -> Iterator[Cell]:
    """Find the formulas of an .xlsx file that a program wrote and no spreadsheet has calculated."""
    content = _sheet_xml(path, sheet)
    if not re.search(rb"</f>(<v ?/>|<v></v>|</c>)", content):
        return
    for cell in ElementTree.fromstring(content).iterfind(".//{*}c"):
        formula = cell.findtext("{*}f")
        address = re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))
        if formula and address and not cell.findtext("{*}v") and cell.get("t") != "str":
            column = sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(address[1][::-1]))
            yield int(address[2]) - 1, column - 1, f"={formula}"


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
