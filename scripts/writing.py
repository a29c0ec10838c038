"""What the commands that write tables share: their options, and saving as CSV or Parquet by a file's extension."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skerry.core.atomic import prepare_folder, write_files
from skerry.core.errors import InputError

if TYPE_CHECKING:  # `--help` should not wait for Arrow
    import pyarrow as pa

WindowsFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="The table to write: .csv or .parquet.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already there.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print no notes, only warnings and errors.")]


def prepare_file(path: Path, overwrite: bool) -> None:
    """Raise `InputError` now, before the work is done, if a table cannot be saved at `path`."""
    if path.suffix.lower() not in (".csv", ".parquet") or path.is_dir():
        raise InputError(f"Cannot save a table as {path}. Name a file that ends in .csv or .parquet.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or replace it with --overwrite.")
    prepare_folder(path.parent)


def save_tables(folder: Path, tables: Mapping[str, "pa.Table"]) -> None:
    """Each under its file name."""
    import pyarrow.parquet as pq

    from skerry.core.formats.spreadsheet import write_csv

    writers: dict[str, Callable[..., None]] = {
        ".csv": write_csv,
        ".parquet": partial(pq.write_table, compression="zstd"),
    }
    write_files(folder, {name: partial(writers[Path(name).suffix.lower()], table) for name, table in tables.items()})


def save_windows(path: Path, table: "pa.Table") -> None:
    save_tables(path.parent, {path.name: table})
    counts = {name: len(table[name].unique()) for name in ("window", "satellite", "antenna")}
    print(f"{path}: " + ", ".join(f"{count:,} {name}{'s' * (count != 1)}" for name, count in counts.items()))
