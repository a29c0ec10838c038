"""Records, from JSON or elsewhere, laid out as a table so that they are checked as any table is."""

import codecs
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from skerry.core.errors import InputError
from skerry.core.formats.tables.columns import Column, Kind
from skerry.core.formats.tables.grids import Grid
from skerry.core.formats.tables.headers import candidates, says
from skerry.core.formats.tables.text import File, read_bytes, read_text

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")

Record = Mapping[str, Any]

_ROWS = r"\b(results|data|items|records|list|outages|bookings|failures|contacts|passes|windows|tasks)$"
_FOR_ALL = "^(satellite|spacecraft|antenna|time ?zone)$"
_OF_THE_REPLY = (
    r"(\bcount|page size|^(total|page|previous|offset|limit|status|success|errors|links|info|meta\w*|schema))$"
)


def holds_json(path: File) -> bool:
    """By its extension, or by how it starts."""
    start = b"".join(read_bytes(path)[:1000].removeprefix(codecs.BOM_UTF8).split())
    return path.suffix.lower() in (*JSON_SUFFIXES, ".geojson") or start.startswith((b'{"', b"[{"))


def read_json(path: File, encoding: str | None) -> Any:
    """The document, or the list of them where each line holds one."""
    text = read_text(path, encoding)
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or not text.lstrip().startswith("{"):
                raise
            return json.loads("[" + text.strip().replace("}\r\n", "}\n").replace("}\n", "},\n") + "]")
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON ({error.msg}). Mend it, or download it again.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is nested too deeply, or holds a number too long, to be read. Mend it.") from None


def records_in(document: Any, path: File, columns: Sequence[Column]) -> list[Record]:
    """An array of objects; the only such array in an object, as web services wrap them; or a lone object."""
    if isinstance(document, dict):
        arrays = [value for value in document.values() if isinstance(value, list) and _are_records(value)]
        arrays = [array for array in arrays if array] or arrays[:1]
        outer, *inner = (_likeness(records, columns) for records in ([document], *arrays))
        if outer > max(inner, default=0) and not any(
            value == [] and says(key, _ROWS) for key, value in document.items()
        ):
            return [document]
        document = _with_outer_keys(document, arrays[0], path) if len(arrays) == 1 else None
    if not isinstance(document, list) or not _are_records(document):
        raise InputError(
            f"{path} is JSON, but not GeoJSON or one array of records. Give an array with an object for each row."
        )
    return document


def _with_outer_keys(document: Record, records: list[Record], path: File) -> list[Record]:
    """A key beside the array may hold for each record. It becomes a column, so that it is used or asked about."""
    if document.get("next"):
        raise InputError(f"{path} is one page of several, since it has a 'next'. Save the records of all the pages.")
    shared = {}
    for key, value in document.items():
        if says(key, _FOR_ALL) or says(f"{key} {value!s:.20}", "^status cancel"):
            shared[key] = value
        elif value is not records and not says(key, _OF_THE_REPLY) and not any(key in record for record in records[:1]):
            shared[f"outer {key}"] = value
    return [{**shared, **record} for record in records]


def _likeness(records: Sequence[Record], columns: Sequence[Column]) -> int:
    keys = [key for record in records[:1] for key, value in _flattened(record) if not isinstance(value, list)]
    return sum(bool(candidates(keys, column)) for column in columns if column.required or column.kind is not Kind.NAME)


def records_grid(records: Sequence[Record], origin: str, noun: str) -> Grid:
    """Messages name a record by `noun` and number, as in "feature 3". An inner key becomes `outer.inner`."""
    rows = [dict(_flattened(record)) for record in records]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    headers = [key.encode(errors="replace").decode() for key in keys]
    return Grid(origin, headers, lambda at: [row.get(keys[at]) for row in rows], lambda row: f"{noun} {row + 1}")


def _are_records(values: list[Any]) -> bool:
    return all(isinstance(value, dict) for value in values)


def _flattened(record: Record) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", cell) for inner, cell in value.items())
        else:
            yield key, value.removeprefix("0 ") if key == "tle0" and isinstance(value, str) else value
