"""Orbits from files of TLEs or of OMM records, one for each satellite."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from skerry.core.errors import InputError, listed
from skerry.core.formats.omm import read_omm
from skerry.core.formats.tables.columns import Conventions
from skerry.core.formats.tables.text import File, read_text
from skerry.core.formats.tle import ElementSet, parse_tle
from skerry.core.passes.prediction import Orbit
from skerry.core.warnings import warn

_STAND_IN = re.compile(r"|1|12345|9999\d|9{5,}|(\d)\1{4}|[789]0000")
_UNOFFICIAL = re.compile(r"[789]\d{4}")  # numbers that the public catalogue does not give out
_COMPARED = 20  # sets, so that a long history takes no quadratic time
_SAME_EPOCH = 1 / 24  # days
_SAME_PLACE = 200  # km
_SAME_PLANE = math.radians(1)


def read_orbits(paths: Sequence[File], planned_for: int, conventions: Conventions) -> list[Orbit]:
    """Of a satellite's element sets, the nearest to `planned_for` is kept, under the latest name."""
    by_number: dict[str, list[list[ElementSet]]] = defaultdict(list)
    satellites: list[list[ElementSet]] = []
    for new in (found for path in paths for found in _read_file(path, conventions)):
        peers = by_number[new.number or f"no number {new.name}"]
        sets = next((sets for sets in peers if all(_one_satellite(new, old) for old in sets[-_COMPARED:])), None)
        if sets is None:
            peers.append(sets := [])
            satellites.append(sets)
        sets.append(new)
    names = _names(satellites)
    if repeated := [name for name, sets in zip(names, satellites, strict=True) if sets[1:]]:
        warn(f"There are several element sets for {listed(repeated)}. Those nearest to the period are used.")
    return [
        min((Orbit(name, found.elements) for found in sets), key=lambda orbit: abs(orbit.epoch - planned_for))
        for name, sets in zip(names, satellites, strict=True)
    ]


def _read_file(path: File, conventions: Conventions) -> list[ElementSet]:
    text = read_text(path, conventions.encoding)
    sets = read_omm(path, text, conventions)
    if not (sets := parse_tle(text, str(path)) if sets is None else sets):
        raise InputError(f"{path} holds no orbits that Skerry can read. Give TLEs, or OMM as JSON, CSV, XML or KVN.")
    return sets


def _one_satellite(first: ElementSet, second: ElementSet) -> bool:
    """Of two sets with one number. They are, unless it is a stand-in, or the sets show that it serves as one."""
    ours, theirs = first.elements, second.elements
    same_epoch = abs(first.day - second.day) <= _SAME_EPOCH
    if first.name != second.name:
        two_launches = len({first.designator, second.designator} - {""}) > 1
        listed_together = same_epoch and first.source == second.source and first.name and second.name
        unlike = two_launches or listed_together or abs(ours.inclo - theirs.inclo) > _SAME_PLANE
        if _STAND_IN.fullmatch(first.number) or (unlike and _UNOFFICIAL.fullmatch(first.number)):
            return False
    if not same_epoch or (first.name and first.name == second.name):
        return True
    places = [elements.sgp4(ours.jdsatepoch, ours.jdsatepochF)[1] for elements in (ours, theirs)]
    return not math.dist(*places) > _SAME_PLACE


def _names(satellites: list[list[ElementSet]]) -> list[str]:
    latest = [max(sets, key=lambda found: (bool(found.name), found.day)) for sets in satellites]
    plain = [found.name or found.number or "0" for found in latest]
    renamed = [
        f"{name} = {other}"
        for name, sets in zip(plain, satellites, strict=True)
        for other in sorted({found.name for found in sets} - {name, ""})
    ]
    if renamed:
        warn(f"Sets with one catalogue number are one satellite, which goes by its latest name: {listed(renamed)}.")
    bearers, namesakes = (
        Counter(plain),
        Counter((name, found.number) for name, found in zip(plain, latest, strict=True)),
    )
    names, seen = [], Counter[str]()
    for name, found in zip(plain, latest, strict=True):
        seen[name] += 1
        mark = found.number if namesakes[name, found.number] == 1 else f"set {seen[name]}"
        names.append(name if bearers[name] == 1 else f"{name} ({mark})")
    if marked := [name for name, old in zip(names, plain, strict=True) if name != old]:
        warn(f"Satellites that share a name are told apart as {listed(marked)}.")
    return names
