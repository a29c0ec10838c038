"""Whether each row is in force, by its status and by flags such as `cancelled` or `is_active`."""

import logging
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags
from skerry.core.errors import quoted
from skerry.core.formats.tables.cells import first_only, flags, matching
from skerry.core.formats.tables.columns import IGNORE, Meaning
from skerry.core.formats.tables.fields import NO, YES, Field
from skerry.core.formats.tables.headers import words
from skerry.core.formats.tables.reader import Table

log = logging.getLogger("skerry")

_ACTIVE = "active|enabled?|valid|allow(ed)?|permitted|eligible|included?|use|in use|licen[cs]ed|true|yes"
_CANCELLED = (
    r"cancel(l?ed|l?ing)?|cxl|called off|deleted?|removed|withdrawn|rejected|declined|den(y|ied)|refused|void(ed)?"
    r"|revoked|superseded|postponed|bumped|waitlist(ed)?|forbidden|excluded?|ineligible|failed to schedule|nack"
)
_VOID = rf"{_CANCELLED}|inactive|deactivated|disabled|invalid|false|not ({_ACTIVE})|^no$"
_UP = r"online|up|^on$|operat(ional|ing|ive)|available|usable|in service|nominal|normal|ok|ready|alive|live|testing"
_DOWN = (
    r"off ?line|down|^off$|unavailable|unusable|maintenance|outage|out of (service|order)|blocked|suspended|retired"
    rf"|decommissioned|inoperative|under construction|stowed|expired|dead|decayed|deorbited|safe mode|(not|non) ({_UP})"
)
_AGREED = "confirmed|approved|accepted|booked|reserved|committed"
_PLANNED = (
    rf"{_AGREED}|planned|schedul(ed|ing)|requested|submitted|pending|tentative|provisional|proposed|future|upcoming"
    r"|new|open|ongoing|in progress|current|started|frozen|(pre|post)? ?pass|unknown|to do|implement|assigned|busy"
)
_DONE = r"completed?|done|finished|ended|past|executed|success(ful)?|succeeded|good|ok"
_FAILED = r"fail(ed|ure)?|lost|missed|bad|aborted|error|no (signal|data|lock)"
_OF_A_THING = f"{_ACTIVE}|{_UP}", f"{_VOID}|{_DOWN}|closed", "antenna|station|site|satellite|op(s|erational|erating)?"
_OF_A_PASS = "", f"{_VOID}|{_DOWN}", "window|pass|contact|antenna|station"

# For each table: the words that keep a row (if none, any other does), those that leave it out, and what its rows are.
_VOCABULARIES = {
    "tasks": ("", _VOID, "task|request|order"),
    **dict.fromkeys(("windows", "reports"), _OF_A_PASS),
    **dict.fromkeys(("antennas", "stations", "satellites"), _OF_A_THING),
    "eligibility": (f"{_ACTIVE}|{_UP}|{_AGREED}", f"{_VOID}|{_DOWN}", "pair"),
    "bookings": (f"{_ACTIVE}|{_PLANNED}|{_DONE}|{_FAILED}", f"{_VOID}|available|free", "booking|contact|reservation"),
    "outages": (
        f"{_ACTIVE}|{_PLANNED}|{_DONE}|{_FAILED}|{_DOWN}|closed|resolved|unplanned",
        _CANCELLED,
        "outage|event",
    ),
    "failures": (f"{_ACTIVE}|{_FAILED}|{_DOWN}|confirmed|open|closed|resolved", _DONE, "failure|contact|pass"),
}
# A flag's header, and the status that its yes and its no stand for. An empty one says nothing.
_FLAGS = (
    (_VOID, "cancelled", ""),
    (_DOWN, "offline", ""),
    (_ACTIVE, "active", "withdrawn"),
    ("online|operational|available|usable|in service|alive|(can )?(downlink|receive)|rx", "", "offline"),
    (_AGREED, "", "not agreed"),
    ("success(ful)?|succeeded|received", "completed", "failed"),
)


