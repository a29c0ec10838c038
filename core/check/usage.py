"""How much of its satellites' limits a schedule uses, over time."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.jit import inline, step
from skerry.core.model.accounts import DOUBT
from skerry.core.model.instance import Instance
from skerry.core.model.plan import PLANNED, Contacts, Past, Schedule

NONE_FREED = 0, 0, 0.0


class Usage(NamedTuple):
    """A step function for each satellite: from each of its moments until the next, `level` is in use."""

    first: Offsets  # for each satellite, where its steps begin; then one more
    moment: Millis
    level: Floats
    settled: Floats  # the part of it that is due to bookings and the past
    limit: Floats  # for each satellite; see `Instance.limit`

    @property
    def satellite(self) -> Offsets:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def over(self, level: Floats) -> Flags:
        return np.asarray(level > self.limit[self.satellite] * (1 + DOUBT))


def transmitting(instance: Instance, contacts: Contacts) -> Usage:
    """The milliseconds of the contacts whose windows opened within the last period."""
    opens = np.where(contacts.window >= 0, np.append(instance.windows.start, [0, 0])[contacts.window], contacts.start)
    period = np.nan_to_num(instance.limit("period"), posinf=0).astype(np.int64)[contacts.satellite]
    lengths, is_settled = (contacts.end - contacts.start).astype(np.float64), contacts.status != PLANNED
    return _usage(instance.limit("max_transmit"), contacts.satellite, opens, opens + period, lengths, is_settled)


def stored(instance: Instance, schedule: Schedule, past: Past) -> Usage:
    """The size on board, of what is sent."""
    tasks, windows, frozen, held = instance.tasks, instance.windows, past.frozen, past.frozen.contacts
    closes = np.where(held.window >= 0, np.append(windows.end, [0, 0])[held.window], held.end)
    return _usage(
        instance.limit("storage"),
        np.append(held.satellite[frozen.contact], windows.satellite[schedule.window]),
        np.append(frozen.release, tasks.release[schedule.task]),
        np.append(closes[frozen.contact], windows.end[schedule.window]),
        np.append(np.nan_to_num(frozen.size), schedule.sizes(instance)),
        np.arange(len(frozen.task) + len(schedule)) < len(frozen.task),
    )


def _usage(limit: Floats, satellite: Indices, since: Millis, until: Millis, amount: Floats, is_settled: Flags) -> Usage:
    rows = np.flatnonzero(np.isfinite(limit[satellite]) & (since < until))
    owner, moment = np.tile(satellite[rows], 2), np.append(since[rows], until[rows])
    order = np.lexsort((moment, owner))
    owner, moment, change = owner[order], moment[order], np.append(amount[rows], -amount[rows])[order]
    level, settled = np.zeros((2, len(order)))
    for own in np.split(np.arange(len(order)), np.flatnonzero(np.diff(owner)) + 1):  # so that no rounding carries over
        level[own], settled[own] = (
            np.cumsum(change[own]),
            np.cumsum(change[own] * is_settled[rows[order[own] % len(rows)]]),
        )
    last = (np.diff(owner, append=-1) != 0) | (np.diff(moment, append=0) != 0)
    return Usage(owner[last].searchsorted(np.arange(len(limit) - 1)), moment[last], level[last], settled[last], limit)


@inline
def left_of(usage: Usage, satellite: int, since: int, until: int, freed: tuple[int, int, float]) -> float:
    """Return what is left all through a span, if an amount is `freed` over its own, which begins and ends at steps."""
    return _left_of(usage, satellite, since, until, freed, -np.inf)


@inline
def has_left(usage: Usage, satellite: int, since: int, until: int, amount: float) -> bool:
    return _left_of(usage, satellite, since, until, NONE_FREED, amount) >= amount


@step
def _left_of(
    usage: Usage, satellite: int, since: int, until: int, freed: tuple[int, int, float], needed: float
) -> float:
    """It stops looking as soon as less than `needed` is left."""
    if usage.limit[satellite] == np.inf or since >= until:
        return np.inf
    place = usage.first[satellite]
    last = high = usage.first[satellite + 1]
    while place < high:
        middle = (place + high) // 2
        place, high = (middle + 1, high) if usage.moment[middle] <= since else (place, middle)
    moment = since
    level = usage.level[place - 1] if place > usage.first[satellite] else 0.0
    peak = 0.0
    while moment < until and usage.limit[satellite] - peak >= needed:
        peak = max(peak, level - freed[2] * (freed[0] <= moment < freed[1]))
        moment, level = (usage.moment[place], usage.level[place]) if place < last else (until, 0.0)
        place += 1
    return float(usage.limit[satellite] - peak)
