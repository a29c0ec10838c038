"""Names that tie one table to another: which columns hold them, which rows they name, and those that match nothing."""

import logging
from collections import defaultdict
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Indices
from skerry.core.errors import SHOWN_OF_A_KIND, folded, listed, near_match, quoted
from skerry.core.formats.spreadsheet import unescape_names
from skerry.core.formats.tables.cells import filled, share_in
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.headers import is_misspelt
from skerry.core.formats.tables.parts import site_and_dish
from skerry.core.formats.tables.reader import Table
from skerry.core.model.instance import UNKNOWN, UNNAMED

SATELLITE = (
    r"^(\w+ )?(sat|satellite|spacecraft|s c|sv)( (id|name|no|nr|num|number|code))?$"
    r"|norad|cospar|^(scn|ssc|satcat|catnr|satno|satnum|scid)\b|^(int\w*) des"
)
_PERHAPS_SATELLITE = r"^(platform|bird|cat|catalog(ue)?|object)( (id|name|no|nr|num|number|code))?$"


log = logging.getLogger("skerry")


def link_satellites(tasks: Table, windows: Table) -> None:
    """Make both tables name their satellites alike, if they have columns that do."""
    ours, theirs = tasks.choices.field("satellite"), windows.choices.field("satellite")
    if not len(tasks) or not len(windows) or (ours and theirs and _overlap(ours, theirs) > 0):
        return
    sides = [[(field, _sureness(table, field)) for field in _options(table, "satellite")] for table in (tasks, windows)]
    pairs = [
        (sure + also, _overlap(left, right), left, right)
        for (left, sure), (right, also) in product(*sides)
        if (sure and also) or ((sure or left.holds_names) and (also or right.holds_names))
    ]
    pairs = [pair for pair in pairs if pair[1] >= 0.5]
    sure, _, left, right = max(pairs, key=lambda pair: pair[:2], default=(0, 0, None, None))
    if left and right and sure >= 2:
        for table, field in ((tasks, left), (windows, right)):
            if field is not table.choices.field("satellite"):
                table.take("satellite", field)
    elif left and right and not ours and not theirs and max(len(left.distinct), len(right.distinct)) > 1:
        tasks.choices.ask(left, "satellite", because=f"has the values of {right.header!r} in {windows.origin}")
        windows.choices.ask(right, "satellite", because=f"has the values of {left.header!r} in {tasks.origin}")
    else:
        for table, other in ((tasks, windows), (windows, tasks)):
            named = [field for field in table.choices.spare() if field.says(SATELLITE) and len(field.sample)]
            if named and "satellite" not in table and "satellite" in other:
                table.take("satellite", named[0])
            elif named and "satellite" not in table and len(named[0].distinct) > 1:
                table.choices.ask(named[0], "satellite", because=f"names satellites, but none of {other.origin}")


def join_sites(*tables: Table) -> None:
    """Where one table has to call an antenna `Site/Dish`, so do all that can."""
    for table in tables if any("antenna_site" in table for table in tables) else ():
        if both := site_and_dish(table.choices, table.choices.columns["antenna"]):
            table.take("antenna", both[1], site=both[0])


def link_names(table: Table, column: str, target: Table) -> None:
    """Where a table's names are not in the one that they refer to, look for the two columns that do agree."""
    ours, theirs = table.choices.field(column), target.choices.field(column)
    if not ours or not len(target) or not len(table):
        return
    if _share(table, column, target) > 0 or (theirs is None and ours.holds_serials):  # windows numbered by row
        return
    named = table.choices.rivals(column) if table.choices.is_free(column) else []
    for left, right in product([ours, *named], _options(target, column)):
        eligible = right is theirs or right in target.choices.rivals(column) or right.holds_names
        if eligible and share_in(left.distinct, right.distinct) == 1:
            for side, field in ((table, left), (target, right)):
                if field is not side.choices.field(column) or f"{column}_site" in side:
                    side.take(column, field)
            return


def link_subjects(table: Table, windows: Table) -> None:
    """Whom outages or bookings are about, under whichever header."""
    choices = table.choices
    for column in ("antenna", "satellite") if len(table) else ():
        if not choices.is_free(column) or _share(table, column, windows) > 0 or (column in table and "site" in table):
            continue
        known, rivals = windows.names(column).unique(), choices.rivals(column)
        for field in sorted(choices.spare(), key=lambda field: -share_in(field.distinct, known)):
            if field.says(r"\b(except\w*|exclu\w+|but|not)\b"):
                continue
            named = field in rivals or (column == "satellite" and field.says(SATELLITE))
            share = share_in(field.distinct, known) if named or field.holds_names else 0
            alone = "site" in choices.columns and "antenna" not in table and "satellite" not in table
            if (
                share == 1
                or (share > 0 and (named or alone))
                or (named and column not in table and not known.null_count)
            ):
                table.take(column, field)
                break
            if share > 0 and column not in table:
                choices.ask(field, column, because=f"names some {column}s of {windows.origin}, and other things")


def _options(table: Table, column: str) -> list[Field]:
    own = [field] if (field := table.choices.field(column)) else []
    return own + table.choices.spare() if table.choices.is_free(column) else own


def _sureness(table: Table, field: Field) -> int:
    """How plainly a header says satellite: 2, 1 or 0."""
    if field is table.choices.field("satellite") or field in table.choices.rivals("satellite") or field.says(SATELLITE):
        return 2
    if is_misspelt(field.header, table.choices.columns["satellite"]):
        return 2
    return int(field.says(_PERHAPS_SATELLITE))


def _overlap(left: Field, right: Field) -> float:
    return max(share_in(left.distinct, right.distinct), share_in(right.distinct, left.distinct))


def _share(table: Table, column: str, target: Table) -> float:
    return share_in(table.names(column).unique().drop_null(), target.names(column))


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
