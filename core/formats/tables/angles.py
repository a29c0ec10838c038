"""Angles as maps write them: `67°25'12"N`, `S 48 21.5`, `72.64° W`."""

import re

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Floats
from skerry.core.formats.tables.cells import Complain, filled, matching, only
from skerry.core.formats.tables.times import NUMERIC, Reading

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_SIDE = r"((?:north|south|east|west)(?:ern)?|[nsew])?"
_NEXT = rf"[\s:-]*(?<![\d.,]){_NUMBER}\s*"
_ANGLE = re.compile(
    rf"(?i){_SIDE}\s*([-+\u2212]?){_NUMBER}\s*(?:[°º˚d]|deg(?:rees)?)?"
    rf"(?:{_NEXT}['\u2019\u2032\u00b4]?(?:{_NEXT}(?:[\"\u201d\u2033]|['\u2019\u2032]{{2}})?)?)?\s*{_SIDE}\.?"
)


def parse_angles(reading: Reading, hemispheres: str) -> Floats:
    cells = reading.cells
    if not pa.types.is_string(cells.type):
        return reading.numbers(cells)
    plain = matching(cells, NUMERIC) & ~matching(cells, r"\d['\x{2019}\pZ]")
    values = reading.numbers(only(cells, plain))
    spelled = filled(cells) & ~plain
    values[spelled] = [_degrees(text, hemispheres) for text in only(cells, spelled).drop_null().to_pylist()]
    example = f"12.5, or 12°30'00\"{hemispheres[:1]}"
    reading.complain(spelled & np.isnan(values), f"is not a number of degrees. Write it as {example}")
    return values


def with_minutes(degrees: Floats, minutes: Floats, seconds: Floats, complain: Complain) -> Floats:
    """The sign is that of the first part that is not zero, or of `-0`."""
    later = (minutes < 0) | (seconds < 0)
    complain((degrees > 0) & later, "has negative minutes or seconds beside it. Give the sign to the degrees")
    size = np.abs(degrees) + np.abs(minutes) / 60 + np.abs(seconds) / 3600
    return np.where(np.signbit(degrees) | later, -size, size)


def in_hemispheres(degrees: Floats, sides: pa.Array, hemispheres: str, complain: Complain) -> Floats:
    """`sides` may also hold the other coordinate's letter, as in `SW`, or a sign."""
    letters = [re.sub(r"ORTH|OUTH|AST|EST|ERN|[\s/,.]", "", (side or "").upper()) for side in sides.to_pylist()]
    plus, minus = (
        np.array([bool(re.fullmatch(rf"(?=.*{letter})[NS]?[EW]?|{sign}", text)) for text in letters], np.bool_)
        for letter, sign in zip(hemispheres, (r"\+?1|\+", "-1?"), strict=True)
    )
    complain(filled(sides) & ~plus & ~minus, f"is not a hemisphere. Write {' or '.join(hemispheres)}")
    complain(plus & (degrees < 0), "contradicts the minus sign of its coordinate. Correct one of the two")
    return np.where(minus, -np.abs(degrees), degrees)


def _degrees(text: str, hemispheres: str) -> float:
    """NaN for what is no angle, has the other coordinate's letter, or contradicts itself."""
    found = _ANGLE.fullmatch(re.sub(r"(?<=\d)m\s*([\d.,]+)s", r"'\1''", text))  # the s of 14d51m36s is not south
    if not found:
        return np.nan
    before, sign, *written, after = found.groups("")
    parts = [float(part.replace(",", ".")) for part in written if part]
    side, negative = (before + after)[:1].upper(), sign not in ("", "+")
    if (before and after) or side not in hemispheres or (negative and side and side == hemispheres[0]):
        return np.nan
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        return np.nan
    size = sum(part / 60.0**place for place, part in enumerate(parts))
    return -size if negative or (side and side == hemispheres[1]) else size
