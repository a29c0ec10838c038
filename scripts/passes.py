"""`skerry passes`: a windows table from orbits and stations."""

from pathlib import Path
from typing import Annotated

import typer

from skerry.core.errors import InputError
from skerry.scripts.reading import Columns, DateOrder, Decimal, Encoding
from skerry.scripts.terminal import show_messages
from skerry.scripts.writing import Overwrite, Quiet, WindowsFile

_MOST_HOURS = 366 * 24


def passes(
    orbits: Annotated[list[Path], typer.Option(metavar="FILE", help="TLEs, or OMM in any format. May be repeated.")],
    stations: Annotated[
        list[Path], typer.Option(metavar="FILE", help="A table of sites, or GeoJSON. May be repeated.")
    ],
    start: Annotated[str, typer.Option(metavar="TIME", help="Such as 2026-04-28T00:00. UTC, unless it has an offset.")],
    hours: Annotated[float, typer.Option(metavar="H", help="The length of the period.")],
    out: WindowsFile,
    min_elevation: Annotated[
        float, typer.Option(metavar="DEGREES", help="The mask of each station that has none of its own.")
    ] = 10.0,
    max_length: Annotated[
        float | None,
        typer.Option(metavar="MINUTES", help="Cut longer windows into equal pieces, since a window holds one contact."),
    ] = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    column: Columns = None,
) -> None:
    """Compute a windows table from orbits and stations."""
    from skerry.core.formats.orbits import read_orbits
    from skerry.core.formats.saving import prepare_file, save_windows
    from skerry.core.formats.stations import read_stations
    from skerry.core.formats.tables.columns import Conventions
    from skerry.core.passes.prediction import cut_passes, predict_passes

    show_messages(quiet)
    conventions = Conventions(encoding, decimal, date_order, column)
    if not 0 < hours <= _MOST_HOURS:
        raise InputError(f"--hours must be above 0 and at most {_MOST_HOURS:,}, a year, not {hours:g}.")
    if max_length is not None and not 1 <= max_length <= _MOST_HOURS * 60:
        raise InputError(f"--max-length must be from 1 minute to a year, not {max_length:g}.")
    first = _start_millis(start, date_order)
    last = first + round(hours * 3_600_000)
    prepare_file(out, overwrite)
    fleet = read_orbits(orbits, (first + last) // 2, conventions)
    sites = read_stations(stations, min_elevation, (first, last), conventions)
    found = predict_passes(fleet, sites, first, last)
    print(save_windows(out, found if max_length is None else cut_passes(found, round(max_length * 60_000))))


def _start_millis(text: str, date_order: str | None) -> int:
    import pyarrow as pa

    from skerry.core.arrays import Flags
    from skerry.core.formats.tables.dates import parse_instants

    def complain(faulty: Flags, problem: str) -> None:
        if faulty.any():
            raise InputError(f"--start {text!r} {problem}.")

    moments, dated = parse_instants(pa.array([text.strip()]), complain, 0, date_order, list)
    complain(~dated, "is not a date and time. Write one such as 2026-04-28T00:00:00Z")
    return int(moments.up()[0])
