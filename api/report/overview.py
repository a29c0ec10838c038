"""overview.json: what a report needs of the instance, in a few megabytes whatever its size.

Tables are stored by column. Times are milliseconds after `origin`, and satellite -1 is none. `contacts`, `changes`,
`left_out` and each `load` are there because format 1 has them: the page takes those facts from the CSV files.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.check.usage import Usage
from skerry.core.formats.results import FORMAT_VERSION
from skerry.core.model.instance import NEVER, UNNAMED, Instance, Outages, Windows
from skerry.core.model.overlaps import seconds_covered, share_of_slots
from skerry.core.model.plan import Contacts

TIMELINE_BYTES = 7_500_000
"""The room for single contacts and, if they leave enough, single windows."""

_BYTES_PER_CONTACT, _BYTES_PER_COST, _BYTES_PER_WINDOW = 42, 6, 24  # in JSON, but for the name
_SLOTS, _CELLS = 240, 150_000
_STEPS = 50_000  # for each kind of limit, over all satellites
_PRIORITY_CLASSES = 12
_LEFT_OUT, _CHANGES, _OUTAGES = 20, 5_000, 20_000
_LEFT_OUT_COLUMNS = ("task", "priority", "reason", "satellite", "size")


def overview_of(
    instance: Instance,
    contacts: Contacts,
    sent: Flags,
    unscheduled: pa.Table,
    now: int,
    changes: pa.Table | None,
    usages: tuple[Usage, Usage],
) -> dict[str, Any]:
    windows = instance.windows
    contacts = contacts.take(np.flatnonzero(contacts.antenna >= 0))
    times = np.concatenate([windows.start[:1], windows.end, contacts.setup_start, contacts.end])
    origin, close = (int(times.min()), int(times.max())) if len(times) else (0, 0)
    span = max(close - origin, 1)
    name_bytes = windows.name.nbytes / max(len(windows), 1)
    room = TIMELINE_BYTES - len(contacts) * (_BYTES_PER_CONTACT + _BYTES_PER_COST * instance.has_costs + name_bytes)
    all_windows_fit = room >= len(windows) * (_BYTES_PER_WINDOW + name_bytes)
    return {
        "format_version": FORMAT_VERSION,
        "instants": instance.instants,
        "origin": origin,
        "span": span,
        "contacts": _contacts(contacts, origin) if room >= 0 else None,
        "windows": _spans(windows, origin) | {"name": _texts(windows.name)} if all_windows_fit else None,
        "outages": _outages(instance, origin, close),
        "now": None if now == -NEVER else now - origin,
        "changes": None if changes is None else _changes(instance, changes, origin),
        "antennas": _antennas(instance, contacts)
        | {"load": _load(contacts.antenna, len(instance.antennas), contacts, origin, span)},
        "satellites": _satellites(instance, sent)
        | {"load": _load(contacts.satellite, len(instance.satellites), contacts, origin, span)},
        "limits": _limits(instance, usages, origin, span),
        "priorities": _priorities(instance.tasks.priority, sent),
        "left_out": unscheduled.select(_LEFT_OUT_COLUMNS).slice(0, _LEFT_OUT).to_pydict(),
    }


def _spans(table: Windows | Contacts | Outages, origin: int) -> dict[str, Any]:
    return {
        "antenna": table.antenna.tolist(),
        "satellite": table.satellite.tolist(),
        "start": (table.start - origin).tolist(),
        "length": (table.end - table.start).tolist(),
    }


def _texts(names: pa.Array | pa.ChunkedArray) -> list[str]:
    return list(names.to_numpy(zero_copy_only=False).tolist())  # many times faster than `to_pylist`


def _contacts(contacts: Contacts, origin: int) -> dict[str, Any]:
    whole = (contacts.value % 1 == 0).all() and contacts.value.max(initial=0) < 1e15
    return _spans(contacts, origin) | {
        "name": _texts(contacts.names["window"]),
        "tasks": contacts.tasks.tolist(),
        "value": contacts.value.astype(np.int64).tolist() if whole else [float(f"{v:.6g}") for v in contacts.value],
        "idle": (contacts.end - contacts.start - contacts.sending).tolist(),
        "status": contacts.status.tolist(),
        "cost": contacts.cost.round(2).tolist() if contacts.cost.any() else None,
    }


def _outages(instance: Instance, origin: int, close: int) -> dict[str, Any]:
    outages = instance.outages
    rows, omitted = np.split(np.flatnonzero((outages.start < close) & (outages.end > origin)), [_OUTAGES])
    kept = Outages(outages.satellite[rows], outages.antenna[rows], outages.start[rows], outages.end[rows])
    return _spans(kept, origin) | {"omitted": len(omitted)}


def _changes(instance: Instance, changes: pa.Table, origin: int) -> dict[str, Any]:
    """Where there are too many, the moves are left out first."""
    changes = changes.take(pc.sort_indices(pc.equal(changes["change"], "move"))[:_CHANGES])
    columns = changes.select(["change", "window", "satellite", "antenna"]).to_pydict()
    for name in ("old_start", "old_end", "new_start", "new_end"):
        times = changes[name] if instance.instants else pc.round(pc.multiply(changes[name], 1000))
        columns[name] = pc.subtract(times.cast(pa.int64()), origin).to_pylist()
    return dict(columns)


def _antennas(instance: Instance, contacts: Contacts) -> dict[str, Any]:
    windows, antenna, count = instance.windows, contacts.antenna, len(instance.antennas)
    in_view = seconds_covered(windows.antenna, windows.start, windows.end, count)
    return {
        "name": instance.antennas.name.to_pylist(),
        "setup": instance.antennas.setup.tolist(),
        "contacts": np.bincount(antenna, minlength=count).tolist(),
        "seconds_sending": (np.bincount(antenna, contacts.sending, count) / 1000).tolist(),
        "seconds_idle": (np.bincount(antenna, contacts.end - contacts.start - contacts.sending, count) / 1000).tolist(),
        "seconds_in_view": in_view.tolist(),
        "seconds_out": _seconds_out(instance, in_view).tolist(),
    }


def _seconds_out(instance: Instance, in_view: Floats) -> Floats:
    """For each antenna, the time in view that its own outages take: what the two cover apart, less together."""
    windows, outages, count = instance.windows, instance.outages, len(in_view)
    if not (own := outages.satellite == UNNAMED).any():
        return np.zeros(count)
    antenna, start, end = outages.antenna[own], outages.start[own], outages.end[own]
    place = windows.start.searchsorted(start)
    together = seconds_covered(
        np.insert(windows.antenna, place, antenna),
        np.insert(windows.start, place, start),
        np.insert(windows.end, place, end),
        count,
    )
    return (in_view + seconds_covered(antenna, start, end, count) - together).round(3)


def _satellites(instance: Instance, sent: Flags) -> dict[str, Any]:
    satellite = instance.tasks.satellite
    named = satellite != UNNAMED
    return {"name": instance.satellites.to_pylist(), **_shares(satellite[named], sent[named], len(instance.satellites))}


def _limits(instance: Instance, usages: tuple[Usage, Usage], origin: int, span: int) -> list[dict[str, Any]]:
    """For each satellite that has any, its limits and their use as steps."""
    limits, found = instance.limits, []
    slots = max(2, _STEPS // max(len(limits), 1))
    for satellite, period in zip(limits.satellite.tolist(), limits.period.tolist(), strict=True):
        entry: dict[str, Any] = {"satellite": satellite, "period": period / 1000}
        for name, usage, unit in zip(("transmitter", "recorder"), usages, (1000, 1), strict=True):
            if np.isfinite(limit := usage.limit[satellite]):
                own = slice(*usage.first[satellite : satellite + 2])
                entry[name] = {
                    "limit": limit / unit,
                    "peak": float(usage.level[own].max(initial=0)) / unit,
                    **_steps(usage.moment[own] - origin, usage.level[own] / unit, span, slots),
                }
        found.append(entry)
    return found


def _steps(moment: Millis, level: Floats, span: int, slots: int) -> dict[str, Any]:
    """Where they are too many, each slot of time keeps its peak."""
    before = max(int(moment.searchsorted(0, "right")) - 1, 0)
    moment, level = np.maximum(moment[before:], 0), level[before:]
    if is_thinned := len(moment) > slots:
        first = np.flatnonzero(np.diff(moment * slots // span, prepend=-1))
        moment, level = moment[first], np.maximum.reduceat(level, first)
    rounded = [float(f"{each:.6g}") for each in np.where(level > 1e-9 * level.max(initial=0), level, 0).tolist()]
    return {"time": moment.tolist(), "level": rounded, "peaks_only": is_thinned}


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
    named = owner >= 0
    start, end = (
        (times[named] - origin) / span * slots for times in (contacts.start, contacts.start + contacts.sending)
    )
    percent = 100 * share_of_slots(owner[named], start, end, lanes, slots)
    return list(percent.round().astype(np.int64).tolist())