def rows_in_force(table: Table) -> Flags:
    """A status that is not understood is a fault, and so are two that contradict each other."""
    choices, (kept, dropped, nouns) = table.choices, _VOCABULARIES[table.choices.table]
    on, off, own = np.zeros(len(table), np.bool_), np.zeros(len(table), np.bool_), choices.field("status")
    for field in filter(None, [own, *choices.spare()]):
        if (statuses := _statuses(field, nouns, named=field is own)) is None:
            if kept and _mentions(field, dropped):
                choices.ask(field, "status")
            continue
        cells, verdicts = table.cells_of(field), {cell: _verdict(it, kept, dropped) for cell, it in statuses.items()}
        holds, void, unknown = (
            flags(pc.is_in(cells, pa.array([cell for cell, it in verdicts.items() if it is verdict], pa.string())))
            for verdict in (True, False, None)
        )
        if field.words == ["state"] and not (holds | void).any() and choices.table in ("antennas", "stations"):
            continue  # such as Alaska
        if (void | unknown).any():
            table.take("status", field)
        option = Meaning(choices.table, field.header, IGNORE)
        if kept:
            mend = f"Write 'active' or 'inactive', or keep every row with {option}"
            table.complain("status", first_only(unknown), f"does not tell whether its row is in force. {mend}")
            table.complain("status", (on & void) | (off & holds), f"contradicts the row's other status. {mend}")
        if void.any():
            log.warning(
                f"{table.origin}, {table.place(row := int(void.argmax()))}, column {quoted(field.header)}: "
                f"{quoted(cells[row])} puts the row out of force ({void.sum():,} in all). To keep it, give {option}."
            )
        on, off = on | holds, off | void
        choices.settle(field)
    return ~off


def _statuses(field: Field, nouns: str, named: bool) -> dict[str, str] | None:
    """The status that each cell of a field stands for, if it is a status or a flag."""
    header = re.sub(rf"^((is|has|current|properties|{nouns}) )+| (flag|at|on|date)$", "", " ".join(field.words))
    for pattern, yes, no in _FLAGS:
        if re.fullmatch(pattern, header) and (field.holds(f"{YES}|{NO}") or (pattern == _VOID and field.holds_times)):
            if yes == "active" and field.cells.null_count and not matching(field.distinct, NO).any():
                return dict.fromkeys(field.distinct.to_pylist(), "beside empty cells, which may mean no")
            meanings = {cell: no if re.match(NO, cell) else yes for cell in field.distinct.to_pylist()}
            return {cell: status for cell, status in meanings.items() if status}
    is_status = named or (header in ("status", "state", "availability") and not field.holds(r"^[\d.,]{2,} ?%?$"))
    return {cell: " ".join(words(cell)) for cell in field.distinct.to_pylist()} if is_status else None


def _mentions(field: Field, dropped: str) -> bool:
    """As a `Type` of `Cancelled` does, a note such as `cancelled by phone`, or any cell under `Cancelled by`."""
    if field.says(r"^(cancell?ed by|cancell?ation reason|superseded by|released at)$"):
        return len(field.distinct) > 0
    if "out of" in dropped and field.says(r"\b(health|condition|readiness|status code)\b"):  # SATCAT's - is empty
        dropped += r"|red|bad|poor|failed|faulty?|critical|broken|unhealthy|d" + r"|\+" * bool(field.cells.null_count)
    sure = "|".join(words for words in (_CANCELLED, "out of service") if words in dropped or "out of" in dropped)
    said = matching(field.distinct, rf"(?i)^({dropped})$|(^|')({sure or dropped})\b") & ~matching(field.distinct, NO)
    return bool(said.any()) and not field.says(r"\b(invoice|payment|bill\w*)\b")


def _verdict(status: str, kept: str, dropped: str) -> bool | None:
    """None for words that are unknown, negated or mixed, as in `not cancelled` and `cancellation pending`."""
    rest, against = re.subn(rf"\b({dropped})\b", "", status)
    rest, for_it = re.subn(rf"\b({kept})\b", "", rest) if kept else (rest, 0)
    return (
        None
        if bool(against) == bool(for_it) or re.search(r"\b(no|not|non|partial\w*|cancel\w*)\b", rest)
        else not against
    )
