"""`skerry export`: a plan as a calendar, a CCSDS schedule or a playback list."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import skerry
from skerry.scripts.terminal import printable
from skerry.scripts.writing import Overwrite


class Format(StrEnum):
    ICS = "ics"
    CCSDS = "ccsds"
    PLAYBACK = "playback"


_ENTRIES = {Format.ICS: "event", Format.CCSDS: "contact", Format.PLAYBACK: "row"}


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of `solve`.")],
    file_format: Annotated[
        Format, typer.Option("--format", help="A calendar, a CCSDS Simple Schedule, or what to send and delete.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write: .ics, .xml, or .csv or .parquet.")],
    antenna: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this antenna; * is any text. May be repeated.")
    ] = None,
    satellite: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this satellite; * is any text. May be repeated.")
    ] = None,
    organization: Annotated[str, typer.Option(metavar="NAME", help="Who a CCSDS schedule is from.")] = "Skerry",
    overwrite: Overwrite = False,
) -> None:
    """Write a plan for a calendar, a provider or the satellites."""
    count = skerry.export(
        folder,
        format=file_format.value,
        out=out,
        antennas=antenna or None,
        satellites=satellite or None,
        organization=organization,
        overwrite=overwrite,
    )
    print(printable(f"{out}: {count:,} {_ENTRIES[file_format]}{'s' * (count != 1)}"))
