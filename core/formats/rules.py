"""Outages, failures and bookings: their spans, the window of each booking, and the rows that clash."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Flags, Indices
from skerry.core.errors import quoted
from skerry.core.formats.links import rows_named
from skerry.core.formats.spreadsheet import unescape_names
from skerry.core.formats.subjects import Roster, Stranger, header_of, subjects_of
from skerry.core.formats.tables.cells import filled
from skerry.core.formats.tables.columns import Meaning
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.timelines import ends_of
from skerry.core.model.instance import (
    NEVER,
    UNKNOWN,
    UNNAMED,
    Antennas,
    Bookings,
    Outages,
    Stray,
    StrayFailure,
    Windows,
)
from skerry.core.model.overlaps import clashes, match_windows, outage_met, precedes_its_windows


class Periods(NamedTuple):
    """The outages or the failures, rounded outward."""

    rows: Outages
    places: list[str]  # of each, for a message
    strays: tuple[StrayFailure, ...]


def read_outages(table: Table, satellites: Roster, antennas: Roster, horizon: tuple[int, int] | None) -> Periods:
    """Read the outages or the failures. Faults are left in the table."""
    nobody = ~np.logical_or.reduce([filled(table.names(column)) for column in ("satellite", "antenna", "site")])
    if not table.choices.has_questions():  # one of them may be about the column that names whom a row is about
        table.complain("antenna", nobody, "is empty, and so is the satellite. Name the antenna, the satellite or both")
    start, end = table.times("start"), ends_of(table)
    instant = start.known & end.known & (start.down() == end.up())
    table.complain("start", instant, f"is also the {table.choices.table[:-1]}'s end. Give the time at which it is over")
    (rows, satellite, antenna), strangers = subjects_of(table, satellites, antennas)
    is_failure = table.choices.table == "failures"
    for roster in (satellites, antennas):
        own = [stranger for stranger in strangers if stranger.role == roster.role]
        others_match = is_failure or len(rows) > 0 or not _in_horizon(table, horizon)[[each.row for each in own]].any()
        roster.judge_strangers(table, _first_rows((each.name, each.row) for each in own), others_match)
    places = [f"{table.origin}, {table.place(row)}" for row in rows.tolist()]
    strays = _stray_failures(table, strangers) if is_failure else ()
    return Periods(Outages(satellite, antenna, start.down()[rows], end.up()[rows]), places, strays)


def _first_rows(names: Iterable[tuple[str, int]]) -> dict[str, int]:
    first: dict[str, int] = {}
    for name, row in names:
        first.setdefault(name, row)
    return first


def _in_horizon(table: Table, horizon: tuple[int, int] | None) -> Flags:
    first, last = horizon or (0, 0)
    return np.asarray((table.times("start").down() < last) & (first < ends_of(table).up()))


def _stray_failures(table: Table, strangers: list[Stranger]) -> tuple[StrayFailure, ...]:
    start, end = table.times("start").down().tolist(), ends_of(table).up().tolist()
    named = {column: unescape_names(table.names(column)).to_pylist() for column in ("satellite", "antenna", "site")}
    return tuple(
        StrayFailure(
            name if role == "satellite" else named["satellite"][row],
            name if role == "antenna" else named["antenna"][row] or named["site"][row],
            start[row],
            end[row],
            f"{table.origin}, {table.place(row)}",
            ""
            if table.choices.has_answer_for(name)
            else str(Meaning("failures", header_of(table, name, row), f"use if {name}")),
        )
        for row, role, name in strangers
    )


def others_bookings(table: Table, fleet: Roster, antennas: Roster, horizon: tuple[int, int] | None) -> Flags:
    """Flag the rows for someone else's satellite."""
    names = table.names("satellite").to_pylist()
    first = _first_rows((name, row) for row, name in enumerate(names) if name)
    strangers = {name: row for name, row in first.items() if not fleet.rows(name)}
    # A slip in the name of one of ours leaves its booking with no window, which is a fault unless it is past.
    others = {
        name: row for name, row in strangers.items() if table.choices.has_answer_for(name) or not fleet.is_slip(name)
    }
    rows = np.isin(np.array(names, np.object_), list(others))
    in_horizon = _in_horizon(table, horizon)
    fleet.judge_strangers(table, others, others_match=not rows.all() or not in_horizon.any())
    places = table.names("antenna").to_pylist()
    coming = np.flatnonzero(rows & in_horizon).tolist()
    elsewhere = _first_rows((places[row], row) for row in coming if places[row] and places[row] not in antennas.own)
    # A site's name does not say which of its antennas is taken.
    antennas.judge_strangers(table, elsewhere, others_match=not any(map(antennas.rows, elsewhere)))
    return rows


