"""`passes` and `read_windows`: the windows table of an instance, from orbits or from other tools' reports."""

import datetime
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from skerry.core.arrays import Flags
from skerry.core.errors import InputError
from skerry.core.formats.access.pairs import Pair
from skerry.core.formats.access.reports import read_reports
from skerry.core.formats.orbits import read_orbits
from skerry.core.formats.stations import read_stations
from skerry.core.formats.tables.columns import Conventions
from skerry.core.formats.tables.dates import parse_instants
from skerry.core.formats.tables.sources import Source
from skerry.core.formats.tables.text import File, InMemory
from skerry.core.options import amount
from skerry.core.passes.prediction import MAX_AGE, Pass, cut_passes, greatest_elevations, predict_passes, require_fresh
from skerry.picking import Wanted, picked
from skerry.tables.memory import as_csv

_MOST_HOURS = 366 * 24
_INSTANT = pa.timestamp("ms", "UTC")
_PASS = pa.schema([("satellite", pa.string()), ("antenna", pa.string()), ("start", _INSTANT), ("end", _INSTANT)])


def passes(
    orbits: Source,
    stations: Source,
    *,
    start: str | datetime.datetime,
    hours: float,
    satellites: Wanted = None,
    antennas: Wanted = None,
    min_elevation: float = 10.0,
    max_length: float | None = None,
    max_age: float = MAX_AGE,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
) -> pa.Table:
    """Predict a windows table from orbits and ground stations.

    Args:
        orbits: Two-line elements or OMM: a path, a table, a file's text, parsed JSON, or a list of such.
        stations: The stations, in any of the same forms.
        start: When the period begins. It is in UTC unless it has a zone.
        hours: How long the period is.
        satellites: The name or names of the satellites to take, in which `*` stands for any text. All by default.
        antennas: The same for the stations.
        min_elevation: The mask of the stations that have none, in degrees.
        max_length: Windows of more than so many minutes are cut into equal parts.
        max_age: Elements whose epoch is more than so many days from the middle of the period are refused.
        encoding: The encoding of text files. It is UTF-8 by default.
        decimal: "point" or "comma", where a file's numbers could be read both ways.
        date_order: "dmy", "mdy" or "ymd", where a file's dates could be read in several ways.
        columns: Answers to the questions about what is not understood, such as `{"Taken": "release"}`.

    Raises:
        InputError: The input or an argument is wrong.
    """
    conventions = Conventions(encoding, decimal, date_order, columns)
    if not 0 < amount(hours, "--hours") <= _MOST_HOURS:
        raise InputError(f"--hours must be above 0 and at most {_MOST_HOURS:,}, a year, not {hours:g}.")
    if max_length is not None and not 1 <= amount(max_length, "--max-length") <= _MOST_HOURS * 60:
        raise InputError(f"--max-length must be from 1 minute to a year, not {max_length:g}.")
    first = _millis(start, date_order)
    last = first + round(hours * 3_600_000)
    fleet = read_orbits(_files(orbits, "orbits"), (first + last) // 2, conventions)
    sites = read_stations(_files(stations, "stations"), min_elevation, (first, last), conventions)
    satellites = picked(satellites, [orbit.satellite for orbit in fleet], "satellite", "the orbits")
    antennas = picked(antennas, [site.antenna for site in sites], "antenna", "the stations in use")
    fleet = [orbit for orbit in fleet if orbit.satellite in satellites]
    sites = [site for site in sites if site.antenna in antennas]
    require_fresh(fleet, first, last, amount(max_age, "--max-age"))
    found = predict_passes(fleet, sites, first, last)
    found = _by_start(found if max_length is None else cut_passes(found, round(max_length * 60_000)))
    table = _table(found).append_column("max_elevation", [greatest_elevations(found, fleet, sites).round(2)])
    for column in ("band", "provider"):
        cells = {site.antenna: getattr(site, column) for site in sites}
        if any(cells.values()):
            table = table.append_column(column, pa.array([cells[each.antenna] for each in found], pa.string()))
    return table


def read_windows(
    reports: Source,
    *,
    satellite: str | None = None,
    antenna: str | None = None,
    names: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
) -> pa.Table:
    """Read the reports of STK, GMAT, MATLAB and the like as one windows table, with each pass once.

    Args:
        reports: A path, a table, a report's text, or a list of such.
        satellite: The satellite of a report that names none.
        antenna: The antenna of a report that names none.
        names: A pattern by which such names come from a report's file name. It goes before the last two.
        encoding: The encoding of text files. It is UTF-8 by default.
        date_order: "dmy", "mdy" or "ymd", where a file's dates could be read in several ways.
        columns: Answers to the questions about what is not understood, such as `{"Taken": "release"}`.

    Raises:
        InputError: A report cannot be read.
    """
    conventions = Conventions(encoding, None, date_order, columns)
    return _table(_by_start(read_reports(_files(reports, "report"), Pair(satellite, antenna), names, conventions)))


def _by_start(found: Iterable[Pass]) -> list[Pass]:
    return sorted(found, key=lambda each: (each.start, each.satellite, each.antenna))


def _table(found: Sequence[Pass]) -> pa.Table:
    table = pa.Table.from_pylist([each._asdict() for each in found], _PASS)
    return table.add_column(0, "window", pa.array([f"W{row + 1}" for row in range(len(table))], pa.string()))


def _files(given: Source, what: str) -> list[File]:
    is_list = isinstance(given, list | tuple) and not all(map(_is_record, given))
    if isinstance(given, list | tuple) and not given:
        raise InputError(f"The list of {what} is empty. Give a path, a table or a file's text.")
    return [
        _file(each, f"the {what} in place {place}" if is_list else f"the {what}")
        for place, each in enumerate(given if is_list else [given], 1)
    ]


def _file(source: Source, name: str) -> File:
    if isinstance(source, str) and "\n" in source:
        return InMemory(name, source.encode(errors="replace"))
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if isinstance(source, list | tuple) or _is_record(source):
        return InMemory(name, json.dumps(source, default=str).encode(), ".json")
    return as_csv(source, name, escape=False)


def _is_record(source: Source) -> bool:
    """As opposed to a dictionary of columns."""
    return isinstance(source, Mapping) and any(
        isinstance(cell, str | int | float | Mapping) for cell in source.values()
    )


def _millis(start: str | datetime.datetime, date_order: str | None) -> int:
    text = start.isoformat() if isinstance(start, datetime.date) else str(start)

    def complain(faulty: Flags, problem: str) -> None:
        if faulty.any():
            raise InputError(f"--start {text!r} {problem}.")

    moments, dated = parse_instants(pa.array([text.strip()]), complain, 0, date_order, list)
    complain(~dated, "is not a date and time. Write one such as 2026-04-28T00:00:00Z")
    return int(moments.up()[0])
