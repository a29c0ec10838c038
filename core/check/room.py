"""The free time that outages and other contacts leave to each window."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets
from skerry.core.jit import kernel
from skerry.core.model.instance import NEVER, UNNAMED, Instance
from skerry.core.model.plan import BOOKED, Contacts


class Busy(NamedTuple):
    """Spans of one kind. Each keeps the windows of its owner from sending, but for the window that it is in."""

    owner_of_window: Indices | Offsets
    owner: Indices | Offsets
    begin: Millis
    end: Millis
    window: Indices


def outage_time(instance: Instance) -> list[Busy]:
    windows, outages, antennas = instance.windows, instance.outages, np.int64(len(instance.antennas))
    if not len(outages):
        return []
    has_satellite, has_antenna = outages.satellite != UNNAMED, outages.antenna != UNNAMED
    setup = np.append(instance.antennas.setup, 0)[outages.antenna]
    pair, pair_of_window = (table.satellite * antennas + table.antenna for table in (outages, windows))
    kinds = [
        (~has_satellite, windows.antenna, outages.antenna, outages.end + setup),
        (~has_antenna, windows.satellite, outages.satellite, outages.end),
        (has_satellite & has_antenna, pair_of_window, pair, outages.end),
    ]
    return [
        Busy(of_window, owner[rows], outages.start[rows], end[rows], np.full(rows.sum(), -1, np.int32))
        for rows, of_window, owner, end in kinds
    ]


def contact_time(instance: Instance, contacts: Contacts, parallel_downlinks: bool) -> list[Busy]:
    windows, antennas = instance.windows, instance.antennas
    on = np.flatnonzero(contacts.antenna >= 0)
    antenna = contacts.antenna[on]
    # The next contact needs the same set-up, so an antenna is lost to sending for that long after a contact too.
    gap, setup = antennas.min_gap[antenna], antennas.setup[antenna]
    begin, end = contacts.setup_start[on] - gap, contacts.end[on] + gap + setup
    sends = np.flatnonzero((contacts.satellite >= 0) & (not parallel_downlinks))
    return [
        Busy(windows.antenna, antenna, begin, end, contacts.window[on]),
        Busy(
            windows.satellite,
            contacts.satellite[sends],
            contacts.start[sends],
            contacts.end[sends],
            contacts.window[sends],
        ),
    ]


def room_in_windows(instance: Instance, contacts: Contacts, busy: list[Busy], now: int) -> Millis:
    """For each window: the free time around its contact, or its widest free span if it has none. Negative for none."""
    windows, antennas = instance.windows, instance.antennas
    held = contacts.take(np.flatnonzero(contacts.window >= 0))
    start, end = np.full(len(windows), NEVER), np.full(len(windows), -NEVER)
    start[held.window], end[held.window] = held.start, held.end
    ready = np.maximum(windows.start, now) + antennas.setup[windows.antenna]
    room = free_spans(
        busy, np.arange(len(windows)), ready, windows.end, start, end, antennas.time_step[windows.antenna]
    )
    room[room < antennas.min_contact[windows.antenna]] = -1

    shared = np.minimum(held.end, windows.end[held.window]) - np.maximum(held.start, windows.start[held.window])
    is_past = held.has_begun | (held.setup_start < now)
    whole = np.where((held.status == BOOKED) | held.kept, shared, room[held.window])
    room[held.window] = np.where(is_past, -1, whole - held.sending)
    return room


def free_spans(
    busy: list[Busy],
    windows: Offsets,
    ready: Millis,
    closes: Millis,
    start: Millis,
    end: Millis,
    step: Millis | int = 1,
) -> Millis:
    """For each of these windows, the length of the free span from `ready` to `closes` that holds `start` to `end`.

    That is the widest where the start lies after the end, and -1 if there is none. Its ends are multiples of `step`.
    """
    busy = [kind for kind in busy if len(kind.owner)]
    first, last = np.zeros((2, len(busy), len(windows)), np.int64)
    rows = [np.zeros((0, 4), np.int64)]
    for lane, kind in enumerate(busy):
        order, before = np.lexsort((kind.end, kind.begin, kind.owner)), sum(map(len, rows))
        owner, wanted = kind.owner[order], kind.owner_of_window[windows]
        is_first = np.append(True, owner[1:] != owner[:-1])
        owners, begins = owner[is_first], before + np.flatnonzero(np.append(is_first, True))
        place = np.searchsorted(owners, wanted)
        first[lane], last[lane] = begins[place], begins[place + (owners.take(place, mode="clip") == wanted)]
        rows.append(np.column_stack([kind.begin[order], kind.end[order], kind.window[order], is_first]))
    return _walk(
        np.concatenate(rows),
        first,
        last,
        np.stack([windows, ready, closes, start, end, np.broadcast_to(step, len(windows))]),
    )


_BEGIN, _END, _WINDOW, _IS_FIRST = range(4)


@kernel
def _walk(spans: Millis, first: Offsets, last: Offsets, asked: Millis) -> Millis:
    """Go through each window's lists of busy spans, `first[lane, row]:last[lane, row]`, in step."""
    reach = spans[:, _END].copy()  # the latest end so far: outages and frozen contacts may lie inside each other
    for span in range(len(spans)):
        if not spans[span, _IS_FIRST]:
            reach[span] = max(reach[span], reach[span - 1])
    found = np.empty(asked.shape[1], np.int64)
    for row in range(len(found)):
        window, clock, closes, start, end = asked[0, row], asked[1, row], asked[2, row], asked[3, row], asked[4, row]
        for lane in range(len(first)):
            high = last[lane, row]
            while first[lane, row] < high:
                middle = (first[lane, row] + high) // 2
                if reach[middle] <= clock:
                    first[lane, row] = middle + 1
                else:
                    high = middle
        found[row] = -1
        while clock <= closes:
            until, nearest = closes, -1
            for lane in range(len(first)):
                if first[lane, row] < last[lane, row] and spans[first[lane, row], _BEGIN] < until:
                    until, nearest = spans[first[lane, row], _BEGIN], lane
            free_again = closes + 1
            if nearest >= 0:
                span = first[nearest, row]
                first[nearest, row] += 1
                if spans[span, _WINDOW] == window:
                    continue
                free_again = spans[span, _END]
            if clock <= start and end <= until:
                found[row] = max(found[row], (until // asked[5, row] + -clock // asked[5, row]) * asked[5, row])
            clock = max(clock, free_again)
    return found
