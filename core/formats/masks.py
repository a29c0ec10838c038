"""Masks by azimuth: pairs of azimuth and elevation in one cell, a list of each, or a column for each azimuth."""

import re
from itertools import zip_longest

import numpy as np

from skerry.core.formats.tables.cells import matching
from skerry.core.formats.tables.reader import Table
from skerry.core.passes.prediction import AzimuthMask

_NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
_MASK = r"\b(masks?|horizon|terrain|skyline|profile|obstruct\w*|min\w* el\w*)\b"
_OF_ONE_AZIMUTH = rf"^(\D*{_MASK}\D*|(az\w* |el\w* )?)\b\d+( deg)?$"


def read_azimuth_masks(table: Table) -> list[AzimuthMask]:
    """For each station, its points in order of azimuth; none if it has no such mask."""
    choices, own = table.choices, table.choices.field("min_elevation")
    fields = [field for field in (own, *choices.spare()) if field]
    lists = [it for it in fields if it.says(_MASK) and matching(it.distinct, r"\d.*[\[(;:|/ ].*\d").any()]
    columns = {int(re.sub(r"\D", "", it.header)): it for it in fields if it.says(_OF_ONE_AZIMUTH)}
    apart = [next((it for it in lists if it.says(rf"\b{axis}")), None) for axis in ("az", "el")]
    cells = None
    if "azimuth_mask" in table:
        pass
    elif apart[0] and apart[1] and apart[0] is not apart[1]:  # a list of azimuths, and one of elevations
        both = ([re.findall(_NUMBER, cell or "") for cell in it.cells.to_pylist()] for it in apart if it)
        cells = [";".join(map(":".join, zip_longest(*row, fillvalue=""))) for row in zip(*both, strict=True)]
        choices.settle(apart[0], apart[1])
    elif len(columns) > 2 and max(columns) >= 180:
        rows = zip(*(it.cells.to_pylist() for it in columns.values()), strict=True)
        cells = [";".join(f"{at}:{cell}" for at, cell in zip(columns, row, strict=True) if cell) for row in rows]
        choices.settle(*columns.values())
    elif lists:
        table.take("azimuth_mask", lists[0])
    if own in lists:
        table.drop("min_elevation")
    cells = cells or table.names("azimuth_mask").to_pylist()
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
