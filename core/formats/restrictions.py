"""The rule for what may not be dropped: a column that no reader took is asked about if it could restrict the plan.

It could if it tells whether a row holds, how often, when or for how long, how much is allowed, or to whom; or if it
contradicts a column that was taken. `Choices.ask` refuses the table with the options that map or ignore it.
"""

import re

import numpy as np
import pyarrow.compute as pc

from skerry.core.arrays import Flags
from skerry.core.formats.tables.cells import matching, share_in
from skerry.core.formats.tables.fields import NO, YES, Field
from skerry.core.formats.tables.reader import Kind, Table
from skerry.core.formats.timelines import ends_of, lengths_differ

_TIMED, _THINGS = ("outages", "failures", "bookings"), ("antennas", "satellites")
_HARMLESS = (
    r"\b(notes?|comments?|remarks?|reason|description|title|id|url|by|tags?|bill\w*|paid|invoice\w*|cost|price|fee"
    r"|creat\w+|updat\w+|modif\w+|notif\w+|report\w*|archiv\w+|urgent|emergency|critical|priority|(un)?planned|kept"
    r"|weather|sunlit|daylight|uplink|zone|tz|utc offset|local|launch\w*|revisit|life\w*|latency|uptime|mt[bt][fr]"
    r"|deg|el|elev\w*|az\w*|db\w*|[kmg]?hz|km|kg|power|speed|wind|rate|[kmg]bps)\b"
)
_SAYS_NOTHING = rf"{NO}|^(0+([.,:]0+)*|never|once|one.?(off|time)|single|does not repeat|unlimited|24.?7|\[\]|\{{\}})$"
_DAY = "(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_REPEATING = (
    r"(?i)^((hour|dai|night|(bi)?week|fortnight|month|year|annual)ly|week(day|end)s|recurring|repeat\w*)$"
    rf"|^(every|each) (\d|other|hour|day|night|orbit|week|month|{_DAY})|freq=|^R\d*/|^\W*{_DAY}\W+{_DAY}\b"
)
_REPEAT = r"\b(repeat\w*|repetitions?|recur\w*|rrule|cron|every|occurrences|daily|weekly)\b|^(interval|period|days)\b"
_LONGER = r"\b(margin|buffer|pad|padding|guard|exten[ds]\w+|overrun|recovery|all day|tear ?down|set ?up time)\b"
_LENGTH = (
    r"^(?!.*\b(orbit\w*|period|max\w*|per)\b).*(\b(time|wait\w*|delay|pause|rest|idle)\b| (s|sec\w*|min\w*|hours)$)"
)
_LIMIT = (
    r"\b(max\w*|limit|quota|cap)\b.*\b(contacts?|pass(es)?|tracks?|duration|time|min\w*|sec\w*|hours|volume|data|day)\b"
    r"|\b(contacts?|pass(es)?|daily|time|data) (limit|quota|cap)\b|\bper (day|orbit|week)\b|\bmin\w* (gap|contact)\b"
)
_ONLY = r"\b(only|except\w*|exclu\w+|allowed|forbidden|restrict\w*|blackouts?|outages?|maintenance|downtime|curfew)\b"
_HOURS = r"\b(open\w*|clos(e|es|ing)|(operat\w+|working|business|service|staffed) (hours|days)|hours of)\b|^hours$"
_LIFETIME = r"\b(max\w* (latency|age|delay)|latency (limit|req\w*)|ttl|time to live|shelf life|(due|expires) \w*in)\b"
_BEGINS = r"\b(start|begin|from|since|commission\w*)\b"
_ENDS = r"\b(end|stop|finish|until|till|to|through|expir\w+|decommission\w*|retire\w*)\b"
_BESIDE = r"\b(aos|los|tca|rise|set|(pre|post) ?pass|setup)\b|^(?!exten|resched|moved|revised)\w+ed( at| on| date)?$"

