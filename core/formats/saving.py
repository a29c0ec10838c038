"""Tables that Skerry makes as input for itself, saved as CSV or Parquet by the file's extension."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from skerry.core.errors import InputError
from skerry.core.formats.atomic import prepare_folder, write_files
from skerry.core.formats.spreadsheet import write_csv
from skerry.core.passes.prediction import Pass

_WRITERS: dict[str, Callable[[pa.Table, BinaryIO], None]] = {
    ".csv": write_csv,
    ".parquet": partial(pq.write_table, compression="zstd"),
}

_INSTANT = pa.timestamp("ms", "UTC")
_PASS = pa.schema([("satellite", pa.string()), ("antenna", pa.string()), ("start", _INSTANT), ("end", _INSTANT)])


def prepare_file(path: Path, overwrite: bool) -> None:
    """Raise `InputError` now, before the work is done, if a table cannot be saved at `path`."""
    if path.suffix.lower() not in _WRITERS or path.is_dir():
        raise InputError(f"Cannot save a table as {path}. Name a file that ends in {' or '.join(_WRITERS)}.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or replace it with --overwrite.")
    prepare_folder(path.parent)


def save_tables(folder: Path, tables: Mapping[str, pa.Table]) -> None:
    """Save each table under its file name."""
    write_files(folder, {name: partial(_WRITERS[Path(name).suffix.lower()], table) for name, table in tables.items()})


def save_windows(path: Path, passes: Iterable[Pass]) -> str:
    """Save passes as a windows table, numbered in order of start. Returns a line that sums it up."""
    ordered = sorted(passes, key=lambda found: (found.start, found.satellite, found.antenna))
    table = pa.Table.from_pylist([found._asdict() for found in ordered], _PASS)
    table = table.add_column(0, "window", pa.array([f"W{row + 1}" for row in range(len(table))], pa.string()))
    save_tables(path.parent, {path.name: table})
    counts = {name: len(table[name].unique()) for name in ("window", "satellite", "antenna")}
    return f"{path}: " + ", ".join(f"{count:,} {name}{'s' * (count != 1)}" for name, count in counts.items())
