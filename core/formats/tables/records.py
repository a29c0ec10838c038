"""JSON records, handed to the table reader so that they are checked as any table is."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from skerry.core.errors import InputError
from skerry.core.formats.tables.grids import Grid
from skerry.core.formats.tables.reader import Column, Conventions, Table
from skerry.core.formats.tables.text import read_bytes, read_text


def holds_json(path: Path) -> bool:
    """By its extension, or by how it starts in any Unicode encoding."""
    start = read_bytes(path)[:1000].translate(None, b"\0\xef\xbb\xbf\xfe\xff \t\r\n")
    return path.suffix.lower() in (".json", ".geojson") or start.startswith((b'{"', b"[{"))


def read_json(path: Path, encoding: str | None) -> Any:
    try:
        return json.loads(read_text(path, encoding))
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON ({error.msg}). Mend it, or download it again.") from None


def read_records(records: Sequence[Mapping[str, Any]], source: str, noun: str, columns: Sequence[Column]) -> Table:
    """Messages name a record by `noun` and number, as in "feature 3"."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    grid = Grid(source, keys, lambda at: [record.get(keys[at]) for record in records], lambda row: f"{noun} {row + 1}")
    table = Table(grid, columns, Conventions(decimal="point"))
    table.check()
    return table
