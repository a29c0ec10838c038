"""Questions about columns that were taken, where the file gives reason to think that they mean something else."""

import re

import numpy as np

from skerry.core.errors import SHOWN_OF_A_KIND, quoted
from skerry.core.formats.tables.cells import matching
from skerry.core.formats.tables.clocks import local_rows
from skerry.core.formats.tables.columns import OPEN, Column, Kind
from skerry.core.formats.tables.moments import MILLIS_PER_DAY
from skerry.core.formats.tables.numbers import CURRENCY
from skerry.core.formats.tables.parts import ZONE
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.units import OTHER_ZONE

_MINUTES_OF_A_LOW_ORBIT = (85, 130)
_UNIT_OF_DATA = r"\b[kKMGT]i?(B|b|bits?|bps|bytes?)\b|(?i:\b(kilo|mega|giga|tera)(bit|byte))"
_UNIT_OF_TIME = r"(?i)\bin (ms|milliseconds|min|minutes|hours|days)\b"
_AMOUNTS_OF_DATA = ("size", "rate", "storage")


def ask_about_doubts(table: Table, horizon: tuple[int, int] | None, instants: bool) -> None:
    """Ask whether the table's own columns and rows mean what they seem to. The user's answer settles each."""
    choices = table.choices
    for column in (column for column in table.wanted if column.name in table and choices.is_free(column.name)):
        field, unit = choices.taken[column.name]
        if not unit and (said := _unit_in_title(table, column)):
            doubt = f"names no unit or zone, but the text above the header says {quoted(said)}. Give it, as in (UTC+2)"
            choices.ask(field, f"{doubt} or (GB)", f"{column.name} ({OPEN})")
        elif column.name == "priority" and unit and not re.fullmatch(CURRENCY, unit):
            choices.ask(field, "has a remark in its header. If higher numbers are worth more, answer priority")
        elif horizon and _is_a_whole_day(table, column.name, horizon):
            doubt = "has no time of day, and may mean the end of its day. Add the time"
            choices.ask(field, f"{doubt}; or answer {column.name}, if it is the midnight that begins the day")
    if instants and "period" in table and _has_periods_in_minutes(table):
        for name in (name for name in ("max_transmit", "period") if not table.unit(name)):
            doubt = "is taken as seconds, in which the period is too short for an orbit. Give its unit"
            choices.ask(choices.taken[name].field, doubt, f"{name} ({OPEN})")
    _ask_about_rows_marked_as_remarks(table)


def _unit_in_title(table: Table, column: Column) -> str | None:
    if not table.title:
        return None
    if column.kind is Kind.TIME and table.instants.get(column.name):
        is_bare = ZONE not in table and local_rows(table.choices.taken[column.name].field.sample, "").any()
        pattern = OTHER_ZONE if is_bare else None
    elif column.kind in (Kind.TIME, Kind.DURATION):
        pattern = _UNIT_OF_TIME if len(table.choices.taken[column.name].field.numbers) else None
    else:
        pattern = _UNIT_OF_DATA if column.name in _AMOUNTS_OF_DATA else None
    found = re.search(pattern, table.title) if pattern else None
    return found[0] if found else None


def _is_a_whole_day(table: Table, column: str, horizon: tuple[int, int]) -> bool:
    """Whether dates alone stand where the midnight before would be the unsafe reading, on a day that is planned."""
    field = table.choices.taken[column].field
    is_made = column == "release" and field.says(r"^(acq|capture)|\bend\b")
    is_over = column == "end" and table.choices.table in ("outages", "failures")
    if not (is_made or is_over) or f"{column}_date" in table or not table.instants.get(column):
        return False
    times = table.times(column)
    on_the_day = times.known & (times.millis % MILLIS_PER_DAY == 0) & (times.millis + MILLIS_PER_DAY > horizon[0])
    return bool((on_the_day & (times.millis < horizon[1]) & ~matching(field.cells, r":|\d[Tt]\d|^[\d.]+$")).any())


def _has_periods_in_minutes(table: Table) -> bool:
    """Catalogues give an orbit's period in minutes, and do not say so."""
    field, unit = table.choices.taken["period"]
    period, most = table.times("period"), table.times("max_transmit")
    least, greatest = (1000 * minutes for minutes in _MINUTES_OF_A_LOW_ORBIT)
    is_short = ((least <= period.millis) & (period.millis <= greatest)) | (period.millis < most.millis)
    return not unit and len(field.numbers) > 0 and bool((is_short & (period.millis > 0) & most.known).any())


def _ask_about_rows_marked_as_remarks(table: Table) -> None:
    """A `#` before some rows and not others has most likely been put there to take them out."""
    choices = table.choices
    first = next((name for name, choice in choices.taken.items() if choice.field.position == 0), None)
    if first is None or choices.columns[first].kind is not Kind.NAME:
        return
    marked = matching(table.names(first), "^#")
    rows = [] if marked.all() else np.flatnonzero(marked).tolist()
    for row in [row for row in rows if not choices.has_answer_for(table.names(first)[row].as_py())][:SHOWN_OF_A_KIND]:
        question = table.fault(
            first, row, "may be a row that was taken out with #. Remove it, or say to use or skip it"
        )
        choices.ask_about_rows(question, table.header(first), table.names(first)[row].as_py())
