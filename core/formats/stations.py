"""Ground stations, from tables or GeoJSON."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skerry.core.errors import InputError
from skerry.core.formats.instances import COLUMNS as INSTANCE_COLUMNS
from skerry.core.formats.tables.headers import matches
from skerry.core.formats.tables.reader import Column, Conventions, Kind, Table, read_table
from skerry.core.formats.tables.records import holds_json, read_json, read_records
from skerry.core.passes import Station

log = logging.getLogger("skerry")

_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°", "º", "dd"), 1.0) | {"rad": 180 / math.pi}
_METRES = dict.fromkeys(("m", "metres", "meters"), 1.0) | {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_NORTH = _DEGREES | dict.fromkeys(("n", "°n", "deg n"), 1.0)
_EAST = _DEGREES | dict.fromkeys(("e", "°e", "deg e"), 1.0)
_MASKS = ("elevation mask", "mask", "mask angle", "minimum elevation", "min elev", "min el")

_ANTENNA = INSTANCE_COLUMNS["antennas"][0]  # so that one file can serve as both tables
_LATITUDE = Column("latitude", Kind.NUMBER, ("lat",), required=True, minimum=-90, maximum=90, units=_NORTH)
_LONGITUDE = Column(
    "longitude", Kind.NUMBER, ("lon", "long", "lng"), required=True, minimum=-180, maximum=360, units=_EAST
)
_ALTITUDE = Column("altitude", Kind.NUMBER, ("alt", "height"), default=0, minimum=-1000, maximum=10_000, units=_METRES)
_MASK = Column("min_elevation", Kind.NUMBER, _MASKS, minimum=-10, maximum=90, units=_DEGREES)
_COLUMNS = (_ANTENNA, _LATITUDE, _LONGITUDE, _ALTITUDE, _MASK)


def read_stations(paths: Sequence[Path], min_elevation: float, conventions: Conventions) -> list[Station]:
    """`min_elevation` is for the stations that have none of their own."""
    if not _MASK.minimum <= min_elevation <= _MASK.maximum:
        raise InputError(f"--min-elevation must be from {_MASK.minimum} to {_MASK.maximum}, not {min_elevation:g}.")
    stations: list[Station] = []
    for path in paths:
        table = _read_table(path, conventions)
        if not len(table):
            raise InputError(f"{path} holds no stations. Give each an antenna, a latitude and a longitude.")
        names, earlier = table.names("antenna").to_pylist(), {station.antenna for station in stations}
        table.complain(
            "antenna", np.array([name in earlier for name in names]), "is in an earlier file too. Rename one"
        )
        table.check()
        masks = table.numbers("min_elevation")
        if unmasked := int(np.isnan(masks).sum()):
            log.info(f"{path}: a mask of {min_elevation:g} degrees for stations that have none ({unmasked:,})")
        places = (table.numbers(column).tolist() for column in ("latitude", "longitude", "altitude"))
        stations += map(Station, names, *places, np.nan_to_num(masks, nan=min_elevation).tolist())
    return stations


def _read_table(path: Path, conventions: Conventions) -> Table:
    if not holds_json(path):
        return read_table(path, "stations", _COLUMNS, conventions)
    match read_json(path, conventions.encoding):
        case {"features": [*features]} | [*features]:
            pass
        case {"geometry": _} as feature:
            features = [feature]
        case _:
            raise InputError(f"{path} is JSON, but not GeoJSON. Give a FeatureCollection of points, or a table.")
    records = [_record(feature, f"{path}, feature {number}") for number, feature in enumerate(features, 1)]
    return read_records(records, str(path), "feature", _COLUMNS)


def _record(feature: Any, where: str) -> dict[str, Any]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [_, _, *_] as coordinates}}:
            record = dict(zip(("longitude", "latitude", "altitude"), coordinates, strict=False))
        case _:
            raise InputError(f"{where} is not a GeoJSON Point. Give it the coordinates [longitude, latitude].")
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    placed = [column for column in _COLUMNS if column.name in record]
    record |= {key: value for key, value in properties.items() if not any(matches([key], column) for column in placed)}
    if "name" in record:  # in GeoJSON an id is mostly a serial number
        record.pop("id", None)
    if not matches(list(record), _ANTENNA):
        record["name"] = feature.get("id")
    return record
