"""Wherever a table comes from: a file, a sheet, an Arrow table or a data frame."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from skerry.core.errors import InputError
from skerry.core.formats.tables.columns import Column
from skerry.core.formats.tables.delimited import read_delimited
from skerry.core.formats.tables.grids import Grid
from skerry.core.formats.tables.records import JSON_SUFFIXES, read_json, records_grid, records_in
from skerry.core.formats.tables.text import InMemory
from skerry.core.formats.tables.workbooks import WORKBOOK_SUFFIXES, Sheet, read_sheet, read_workbook

Source: TypeAlias = Any
"""A path, an Arrow table, a pandas or Polars frame, or a dict of columns."""

PARQUET_SUFFIXES = (".parquet", ".pq")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", *PARQUET_SUFFIXES, *WORKBOOK_SUFFIXES)

_SAMPLE_BYTES = 1 << 20


def open_grid(source: Source, table: str, columns: Sequence[Column], encoding: str | None) -> Grid:
    if isinstance(source, Grid):
        return source
    if isinstance(source, Sheet):
        return read_sheet(source, columns)
    if isinstance(source, InMemory):
        return read_delimited(source, columns, encoding)
    if not isinstance(source, str | os.PathLike):
        return _frame(source, table)
    path = Path(source)
    if path.suffix.lower() in PARQUET_SUFFIXES:
        return _parquet(path)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return read_workbook(path, table, columns)
    if path.suffix.lower() in JSON_SUFFIXES:
        return records_grid(records_in(read_json(path, encoding), path, columns), str(path), "record")
    return read_delimited(path, columns, encoding)


def estimated_rows(source: Source) -> int:
    """About how long a table is, without reading it; 0 where that cannot be told."""
    if not isinstance(source, str | os.PathLike):
        return int(getattr(source, "shape", [0])[0])
    path = Path(source)
    with suppress(OSError, UnicodeError, pa.ArrowException):  # reading it will say what is wrong
        if path.suffix.lower() in PARQUET_SUFFIXES:
            return int(pq.read_metadata(pa.OSFile(os.fsencode(path))).num_rows)
        if path.is_file() and path.suffix.lower() not in WORKBOOK_SUFFIXES + JSON_SUFFIXES:
            with path.open("rb") as file:
                sample = file.read(_SAMPLE_BYTES)
            return sample.count(b"\n") * path.stat().st_size // max(len(sample), 1)
    return 0


def _row(row: int) -> str:
    return f"row {row + 1}"


def _parquet(path: Path) -> Grid:
    with _reading_parquet(path):
        dataset = pq.ParquetDataset(path) if path.is_dir() else pq.ParquetFile(pa.OSFile(os.fsencode(path)))
        names = (dataset.schema if path.is_dir() else dataset.schema_arrow).names

    def cells(position: int) -> pa.ChunkedArray:
        with _reading_parquet(path):
            column = dataset.read([names[position]]).column(0)
            if not path.is_dir() and len(column) != dataset.metadata.num_rows:
                raise pa.ArrowInvalid(f"column {names[position]!r} lacks some of its rows")
            return column

    return Grid(str(path), names, cells, _row)


@contextmanager
def _reading_parquet(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError, pa.ArrowException) as error:
        reason = str(error).strip().rstrip(".") if path.exists() else "there is no such file"
        raise InputError(f"Cannot read {path} as Parquet: {reason}.") from None


def _frame(frame: Any, table: str) -> Grid:
    origin = f"the {table} table"
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):  # pandas, whose columns may mix types
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
        return Grid(origin, [str(name) for name in frame.columns], lambda at: _series(frame.iloc[:, at]), _row)
    arrow = as_arrow(frame, origin)
    return Grid(origin, arrow.column_names, arrow.column, _row)


def as_arrow(frame: Any, origin: str) -> pa.Table:
    if hasattr(frame, "collect_schema") and hasattr(frame, "lazy"):  # Polars, lazy or not
        frame = frame.lazy().collect()
    if not isinstance(frame, Mapping) and not hasattr(frame, "__arrow_c_stream__"):
        kinds = "a path, an Arrow table or a pandas or Polars frame"
        raise InputError(f"{origin.capitalize()} must be {kinds}, not {type(frame).__name__}.")
    try:
        return pa.table(frame)
    except (pa.ArrowException, TypeError) as error:
        raise InputError(f"Cannot read {origin}: {error}.") from None


def _series(series: Any) -> Any:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return [None if missing else value for value, missing in zip(series, series.isna(), strict=True)]
