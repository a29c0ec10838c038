"""`skerry passes`: a windows table from orbits and stations."""

from pathlib import Path
from typing import Annotated

import typer

import skerry
from skerry.scripts.reading import Columns, DateOrder, Decimal, Encoding
from skerry.scripts.terminal import show_messages
from skerry.scripts.writing import Overwrite, Quiet, WindowsFile, prepare_file, save_windows


def passes(
    orbits: Annotated[list[Path], typer.Option(metavar="FILE", help="TLEs, or OMM in any format. May be repeated.")],
    stations: Annotated[
        list[Path], typer.Option(metavar="FILE", help="A table of sites, or GeoJSON. May be repeated.")
    ],
    start: Annotated[str, typer.Option(metavar="TIME", help="Such as 2026-04-28T00:00. UTC, unless it has an offset.")],
    hours: Annotated[float, typer.Option(metavar="H", help="The length of the period.")],
    out: WindowsFile,
    satellite: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this satellite; * is any text. May be repeated.")
    ] = None,
    antenna: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this station; * is any text. May be repeated.")
    ] = None,
    min_elevation: Annotated[
        float, typer.Option(metavar="DEGREES", help="The mask of each station that has none of its own.")
    ] = 10.0,
    max_length: Annotated[
        float | None,
        typer.Option(metavar="MINUTES", help="Cut longer windows into equal pieces, since a window holds one contact."),
    ] = None,
    max_age: Annotated[
        float, typer.Option(metavar="DAYS", help="How far the epoch of elements may be from the middle of the period.")
    ] = 30.0,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    column: Columns = None,
) -> None:
    """Compute a windows table from orbits and stations."""
    show_messages(quiet)
    prepare_file(out, overwrite)
    table = skerry.passes(
        orbits,
        stations,
        start=start,
        hours=hours,
        satellites=satellite or None,
        antennas=antenna or None,
        min_elevation=min_elevation,
        max_length=max_length,
        max_age=max_age,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        columns=column,
    )
    save_windows(out, table)
