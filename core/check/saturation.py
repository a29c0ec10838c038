"""The checker's second half: the room that a feasible schedule leaves, and the tasks that would fit in it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.jit import kernel
from skerry.core.model.contacts import Contacts
from skerry.core.model.instance import NEVER, UNNAMED, Instance
from skerry.core.model.schedule import Schedule


class _Busy(NamedTuple):
    """The spans that keep others from sending, by antenna or satellite and then time."""

    begin: Millis
    end: Millis
    window: Indices
    owner: Indices  # one row longer, so that a walk stops at the end


class _Demand(NamedTuple):
    """The tasks, by satellite and release."""

    satellite: Indices
    size: Floats
    release: Millis
    deadline: Millis
    served: Millis  # the start of the window that carries it, or NEVER


def milliseconds_to_send(size: Floats, rate: Floats) -> Millis:
    """Rounded up, but not for the last bits of a floating-point quotient."""
    with np.errstate(over="ignore"):
        exact = np.minimum(size * 1000.0 / rate, NEVER)
    rounded: Millis = np.ceil(exact - 1e-6).astype(np.int64)
    return rounded


def unused_room(
    instance: Instance, schedule: Schedule, contacts: Contacts, parallel_downlinks: bool
) -> tuple[Millis, Offsets]:
    """For each window: its room, and a task that is left out or sent later though it fits there, or else -1."""
    tasks, windows = instance.tasks, instance.windows
    room = _room(instance, contacts, parallel_downlinks)
    served = np.full(len(tasks), NEVER)
    served[schedule.task] = windows.start[schedule.window]
    taker = np.full(len(windows), -1)
    if instance.listing is None:
        demand = _Demand(tasks.satellite, tasks.size, tasks.release, tasks.deadline, served)
        spare = np.flatnonzero(room >= 0)
        spare = spare[by_owner(windows.satellite[spare])]
        columns = windows.satellite[spare], windows.start[spare], windows.end[spare], windows.rate[spare]
        taker[spare] = _find_takers(demand, *columns, room[spare])
    else:
        task, window = instance.listing.task, instance.listing.window
        fits = (tasks.satellite[task] == windows.satellite[window]) & (served[task] > windows.start[window])
        fits &= (tasks.release[task] <= windows.start[window]) & (windows.end[window] <= tasks.deadline[task])
        fits &= milliseconds_to_send(tasks.size[task], windows.rate[window]) <= room[window]
        taker[window[fits]] = task[fits]
    return room, taker


def by_owner(owner: Indices) -> NDArray[np.intp]:
    """The stable order of rows by antenna or satellite. NumPy sorts 16-bit keys by radix, many times faster."""
    return np.argsort(owner.astype(np.int16) if owner.max(initial=0) < 2**15 else owner, kind="stable")


def _room(instance: Instance, contacts: Contacts, parallel_downlinks: bool) -> Millis:
    windows = instance.windows
    setup = instance.antennas.setup[windows.antenna]
    # The next contact needs the same set-up, so an antenna is lost to sending for that long after a contact too.
    antenna = _busy(windows.antenna, contacts.window, contacts.setup_start, contacts.end + setup[contacts.window])
    bound = (windows.satellite[contacts.window] != UNNAMED) & (not parallel_downlinks)
    satellite = _busy(windows.satellite, contacts.window[bound], contacts.start[bound], contacts.end[bound])
    start, end = np.full(len(windows), NEVER), np.full(len(windows), -NEVER)
    start[contacts.window], end[contacts.window] = contacts.start, contacts.end
    owners = np.stack([windows.antenna, windows.satellite])
    first = np.stack([_first_after(*lane, windows.start) for lane in zip((antenna, satellite), owners, strict=True)])
    return _widest_spans(antenna, satellite, owners, first, windows.start + setup, windows.end.copy(), start, end)


def _busy(owner: Indices, window: Indices, begin: Millis, end: Millis) -> _Busy:
    order = np.lexsort((end, begin, owner[window]))
    return _Busy(begin[order], end[order], window[order], np.append(owner[window[order]], np.int32(UNNAMED - 1)))


def _first_after(busy: _Busy, owner: Indices, opens: Millis) -> Offsets:
    """For each window, its owner's first span that ends no sooner than it opens."""
    # With times as ranks among the windows' starts, an owner and a time fit in one key.
    scale = len(opens) + 1
    keys = busy.owner[:-1].astype(np.int64) * scale + np.searchsorted(opens, busy.end, side="right")
    order = by_owner(owner)
    first = np.empty(len(opens), np.int64)
    first[order] = np.searchsorted(keys, owner[order].astype(np.int64) * scale + order, side="right")
    return first


@kernel
def _widest_spans(
    antenna: _Busy,
    satellite: _Busy,
    owners: Indices,
    first: Offsets,
    ready: Millis,
    closes: Millis,
    start: Millis,
    end: Millis,
) -> Millis:
    """Walk each window's two lists of busy spans in step. A window with no contact has its start after its end."""
    room = np.empty(len(ready), np.int64)
    for window in range(len(ready)):
        on_antenna, on_satellite, clock, widest = first[0, window], first[1, window], ready[window], -1
        while clock <= closes[window]:
            antenna_at = antenna.begin[on_antenna] if antenna.owner[on_antenna] == owners[0, window] else NEVER
            satellite_at = (
                satellite.begin[on_satellite] if satellite.owner[on_satellite] == owners[1, window] else NEVER
            )
            until = min(antenna_at, satellite_at)
            if until >= closes[window]:
                until, free_again, other = closes[window], NEVER, -1
            elif until == antenna_at:
                free_again, other = antenna.end[on_antenna], antenna.window[on_antenna]
                on_antenna += 1
            else:
                free_again, other = satellite.end[on_satellite], satellite.window[on_satellite]
                on_satellite += 1
            if other != window:
                if clock <= start[window] and end[window] <= until:
                    widest = max(widest, until - clock - max(0, end[window] - start[window]))
                clock = max(clock, free_again)
        room[window] = widest
    return room


@kernel
def _find_takers(
    tasks: _Demand, satellite: Indices, opens: Millis, closes: Millis, rate: Floats, room: Millis
) -> Offsets:
    """Sweep the windows by satellite and start, with a list of the tasks that are on board and still wait."""
    taker, waiting = np.empty(len(opens), np.int64), np.empty(len(tasks.size), np.int64)
    count = arrival = 0
    for window in range(len(opens)):
        here, now = satellite[window], opens[window]
        while arrival < len(waiting) and (tasks.satellite[arrival], tasks.release[arrival]) <= (here, now):
            waiting[count] = arrival
            count, arrival = count + 1, arrival + 1
        kept, found = 0, -1
        for slot in range(count):
            task = waiting[slot]
            if tasks.satellite[task] == here and tasks.deadline[task] >= now and tasks.served[task] > now:
                waiting[kept] = task
                kept += 1
                fits = tasks.size[task] * 1000.0 / rate[window] - 1e-6 <= room[window]
                if fits and tasks.deadline[task] >= closes[window]:
                    found = task
        count, taker[window] = kept, found
    return taker
