"""The rule for a column that no reader took: it is asked about, unless it is of a kind that cannot matter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.errors import folded
from skerry.core.formats.harmless import HAS_FREE_COLUMNS, PROSE, has_harmless_header, is_flag, kind_that_matters
from skerry.core.formats.layouts import COLUMNS
from skerry.core.formats.statuses import mentions_a_status
from skerry.core.formats.tables.cells import filled, matching, probe, share_in
from skerry.core.formats.tables.choices import suggested
from skerry.core.formats.tables.columns import OPEN
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.headers import matches
from skerry.core.formats.tables.reader import Kind, Table
from skerry.core.formats.timelines import count_near, lengths_differ

_ROLES = {
    "antenna": "antenna|station|dish|gs",
    "satellite": "satellite|sat|spacecraft|norad",
    "window": "window|pass",
    "task": "task|job",
}
_OF_OUR_CONTACTS = {"setupstart", "tasks", "size", "value", "idle", "cost", "kept", "contact", "storeduntil"}
_OF_A_PROVIDERS_CONTACTS = {"prepassstarttime", "postpassendtime"}  # the antenna's set-up and gap stand for these

_LEAST_INSTANT = 2e6

_MENDS = {
    "tasks": "To tie a task to some antennas or windows, write an eligibility table",
    "windows": "To keep a window for some tasks, write an eligibility table",
}


class Names(NamedTuple):
    """The names that a column of another table holds."""

    column: str
    origin: str
    names: pa.Array


def ask_about_unknowns(table: Table, horizon: tuple[int, int] | None, elsewhere: Sequence[Names] = ()) -> None:
    """Ask about each spare column that could matter. `horizon` is the time that is planned."""
    choices = table.choices
    lacking = [column for column in table.wanted if choices.is_open(column) and not column.instead_of]
    alike = [(found[0], column) for column in lacking if len(found := choices.lookalikes(column)) == 1]
    for field, column in alike:
        choices.ask(field, f"may be the {column.name}", OPEN if field.holds_clocks else suggested(field, column))
    for field in choices.spare():
        if not matching(field.distinct, r"[^\s\[\]{}]").any():
            continue
        if names := _named_elsewhere(table, field, elsewhere):
            _ask_about_names(table, field, names)
        elif doubt := _doubt(table, field, horizon):
            _ask(table, field, doubt)
    if choices.table != "reports":  # there may be thousands, all alike
        choices.report()


def _ask(table: Table, field: Field, doubt: str) -> None:
    choices = table.choices
    if not is_flag(field):
        choices.ask(field, doubt)
        return
    choices.settle(field)
    question = f"{table.origin}: column {field.header!r} is a flag. Say whether to use or skip a row with each value."
    choices.ask_about_rows(question, field.header, *field.spellings)


def _doubt(table: Table, field: Field, horizon: tuple[int, int] | None) -> str | None:
    """Say why a field could matter, in words that follow its header; or return None if it cannot."""
    name = table.choices.table
    if mentions_a_status(field, name):
        return "has cells that may take their row out of force, or repeat it. Say so in a status, or in more rows"
    if rival := next((column for column in table.wanted if matches([field.header], column)), None):
        return _doubt_of_rival(table, field, rival.name)
    if _is_ours(table, field):
        return None
    if name == "reports" and any(
        matches([field.header], column) for column in COLUMNS["windows"] if column.name == "band"
    ):
        return "would be lost, since the windows that are written have no band"
    for role in _ROLES if name == "tasks" else ("antenna", "satellite"):
        if role not in table and field.says(rf"\b({_ROLES[role]})(s|es)?( (ids?|names?|list))?$"):
            return f"may tie its row to some {role}s. {_MENDS.get(name, 'If so, write rows of outages')}"
    may_be_release = name == "tasks" and "release" not in table and field.says(r"\bcreated\b")
    if may_be_release and horizon and ((field.instants > horizon[0]).any() or len(field.numbers)):
        return "may be the release, since the task may not exist before then"
    if has_harmless_header(field, name):
        return None
    if name not in HAS_FREE_COLUMNS:
        return "is not a column that Skerry knows"
    if _binds_nothing(table, field):
        return None
    # The smaller counts of days share their numbers with counts of orbits, and so need a header that speaks of time.
    if horizon and len(field.numbers) and field.numbers.min() > _LEAST_INSTANT and count_near(field.numbers, horizon):
        return "may hold times"
    times = [column.name for column in table.wanted if column.kind is Kind.TIME and table.choices.is_open(column)]
    if times and field.holds_times:
        return f"may be the {' or the '.join(times)}"
    return kind_that_matters(field, lacks_priority=name == "tasks" and "priority" not in table)


def _doubt_of_rival(table: Table, field: Field, column: str) -> str | None:
    """The field has one of the names of a column that another field was taken for."""
    if column == "duration" and "end" in table:
        # A report's reader checks its durations row by row.
        if table.choices.table != "reports" and "start" in table and lengths_differ(table, field, rounded=True).any():
            return f"disagrees with the start and {table.header('end')!r}. Correct one"
        return None
    own = table.choices.field(column)
    if own and (field.cells.equals(own.cells) or not table.choices.is_free(column)):
        return None
    # A second name of the same thing is an identifier, unless it alone says whom some row is about.
    says_more = own and column in ("antenna", "satellite") and (filled(field.cells) & ~filled(own.cells)).any()
    if table.choices.columns[column].kind is Kind.NAME and column != "band" and not says_more:
        return None
    if table.choices.table == "tasks" and _binds_nothing(table, field):
        return None
    return f"may be the {column} too, beside {table.header(column)!r}" if own else f"may be the {column}"


def _is_ours(table: Table, field: Field) -> bool:
    """Whether the field is one that Skerry knows from another use of the same file."""
    name = table.choices.table
    if name == "stations":
        return any(matches([field.header], column) for column in COLUMNS["antennas"])
    if name == "bookings":
        headers = {folded(other.header) for other in table.choices.fields}
        known = _OF_OUR_CONTACTS if {"setupstart", "idle"} <= headers else _OF_A_PROVIDERS_CONTACTS
        return folded(field.header) in known
    # A frame that is saved with its index has the rows' numbers in a first column with no header.
    return field.position == 0 and field.says(r"^(unnamed 0)?$") and field.holds_serials


def _binds_nothing(table: Table, field: Field) -> bool:
    """Whether the field is a window's day, or times at which each task is not yet released or already overdue."""
    if table.choices.table != "tasks":
        return field.says("^(date|day)$") and field.holds_dates and table.instants.get("start", False)
    if not field.holds_times:
        return False
    outside = ~filled(field.cells)
    for column, compare in (("release", np.less_equal), ("deadline", np.greater_equal)):
        if column in table:
            own = table.times(column)
            if (outside | (own.known & compare(table.values_in(field, column), own.millis))).all():
                return True
    return False


