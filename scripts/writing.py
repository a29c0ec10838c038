"""The options shared by the commands that write files."""

from pathlib import Path
from typing import Annotated

import typer

WindowsFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="The table to write: .csv or .parquet.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print no notes, only warnings and errors.")]
