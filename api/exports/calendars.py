"""Contacts as an iCalendar file (RFC 5545), whose events a later re-plan updates and cancels."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import icalendar

from skerry.exports.events import Event

_SECOND = timedelta(seconds=1)
_TITLES = {"cancelled": "Cancelled", "failed": "Failed"}


class _Text(icalendar.vText):
    """The library's own text would turn the backslash and the N of `GS\\North` into a line break."""

    def to_ical(self) -> bytes:
        return rb"\\N".join(icalendar.vText(part).to_ical() for part in self.split(r"\N"))


def calendar(events: Sequence[Event], summary: Mapping[str, Any]) -> bytes:
    written = datetime.now(UTC)
    document = icalendar.Calendar()
    document.add("version", "2.0")
    document.add("prodid", "-//Skerry//Contact plan//EN")
    for event in events:
        entry = icalendar.Event()
        entry.add("uid", event.identifier)
        entry.add("sequence", summary["revision"])
        entry.add("dtstamp", written)
        start, end = _whole_seconds(event)
        entry.add("dtstart", start)
        entry.add("dtend", end)
        entry.add("status", _status(event))
        entry.add("summary", _Text(_title(event)))
        entry.add("location", _Text(event.antenna))
        entry.add("description", _Text(_description(event)))
        document.add_component(entry)
    return bytes(document.to_ical())


def _whole_seconds(event: Event) -> tuple[datetime, datetime]:
    """Round outward, since the format has no fractions. An event must also end later than it starts."""
    start = event.start.astimezone(UTC).replace(microsecond=0)
    seconds = -((start - event.end) // _SECOND)
    return start, start + max(seconds, 1) * _SECOND


def _status(event: Event) -> str:
    if event.status == "cancelled":
        return "CANCELLED"
    return "CONFIRMED" if event.is_bought else "TENTATIVE"


def _title(event: Event) -> str:
    """Some calendars show a cancelled event like any other, so the title says it too."""
    title = f"{event.satellite or 'Contact'} at {event.antenna}"
    return f"{_TITLES[event.status]}: {title}" if event.status in _TITLES else title


def _description(event: Event) -> str:
    times = {"start": event.start, "end": event.end}
    if event.setup_start < event.start:
        times = {"set-up": event.setup_start} | times
    lines = [
        f"contact: {event.contact}",
        *(f"{name}: {time:%Y-%m-%d %H:%M:%S}.{time.microsecond // 1000:03} UTC" for name, time in times.items()),
        *(f"{name}: {cell}" for name, cell in event.details.items()),
    ]
    # Some calendars read a description as HTML. An invisible character keeps a tag or an entity from beginning.
    return re.sub(r"<(?=[A-Za-z/!?])|&(?=#?\w+;)", "\\g<0>\N{WORD JOINER}", "\n".join(lines))
