"""The rule for what may not be dropped: a column that no reader took is asked about if it could restrict the plan.

It could if it tells whether a row holds, how often, when or for how long, how much is allowed, or to whom; or if it
contradicts a column that was taken. `Choices.ask` refuses the table with the options that map or ignore it.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from skerry.core.arrays import Flags
from skerry.core.formats.tables.cells import matching, share_in
from skerry.core.formats.tables.fields import NO, YES, Field
from skerry.core.formats.tables.reader import Kind, Table
from skerry.core.formats.timelines import ends_of, lengths_differ

_TIMED, _THINGS = ("outages", "failures", "bookings"), ("antennas", "satellites")
_PLACES = (*_THINGS, "stations")
_HARMLESS = (
    r"\b(notes?|comments?|remarks?|reason|description|title|id|url|by|tags?|bill\w*|paid|invoice\w*|cost|price|fee"
    r"|creat\w+|updat\w+|modif\w+|notif\w+|report\w*|archiv\w+|urgent|emergency|critical|priority|(un)?planned|kept"
    r"|weather|sunlit|daylight|uplink|zone|tz|utc offset|local|launch\w*|revisit|life\w*|latency|uptime|mt[bt][fr]"
    r"|deg|el|elev\w*|az\w*|db\w*|[kmg]?hz|km|kg|power|speed|wind|rate|[kmg]bps)\b"
)
_SAYS_NOTHING = rf"(?i){NO}|^(0+([.,:]0+)*|never|once|one.?(off|time)|single\w*|does not repeat|unlimited|24.?7|\W+)$"
_DAY = "(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_REPEATING = (
    r"^((hour|dai|night|(bi)?week|fortnight|month|year|annual)ly|week(day|end)s|recurring|series\w*|MWF|(\S+ ){2}\*.*)$"
    rf"|^repeat|\b(every|each) (\d|other|hour|day|night|orbit|week|month|{_DAY})|freq=|^R\d*/|^\W*{_DAY}\W+{_DAY}\b"
    r"|^(täglich|wöchentlich|werktags|quotidien(ne)?|hebdomadaire|diari[oa]|semanal|giornalier[oa]|settimanale)$"
)
_REPEAT = r"\b(r[eé]p[eé]a?t|recur|wiederhol)|\b(rrule|cron|every|occurrences|daily|weekly)\b|^(interval|period|days)\b"
_LONGER = r"\b(margin|buffer|pad(ding)?|guard|exten[ds]\w+|overrun|all day|further|(tear|warm|cool) ?(up|down))\b"
_LENGTH = r"^(?!.*\b(orbit\w*|period|max\w*|per)\b).*(\b(time|wait\w*|delay|pause|rest)\b| (s|sec\w*|min\w*|hours)$)"
_LIMIT = (
    r"\b(max\w*|limit|quota|cap)\b.*\b(contacts?|pass(es)?|tracks?|duration|time|min\w*|sec\w*|hours|volume|data|day)\b"
    r"|\b(contacts?|pass(es)?|daily|time|data) (limit|quota|cap|day)\b|\bper (day|orbit|week)\b|\bmin\w* (gap|contact)"
)
_ONLY = r"^(?!.*cancel).*\b(only|except\w*|exclu\w+|allowed|forbidden|restrict\w*|curfew|eclipse)\b"
_HOURS = r"\b(open\w*|clos(e|es|ed|ing)|(operat\w+|working|service|staffed) (hours|days)|hours of)\b|^hours$"
_BREAKS = r"\b(blackouts?|outages?|maintenance|downtime)( (windows?|times?|days?|dates?|hours|start|end))?$"
_HIDDEN = r"\b(masks?|horizon|terrain|skyline|obstruct\w*|keep ?out|keyhole|sectors?|max range|m(in|ax) az|az\w* m)"
_LIFETIME = r"\b(max\w* (latency|age|delay)|latency (limit|req\w*)|ttl|time to live|shelf life|(due|expires) \w*in)\b"
_RATE = r"\b(data|downlink|bit) rate\b"
_BEGINS = r"\b(start|begin|from|since|commission\w*|not before)\b"
_ENDS = r"\b(end|stop|finish|until|till|to|through|not after|expir\w+|decommission\w*|retire\w*|decay\w*)\b"
_BESIDE = r"\b(aos|los|tca|rise|set|(pre|post) ?pass|setup)\b|^(?!exten|resched|moved|revised)\w+ed( at| on| date)?$"


class _Doubt(NamedTuple):
    tables: tuple[str, ...]
    header: str | None  # words that raise it, unless others make the column harmless
    because: str = ""  # by default, that it may be one of `columns`
    columns: tuple[str, ...] = ()
    cells: str | None = None  # a cell that raises it under any header


_AS_OUTAGES = "If so, list the times at which it cannot be used as outages"
_DOUBTS = (
    _Doubt(_TIMED, _REPEAT, "may repeat its row. If so, write a row for each time", cells=_REPEATING),
    _Doubt(_TIMED, _LONGER, "may lengthen its row. If so, write that into the start and the end"),
    _Doubt(("outages",), r"\bbands?\b", "may leave other bands free, which an outage cannot. If so, remove the row"),
    _Doubt(_THINGS, _LIMIT, f"may be a limit that Skerry does not have. {_AS_OUTAGES}"),
    _Doubt(("satellites",), _RATE, "may hold its windows to a rate. If so, give the windows that rate"),
    _Doubt(("antennas",), _LENGTH, columns=("min_gap", "setup", "min_contact")),
    _Doubt(("satellites",), _LENGTH, f"may be a limit that Skerry does not have. {_AS_OUTAGES}"),
    _Doubt(_PLACES, f"{_HOURS}|{_BREAKS}", f"may tell when it works. {_AS_OUTAGES}", cells=r"^\d+:\d\d ?- ?\d+:\d\d"),
    _Doubt((*_PLACES, *_TIMED), _ONLY, "may narrow what its row is about", cells=r"^(uplink|tx|command\w*)\W+only$"),
    _Doubt(("stations",), r"^(\w+ )?(satellites|spacecraft)$", "may tell whom it serves. If so, predict those apart"),
    _Doubt(("stations",), rf"^(?!.*\bhard limit\b).*{_HIDDEN}", "may hide a part of the sky", ("azimuth_mask",)),
    _Doubt(("stations",), r"^([ns][ew]|w|west)( deg)?$", "may be a mask to one side. If so, write an azimuth_mask"),
    _Doubt(("windows",), r"^(set ?up|turnaround)\b", "may be the set-up time. If so, move it to the antennas table"),
    _Doubt(("tasks",), _LIFETIME, "may limit how long a task can wait. If so, add each task's deadline"),
)


def ask_about_restrictions(table: Table, horizon: tuple[int, int] | None) -> None:
    """`horizon` is the time that is planned."""
    choices, name = table.choices, table.choices.table
    for field in choices.spare() if len(table) else ():
        doubt = next((doubt for doubt in _DOUBTS if name in doubt.tables and _raises(field, doubt, table)), None)
        if doubt and not matching(field.distinct, _SAYS_NOTHING).all() and not _is_past(field, horizon):
            choices.ask(field, *doubt.columns, because=doubt.because)
        elif "end" in table and field in choices.rivals("duration"):
            if lengths_differ(table, field, rounded=True).any():
                choices.ask(field, because=f"disagrees with the start and {table.header('end')!r}. Correct one")
        elif column := _contradicted(field, table):
            choices.ask(field, column, because=f"disagrees with {table.header(column)!r}")
        elif name in ("tasks", "windows") or field.says(_HARMLESS):
            continue
        elif name in (*_TIMED, "eligibility") and _is_unknown_flag(field, may_count=name in _TIMED):
            choices.ask(field, "status", because="may tell whether its row is in force")
        elif name not in _TIMED and horizon and _cuts(field, horizon):
            choices.ask(field, because=f"may tell when its row holds. {_AS_OUTAGES}")


def ask_about_names(table: Table, column: str, windows: Table) -> None:
    """A column that names the windows' antennas or satellites, other than its row's own, may tie the row to them."""
    known = windows.names(column).unique().drop_null() if table.choices.spare() else []
    for field in table.choices.spare() if len(known) > 1 else []:
        if field.says(r"\b(backup|fallback|alternat\w+|previous|original|old)\b"):
            continue
        cells = field.sample
        if column in table:
            cells = table.cells_of(field).filter(pc.not_equal(table.cells_of(field), table.names(column)))
        share = share_in(pc.utf8_trim(pc.split_pattern_regex(cells, r"\s*[;,|]\s*").flatten(), "[]'\""), known)
        named, is_task = field.says(rf"\b({column}|station|spacecraft|dish)s?( id)?$"), "task" in table.choices.columns
        if (share > 0.8 and field.holds_names) or (named and share > 0.8 * field.holds_serials):
            mend = "an eligibility table" if is_task else "a row of outages for each"
            table.choices.ask(field, because=f"names {column}s of {windows.origin}. If that matters, write {mend}")


def _raises(field: Field, doubt: _Doubt, table: Table) -> bool:
    if doubt.cells and matching(field.distinct, f"(?i){doubt.cells}").any():
        return True
    if table.choices.table in ("tasks", "stations") or doubt.header == _RATE:  # words that are harmless elsewhere
        return field.says(doubt.header) and "deadline" not in table
    is_length = "duration" in table.choices.columns and field in table.choices.rivals("duration")
    is_a_name = field.says(_BREAKS) and not field.holds(rf"(?i)\d|{YES}|\b{_DAY}\b")  # of whoever does the maintenance
    return field.says(doubt.header) and not (field.says(_HARMLESS) or is_length or is_a_name)


def _is_unknown_flag(field: Field, may_count: bool) -> bool:
    """One that is never set changes nothing. Under several words it is most likely about something else."""
    if not field.holds(f"{YES}|{NO}") or (may_count and (field.holds_serials or field.says(r"\w \w|able$"))):
        return False
    return bool(matching(field.distinct, NO if field.holds_serials else YES).any())


def _is_past(field: Field, horizon: tuple[int, int] | None) -> bool:
    """Such as the date of the last maintenance; or of the next, if that is after the plan."""
    times = field.instants
    return bool(horizon and len(times) and not ((horizon[0] - 86_400_000 < times) & (times < horizon[1])).any())


def _cuts(field: Field, horizon: tuple[int, int]) -> bool:
    if field.says(_BEGINS) and (field.instants > horizon[0]).any():
        return True
    return field.says(_ENDS) and bool((field.instants < horizon[1]).any() or field.holds_clocks)


def _contradicted(field: Field, table: Table) -> str | None:
    """The column that was taken, if the field says something else of the same thing."""
    choices, name = table.choices, table.choices.table
    if name in _TIMED and field.holds_times and not field.says(f"{_HARMLESS}|{_BESIDE}"):
        times, end = table.values_in(field, "start"), ends_of(table).down()
        if field.holds_dates or not field.says(f"{_BEGINS}|{_ENDS}"):
            return "end" if (times > end).any() else None
        column, own = ("start", table.times("start").down()) if field.says(_BEGINS) else ("end", end)
        return column if (np.abs(times - own) >= 60_000).any() else None
    for column in ("release", "deadline") if name == "tasks" else () if name in ("windows", *_TIMED) else choices.taken:
        if column in table and field in choices.rivals(column) and _differ(table, field, column).any():
            return column
    return None


def _differ(table: Table, field: Field, column: str) -> Flags:
    """A task's other times matter only where they are the tighter. Names and heights restrict nothing."""
    kind = table.choices.columns[column].kind
    if kind is Kind.NAME or re.search("itude", column):
        return np.zeros(0, np.bool_)
    other = table.values_in(field, column)
    own = table.numbers(column) if kind is Kind.NUMBER else table.times(column).nearest(-1)
    excess = {"release": other - own, "deadline": np.where(own < 0, other, own - other)}.get(column, abs(other - own))
    return np.asarray(excess > (60_000 if kind is Kind.TIME else 1e-3 * own))
