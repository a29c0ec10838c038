"""An instance from its tables, with the checks across columns and tables."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Floats, Indices
from skerry.core.errors import InputError, folded, raise_faults
from skerry.core.formats.folders import REQUIRED, find_tables
from skerry.core.formats.layouts import COLUMNS
from skerry.core.formats.links import (
    distinct,
    join_sites,
    link_names,
    link_satellites,
    link_subjects,
    look_up,
    match_satellites,
    positions,
)
from skerry.core.formats.rates import in_unit_of_size, sizes_and_rates, with_default_rate
from skerry.core.formats.restrictions import ask_about_names, ask_about_restrictions
from skerry.core.formats.rules import others_bookings, read_bookings, read_outages, with_bookings_of
from skerry.core.formats.statuses import rows_in_force
from skerry.core.formats.subjects import Roster
from skerry.core.formats.tables.choices import unmet_meanings
from skerry.core.formats.tables.reader import Conventions, Source, Table
from skerry.core.formats.tables.sources import estimated_rows
from skerry.core.formats.task_times import judge_task_times
from skerry.core.formats.terms import ask_about_bands, read_bands, read_costs, read_half_lives, read_limits
from skerry.core.formats.timelines import ends_of, horizon_of, recognise_instants, settle_kind_of_time
from skerry.core.limits import require_room
from skerry.core.model.instance import NEVER, Antennas, Instance, Listing, Tasks, Windows, make_instance

log = logging.getLogger("skerry")

Tables = Mapping[str, Table]

_TIMED = ("outages", "failures", "bookings")


def read_instance(
    source: str | os.PathLike[str] | None = None,
    *,
    tasks: Source = None,
    windows: Source = None,
    antennas: Source = None,
    eligibility: Source = None,
    outages: Source = None,
    bookings: Source = None,
    failures: Source = None,
    satellites: Source = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
) -> Instance:
    """Read and validate an instance, or raise `InputError` with every fault found.

    `source` is a folder of tables, or a workbook with a sheet for each. A table given by name takes the place of the
    source's, and is a path, an Arrow table, or a pandas or Polars frame. `encoding`, `decimal` ("point" or "comma") and
    `date_order` ("dmy", "mdy" or "ymd") settle what a file leaves ambiguous. `columns` says what a header means, as
    `--column` does: `{"Taken": "release", "tasks:Created": "ignore"}`.
    """
    given = {"tasks": tasks, "windows": windows, "antennas": antennas, "eligibility": eligibility}
    given |= {"outages": outages, "bookings": bookings, "failures": failures, "satellites": satellites}
    instance = instance_from(source, Conventions(encoding, decimal, date_order, columns), given)
    raise_faults([stray.fault for stray in instance.bookings.strays if stray.fault and not stray.seems_past])
    return instance


def instance_from(
    source: str | os.PathLike[str] | None, conventions: Conventions, given: Mapping[str, Source] | None = None
) -> Instance:
    """It leaves every booking that has no window to the caller, who knows what is past."""
    sources = {name: table for name, table in (given or {}).items() if table is not None}
    if isinstance(source, str | os.PathLike):
        sources |= find_tables(Path(source), [name for name in COLUMNS if name not in sources])
    elif source is not None or not all(name in sources for name in REQUIRED):
        raise InputError("Give the path of a folder or workbook, or give the tables by name: tasks=... and windows=...")
    require_room(estimated_rows(sources["tasks"]), estimated_rows(sources["windows"]))
    tables = _read_tables({name: {} for name in COLUMNS if name != "eligibility"} | sources, conventions)
    for name, table in tables.items():
        if name in sources and not table.choices.fields:
            log.warning(f"{table.origin} is empty, with no header either, so there are no {name}.")
        elif name == "antennas" and name in sources and not len(table):
            log.warning(f"{table.origin} has no rows, so antennas have rate 1 and no set-up.")
    raise_faults(unmet_meanings(conventions, [table.choices for table in tables.values()], list(COLUMNS)))
    _link(tables)
    _leave_out_what_is_not_in_force(tables)
    instants = settle_kind_of_time(*(tables[name] for name in ("windows", "tasks", *_TIMED)))
    _ask_about_the_rest(tables)
    taken = {name: {column: table.header(column) for column in table.choices.taken} for name, table in tables.items()}
    return replace(_assemble(tables, instants), columns={name: headers for name, headers in taken.items() if headers})


def _read_tables(sources: Mapping[str, Source], conventions: Conventions) -> dict[str, Table]:
    tables, faults, unreadable = {}, [], False
    for name in (name for name in COLUMNS if name in sources):
        try:
            tables[name] = Table(sources[name], name, COLUMNS[name], conventions)
            faults += tables[name].faults
        except InputError as error:
            faults.append(str(error))
            unreadable = True
    if unreadable:
        raise_faults(faults)
    return tables


def _link(tables: Tables) -> None:
    """Take the columns that only another table shows the meaning of."""
    tasks, windows, antennas = tables["tasks"], tables["windows"], tables["antennas"]
    recognise_instants(windows)
    judge_task_times(tasks, windows)
    link_satellites(tasks, windows)
    join_sites(windows, antennas, tables["bookings"])
    link_names(windows, "antenna", antennas)
    link_names(tables["satellites"], "satellite", windows)
    for column in ("task", "window") if "eligibility" in tables else ():
        link_names(tables["eligibility"], column, tables[f"{column}s"])
    for name in _TIMED:
        link_subjects(tables[name], windows)


def _leave_out_what_is_not_in_force(tables: Tables) -> None:
    """An antenna or a satellite that is out of use stays, without its windows. A pair goes with its task or window."""
    stays = {name: rows_in_force(table) for name, table in tables.items()}

    def leave_out(name: str, column: str) -> None:
        if name in tables and not (rows := stays[f"{column}s"]).all():
            names = pc.coalesce(tables[f"{column}s"].names(column), _serials(tables[f"{column}s"]))
            cells = tables[name].names(column)
            stays[name] &= (positions(cells, names.filter(~rows)) < 0) | (positions(cells, names.filter(rows)) >= 0)

    for name, column in (
        ("windows", "antenna"),
        ("windows", "satellite"),
        ("eligibility", "window"),
        ("eligibility", "task"),
    ):
        leave_out(name, column)
    for name in tables.keys() - {"antennas", "satellites"}:
        tables[name].keep(stays[name])


def _ask_about_the_rest(tables: Tables) -> None:
    ties = [("satellites", "antenna"), *product(("antennas", *_TIMED), ("satellite", "antenna"))]
    for name, column in ties + [("tasks", "antenna"), ("tasks", "window")] * ("eligibility" not in tables):
        ask_about_names(tables[name], column, tables["windows"])
    if "band" not in tables["tasks"]:
        ask_about_bands(tables["satellites"], tables["windows"], tables["antennas"])
    horizon = horizon_of(tables["windows"])
    for table in tables.values():
        ask_about_restrictions(table, horizon)
        table.report()


def _assemble(tables: Tables, instants: bool) -> Instance:
    tasks, windows, antennas, satellites = (tables[name] for name in ("tasks", "windows", "antennas", "satellites"))
    eligibility, bookings = tables.get("eligibility"), tables["bookings"]
    release, deadline = tasks.times("release"), tasks.times("deadline")
    start, end = windows.times("start"), ends_of(windows)
    _require_order(tasks, "release", "deadline")
    for name in ("windows", *_TIMED):
        _require_order(tables[name], "start", "end")
    size, window_rate, antenna_rate = sizes_and_rates(tasks, windows, antennas)
    fleet, task_satellite, window_satellite = match_satellites(tasks, windows)
    window_names = _window_names(windows, referred_to=eligibility is not None)

    antenna_table, antenna, rate = _antennas(windows, antennas, window_rate, antenna_rate)
    listing = None
    if eligibility is not None:
        listing = Listing(
            look_up(eligibility, "window", window_names, windows.origin),
            look_up(eligibility, "task", tasks.names("task"), tasks.origin),
        )
    named = any(len(tables[name]) for name in _TIMED)
    whose = Roster("satellite", fleet, *[windows, satellites] * named)
    where = Roster("antenna", antenna_table.name, *[windows, antennas] * named)
    (outages, places), (failures, _) = (read_outages(tables[name], whose, where) for name in ("outages", "failures"))
    window_costs, (per_pass, per_minute) = read_costs(windows, antennas, antenna, len(antenna_table))
    antenna_table = replace(antenna_table, cost_per_pass=per_pass, cost_per_minute=per_minute)
    half_life, (band, bands) = read_half_lives(tasks), read_bands(tasks, windows, antennas, antenna)
    min_piece = np.nan_to_num(in_unit_of_size(tasks, "min_piece", tasks), nan=np.inf)
    limits = read_limits(satellites, fleet, window_satellite, tasks)
    raise_faults([fault for table in tables.values() for fault in table.faults])

    opens = start.up()
    closes = np.maximum(end.down(), opens)  # a window inside one millisecond rounds to none at all
    window_table = Windows(
        window_names, window_satellite, antenna, opens, closes, with_default_rate(windows, rate), bands, *window_costs
    )
    times, priority = (release.up(-NEVER), deadline.down(NEVER)), tasks.numbers("priority")
    task_table = Tasks(tasks.names("task"), task_satellite, size, *times, priority, half_life, band, min_piece)
    others = others_bookings(bookings, whose)
    booked = read_bookings(bookings, fleet, antenna_table, window_table, outages, places, others)
    rules = with_bookings_of(others, bookings, outages, antenna_table, window_table), booked, failures, limits
    return make_instance(task_table, window_table, antenna_table, fleet, listing, instants, *rules)


def _antennas(
    windows: Table, antennas: Table, window_rate: Floats, antenna_rate: Floats
) -> tuple[Antennas, Indices, Floats]:
    """The antennas, and each window's antenna and rate. With no table of them, they are those that windows name."""
    if not len(antennas):
        names = distinct(windows, "antenna")
        antenna = positions(windows.names("antenna"), names)
        return Antennas(names, *np.zeros((3, len(names)), np.int64)), antenna, window_rate
    antenna = look_up(windows, "antenna", antennas.names("antenna"), antennas.origin)
    rate = np.where(np.isnan(window_rate), antenna_rate[antenna], window_rate)
    setup, min_gap, min_contact = (antennas.times(column).up() for column in ("setup", "min_gap", "min_contact"))
    return Antennas(antennas.names("antenna"), setup, min_gap, min_contact), antenna, rate


def _require_order(table: Table, first: str, last: str) -> None:
    if table.instants.get(first) == table.instants.get(last):
        backwards = table.times(last).before(table.times(first))
        table.complain(last, backwards, f"is before its {first}. Correct one of the two")


def _serials(table: Table) -> pa.Array:
    return pa.array(table.serials).cast(pa.string())


def _window_names(windows: Table, referred_to: bool) -> pa.Array:
    names = windows.names("window")
    if not names.null_count and len(names.unique()) == len(names):
        return names
    numbers = _serials(windows)
    if "window" not in windows:
        return numbers
    names = pc.coalesce(names, numbers)
    header = windows.header("window")
    if referred_to or folded(header).startswith("window"):
        windows.require_unique("window", names)
    elif len(names.unique()) < len(names):  # passes are often counted for each satellite
        log.warning(f"{windows.origin}: column {header!r} repeats itself, so windows are numbered by row instead.")
        return numbers
    return names
