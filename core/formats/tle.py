"""Two-line element sets, with or without a line of name above each, and with any prose round them."""

import logging
import re
from typing import NamedTuple

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from skerry.core.errors import InputError

log = logging.getLogger("skerry")

# The sgp4 library reads by position and checks nothing, so a shifted or cut line would give a wrong orbit.
_NUMBER = r"[A-HJ-NP-Z\d ][\d ]{3}\d"  # a letter in front is Alpha-5
_ANGLE = r"[\d ]{3}\.\d{4}"
_POWER = r"[-+ ][\d ]{5}[-+ \d]\d"
_LAYOUTS = {  # up to the last element; the counters and the checksum may be missing
    "1": re.compile(
        rf"1 {_NUMBER}[A-Z ] [ -~]{{8}} \d\d[\d ]{{3}}\.\d{{8}} [-+ 0]\.\d{{8}} {_POWER} {_POWER}( [\d ]{{1,7}})?",
        re.ASCII,
    ),
    "2": re.compile(
        rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [\d ]{{7}} {_ANGLE} {_ANGLE} [\d ]\d\.\d{{8}}[\d ]{{0,6}}", re.ASCII
    ),
}
# Whatever has a piece of an element line is checked as one, so that damage cannot pass for prose.
_ELEMENT_LINE = re.compile(
    r"^[12]\s+[A-Z]?\d{1,5}[A-Z]?\s.*\d\.\d{4}|\d{5}\.\d{8}\s.*\d{5}[-+]\d|(\d\.\d{4}\s.*){3}\d\.\d{8}"
)
_NAME_ALONE = re.compile(
    r"(?!(?i:end|eof|nnnn|73|bye|thanks|regards)\b)(?=.{2,24}$)(\w[\w()+/-]*|\w+[ -][\w ()-]*\d[\w()]*)"
)
_SENTENCE = re.compile(r".*[:.!]|(\S+\s+){5}.*|[-=*_`<].*")
SGP4_TYPES = (0, 1, 2)
NOT_SGP4 = "is not SGP4's (3 is PPT3, 4 is SGP4-XP and 6 is special perturbations). Give elements of type 0"
_DOWNLOAD = "Download the file again or, if that is a remark, begin it with #."


class ElementSet(NamedTuple):
    name: str  # each of the three may be empty
    number: str  # in the catalogue, in digits also where the file has Alpha-5
    designator: str
    elements: Satrec
    source: str

    @property
    def day(self) -> float:
        return float(self.elements.jdsatepoch + self.elements.jdsatepochF)


class _Line(NamedTuple):
    number: int
    text: str


def parse_tle(text: str, source: str) -> list[ElementSet]:
    lines = [
        _Line(number, line.replace("\N{NO-BREAK SPACE}", " ").strip().lstrip("> "))
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip("> \t\N{NO-BREAK SPACE}") and not line.lstrip().startswith("#")
    ]
    sets: list[ElementSet] = []
    above: list[_Line] = []  # since the last set
    remaining, last, prose = iter(lines), 0, 0
    for first in remaining:
        if not _ELEMENT_LINE.search(first.text[:120]):
            above.append(first)
            continue
        name = _name(above, first)
        if sets and name and len(above) == 2 and _lost_its_elements(above[0], last):
            problem = f"expected the elements of {above[0].text!r}, not {above[1].text!r}"
            raise InputError(f"{source}, line {above[1].number}: {problem}. {_DOWNLOAD}")
        second = next(remaining, None)
        where = f"{source}, line {second.number}" if second else f"{source}, at its end"
        _check(first.text, "1", f"{source}, line {first.number}")
        sets.append(element_set(name, first.text, second.text if second else "", source, where))
        above, last, prose = [], (second or first).number, prose + len(above) - bool(name)
    if sets and len(above) == 1 and _lost_its_elements(above[0], last):
        raise InputError(f"{source}, line {above[0].number}: no elements follow {above[0].text!r}. {_DOWNLOAD}")
    if sets and (prose := prose + len(above)):
        log.info(f"{source}: lines that are neither names nor elements, and are passed over: {prose:,}")
    return sets


def _name(above: list[_Line], first: _Line) -> str:
    """The line above a set, unless it is the end of some prose."""
    if not above:
        return ""
    number, text = above[-1]
    apart = number < first.number - 1 and len(above) > 1 and " " in text and not _NAME_ALONE.fullmatch(text)
    wordy = _SENTENCE.fullmatch(text) and (len(text) > 24 or text.endswith(":") or not text[0].isalnum())
    return "" if apart or (wordy and not text.startswith("0 ")) else text.removeprefix("0 ").strip()


def _lost_its_elements(line: _Line, last: int) -> bool:
    """A name where the next name is due: the file was cut short."""
    return line.number == last + 1 and _NAME_ALONE.fullmatch(line.text.removeprefix("0 ")) is not None


def element_set(name: str, one: str, two: str, source: str, where: str) -> ElementSet:
    name, one, two = name.removeprefix("0 ").strip(), one.strip(), two.strip()
    _check(one, "1", where)
    _check(two, "2", where)
    if one[2:7].lstrip("0 ") != two[2:7].lstrip("0 "):
        raise InputError(f"{where} is for satellite {two[2:7]}, the line above for {one[2:7]}. Pair them up.")
    if one[63:64] in ("", " ") and int(one[62:63].strip() or 0) not in SGP4_TYPES:
        raise InputError(f"{where}: ephemeris type {one[62]} {NOT_SGP4}.")
    try:
        elements = Satrec.twoline2rv(one[:61] + " 0    00", two[:63] + "    00")
    except ValueError as error:
        raise InputError(f"{where}: these elements cannot be read ({error}). Copy them again.") from None
    return ElementSet(name, str(elements.satnum).lstrip("0"), one[9:17].strip(), elements, source)


def _check(line: str, kind: str, where: str) -> None:
    if key := re.match(rf"\w+ ?[=:] ?(?={kind} )", line):
        raise InputError(f"{where} has the key {key[0]!r} in front of its elements. Give the three lines with no keys.")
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
