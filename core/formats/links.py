"""Names that tie one table to another: which columns hold them, which rows they name, and those that match nothing."""

import re
import unicodedata
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Indices
from skerry.core.errors import SHOWN_OF_A_KIND, folded, listed, near_match, quoted
from skerry.core.formats.layouts import TIMED
from skerry.core.formats.spreadsheet import unescape_names
from skerry.core.formats.tables.cells import filled, flags, share_in
from skerry.core.formats.tables.columns import OPEN
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.parts import site_and_dish
from skerry.core.formats.tables.reader import Table
from skerry.core.model.instance import UNKNOWN, UNNAMED
from skerry.core.warnings import warn


def join_sites(*tables: Table) -> None:
    """Where one table has to call an antenna `Site/Dish`, so do all that can."""
    for table in tables if any("antenna_site" in table for table in tables) else ():
        if both := site_and_dish(table.choices, table.choices.columns["antenna"]):
            table.take("antenna", both[1], site=both[0])


def link_names(table: Table, column: str, target: Table) -> None:
    """Where a column shares no name with the table that it refers to, take the two synonyms of it that do.

    A table may well have both a `Name` and a serial `id`, or both a `satellite` and a `NORAD ID`.
    """
    ours, theirs = table.choices.field(column), target.choices.field(column)
    if (
        not ours
        or not theirs
        or not len(table)
        or share_in(table.names(column).unique().drop_null(), target.names(column))
    ):
        return
    if table.choices.table in (*TIMED, "satellites"):
        # The names that tasks, windows and antennas already share with each other must stay.
        known = target.names(column)
        if better := [field for field in _synonyms(table, column) if share_in(field.distinct, known) >= 0.5]:
            table.take(column, better[0])
        return
    for left, right in product(_synonyms(table, column), _synonyms(target, column)):
        if share_in(left.distinct, right.distinct) >= 0.5:
            for side, field in ((table, left), (target, right)):
                if field is not side.choices.field(column) or f"{column}_site" in side:
                    side.take(column, field)
            return


def _synonyms(table: Table, column: str) -> list[Field]:
    own = [table.choices.taken[column].field]
    return own + table.choices.rivals(column) if table.choices.is_free(column) else own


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
    """Return a column's names in order of appearance, and ask about those that look like one."""
    names = pc.unique(table.names(column)).drop_null()
    _ask_about_twins(table, column, names.to_pylist(), [])
    return names


def _ask_about_twins(table: Table, column: str, names: list[str], known: list[str]) -> None:
    """Names that differ in case or punctuation alone are most likely of one thing, which would be used twice over."""
    first = {_plain(name): name for name in reversed([*known, *names])}
    twins = [name for name in names if first[_plain(name)] != name and not table.choices.has_answer_for(name)]
    for name in twins[:SHOWN_OF_A_KIND]:
        row = int(flags(pc.equal(table.names(column), name)).argmax())
        mend = f"If they are one {column}, spell them alike. If they are two, answer that such rows are to be used"
        question = table.fault(column, row, f"looks like {quoted(first[_plain(name)])}. {mend}")
        table.choices.ask_about_rows(question, table.header(column), name)


def _plain(name: str) -> str:
    """`A-11` and `A1-1` stay apart."""
    plain = re.sub(r"(?<=\d)[\W_]+(?=\d)", ".", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"[\s_-]", "", plain)


def match_satellites(tasks: Table, windows: Table) -> tuple[pa.Array, Indices, Indices]:
    """All satellites, and that of each task and window. A task whose satellite has no window is legal, but suspect."""
    with_windows = distinct(windows, "satellite")
    satellites = pc.unique(pa.concat_arrays([with_windows, pc.unique(tasks.names("satellite")).drop_null()]))
    of_task, of_window = (positions(table.names("satellite"), satellites) for table in (tasks, windows))
    if len(tasks) and len(windows):
        _judge_unnamed(tasks, of_task, windows, of_window)
        _judge_unnamed(windows, of_window, tasks, of_task)
    if len(with_windows):
        _ask_about_twins(tasks, "satellite", satellites[len(with_windows) :].to_pylist(), with_windows.to_pylist())
        _warn_of_strangers(tasks, of_task, satellites.to_pylist(), len(with_windows), windows.origin)
    return satellites, of_task, of_window


def _judge_unnamed(table: Table, satellite: Indices, other: Table, others: Indices) -> None:
    unnamed = np.flatnonzero(satellite == UNNAMED)
    if len(unnamed) == 0 or (others == UNNAMED).all():
        return
    rule = "A row with no satellite matches only rows with none"
    if len(unnamed) < len(table) or (others == UNNAMED).any():
        warn(f"{table.origin}, {table.place(unnamed[0])}: no satellite ({len(unnamed):,} such in all). {rule}.")
    elif not table.choices.has_questions():  # one of them may be about the very column
        header = other.header("satellite")
        question = f"{other.origin} names satellites, in column {quoted(header)}, but {table.origin} does not. {rule}"
        other.choices.put(f"{question}: name them in both or neither.", header, OPEN)


def _warn_of_strangers(tasks: Table, of_task: Indices, satellites: list[str], served: int, windows: str) -> None:
    known = {folded(name) for name in satellites[:served]}
    strangers = sorted(range(served, len(satellites)), key=lambda at: folded(satellites[at]) not in known)
    for stranger in strangers[:SHOWN_OF_A_KIND]:
        rows = np.flatnonzero(of_task == stranger)
        near = near_match(satellites[stranger], satellites[:served])
        warn(
            f"{tasks.origin}, {tasks.place(rows[0])}, column {tasks.header('satellite')!r}: "
            f"{quoted(satellites[stranger])} has no window in {windows}, so its tasks ({len(rows):,}) cannot be sent."
            + (f" The nearest name there is {quoted(near)}; if that is the one, spell both alike." if near else "")
        )
    if rest := [satellites[stranger] for stranger in strangers[SHOWN_OF_A_KIND:]]:
        warn(f"{tasks.origin}: nor is there a window for {listed(rest)}.")
