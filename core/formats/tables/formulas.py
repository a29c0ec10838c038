"""The cells of an .xlsx sheet that have no value: errors such as #REF!, and formulas that were never calculated.

Calamine reads them as empty, and an empty deadline or priority is legal, so they would pass unseen.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from defusedxml import ElementTree

_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


def cells_without_value(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each."""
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
