"""Two-line element sets, with or without a line of name above each."""

import re

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from skerry.core.errors import InputError
from skerry.core.passes import Orbit

# The sgp4 library reads by position and checks nothing, so a shifted or cut line would give a wrong orbit.
_NUMBER = r"[A-HJ-NP-Z\d ][\d ]{3}\d"  # a letter in front is Alpha-5
_ANGLE = r"[\d ]{3}\.\d{4}"
_POWER = r"[-+ ][\d ]{5}[-+ \d]\d"
_LAYOUTS = {
    "1": re.compile(
        rf"1 {_NUMBER}[A-Z ] [ -~]{{8}} \d\d[\d ]{{3}}\.\d{{8}} [-+ 0]\.\d{{8}} {_POWER} {_POWER} [\d ] [\d ]{{4}}\d?"
    ),
    "2": re.compile(rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [\d ]{{7}} {_ANGLE} {_ANGLE} [\d ]\d\.\d{{8}}[\d ]{{5}}\d?"),
}
_ELEMENT_LINE = re.compile(r"[12]\s+[A-Z]?\d{1,5}[A-Z]?\s.*\d\.\d")
_EPHEMERIS_TYPE = 62


def holds_tle(text: str) -> bool:
    return any(_ELEMENT_LINE.match(line.strip()) for line in text.splitlines())


def parse_tle(text: str, source: str) -> list[Orbit]:
    """A set with no name is called by its catalogue number, in digits also where the file has Alpha-5."""
    lines = [
        (f"{source}, line {number}", line.replace("\N{NO-BREAK SPACE}", " ").strip())
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    orbits, name = [], None
    remaining = iter(lines)
    for where, line in remaining:
        if not _ELEMENT_LINE.match(line):
            if name is not None and orbits:
                raise InputError(f"{where}: expected the elements of {name!r}, not {line!r}. Download the file again.")
            name = line.removeprefix("0 ").strip()
            continue
        _check(line, "1", where)
        where, second = next(remaining, (f"{source}, at its end", ""))
        _check(second, "2", where)
        if line[2:7].lstrip("0 ") != second[2:7].lstrip("0 "):
            raise InputError(f"{where} is for satellite {second[2:7]}, the line above for {line[2:7]}. Pair them up.")
        if line[_EPHEMERIS_TYPE] == "4":
            raise InputError(f"{where}: these are SGP4-XP elements, which SGP4 would misread. Use ordinary ones.")
        elements = Satrec.twoline2rv(line, second)
        orbits.append(Orbit(name or str(elements.satnum), elements))
        name = None
    if name is not None:
        raise InputError(f"{lines[-1][0]}: no elements follow {name!r}. The file may be cut short: download it again.")
    return orbits


def _check(line: str, kind: str, where: str) -> None:
    if not _LAYOUTS[kind].fullmatch(line):
        raise InputError(
            f"{where}: {line!r} is not line {kind} of a TLE, which has 69 characters in fixed columns. "
            "Copy the elements again, with their spaces."
        )
    if len(line) == 69 and int(line[-1]) != (checksum := compute_checksum(line)):
        raise InputError(
            f"{where} ends in the checksum {line[-1]}, but its digits give {checksum}. Copy the elements again or, "
            f"if they were edited on purpose, end the line in {checksum}."
        )