# The tables, a header's words, what it may do, and the columns that it may be.
_DOUBTS = (
    (_TIMED, _REPEAT, "may repeat its row. If so, write a row for each time", ()),
    (_TIMED, _LONGER, "may lengthen its row. If so, write that into the start and the end", ()),
    (("outages",), r"\bbands?\b", "may leave other bands free, which an outage cannot. If so, remove the row", ()),
    (_THINGS, _LIMIT, "may be a limit that Skerry does not have. If so, keep to it with outages", ()),
    (("antennas",), _LENGTH, "", ("min_gap", "setup", "min_contact")),
    (("satellites",), _LENGTH, "", ("max_transmit",)),
    ((*_THINGS, "stations"), _HOURS, "may tell when it can be used. If so, list the other times as outages", ()),
    ((*_THINGS, *_TIMED, "stations"), _ONLY, "may restrict the plan. If so, write that as rows of outages", ()),
    (("stations",), r"^(\w+ )?(satellites|spacecraft)$", "may tell whom it serves. If so, predict those apart", ()),
    (("stations",), r"\b(masks?|horizon|terrain|obstruct\w*|keep ?out)\b|^(min|max) az", "", ("azimuth_mask",)),
    (("windows",), r"^(set ?up|turnaround)\b", "may be the set-up time. If so, move it to the antennas table", ()),
    (("tasks",), _LIFETIME, "may limit how long a task can wait. If so, add each task's deadline", ()),
)


def ask_about_restrictions(table: Table, horizon: tuple[int, int] | None) -> None:
    """`horizon` is the time that is planned."""
    choices, name = table.choices, table.choices.table
    for field in choices.spare() if len(table) else ():
        doubts = [doubt for doubt in _DOUBTS if name in doubt[0] and field.says(doubt[1])]
        if name in ("tasks", "stations"):  # their doubts are in words that are harmless elsewhere
            doubts = doubts * ("deadline" not in table)
        elif field.says(_HARMLESS) or field in choices.rivals("duration" if name in _TIMED else "status"):
            doubts = []
        if name in _TIMED and matching(field.distinct, _REPEATING).any():
            doubts = [_DOUBTS[0]]
        if doubts and not matching(field.distinct, _SAYS_NOTHING).all() and not _is_past(field, horizon):
            choices.ask(field, *doubts[0][3], because=doubts[0][2])
        elif column := _contradicted(field, table):
            choices.ask(field, column, because=f"disagrees with {table.header(column)!r}. Correct one, or choose")
        elif name in ("tasks", "windows") or field.says(_HARMLESS):
            continue
        elif name in (*_TIMED, "eligibility") and field.holds(f"{YES}|{NO}") and _has_a_yes(field):
            choices.ask(field, "status", because="may tell whether its row is in force")
        elif name not in _TIMED and horizon and _cuts(field, horizon):
            choices.ask(field, because="may tell when its row holds. If so, list the other times as outages")


def ask_about_names(table: Table, column: str, other: Table) -> None:
    """A column with the names of another table may tie each row to those."""
    known = other.names(column).unique().drop_null() if table.choices.spare() else []
    for field in table.choices.spare() if len(known) > 1 else []:
        named = field.says(rf"\b({column}|station)s?( id)?$")
        each = pc.list_flatten(pc.split_pattern_regex(field.sample, r"\s*[;,|]\s*"))
        share = share_in(pc.utf8_trim(each, "[]'\""), known)
        if (
            (share > 0.8 and field.holds_names)
            or (share > 0 and named and not field.holds_serials)
            or share == 1 == named
        ):
            mend = (
                "an eligibility table" if "task" in (*table.choices.columns, column) else "outages of the other pairs"
            )
            table.choices.ask(field, because=f"names {column}s of {other.origin}. To hold a row to them, write {mend}")


def _has_a_yes(field: Field) -> bool:
    """A flag that is never set changes nothing, and 0 and 1 may as well be counts."""
    return not field.holds_serials and bool(matching(field.distinct, YES).any())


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
    if "end" in table and field in choices.rivals("duration"):
        return "duration" if lengths_differ(table, field, rounded=True).any() else None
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
