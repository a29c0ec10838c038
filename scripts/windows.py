"""`skerry windows`: a windows table from STK, GMAT and MATLAB reports."""

from pathlib import Path
from typing import Annotated

import typer

import skerry
from skerry.scripts.reading import Columns, DateOrder, Encoding
from skerry.scripts.terminal import show_messages
from skerry.scripts.writing import Overwrite, Quiet, WindowsFile, prepare_file, save_windows


def windows(
    reports: Annotated[list[Path], typer.Argument(metavar="REPORT...", help="Access reports of STK, GMAT or MATLAB.")],
    out: WindowsFile,
    satellite: Annotated[
        str | None, typer.Option(metavar="NAME", help="The satellite, where a report names none.")
    ] = None,
    antenna: Annotated[str | None, typer.Option(metavar="NAME", help="The antenna, where a report names none.")] = None,
    names: Annotated[
        str | None,
        typer.Option(metavar="PATTERN", help="Take those from file names, as in 'access_{antenna}_*_{satellite}.csv'."),
    ] = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    encoding: Encoding = None,
    date_order: DateOrder = None,
    column: Columns = None,
) -> None:
    """Turn STK, GMAT and MATLAB reports into a windows table."""
    show_messages(quiet)
    prepare_file(out, overwrite)
    table = skerry.read_windows(
        reports,
        satellite=satellite,
        antenna=antenna,
        names=names,
        encoding=encoding,
        date_order=date_order,
        columns=column,
    )
    save_windows(out, table)
