"""Orbit mean-elements messages (OMM), as JSON, CSV, XML or KVN."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from defusedxml import DefusedXmlException, ElementTree
from sgp4.api import WGS72, Satrec

from skerry.core.errors import InputError, folded, quoted
from skerry.core.formats.tables.columns import phrases
from skerry.core.formats.tables.headers import candidates, says
from skerry.core.formats.tables.reader import Column, Conventions, Kind, Source, Table, read_table
from skerry.core.formats.tables.records import Record, holds_json, read_json, records_grid, records_in
from skerry.core.formats.tables.text import File
from skerry.core.formats.tle import NOT_SGP4, SGP4_TYPES, ElementSet, element_set, parse_tle
from skerry.core.passes.prediction import DAY

MOST_XML_CHARACTERS = 100_000_000

_SGP4_DAY_OF_1970 = 7306
_ANGLES = ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")
_ASSUMED = {
    "CENTER_NAME": ("EARTH",),
    "TIME_SYSTEM": ("UTC",),
    "REF_FRAME": ("TEME",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4"),
}
_COLUMNS = (
    *(Column(name, Kind.NAME) for name in ("OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", *_ASSUMED)),
    Column("EPOCH", Kind.TIME, required=True),
    Column("MEAN_MOTION", Kind.NUMBER, required=True, minimum=0.01, maximum=18),
    Column("ECCENTRICITY", Kind.NUMBER, required=True, minimum=0, maximum=0.9999),
    Column("BSTAR", Kind.NUMBER, required=True),
    Column("EPHEMERIS_TYPE", Kind.NUMBER, default=0),
    *(Column(name, Kind.NUMBER, required=True, minimum=-360, maximum=360) for name in _ANGLES),
)
_TLE_COLUMNS = (
    Column("title", Kind.NAME, ("title line", "tle0", "tle line0", "line0", "object name", "name", "satellite")),
    *(Column(f"line{n}", Kind.NAME, phrases("tle|tle line|l", str(n)), required=True) for n in (1, 2)),
)
_STANDARD_UNIT = re.compile(r"(?i)\s*\[\s*(deg|rev/day|1/ER)\s*\]$")  # any other stays, and is refused as no number


def read_omm(path: File, text: str, conventions: Conventions) -> list[ElementSet] | None:
    """None if the file is in none of the four formats. Records may hold the lines of a TLE instead."""
    records: list[Record]
    if holds_json(path):
        document = read_json(path, conventions.encoding)
        records = [document] if isinstance(document, dict) else []
        with suppress(InputError):  # TLEs may stand in any structure
            records = list(records_in(document, path, _COLUMNS + _TLE_COLUMNS))
    elif re.search(r"<(\w+:)?(omm|ndm)\b", text[:10_000]):
        records = _from_xml(text, path)
    elif re.search(r"(^|[\r\n])[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)\s*=", text):
        records = _from_kvn(text, path)
    else:
        rows = (re.split(r"[,;\t|]", line) for line in text[:10_000].splitlines())
        return next((_read(path, row, conventions) for row in rows if _is_omm(row) or _is_tle(row)), None)
    grid = records_grid(records, str(path), "record")
    if not _is_omm(grid.headers) and not _is_tle(grid.headers) and holds_json(path):
        return parse_tle("\n".join(_tle_lines(document)), str(path)) or _read(grid, [], conventions)
    return _read(grid, grid.headers, Conventions(decimal="point", columns=conventions.columns))


def _read(source: Source, headers: Sequence[str], conventions: Conventions) -> list[ElementSet]:
    if _is_omm(headers) or not _is_tle(headers):
        return _element_sets(read_table(source, "orbits", _COLUMNS, conventions))
    table = read_table(source, "orbits", _TLE_COLUMNS, conventions)
    rows = zip(*(table.names(column.name).fill_null("").to_pylist() for column in _TLE_COLUMNS), strict=True)
    places = (f"{table.origin}, {table.place(row)}" for row in range(len(table)))
    return [element_set(name, one, two, table.origin, next(places)) for name, one, two in rows]


def _tle_lines(value: Any, name: str = "") -> Iterator[str]:
    """Of every TLE at any depth, each under the nearest name, or else the key, that stands beside or above it."""
    if isinstance(value, str) and re.search(r"(?m)^[12] [A-Z\d ]\d{4}", value):
        yield from [f"0 {name}"] * bool(name and value.startswith("1 ")) + [value]
    elif isinstance(value, list):
        yield from (line for each in value for line in _tle_lines(each, name))
    elif isinstance(value, dict):
        flat = {key: cell for each in (*value.values(), value) if isinstance(each, dict) for key, cell in each.items()}
        own = next((cell for key, cell in flat.items() if says(key, "^(sat|object )? ?name$")), name)
        for key, each in value.items():
            yield from _tle_lines(each, own or ("" if says(key, "^(tle|line|data|elements)") else key))


def _is_omm(headers: Sequence[str]) -> bool:
    return {"meanmotion", "epoch"} <= set(map(folded, headers))


def _is_tle(headers: Sequence[str]) -> bool:
    return all(candidates(headers, column) for column in _TLE_COLUMNS[1:]) and len(headers) > 1


def _from_xml(text: str, path: File) -> list[Record]:
    if len(text) > MOST_XML_CHARACTERS:
        raise InputError(f"{path} has over {MOST_XML_CHARACTERS:,} characters of XML. Give fewer records, or CSV.")
    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{path} has a DOCTYPE, which an OMM does not need. Remove it, with its entities.") from None
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}). Mend it, or download it again.") from None
    return [
        {leaf.tag.rpartition("}")[2]: _value(leaf) for leaf in segment.iter() if not len(leaf)}
        for segment in root.iterfind(".//{*}segment")
    ]


def _value(leaf: Any) -> str:
    unit = f" [{leaf.get('units')}]" if leaf.get("units") else ""
    return _STANDARD_UNIT.sub("", (leaf.text or "").strip() + unit)


def _from_kvn(text: str, path: File) -> list[Record]:
    """A keyword that comes again begins the next record."""
    records: list[dict[str, str]] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if pair := re.fullmatch(r"([A-Z][A-Z\d_]*)\s*=\s*(.*)", line):
            if not records or pair[1] in records[-1] or pair[1] == "CCSDS_OMM_VERS":
                records.append({})
            records[-1][pair[1]] = _STANDARD_UNIT.sub("", pair[2])
        elif records and line and not re.match(r"COMMENT|#|\w+_(START|STOP)$", line):
            raise InputError(f"{path}, line {number}: {quoted(line)} is not KEYWORD = value. Mend it, or remove it.")
    return list(records)


def _element_sets(table: Table) -> list[ElementSet]:
    for column, allowed in _ASSUMED.items():
        others = [value is not None and value.upper() not in allowed for value in table.names(column).to_pylist()]
        table.complain(
            column, np.array(others), f"would be misread by SGP4. Give elements for which it is {allowed[0]}"
        )
    table.complain("EPHEMERIS_TYPE", ~np.isin(table.numbers("EPHEMERIS_TYPE"), SGP4_TYPES), NOT_SGP4)
    names, numbers, designators = (
        [(text or "").strip() for text in table.names(column).to_pylist()]
        for column in ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")
    )
    nameless = np.array([not name and not number for name, number in zip(names, numbers, strict=True)])
    table.complain("OBJECT_NAME", nameless, "is empty. Give a name or a NORAD_CAT_ID")
    epoch = table.times("EPOCH")
    table.complain("EPOCH", epoch.known & (not table.instants.get("EPOCH")), "is not a date. Write it as in ISO 8601")
    table.check()

    days = (epoch.millis + epoch.nanos / 1e6) / DAY + _SGP4_DAY_OF_1970
    perigee, inclination, anomaly, node = (np.radians(table.numbers(angle)) for angle in _ANGLES)
    motion = table.numbers("MEAN_MOTION") * 2 * math.pi / 1440  # radians a minute
    drag, eccentricity = table.numbers("BSTAR"), table.numbers("ECCENTRICITY")
    sets = []
    for row, (name, number) in enumerate(zip(names, numbers, strict=True)):
        elements = Satrec()
        shape = (eccentricity[row], perigee[row], inclination[row], anomaly[row], motion[row], node[row])
        # SGP4 makes no use of the catalogue number, which it limits in size, or of the mean motion's derivatives.
        elements.sgp4init(WGS72, "i", 0, days[row], drag[row], 0.0, 0.0, *shape)
        designator = re.sub(r"^\d\d(\d\d)-", r"\1", designators[row]).replace("UNKNOWN", "")  # as a TLE has it
        sets.append(ElementSet(name, number.lstrip("0"), designator, elements, table.origin))
    return sets
