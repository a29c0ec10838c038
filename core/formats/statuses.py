"""Whether each row is in force, by its status and by flags such as `cancelled`. A word that is not listed is asked."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags
from skerry.core.errors import listed, quoted
from skerry.core.formats.layouts import TIMED
from skerry.core.formats.tables.cells import flags, matching
from skerry.core.formats.tables.columns import IGNORE, OPEN, Meaning
from skerry.core.formats.tables.fields import NO, YES, Field
from skerry.core.formats.tables.headers import words
from skerry.core.formats.tables.reader import Table
from skerry.core.warnings import warn

_MOST_WORDS = 12  # a column with more unknown ones is hardly a status

_ACTIVE = "active|enabled?|valid|allow(ed)?|permitted|eligible|included?|use|in use|licen[cs]ed|true|yes"
_CANCELLED = (
    r"cancel(l?ed|l?ing)?|cxl|called off|deleted?|removed|withdrawn|rejected|declined|den(y|ied)|refused|void(ed)?"
    r"|revoked|superseded|postponed|bumped|waitlist(ed)?|forbidden|excluded?|ineligible|failed to schedule|nack"
)
_VOID = rf"{_CANCELLED}|inactive|deactivated|disabled|invalid|false|no|not ({_ACTIVE})"
_UP = r"online|up|on|operat(ional|ing|ive)|available|usable|in service|nominal|normal|ok|ready|alive|live|testing"
_DOWN = (
    r"off ?line|down|off|unavailable|unusable|(in |under )?maintenance|outage|out of (service|order)|blocked|suspended"
    rf"|retired|decommissioned|inoperative|stowed|expired|dead|decayed|deorbited|safe mode|(not|non) ({_UP})"
)
_AGREED = "confirmed|approved|accepted|booked|reserved|committed"
_AHEAD = "planned|pending|future|upcoming|new|open"
_UNDER_WAY = (
    rf"{_AGREED}|{_AHEAD}|schedul(ed|ing)|requested|submitted|tentative|provisional|proposed|ongoing|in progress"
    r"|current|started|frozen|(pre|post)? ?pass|assigned|busy"
)
_DONE = r"completed?|done|finished|ended|past|executed|success(ful)?|succeeded|good|ok"
_FAILED = r"fail(ed|ure)?|lost|missed|bad|aborted|error|no (signal|data|lock)"
_ON_THE_GROUND = "downlinked|downloaded|transmitted|dumped|delivered"
_ON_BOARD = rf"on ?board|stored|recorded|acquired|captured|ready|queued|waiting|(un|not )(sent|{_ON_THE_GROUND})"


class _Vocabulary(NamedTuple):
    used: str
    skipped: str
    nouns: str  # that may stand before `status` in a header


_OF_A_THING = _Vocabulary(
    f"{_ACTIVE}|{_UP}", f"{_VOID}|{_DOWN}|closed", "antenna|station|site|satellite|op(s|erational|erating)?"
)
_OF_A_PASS = _Vocabulary(
    f"{_ACTIVE}|{_UP}|{_AHEAD}|predicted|visible|free", f"{_VOID}|{_DOWN}", "window|pass|contact|antenna|station"
)
_VOCABULARIES = {
    "tasks": _Vocabulary(
        f"{_ACTIVE}|{_AHEAD}|{_ON_BOARD}", f"{_VOID}|{_ON_THE_GROUND}|expired", "task|request|order|file|downlink"
    ),
    "windows": _OF_A_PASS,
    "reports": _OF_A_PASS,
    "antennas": _OF_A_THING,
    "stations": _OF_A_THING,
    "satellites": _OF_A_THING,
    "eligibility": _Vocabulary(f"{_ACTIVE}|{_UP}|{_AGREED}", f"{_VOID}|{_DOWN}", "pair"),
    "bookings": _Vocabulary(
        f"{_ACTIVE}|{_UNDER_WAY}|{_DONE}|{_FAILED}", f"{_VOID}|available|free", "booking|contact|reservation"
    ),
    "outages": _Vocabulary(
        f"{_ACTIVE}|{_UNDER_WAY}|{_DONE}|{_FAILED}|{_DOWN}|closed|resolved|unplanned", _CANCELLED, "outage|event"
    ),
    "failures": _Vocabulary(
        f"{_ACTIVE}|{_FAILED}|{_DOWN}|confirmed|open|closed|resolved", _DONE, "failure|contact|pass"
    ),
    "schedule": _Vocabulary(f"{_UNDER_WAY}|{_DONE}|{_ON_THE_GROUND}|sent", _CANCELLED, "task|contact|downlink"),
}
# A flag's header, and the status that its yes and its no stand for. An empty one says nothing.
_FLAGS = (
    (_VOID, "cancelled", ""),
    (_ON_THE_GROUND, "downlinked", ""),
    (_DOWN, "offline", ""),
    (_ACTIVE, "active", "withdrawn"),
    ("online|operational|available|usable|in service|alive", "", "offline"),
    (_AGREED, "", "not agreed"),
    ("success(ful)?|succeeded", "completed", "failed"),
)
_REPEATS = "(hour|dai|night|(bi)?week|month|year)ly|week(day|end)s|recurring|repeating"


def rows_in_force(table: Table) -> Flags:
    """Flag the rows to use. A status that is not understood is asked about, and two that disagree are a fault."""
    choices = table.choices
    used = np.zeros(len(table), np.bool_)
    skipped = np.zeros(len(table), np.bool_)
    taken = [choice.field for choice in choices.taken.values() if choice.field in choices.verdicts]
    for field in dict.fromkeys(filter(None, [choices.field("status"), *choices.spare(), *taken])):
        verdicts = _verdicts(table, field)
        if verdicts is None:
            continue
        choices.settle(field)
        _ask_about_words(table, field, [cell for cell, verdict in verdicts.items() if verdict is None])
        uses, skips = (_rows_with(field, verdicts, verdict) for verdict in (True, False))
        # A file can be both acquired and downlinked, but an antenna cannot be both online and disabled.
        if (clash := (used & skips) | (skipped & uses)).any() and choices.table not in ("tasks", "windows", "reports"):
            table.faults.append(f"{_cell(table, field, clash)} contradicts the row's other status. Correct one.")
        if skips.any() and field not in choices.verdicts:
            option = Meaning(choices.table, field.header, IGNORE)
            warn(
                f"{_cell(table, field, skips)} puts the row out of force ({skips.sum():,} in all). "
                f"To keep it, give {option}."
            )
        used |= uses
        skipped |= skips
    return ~skipped


def mentions_a_status(field: Field, table: str) -> bool:
    """Whether a cell under some other header says no less than a status would, as a `Type` of `Cancelled` does."""
    said = rf"(?i)^({_VOCABULARIES[table].skipped})$"
    said += r"|\bonly$|^(abort|declin|purg)(ed?)?$" if table not in ("outages", "failures") else "|^available$"
    if table in TIMED:
        said += rf"|^({_REPEATS})$|^cancell?ed\b"
    return bool((matching(field.distinct, said) & ~matching(field.distinct, rf"{NO}|(?i)^(down|off)$")).any())


def _verdicts(table: Table, field: Field) -> dict[str, bool | None] | None:
    """Tell for each cell whether its row is used, or None if that is unknown. A cell that says nothing is left out.

    Return None for a field that is no status.
    """
    choices = table.choices
    vocabulary = _VOCABULARIES[choices.table]
    answers = choices.verdicts.get(field, {})
    statuses = _statuses(field, vocabulary.nouns, is_named=field is choices.field("status"))
    if statuses is None and not answers:
        return None
    is_address = field.words == ["state"] and any(other.says("^country") for other in choices.fields)
    if is_address and not answers and all(_verdict(it, vocabulary) is None for it in (statuses or {}).values()):
        return {}  # such as Alaska
    if statuses is None and field in choices.spare():
        verdicts: dict[str, bool | None] = dict.fromkeys(field.spellings)
    else:
        verdicts = {cell: _verdict(status, vocabulary) for cell, status in (statuses or {}).items()}
    if not answers:
        return verdicts
    answered = {cell: answers[cell.casefold()] for cell in field.spellings if cell.casefold() in answers}
    # An answer about a name only picks rows, and so cannot contradict a status.
    is_status = statuses is not None or field in choices.spare()
    return verdicts | {cell: is_used for cell, is_used in answered.items() if is_status or not is_used}


def _statuses(field: Field, nouns: str, is_named: bool) -> dict[str, str] | None:
    """The status that each cell of a field stands for, if it is a status or a flag."""
    header = re.sub(rf"^((is|has|already|current|properties|{nouns}) )+| (flag|at|on|date)$", "", " ".join(field.words))
    for pattern, yes, no in _FLAGS:
        if not re.fullmatch(pattern, header):
            continue
        if pattern in (_VOID, _ON_THE_GROUND) and field.holds_times:
            return dict.fromkeys(field.distinct.to_pylist(), yes)
        if field.holds(f"{YES}|{NO}"):
            statuses = {
                cell: yes if re.match(YES, cell) else no if re.match(NO, cell) else OPEN for cell in field.spellings
            }
            if yes == "active" and field.written.null_count and no not in statuses.values():
                return None  # the empty cells may mean no
            return {cell: status for cell, status in statuses.items() if status}
    if is_named or header in ("status", "state", "availability"):
        return {cell: " ".join(words(cell)) for cell in field.spellings}
    return None


def _verdict(status: str, vocabulary: _Vocabulary) -> bool | None:
    for verdict, known in ((False, vocabulary.skipped), (True, vocabulary.used)):
        if re.fullmatch(rf"(aws )?({known})( by \w+)?", status):
            return verdict
    return None


def _ask_about_words(table: Table, field: Field, unknown: list[str]) -> None:
    if unknown[_MOST_WORDS:]:
        table.choices.ask(field, f"may be a status, but has {len(unknown):,} values that Skerry does not know")
    elif unknown:
        first = table.place(int(flags(pc.equal(field.written, unknown[0])).argmax()))
        table.choices.ask_about_rows(
            f"{table.origin}, {first}, column {quoted(field.header)}: Skerry does not know the status "
            f"{listed(unknown, _MOST_WORDS)}. Say whether to use or skip such a row.",
            field.header,
            *unknown,
        )


def _rows_with(field: Field, verdicts: dict[str, bool | None], verdict: bool) -> Flags:
    cells = [cell for cell, found in verdicts.items() if found is verdict]
    return flags(pc.is_in(field.written, pa.array(cells, pa.string())))


def _cell(table: Table, field: Field, rows: Flags) -> str:
    row = int(rows.argmax())
    return f"{table.origin}, {table.place(row)}, column {quoted(field.header)}: {quoted(field.written[row])}"
