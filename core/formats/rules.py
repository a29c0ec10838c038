"""The tables of outages and bookings: whom each row names, the window of each booking, and the rows that clash."""

import logging

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Indices, Millis
from skerry.core.formats.references import look_up, positions
from skerry.core.formats.spreadsheet import unescape_names
from skerry.core.formats.tables.cells import filled
from skerry.core.formats.tables.faults import SHOWN_OF_A_KIND, near_match, quoted
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.timelines import ends_of
from skerry.core.model.instance import UNKNOWN, UNNAMED, Antennas, Bookings, Outages, Windows
from skerry.core.model.overlaps import match_windows

log = logging.getLogger("skerry")


def read_outages(
    table: Table, satellites: pa.Array, antennas: Antennas, antenna_table: Table
) -> tuple[Outages, list[str]]:
    """The outages, rounded outward, and where each stands. Faults are left in the table."""
    nobody = ~filled(table.names("satellite")) & ~filled(table.names("antenna"))
    table.complain("antenna", nobody, "is empty, and so is the satellite. Name the antenna, the satellite or both")
    start, end = table.times("start"), ends_of(table)
    instant = start.known & end.known & (start.down() == end.up())
    table.complain("start", instant, "is also the outage's end. Give the time at which it is over")
    satellite = _whom(table, "satellite", satellites)
    if len(antenna_table):
        antenna = look_up(table, "antenna", antennas.name, antenna_table.origin)
    else:
        antenna = _whom(table, "antenna", antennas.name)
    rows = np.flatnonzero((satellite != UNKNOWN) & (antenna != UNKNOWN))
    outages = Outages(satellite[rows], antenna[rows], start.down()[rows], end.up()[rows])
    return outages, [f"{table.origin}, {table.place(row)}" for row in rows.tolist()]


def read_bookings(
    table: Table, satellites: pa.Array, antennas: Antennas, windows: Windows, outages: Outages, places: list[str]
) -> Bookings:
    """The bookings, each with its window. Raises `InputError` for rows that have none, or that clash."""
    satellite, antenna = rows_named(table, "satellite", satellites), rows_named(table, "antenna", antennas.name)
    start, end = table.times("start").nearest(), ends_of(table).nearest()
    for column, found, known in (("satellite", satellite, satellites), ("antenna", antenna, antennas.name)):
        _refuse_unknown(table, column, found == UNKNOWN, known)
    table.check()

    favourite, window = match_windows(
        windows, satellite, antenna, start, end, rows_named(table, "window", windows.name)
    )
    unnamed = " The windows name satellites, so name the booking's too." * bool((windows.satellite != UNNAMED).all())
    table.complain(
        "start",
        favourite < 0,
        lambda row: (
            "begins a booking that overlaps no window of its satellite and antenna. Correct it, or remove the row."
            + (unnamed if satellite[row] == UNNAMED else "")
        ),
    )
    setup, gap = antennas.setup[antenna], antennas.min_gap[antenna]
    ahead = _clashes(antenna, start - setup, end + gap)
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
    met = _outage_met(outages, satellite, antenna, start, end, setup)
    table.complain(
        "start", met >= 0, lambda row: f"begins a booking that meets the outage of {places[met[row]]}. Remove one"
    )
    table.check()

    sending = _clashes(satellite, start, end)
    table.complain(
        "start",
        (sending >= 0) & (satellite != UNNAMED),
        lambda row: (
            f"is before the end of the satellite's booking of {table.place(sending[row])}. "
            "Move or remove one of them, or allow it with --parallel-downlinks"
        ),
    )
    parallel, table.faults = tuple(table.faults), []
    return Bookings(window, start, end, parallel)


def rows_named(table: Table, column: str, known: pa.Array) -> Indices:
    """UNNAMED for an empty cell, and UNKNOWN for a stranger. The table may be one of ours, whose names are escaped."""
    names = table.names(column)
    if not len(names):  # most instances have no rules, and indexing a million known names takes a while
        return np.zeros(0, np.int32)
    rows = positions(plain := unescape_names(names), known)
    if plain is not names:  # other tools do not escape, so there the apostrophe may be part of the name
        rows = np.where(rows < 0, positions(names, known), rows)
    return np.where(filled(names) & (rows < 0), UNKNOWN, rows)


def _whom(table: Table, column: str, known: pa.Array) -> Indices:
    """A standing list of outages may name some that have no window today. A name like a known one is a slip."""
    rows, names = rows_named(table, column, known), table.names(column).to_pylist()
    strangers = {names[row]: row for row in np.flatnonzero(rows == UNKNOWN)[::-1]}
    slips = [row for name, row in strangers.items() if near_match(name, known.to_pylist())]
    _refuse_unknown(table, column, np.isin(np.arange(len(table)), slips), known)
    for row in sorted(set(strangers.values()) - set(slips))[:SHOWN_OF_A_KIND]:
        log.warning(
            f"{table.origin}, {table.place(row)}, column {quoted(table.header(column))}: "
            f"{quoted(names[row])} has no window, so its outages change nothing."
        )
    return rows


def _refuse_unknown(table: Table, column: str, unknown: np.ndarray, known: pa.Array) -> None:
    def problem(row: int) -> str:
        near = near_match(table.names(column)[row].as_py(), known.to_pylist())
        mend = f"The nearest name is {quoted(near)}: spell both alike, or remove the row" if near else "Remove the row"
        return f"has no window. {mend}"

    table.complain(column, unknown, problem)


def _clashes(owner: Indices, start: Millis, end: Millis) -> Indices:
    """For each span, an earlier one of its owner that it overlaps, or -1."""
    ahead, longest = np.full(len(owner), -1, np.int32), -1
    for row in np.lexsort((end, start, owner)).tolist():
        same = longest >= 0 and owner[longest] == owner[row]
        if same and start[row] < end[longest]:
            ahead[row] = longest
        if not same or end[row] > end[longest]:
            longest = row
    return ahead


def _outage_met(
    outages: Outages, satellite: Indices, antenna: Indices, start: Millis, end: Millis, setup: Millis
) -> Indices:
    met = np.full(len(start), -1, np.int32)
    for row, (whose, where) in enumerate(zip(outages.satellite, outages.antenna, strict=True)):
        named = ((satellite == whose) | (whose == UNNAMED)) & ((antenna == where) | (where == UNNAMED))
        begin = start - setup if whose == UNNAMED else start
        met[named & (begin < outages.end[row]) & (outages.start[row] < end)] = row
    return met