def _named_elsewhere(table: Table, field: Field, elsewhere: Sequence[Names]) -> Names | None:
    """Find the names that half or more of the field's are among. A row's own name ties it to nothing."""
    is_provider = (table.choices.table, field.header) == ("windows", "provider")  # `skerry passes` writes it.
    if PROSE.intersection(field.words) or field.holds_times or is_provider:
        return None
    if len(field.numbers) and (not field.holds(r"^\d{4,9}$") or field.says(r"\b(orbit|rev|year)\b")):
        return None
    if is_flag(field):  # an `X` may be a band too
        elsewhere = [other for other in elsewhere if other.column == "band"]
    for other in elsewhere:
        cells = field.distinct
        if other.column in table:
            cells = field.written.filter(pc.fill_null(pc.not_equal(field.written, table.names(other.column)), True))
        listed = pc.split_pattern_regex(probe(cells), r"\s*[;,|]\s*").flatten()
        sample = pc.unique(pc.utf8_trim(listed, "[]'\""))
        # To look the many up among the few saves a table of a million names.
        if share_in(sample, other.names.filter(pc.is_in(other.names, sample))) >= 0.5:
            return other
    return None


def _ask_about_names(table: Table, field: Field, other: Names) -> None:
    doubt = f"has names from the {other.column} column of {other.origin}"
    is_lacking = other.column in table.choices.columns and other.column not in table
    if is_lacking and share_in(field.distinct, other.names) == 1 and not field.says(r"\b(except|exclu\w+|but|not)\b"):
        table.choices.ask(field, doubt, other.column)
    elif is_lacking:
        table.choices.ask(field, f"{doubt}, and may be the {other.column}")
    else:
        table.choices.ask(
            field, f"{doubt}. {_MENDS.get(table.choices.table, 'If that matters, write rows of outages')}"
        )
