"""Names in one table that refer to another, and what to say of those that match nothing."""

import logging
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Indices
from skerry.core.formats.spreadsheet import unescape_names
from skerry.core.formats.tables.cells import filled
from skerry.core.formats.tables.faults import SHOWN_OF_A_KIND, folded, listed, near_match, quoted
from skerry.core.formats.tables.reader import Table
from skerry.core.model.instance import UNKNOWN, UNNAMED

log = logging.getLogger("skerry")


def positions(names: pa.Array, known: pa.Array) -> Indices:
    """Where each name stands among the known ones, or UNNAMED."""
    return np.asarray(pc.fill_null(pc.index_in(names, known, skip_nulls=True), UNNAMED).to_numpy(), np.int32)


def rows_named(table: Table, column: str, known: pa.Array) -> Indices:
    """UNNAMED for an empty cell, and UNKNOWN for a stranger. The table may be one of ours, whose names are escaped."""
    names = table.names(column)
    if not len(names):  # most instances have no rules, and indexing a million known names takes a while
        return np.zeros(0, np.int32)
    rows = positions(plain := unescape_names(names), known)
    if plain is not names:  # other tools do not escape, so there the apostrophe may be part of the name
        rows = np.where(rows < 0, positions(names, known), rows)
    return np.where(filled(names) & (rows < 0), UNKNOWN, rows)


def look_up(table: Table, column: str, known: pa.Array, where: str) -> Indices:
    """The rows of another table that a column names. A name that is not there is a fault."""
    names = table.names(column)
    found = positions(names, known)
    if (found == UNNAMED).any():  # accents composed in another way, or a no-break space, look the same to the user
        alike = positions(pc.utf8_normalize(names, "NFKD"), pc.utf8_normalize(known, "NFKD"))
        found = np.where(found == UNNAMED, alike, found)

    def problem(row: int) -> str:
        near = near_match(names[row].as_py(), known.drop_null().to_pylist())
        mend = f"The nearest is {quoted(near)}: spell both alike" if near else "Add it there, or remove the row"
        return f"is not in {where}. {mend}"

    unknown = np.flatnonzero(filled(names) & (found == UNNAMED))
    first_mentions = unknown[positions(pc.unique(names.take(unknown)), names.take(unknown))]
    table.complain(column, np.isin(np.arange(len(table)), first_mentions), problem)
    return found


def distinct(table: Table, column: str) -> pa.Array:
    """A column's names in order of appearance, with a warning where two look like one."""
    names = pc.unique(table.names(column)).drop_null()
    spellings = defaultdict(list)
    for name in names.to_pylist():
        spellings[folded(name)].append(name)
    for alike in [alike for alike in spellings.values() if len(alike) > 1][:SHOWN_OF_A_KIND]:
        log.warning(f"{table.origin}: {listed(alike)} count as different {column}s. If they are one, spell them alike.")
    return names


def match_satellites(tasks: Table, windows: Table) -> tuple[pa.Array, Indices, Indices]:
    """All satellites, and that of each task and window. A task whose satellite has no window is legal, but suspect."""
    with_windows = distinct(windows, "satellite")
    satellites = pc.unique(pa.concat_arrays([with_windows, pc.unique(tasks.names("satellite")).drop_null()]))
    of_task, of_window = (positions(table.names("satellite"), satellites) for table in (tasks, windows))
    if len(tasks) and len(windows):
        _warn_of_unnamed(tasks, of_task, windows, of_window)
        _warn_of_unnamed(windows, of_window, tasks, of_task)
    if len(with_windows):
        _warn_of_strangers(tasks, of_task, satellites.to_pylist(), len(with_windows), windows.origin)
    return satellites, of_task, of_window


def _warn_of_unnamed(table: Table, satellite: Indices, other: Table, others: Indices) -> None:
    unnamed = np.flatnonzero(satellite == UNNAMED)
    if len(unnamed) == 0 or (others == UNNAMED).all():
        return
    rule = "A row with no satellite matches only rows with none"
    if len(unnamed) == len(table):
        log.warning(
            f"{other.origin} names satellites, but {table.origin} does not. {rule}: name them in both or neither."
        )
    else:
        log.warning(f"{table.origin}, {table.place(unnamed[0])}: no satellite ({len(unnamed):,} such in all). {rule}.")


def _warn_of_strangers(tasks: Table, of_task: Indices, satellites: list[str], served: int, windows: str) -> None:
    known = {folded(name) for name in satellites[:served]}
    strangers = sorted(range(served, len(satellites)), key=lambda at: folded(satellites[at]) not in known)
    for stranger in strangers[:SHOWN_OF_A_KIND]:
        rows = np.flatnonzero(of_task == stranger)
        near = near_match(satellites[stranger], satellites[:served])
        log.warning(
            f"{tasks.origin}, {tasks.place(rows[0])}, column {tasks.header('satellite')!r}: "
            f"{quoted(satellites[stranger])} has no window in {windows}, so its tasks ({len(rows):,}) cannot be sent."
            + (f" The nearest name there is {quoted(near)}; if that is the one, spell both alike." if near else "")
        )
    if rest := [satellites[stranger] for stranger in strangers[SHOWN_OF_A_KIND:]]:
        log.warning(f"{tasks.origin}: nor is there a window for {listed(rest)}.")
