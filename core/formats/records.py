"""JSON records, handed to the table reader so that they are checked as any table is."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from skerry.core.errors import InputError
from skerry.core.formats.grids import Grid
from skerry.core.formats.tables import Column, Conventions, Table


def holds_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def parse_json(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON ({error.msg}). Mend it, or download it again.") from None


def read_records(records: Sequence[Mapping[str, Any]], source: str, noun: str, columns: Sequence[Column]) -> Table:
    """Messages name a record by `noun` and number, as in "feature 3"."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    grid = Grid(source, keys, lambda at: [record.get(keys[at]) for record in records], lambda row: f"{noun} {row + 1}")
    table = Table(grid, columns, Conventions(decimal="point"))
    table.check()
    return table
