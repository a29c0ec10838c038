"""Masks by azimuth: pairs of azimuth and elevation in one cell, or a column for each azimuth."""

import re

import numpy as np

from skerry.core.formats.tables.cells import matching
from skerry.core.formats.tables.reader import Table
from skerry.core.passes.prediction import AzimuthMask

_NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
_MASK = r"\b(masks?|horizon|terrain|profile|obstruct\w*|min\w* el\w*)\b"


def read_azimuth_masks(table: Table) -> list[AzimuthMask]:
    """For each station, its points in order of azimuth; none if it has no such mask."""
    choices, own = table.choices, table.choices.field("min_elevation")
    fields = [field for field in (own, *choices.spare()) if field and field.says(rf"{_MASK}|^az\w* \d")]
    listing = [field for field in fields if matching(field.distinct, r"\d.*[\[(;:|/ ].*\d").any()]
    sectors = {int(at[0]): field for field in fields if (at := [word for word in field.words if word.isdecimal()])}
    if listing and "azimuth_mask" not in table:
        if listing[0] is own:
            table.drop("min_elevation")
        table.take("azimuth_mask", listing[0])
    cells = table.names("azimuth_mask").to_pylist()
    if "azimuth_mask" not in table and len(sectors) > 2 and max(sectors) >= 180:
        columns = [
            [f"{at}:{cell};" * bool(cell) for cell in table.cells_of(field).to_pylist()]
            for at, field in sectors.items()
        ]
        cells = ["".join(row) for row in zip(*columns, strict=True)]
        choices.settle(*sectors.values())
    by_azimuth = [_points(cell or "") for cell in cells]
    table.complain(
        "azimuth_mask",
        np.array([mask is None for mask in by_azimuth]),
        "is not a mask by azimuth. Write azimuths with their elevations, in degrees, as in '0:5; 90:12; 180:5'",
    )
    return [mask or () for mask in by_azimuth]


def _points(cell: str) -> AzimuthMask | None:
    """None unless the numbers plainly come in pairs. One number alone holds all round."""
    numbers, marks = re.findall(_NUMBER, cell), [mark.strip() for mark in re.split(_NUMBER, cell)[1:-1]]
    azimuths, elevations = (
        re.findall(rf"(?i)\b{key}[a-z_]*\W+?({_NUMBER})", cell) for key in ("az", "(?:min_?)?(?:el|alt)")
    )
    if len(numbers) == 1 and not re.search("[a-zA-Z]{4}", cell):
        azimuths, elevations = ["0"], numbers
    elif (
        not azimuths
        and len(set(marks[::2])) == 1
        and not set(marks[::2]) & set(marks[1::2])
        and (marks[1:] or "[[" in cell)
    ):
        azimuths, elevations = numbers[::2], numbers[1::2]
    if 2 * len(azimuths) < len(numbers) or len(azimuths) != len(elevations) or (cell.strip("[]{} ") and not numbers):
        return None
    points = sorted(((float(az), float(el)) for az, el in zip(azimuths, elevations, strict=True)), key=lambda it: it[0])
    in_radians = len(points) > 1 and points[-1][0] < 7
    return tuple(points) if all(0 <= az <= 360 and -10 <= el <= 90 for az, el in points) and not in_radians else None
