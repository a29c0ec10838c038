"""A plan's contacts as a calendar and a provider see them. They are told nothing of worth, cost or single tasks."""

import re
from datetime import datetime
from typing import Any, NamedTuple

from skerry.exports.kept import kept_columns
from skerry.result import Result

_DETAILS = ("status", "tasks", "reference")
# Neither XML nor iCalendar can hold all of these, and some readers take the others for the end of a line.
_CONTROL_CODES = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class Event(NamedTuple):
    """A contact, or one that the re-plan cancels. Its text holds no control codes."""

    identifier: str  # the same in every re-plan, and valid as an ID of XML
    contact: str
    satellite: str  # empty where the tables name none
    antenna: str
    status: str
    setup_start: datetime
    start: datetime
    end: datetime
    details: dict[str, str]  # with no empty value

    @property
    def is_bought(self) -> bool:
        return self.status in ("booked", "frozen", "failed")


def events_of(result: Result) -> list[Event]:
    """Return an event for each contact, and for each that is cancelled, in order of time."""
    plan = result.summary["plan"]
    kept = kept_columns(result.contacts, result.summary, _DETAILS)
    own_cells = {header: cells.to_pylist() for header, cells in kept.items()}
    events = [
        _event(plan, contact, {header: cells[row] for header, cells in own_cells.items()})
        for row, contact in enumerate(result.contacts.to_pylist())
    ]
    for change in [] if result.changes is None else result.changes.to_pylist():
        if change["change"] == "cancel" and change.get("contact"):
            times = {"setup_start": change["old_start"], "start": change["old_start"], "end": change["old_end"]}
            events.append(_event(plan, change | times | {"status": "cancelled", "tasks": None}, {}))
    return sorted(events, key=lambda event: event.start)


def spelled(text: str) -> str:
    """Return the text with its control codes spelled out, as in `\\x1b`. Tabs and line feeds stay."""
    return _CONTROL_CODES.sub(lambda code: ascii(code[0])[1:-1], text)


def _event(plan: str, row: dict[str, Any], own_cells: dict[str, Any]) -> Event:
    details = {name: row[name] for name in _DETAILS} | own_cells
    return Event(
        identifier=re.sub("[^A-Za-z0-9.-]", lambda mark: f"_{ord(mark[0]):x}_", f"skerry-{plan}-{row['contact']}"),
        contact=spelled(row["contact"]),
        satellite=spelled(row["satellite"] or ""),
        antenna=spelled(row["antenna"] or ""),
        status=row["status"] or "planned",  # the first release had no other
        setup_start=row["setup_start"],
        start=row["start"],
        end=row["end"],
        details={spelled(name): spelled(str(cell)) for name, cell in details.items() if cell not in (None, "")},
    )
