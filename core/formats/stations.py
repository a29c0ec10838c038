"""Ground stations, from tables or GeoJSON."""

import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skerry.core.arrays import Floats
from skerry.core.errors import InputError, folded, listed
from skerry.core.formats.layouts import COLUMNS as INSTANCE_COLUMNS
from skerry.core.formats.layouts import STATUS
from skerry.core.formats.masks import read_azimuth_masks
from skerry.core.formats.statuses import rows_in_force
from skerry.core.formats.tables.cells import matching
from skerry.core.formats.tables.choices import unmet_meanings
from skerry.core.formats.tables.columns import phrases
from skerry.core.formats.tables.headers import matches, says
from skerry.core.formats.tables.questions import refuse, with_kept_answers
from skerry.core.formats.tables.reader import Column, Conventions, Kind, Table
from skerry.core.formats.tables.records import holds_json, read_json, records_grid, records_in
from skerry.core.formats.tables.text import File
from skerry.core.formats.unknowns import ask_about_unknowns
from skerry.core.passes.prediction import Station
from skerry.core.warnings import warn

log = logging.getLogger("skerry")

_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°", "º", "d", "dd"), 1.0) | {"rad": 180 / math.pi}
_METRES = dict.fromkeys(("m", "metres", "meters"), 1.0) | {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_NORTH = _DEGREES | dict.fromkeys(("n", "°n", "deg n", "north", "south"), 1.0)
_EAST = _DEGREES | dict.fromkeys(("e", "°e", "deg e", "east", "w", "°w", "deg w", "west"), 1.0)
_OF_A_STATION = "|station|site|antenna|geodetic"
_MASKS = (
    *phrases("|elevation|elev|el|horizon", "mask", "|angle"),
    *phrases("min|minimum", "elevation|elev|el|horizon", "|angle"),
    *phrases("elevation|elev|el", "cutoff|limit|min"),
    "horizon",
)
_NO_PART = r"^(?!.*\b(m|arc\w+|min\w*|s|sec\w*|max|hemi\w*|dir|ref|sign|geocentric)\b)"

_COLUMNS = (
    replace(INSTANCE_COLUMNS["antennas"][0], unique=False),  # so that one file can serve as both tables
    Column("provider", Kind.NAME, ("network", "operator", "owner")),
    next(column for column in INSTANCE_COLUMNS["antennas"] if column.name == "band"),
    Column("azimuth_mask", Kind.NAME),
    STATUS,
    Column(
        "latitude",
        Kind.NUMBER,
        phrases(f"{_OF_A_STATION}|north|south", "latitude|lat"),
        required=True,
        hint=rf"{_NO_PART}.*\blat(itude)?\b",
        minimum=-90,
        maximum=90,
        units=_NORTH,
        hemispheres="NS",
    ),
    Column(
        "longitude",
        Kind.NUMBER,
        phrases(f"{_OF_A_STATION}|east|west", "longitude|lon|long|lng"),
        required=True,
        hint=rf"{_NO_PART}.*\b(longitude|long?|lng)\b",
        minimum=-180,
        maximum=360,
        units=_EAST,
        hemispheres="EW",
    ),
    Column(
        "altitude",
        Kind.NUMBER,
        # A bare `Elevation` is a height to a surveyor and an angle to an operator.
        (*phrases("|station|site", "altitude|alt|height"), *phrases("elevation|elev", "m|km|ft")),
        default=0,
        minimum=-1000,
        maximum=10_000,
        units=_METRES,
    ),
    Column(
        "min_elevation",
        Kind.NUMBER,
        _MASKS,
        minimum=-10,
        maximum=90,
        units=_DEGREES,
        hemispheres="",
    ),
)
_MASK = _COLUMNS[-1]


def read_stations(
    paths: Sequence[File], min_elevation: float, horizon: tuple[int, int], conventions: Conventions
) -> list[Station]:
    """Those in use. `min_elevation` is for the stations that have no mask of their own."""
    if not (isinstance(min_elevation, int | float) and _MASK.minimum <= min_elevation <= _MASK.maximum):
        raise InputError(f"--min-elevation must be from {_MASK.minimum} to {_MASK.maximum}, not {min_elevation!r}.")
    tables = [_open(path, conventions) for path in paths]
    faults = unmet_meanings(conventions, [table.choices for table in tables], ["stations"])
    each = [_stations(table, min_elevation, horizon) for table in tables]
    refuse([*faults, *(fault for table in tables for fault in table.faults)])
    found: dict[tuple[str, str | None], Station] = {}
    for table, stations in zip(tables, each, strict=True):
        for row, key in enumerate(zip(*(table.names(it).to_pylist() for it in ("antenna", "provider")), strict=True)):
            if any(name == key[0] and (provider == key[1] or not (provider and key[1])) for name, provider in found):
                table.faults.append(
                    table.fault("antenna", row, "is a duplicate. Rename one, or give each its provider")
                )
            found[key] = stations[row]
        table.check()
    bearers = Counter(name for name, _ in found)
    names = [name if bearers[name] == 1 else f"{name} ({provider})" for name, provider in found]
    if marked := [name for name in names if name not in bearers]:
        warn(f"Stations that share a name are told apart as {listed(marked)}.")
    return [station._replace(antenna=name) for name, station in zip(names, found.values(), strict=True)]


def _stations(table: Table, min_elevation: float, horizon: tuple[int, int]) -> list[Station]:
    _prefer_names(table)
    table.keep(rows_in_force(table))
    if "latitude" not in table and "longitude" not in table:
        _require_two_columns(table)
    if not len(table) and table.is_whole:
        raise InputError(f"{table.origin} holds no stations in use. Give each an antenna, a latitude and a longitude.")
    by_azimuth = read_azimuth_masks(table)
    ask_about_unknowns(table, horizon)
    masks, lowest = table.numbers("min_elevation"), [_MASK.minimum if it else min_elevation for it in by_azimuth]
    if unmasked := sum(math.isnan(mask) and not own for mask, own in zip(masks, by_azimuth, strict=True)):
        log.info(f"{table.origin}: a mask of {min_elevation:g} degrees for stations that have none ({unmasked:,})")
    places = _signed(table, "latitude", "south", "n|north"), _signed(table, "longitude", "w|west", "e|east")
    columns = (*places, table.numbers("altitude"), np.where(np.isnan(masks), lowest, masks))
    names = table.names("antenna").to_pylist()
    providers = table.names("provider").to_pylist()
    return list(map(Station, names, *(it.tolist() for it in columns), by_azimuth, _bands(table), providers))


def _bands(table: Table) -> list[str | None]:
    """Return each station's bands with no brackets, quotes or commas: a list in JSON becomes `S X`."""
    field = table.choices.field("band")
    cells = field.cells.to_pylist() if field else [None] * len(table)
    return [re.sub(r"""[\[\]'",\s]+""", " ", cell or "").strip() or None for cell in cells]


def _require_two_columns(table: Table) -> None:
    """Some write the latitude first in such a cell, and some the longitude."""
    for field in table.choices.spare():
        if field.holds(r"^\W*\d+\.\d+\D*[,; ]\W*\d+\.\d"):
            raise InputError(
                f"{table.origin}: column {field.header!r} seems to hold a whole position in one cell. "
                "Split it into two columns, latitude and longitude."
            )


def _signed(table: Table, column: str, minus: str, plus: str) -> Floats:
    """A `West Longitude` counts westward, unless the header, the option or the cell itself says more."""
    degrees, said = table.numbers(column), f"{table.header(column)} {table.unit(column)}"
    if not says(said, rf"^(?!.*\b({plus}|neg\w*|minus)\b).*\b({minus})(ward)?\b") or f"{column}_hemisphere" in table:
        return degrees
    bare = ~matching(table.names(column).cast("string"), r"(?i)^[nsew]|[nsewht]$")
    mend = f"Write degrees {plus[2:]}, under the header {column!r}"
    table.complain(column, bare & (degrees < 0), f"is negative, under a header that counts the other way. {mend}")
    return np.where(bare, -degrees, degrees)


def _prefer_names(table: Table) -> None:
    """A serial number is a poor name where a station has a better one."""
    own = table.choices.field("antenna")
    if own and own.holds_serials and table.choices.is_free("antenna") and folded(own.header) != "antenna":
        for field in table.choices.rivals("antenna"):
            if not field.holds_serials and len(field.distinct) >= len(table):
                table.take("antenna", field)
                return


def _open(path: File, conventions: Conventions) -> Table:
    if not holds_json(path):
        return Table(path, "stations", _COLUMNS, conventions)
    conventions = with_kept_answers(conventions, path)
    match document := read_json(path, conventions.encoding):
        case {"features": [*features]} | ([{"geometry": _}, *_] as features):
            pass
        case {"geometry": _}:
            features = [document]
        case _:
            features = None
    if features is None:
        grid = records_grid(records_in(document, path, _COLUMNS), str(path), "record")
    else:
        records = [_record(feature, f"{path}, feature {number}") for number, feature in enumerate(features, 1)]
        grid = records_grid(records, str(path), "feature")
    return Table(grid, "stations", _COLUMNS, replace(conventions, decimal="point"))


def _record(feature: Any, where: str) -> dict[str, Any]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [_, _, *_] as coordinates}}:
            record = dict(zip(("longitude", "latitude", "altitude"), coordinates, strict=False))
        case _:
            raise InputError(f"{where} is not a GeoJSON Point. Give it the coordinates [longitude, latitude].")
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    placed = [column for column in _COLUMNS if column.name in record]
    record |= {key: value for key, value in properties.items() if not any(matches([key], column) for column in placed)}
    if "name" in map(folded, record):  # in GeoJSON an id is mostly a key of the database
        record = {key: value for key, value in record.items() if folded(key) != "id"}
    if not matches(list(record), _COLUMNS[0]):
        record["name"] = feature.get("id")
    return record
