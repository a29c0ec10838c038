"""`skerry report`: write a folder's report.html again."""

from pathlib import Path
from typing import Annotated

import typer

from skerry.scripts.terminal import printable


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of `solve` or `sweep`.")]) -> None:
    """Write report.html again, from a result's folder alone."""
    from skerry.report import write_report

    print(printable(str(write_report(folder))))
