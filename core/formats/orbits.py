"""Orbits from files of TLEs or of OMM records, one for each satellite."""

import logging
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sgp4.api import WGS72, Satrec

from skerry.core.errors import InputError
from skerry.core.formats.tables.faults import folded, listed
from skerry.core.formats.tables.reader import Column, Conventions, Kind, Table, read_table
from skerry.core.formats.tables.records import holds_json, read_json, read_records
from skerry.core.formats.tables.text import read_text
from skerry.core.formats.tle import holds_tle, parse_tle
from skerry.core.passes import DAY, Orbit

log = logging.getLogger("skerry")

_SGP4_DAY_OF_1970 = 7306
_ANGLES = ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")
_ASSUMED = {
    "TIME_SYSTEM": ("UTC",),
    "REF_FRAME": ("TEME",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4"),
}
_OMM = (
    Column("OBJECT_NAME", Kind.NAME),
    Column("NORAD_CAT_ID", Kind.NAME),
    Column("EPOCH", Kind.TIME, required=True),
    Column("MEAN_MOTION", Kind.NUMBER, required=True, minimum=0.01, maximum=18),
    Column("ECCENTRICITY", Kind.NUMBER, required=True, minimum=0, maximum=0.9999),
    Column("BSTAR", Kind.NUMBER, required=True),
    Column("EPHEMERIS_TYPE", Kind.NUMBER),
    *(Column(name, Kind.NUMBER, required=True, minimum=-360, maximum=360) for name in _ANGLES),
    *(Column(name, Kind.NAME) for name in _ASSUMED),
)


def read_orbits(paths: Sequence[Path], planned_for: int, conventions: Conventions) -> list[Orbit]:
    """Of several element sets for one satellite, the one whose epoch is nearest to `planned_for` is kept."""
    sets: dict[tuple[str, str], list[Orbit]] = defaultdict(list)
    for path in paths:
        for number, orbit in _read_file(path, conventions):
            sets[orbit.satellite, number].append(orbit)
    if repeated := [name for (name, _), orbits in sets.items() if len(orbits) > 1]:
        log.warning(f"There are several element sets for {listed(repeated)}. Those nearest to the period are used.")
    bearers = Counter(name for name, _ in sets)
    names = {(name, number): name if bearers[name] == 1 else f"{name} ({number})" for name, number in sets}
    if renamed := [new for (old, _), new in names.items() if new != old]:
        log.warning(f"Satellites that share a name are told apart by their catalogue numbers: {listed(renamed)}.")
    return [
        min(orbits, key=lambda orbit: abs(orbit.epoch - planned_for))._replace(satellite=names[key])
        for key, orbits in sets.items()
    ]


def _read_file(path: Path, conventions: Conventions) -> list[tuple[str, Orbit]]:
    """Each orbit, after its catalogue number."""
    orbits = []
    if holds_json(path):
        document = read_json(path, conventions.encoding)
        records = document if isinstance(document, list) else [document]
        if all(isinstance(record, dict) for record in records):
            orbits = _from_omm(read_records(records, str(path), "record", _OMM))
    elif holds_tle(text := read_text(path, conventions.encoding)):
        orbits = [(str(orbit.elements.satnum), orbit) for orbit in parse_tle(text, str(path))]
    elif any({"meanmotion", "epoch"} <= _words(line) for line in text[:10_000].splitlines()):
        orbits = _from_omm(read_table(path, "orbits", _OMM, conventions))
    if not orbits:
        raise InputError(f"{path} holds no orbits that Skerry can read. Give TLEs, or OMM records as JSON or CSV.")
    return orbits


def _words(line: str) -> set[str]:
    return {folded(word) for word in re.split(r"[,;\t|]", line)}


def _from_omm(table: Table) -> list[tuple[str, Orbit]]:
    for column, allowed in _ASSUMED.items():
        others = [value is not None and value.upper() not in allowed for value in table.names(column).to_pylist()]
        table.complain(
            column, np.array(others), f"would be misread by SGP4. Give elements for which it is {allowed[0]}"
        )
    table.complain("EPHEMERIS_TYPE", table.numbers("EPHEMERIS_TYPE") > 3, "is not SGP4's. Give elements of type 0")
    numbers = table.names("NORAD_CAT_ID").to_pylist()
    names = [
        (name or "").strip() or number
        for name, number in zip(table.names("OBJECT_NAME").to_pylist(), numbers, strict=True)
    ]
    table.complain("OBJECT_NAME", np.array([not name for name in names]), "is empty. Give a name or a NORAD_CAT_ID")
    epoch = table.times("EPOCH")
    table.complain("EPOCH", epoch.known & (not table.instants.get("EPOCH")), "is not a date. Write it as in ISO 8601")
    table.check()

    days = (epoch.millis + epoch.nanos / 1e6) / DAY + _SGP4_DAY_OF_1970
    perigee, inclination, anomaly, node = (np.radians(table.numbers(angle)) for angle in _ANGLES)
    motion = table.numbers("MEAN_MOTION") * 2 * math.pi / 1440  # radians a minute
    drag, eccentricity = table.numbers("BSTAR"), table.numbers("ECCENTRICITY")
    orbits = []
    for row, (name, number) in enumerate(zip(names, numbers, strict=True)):
        elements = Satrec()
        shape = (eccentricity[row], perigee[row], inclination[row], anomaly[row], motion[row], node[row])
        # SGP4 makes no use of the catalogue number, which it limits in size, or of the mean motion's derivatives.
        elements.sgp4init(WGS72, "i", 0, days[row], drag[row], 0.0, 0.0, *shape)
        orbits.append(((number or "").lstrip("0"), Orbit(name, elements)))
    return orbits
