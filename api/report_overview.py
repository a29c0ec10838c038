"""All that a report shows of an instance and its schedule, in a few megabytes whatever their size.

Tables are stored by column. Times are milliseconds after `origin`, and satellite -1 is none.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.formats.results import FORMAT_VERSION
from skerry.core.model.contacts import Contacts
from skerry.core.model.coverage import seconds_in_view, share_of_slots
from skerry.core.model.instance import UNNAMED, Instance

TIMELINE_BYTES = 7_500_000
"""The room for single contacts and, if they leave enough, single windows. Past it, a timeline shows shares of time."""

_BYTES_PER_CONTACT, _BYTES_PER_WINDOW = 36, 24  # in JSON, but for the name
_SLOTS, _CELLS = 240, 150_000
_PRIORITY_CLASSES = 12
_LEFT_OUT = 20


def overview_of(instance: Instance, contacts: Contacts, sent: Flags, unscheduled: pa.Table) -> dict[str, Any]:
    windows = instance.windows
    origin, close = (int(windows.start[0]), int(windows.end.max())) if len(windows) else (0, 0)
    span = max(close - origin, 1)
    name_bytes = windows.name.nbytes / max(len(windows), 1)
    room = TIMELINE_BYTES - len(contacts) * (_BYTES_PER_CONTACT + name_bytes)
    all_windows_fit = room >= len(windows) * (_BYTES_PER_WINDOW + name_bytes)
    every_window = np.arange(len(windows), dtype=np.int32)
    return {
        "format_version": FORMAT_VERSION,
        "instants": instance.instants,
        "origin": origin,
        "span": span,
        "contacts": _contacts(instance, contacts, origin) if room >= 0 else None,
        "windows": _spans(instance, every_window, windows.start, windows.end, origin) if all_windows_fit else None,
        "antennas": _antennas(instance, contacts)
        | {"load": _load(windows.antenna, len(instance.antennas), contacts, origin, span)},
        "satellites": _satellites(instance, sent)
        | {"load": _load(windows.satellite, len(instance.satellites), contacts, origin, span)},
        "priorities": _priorities(instance.tasks.priority, sent),
        "left_out": unscheduled.slice(0, _LEFT_OUT).to_pydict(),
    }


def _spans(instance: Instance, window: Indices, start: Millis, end: Millis, origin: int) -> dict[str, Any]:
    return {
        "name": instance.windows.name.take(window).to_numpy(zero_copy_only=False).tolist(),
        "antenna": instance.windows.antenna[window].tolist(),
        "satellite": instance.windows.satellite[window].tolist(),
        "start": (start - origin).tolist(),
        "length": (end - start).tolist(),
    }


def _contacts(instance: Instance, contacts: Contacts, origin: int) -> dict[str, Any]:
    spans = _spans(instance, contacts.window, contacts.start, contacts.end, origin)
    whole = (contacts.value % 1 == 0).all() and contacts.value.max(initial=0) < 1e9
    values = contacts.value.astype(np.int64).tolist() if whole else [float(f"{value:.6g}") for value in contacts.value]
    return spans | {"tasks": contacts.tasks.tolist(), "value": values}


def _antennas(instance: Instance, contacts: Contacts) -> dict[str, Any]:
    antenna, count = instance.windows.antenna[contacts.window], len(instance.antennas)
    return {
        "name": instance.antennas.name.to_pylist(),
        "setup": instance.antennas.setup.tolist(),
        "contacts": np.bincount(antenna, minlength=count).tolist(),
        "seconds_sending": (np.bincount(antenna, contacts.end - contacts.start, count) / 1000).tolist(),
        "seconds_in_view": seconds_in_view(instance, instance.windows.start).tolist(),
    }


def _satellites(instance: Instance, sent: Flags) -> dict[str, Any]:
    satellite = instance.tasks.satellite
    named = satellite != UNNAMED
    return {"name": instance.satellites.to_pylist(), **_shares(satellite[named], sent[named], len(instance.satellites))}


def _priorities(priority: Floats, sent: Flags) -> dict[str, Any]:
    """A class for each priority, or for ranges that hold about as many tasks each."""
    ranked = np.sort(priority)
    lowest = np.unique(ranked)
    if len(lowest) > _PRIORITY_CLASSES:
        lowest = np.unique(ranked[np.arange(_PRIORITY_CLASSES) * len(ranked) // _PRIORITY_CLASSES])
    highest = np.append(ranked[np.searchsorted(ranked, lowest[1:]) - 1], ranked[-1:])
    shares = _shares(np.searchsorted(lowest, priority, side="right") - 1, sent, len(lowest))
    return {"lowest": lowest.tolist(), "highest": highest.tolist(), **shares}


def _shares(group: Indices | Offsets, sent: Flags, groups: int) -> dict[str, list[int]]:
    return {
        "tasks": np.bincount(group, minlength=groups).tolist(),
        "sent": np.bincount(group[sent], minlength=groups).tolist(),
    }


def _load(owner: Indices, lanes: int, contacts: Contacts, origin: int, span: int) -> list[list[int]]:
    """For each antenna or satellite, the percentage of each slot of time that it spends sending."""
    slots = max(1, min(_SLOTS, _CELLS // max(lanes, 1)))
    named = owner[contacts.window] != UNNAMED
    start, end = ((times[named] - origin) / span * slots for times in (contacts.start, contacts.end))
    percent = 100 * share_of_slots(owner[contacts.window][named], start, end, lanes, slots)
    return list(percent.round().astype(np.int64).tolist())