def with_bookings_of(others: Flags, table: Table, outages: Outages, antennas: Antennas, windows: Windows) -> Outages:
    """Each is an outage of its antenna, from before its set-up until the gap after it is over."""
    antenna, start, end = rows_named(table, "antenna", antennas.name), table.times("start").down(), ends_of(table).up()
    antenna = antenna[rows := others & (antenna >= 0) & (end > windows.start.min(initial=NEVER))]
    gap, setup = antennas.min_gap[antenna], antennas.setup[antenna]
    whose = np.append(outages.satellite, np.full_like(antenna, UNNAMED)), np.append(outages.antenna, antenna)
    return Outages(*whose, np.append(outages.start, start[rows] - setup - gap), np.append(outages.end, end[rows] + gap))


def read_bookings(
    table: Table,
    satellites: pa.Array,
    antennas: Antennas,
    windows: Windows,
    outages: Outages,
    places: list[str],
    others: Flags,
) -> Bookings:
    """The bookings, each with its window. Raises `InputError` for rows that clash."""
    satellite, antenna = rows_named(table, "satellite", satellites), rows_named(table, "antenna", antennas.name)
    start, end = table.times("start").nearest(), ends_of(table).nearest()
    setup, gap = (np.append(lengths, [0, 0])[antenna] for lengths in (antennas.setup, antennas.min_gap))
    met = np.where(
        (satellite != UNKNOWN) & (antenna >= 0), outage_met(outages, satellite, antenna, start, end, setup), -1
    )
    named = rows_named(table, "window", windows.name)
    favourite, window = match_windows(windows, np.where(met < 0, satellite, UNKNOWN), antenna, start, end, named)
    reference = np.array(unescape_names(table.names("reference")).to_pylist(), np.object_)
    whose = {"satellite": (satellite, satellites), "antenna": (antenna, antennas.name)}

    def stray(row: int, fault: str) -> Stray:
        return Stray(
            unescape_names(table.names("satellite")[row : row + 1])[0].as_py(),
            unescape_names(table.names("antenna")[row : row + 1])[0].as_py(),
            *(int(start[row] - setup[row]), int(start[row]), int(end[row])),
            reference[row],
            fault,
            precedes_its_windows(windows, satellite[row], antenna[row], end[row]),
        )

    strays = tuple(
        stray(row, "" if others[row] else _why_stray(table, row, whose, windows))
        for row in np.flatnonzero((favourite < 0) & (met < 0)).tolist()
    )
    cancelled = tuple(
        stray(row, table.fault("start", row, f"begins a booking that meets the outage of {places[met[row]]}"))
        for row in np.flatnonzero(met >= 0).tolist()
    )
    placed = favourite >= 0
    satellite, antenna = np.where(placed, satellite, UNKNOWN), np.where(placed | others, antenna, UNKNOWN)
    ahead = np.where(antenna >= 0, clashes(antenna, start - setup, end + gap), -1)
    table.complain(
        "start",
        ahead >= 0,
        lambda row: (
            f"is too soon after the booking of {table.place(ahead[row])}: the antenna needs "
            f"{(setup[row] + gap[row]) / 1000:,.13g} s between the two. Move or remove one of them"
        ),
    )
    table.complain(
        "start",
        (favourite >= 0) & (window != favourite) & (ahead < 0),
        lambda row: (
            f"begins a second booking in window {quoted(windows.name[favourite[row]].as_py())}, beside that of "
            f"{table.place(int(np.argmax(window == favourite[row])))}. A window holds one contact: join the two, "
            "or cut the window in two"
        ),
    )
    table.check()

    sending = clashes(satellite, start, end)
    table.complain(
        "start",
        (sending >= 0) & (satellite >= 0),
        lambda row: (
            f"is before the end of the satellite's booking of {table.place(sending[row])}. "
            "Move or remove one of them, or allow it with --parallel-downlinks"
        ),
    )
    parallel = tuple(map(str, table.faults))
    table.faults.clear()
    return Bookings(window[placed], start[placed], end[placed], parallel, reference[placed], strays, cancelled)


def _why_stray(table: Table, row: int, whose: dict[str, tuple[Indices, pa.Array]], windows: Windows) -> str:
    past = " If it is past, give --now."
    for column, (found, known) in whose.items():
        if found[row] == UNKNOWN:
            return table.fault(column, row, Roster(column, known).no_window(table.names(column)[row].as_py())) + past
    problem = "begins a booking that overlaps no window of its satellite and antenna. Correct it, or remove the row."
    if whose["satellite"][0][row] == UNNAMED and (windows.satellite != UNNAMED).all():
        return table.fault("start", row, f"{problem} The windows name satellites, so name the booking's too.")
    return table.fault("start", row, problem) + past
