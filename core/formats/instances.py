"""An instance from its tables, with the checks across columns and tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats, Indices
from skerry.core.errors import InputError, folded, raise_faults
from skerry.core.formats.doubts import ask_about_doubts
from skerry.core.formats.folders import REQUIRED, find_tables
from skerry.core.formats.layouts import COLUMNS, TIMED
from skerry.core.formats.links import distinct, join_sites, link_names, look_up, match_satellites, positions, rows_named
from skerry.core.formats.rates import in_unit_of_size, rates_of_windows, read_rates, read_sizes
from skerry.core.formats.requirements import read_gap_limits, read_mandatory, read_steps
from skerry.core.formats.rules import others_bookings, read_bookings, read_outages, with_bookings_of
from skerry.core.formats.statuses import rows_in_force
from skerry.core.formats.subjects import Roster
from skerry.core.formats.tables.choices import unmet_meanings
from skerry.core.formats.tables.questions import Fault, refuse, with_answers_in
from skerry.core.formats.tables.reader import Conventions, Source, Table
from skerry.core.formats.tables.records import JSON_SUFFIXES
from skerry.core.formats.tables.sources import estimated_rows
from skerry.core.formats.terms import read_bands, read_costs, read_half_lives, read_limits
from skerry.core.formats.timelines import ends_of, horizon_of, recognise_instants, settle_kind_of_time
from skerry.core.formats.unknowns import Names, ask_about_unknowns
from skerry.core.limits import require_room
from skerry.core.model.instance import NEVER, UNKNOWN, Antennas, Instance, Listing, Tasks, Windows, make_instance
from skerry.core.warnings import recorded_warnings, warn

Tables = Mapping[str, Table]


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
    """Read and validate an instance.

    A table that is given by name takes the place of the source's. It is a path, an Arrow table, or a pandas or Polars
    frame.

    Args:
        source: A folder of tables, or a workbook with a sheet for each.
        tasks: The files to send.
        windows: When each satellite sees each antenna.
        antennas: Each antenna's rate, set-up and prices.
        eligibility: The pairs of a window and a task that are allowed, if not all are.
        outages: When an antenna or a satellite cannot be used.
        bookings: The contacts that are already bought.
        failures: When nothing arrived, for a re-plan.
        satellites: Each satellite's limits.
        encoding: The encoding of text files. It is UTF-8 by default.
        decimal: "point" or "comma", where a file's numbers could be read both ways.
        date_order: "dmy", "mdy" or "ymd", where a file's dates could be read in several ways.
        columns: Answers to the questions about what is not understood, such as `{"Taken": "release"}`.

    Raises:
        InputError: Its message lists every fault that was found.
    """
    given = {"tasks": tasks, "windows": windows, "antennas": antennas, "eligibility": eligibility}
    given |= {"outages": outages, "bookings": bookings, "failures": failures, "satellites": satellites}
    instance = instance_from(source, Conventions(encoding, decimal, date_order, columns), **given)
    raise_faults([stray.fault for stray in instance.bookings.strays if stray.fault and not stray.seems_past])
    return instance


def instance_from(source: str | os.PathLike[str] | None, conventions: Conventions, **given: Source) -> Instance:
    """It leaves every booking that has no window to the caller, who knows what is past.

    `given` has tables by name. Any other file that the caller reads, such as a schedule, may be given too, so that it
    is not asked about if it lies in the folder.
    """
    with recorded_warnings() as warnings:
        tables, faults = _read_tables(source, conventions, given)
        _link(tables)
        in_use = _leave_out_what_is_not_in_force(tables)
        instants = settle_kind_of_time(*(tables[name] for name in ("windows", "tasks", "satellites", *TIMED)))
        _ask_about_the_rest(tables, instants)
        instance = _assemble(tables, instants, in_use, faults)
    taken = {name: {column: table.header(column) for column in table.choices.taken} for name, table in tables.items()}
    columns = {name: headers for name, headers in taken.items() if headers}
    return replace(instance, columns=columns, warnings=tuple(warnings))


def _read_tables(
    source: str | os.PathLike[str] | None, conventions: Conventions, given: Mapping[str, Source]
) -> tuple[dict[str, Table], list[Fault]]:
    """Return the tables and the faults that belong to none. One that cannot be read stands as an empty one."""
    sources = {name: table for name, table in given.items() if table is not None}
    faults: list[Fault] = []
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        conventions = with_answers_in(conventions, path.parent if path.is_file() else path)
        found, faults = find_tables(path, sources, conventions)
        sources |= found
    elif source is not None or not all(name in sources for name in REQUIRED):
        raise InputError("Give the path of a folder or workbook, or give the tables by name: tasks=... and windows=...")
    require_room(estimated_rows(sources["tasks"]), estimated_rows(sources["windows"]))
    tables = {}
    for name, columns in COLUMNS.items():
        try:
            tables[name] = Table(sources.get(name, {}), name, columns, conventions)
        except InputError as error:
            tables[name] = Table({}, name, columns, conventions)
            tables[name].faults.append(str(error))
            tables[name].is_whole = False
        if name in sources and tables[name].is_whole:
            _judge_emptiness(tables[name], sources[name])
    if "eligibility" not in sources:
        del tables["eligibility"]
    if all(table.is_whole or table.choices.fields for table in tables.values()):
        faults += unmet_meanings(conventions, [table.choices for table in tables.values()], list(COLUMNS))
    return tables, faults


def _judge_emptiness(table: Table, source: Source) -> None:
    """A file with nothing in it is often what a failed export leaves."""
    name = table.choices.table
    is_text = isinstance(source, str | os.PathLike) and Path(source).suffix.lower() not in JSON_SUFFIXES
    if not table.choices.fields and is_text:
        table.faults.append(f"{table.origin} is empty, with no header either. Export it again, or write its header.")
    elif not table.choices.fields:
        warn(f"{table.origin} is empty, with no header either, so there are no {name}.")
    elif name == "antennas" and not len(table):
        warn(f"{table.origin} has no rows, so antennas have rate 1 and no set-up.")


def _link(tables: Tables) -> None:
    """Make the tables name their satellites, antennas, tasks and windows alike."""
    windows, satellites = tables["windows"], tables["satellites"]
    recognise_instants(windows)
    join_sites(windows, tables["antennas"], tables["bookings"])
    link_names(tables["tasks"], "satellite", windows)
    link_names(windows, "antenna", tables["antennas"])
    for name, column in (("satellites", "satellite"), *product(TIMED, ("antenna", "satellite"))):
        link_names(tables[name], column, windows)
    for column in ("task", "window") if "eligibility" in tables else ():
        link_names(tables["eligibility"], column, tables[f"{column}s"])
    if len(satellites) and len(windows):
        # This comes before any window is left out, so that a satellite which is out of use still has its windows.
        served = pc.unique(windows.names("satellite")).drop_null()
        rows = rows_named(satellites, "satellite", served)
        strangers = {
            satellites.names("satellite")[row].as_py(): row for row in np.flatnonzero(rows == UNKNOWN).tolist()
        }
        Roster("satellite", served).judge_strangers(satellites, strangers, others_match=bool((rows >= 0).any()))


def _leave_out_what_is_not_in_force(tables: Tables) -> Flags:
    """Return which satellites are in use.

    An antenna or a satellite that is out of use stays, without its windows. A pair goes with its task or window.
    """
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
    return stays["satellites"]


def _ask_about_the_rest(tables: Tables, instants: bool) -> None:
    horizon = horizon_of(tables["windows"])
    kept = {field.header for table in tables.values() for field in table.choices.labels}
    for table in tables.values():
        table.choices.settle(*table.choices.labels)
    # An earlier contacts.csv brings the kept columns with it.
    tables["bookings"].choices.settle(*(field for field in tables["bookings"].choices.spare() if field.header in kept))
    elsewhere = {name: _names_elsewhere(name, tables) for name, table in tables.items() if table.choices.spare()}
    for name, table in tables.items():
        ask_about_doubts(table, horizon, instants)
        ask_about_unknowns(table, horizon, elsewhere.get(name, ()))


def _names_elsewhere(name: str, tables: Tables) -> list[Names]:
    """List the names that could tie a row of this table to something else. A task could be tied by any shared label."""
    sources = [("windows", "satellite"), ("windows", "antenna")]
    if name in ("tasks", "windows"):
        sources += [("tasks", "satellite"), ("tasks", "task"), ("windows", "window")]
        sources += [(other, "band") for other in ("tasks", "windows", "antennas") if other != name]
    names = [Names(column, tables[other].origin, tables[other].names(column)) for other, column in sources]
    for other in (tables["windows"], tables["antennas"]) if name == "tasks" else ():
        names += [Names(repr(field.header), other.origin, field.distinct) for field in other.choices.spare()]
    return names


def _assemble(tables: Tables, instants: bool, in_use: Flags, faults: list[Fault]) -> Instance:
    """Raises `InputError` with these faults, those of the tables, and those that it finds across the tables."""

    def check() -> None:
        refuse([*faults, *(fault for table in tables.values() for fault in table.faults)])

    if not all(table.is_whole for table in tables.values()):
        check()
    tasks, windows, antennas, satellites = (tables[name] for name in ("tasks", "windows", "antennas", "satellites"))
    eligibility, bookings = tables.get("eligibility"), tables["bookings"]
    _require_order(tasks, "release", "deadline")
    for name in ("windows", *TIMED):
        _require_order(tables[name], "start", "end")
    fleet, task_satellite, window_satellite = match_satellites(tasks, windows)
    window_names = _window_names(windows, referred_to=eligibility is not None)
    antenna_table, antenna = _antennas(windows, antennas)
    listed_satellite = rows_named(satellites, "satellite", fleet)
    listed_satellite[~np.isin(listed_satellite, window_satellite)] = UNKNOWN
    rate = _rates(tables, antenna, window_satellite, listed_satellite)
    listing = None
    if eligibility is not None:
        listing = Listing(
            look_up(eligibility, "window", window_names, windows.origin),
            look_up(eligibility, "task", tasks.names("task"), tasks.origin),
        )
    named = any(len(tables[name]) for name in TIMED)
    whose = Roster("satellite", fleet, *[windows, satellites] * named)
    where = Roster("antenna", antenna_table.name, *[windows, antennas] * named)
    horizon = horizon_of(windows)
    outages, failures = (read_outages(tables[name], whose, where, horizon) for name in ("outages", "failures"))
    others = others_bookings(bookings, whose, where, horizon)
    window_costs, (per_pass, per_minute) = read_costs(windows, antennas, antenna, len(antenna_table))
    antenna_table = replace(antenna_table, cost_per_pass=per_pass, cost_per_minute=per_minute)
    priority = tasks.numbers("priority")
    half_life = read_half_lives(tasks)
    band, bands = read_bands(tasks, windows, antennas, antenna)
    min_piece = np.nan_to_num(in_unit_of_size(tasks, "min_piece", tasks), nan=np.inf)
    limits = read_limits(satellites, listed_satellite, tasks)
    gap_limits = read_gap_limits(satellites, listed_satellite, in_use)
    mandatory = read_mandatory(tasks)
    check()

    opens = windows.times("start").up()
    closes = np.maximum(ends_of(windows).down(), opens)  # a window inside one millisecond rounds to none at all
    window_table = Windows(
        window_names,
        window_satellite,
        antenna,
        opens,
        closes,
        rate,
        bands,
        window_costs[0],
        window_costs[1],
        antenna_table.billing_step[antenna],
    )
    times = tasks.times("release").up(-NEVER), tasks.times("deadline").down(NEVER)
    task_table = Tasks(
        tasks.names("task"), task_satellite, read_sizes(tasks), *times, priority, half_life, band, min_piece, mandatory
    )
    booked = read_bookings(bookings, fleet, antenna_table, window_table, outages.rows, outages.places, others)
    rules = with_bookings_of(others, bookings, outages.rows, antenna_table, window_table), booked, failures.rows, limits
    instance = make_instance(task_table, window_table, antenna_table, fleet, listing, instants, *rules, gap_limits)
    names = {"tasks": tasks.names("task"), "windows": window_names}
    names |= {"antennas": antennas.names("antenna"), "satellites": satellites.names("satellite")}
    labels = {
        name: pa.table([own, *(field.written for field in fields)], ["", *(field.header for field in fields)])
        for name, own in names.items()
        if (fields := tables[name].choices.labels)
    }
    return replace(instance, stray_failures=failures.strays, labels=labels)


def _antennas(windows: Table, antennas: Table) -> tuple[Antennas, Indices]:
    """Return the antennas, and each window's. With no table of them, they are those that the windows name."""
    if not len(antennas):
        names = distinct(windows, "antenna")
        table = Antennas(names, np.zeros(len(names), np.int64), billing_step=np.ones(len(names), np.int64))
        return table, positions(windows.names("antenna"), names)
    distinct(antennas, "antenna")
    antenna = look_up(windows, "antenna", antennas.names("antenna"), antennas.origin)
    setup, min_gap, min_contact = (antennas.times(column).up() for column in ("setup", "min_gap", "min_contact"))
    time_step, billing_step = read_steps(antennas)
    table = Antennas(antennas.names("antenna"), setup, min_gap, min_contact)
    return replace(table, time_step=time_step, billing_step=billing_step), antenna


def _rates(tables: Tables, antenna: Indices, satellite: Indices, listed_satellite: Indices) -> Floats:
    """Return the rate of each window: its own or else its antenna's, and at most its satellite's."""
    tasks, windows = tables["tasks"], tables["windows"]
    own, of_antennas, of_satellites = (
        read_rates(tables[name], tasks) for name in ("windows", "antennas", "satellites")
    )
    offered = np.where(np.isnan(own), of_antennas[antenna], own) if len(of_antennas) else own
    most = np.full(satellite.max(initial=0) + 2, np.nan)  # the last is for the windows with no satellite
    most[listed_satellite[listed_satellite >= 0]] = of_satellites[listed_satellite >= 0]
    if any(tables[name].faults for name in ("windows", "antennas")):
        return offered  # a rate that seems to be missing may be among those faults
    return rates_of_windows(windows, offered, most[satellite], tasks)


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
        warn(f"{windows.origin}: column {header!r} repeats itself, so windows are numbered by row instead.")
        return numbers
    return names
