"""Which intervals of time meet, and so which window a contact belongs to when windows have moved and changed names."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets, rows_of_runs
from skerry.core.model.instance import NEVER, UNNAMED, Outages, Windows

Owned = tuple[Indices | Offsets, Millis, Millis]
"""Intervals as three columns: an owner, such as an antenna, a start and an end."""


def meeting(ours: Owned, theirs: Owned, require_room: Callable[[int], object] = bool) -> tuple[Offsets, Offsets]:
    """The rows of each pair of intervals that have one owner, and that overlap or touch.

    `require_room` is told their number before they are listed.
    """
    if not len(ours[0]) or not len(theirs[0]):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    owner, start, end = (np.concatenate(columns) for columns in zip(ours, theirs, strict=True))
    keys = _keys(np.tile(owner, 2), np.concatenate([start, end])).reshape(2, -1)
    our_keys, their_keys = np.split(keys, [len(ours[0])], axis=1)
    # Of two that meet, one begins within the other.
    runs = _beginning_within(our_keys, their_keys, "left"), _beginning_within(their_keys, our_keys, "right")
    require_room(sum(int(counts.sum()) for _, _, counts in runs))
    (our_earlier, their_later), (their_earlier, our_later) = (_pairs(*run) for run in runs)
    return np.concatenate([our_earlier, our_later]), np.concatenate([their_later, their_earlier])


def by_owner(owner: Indices) -> Offsets:
    """The stable order of rows by antenna or satellite. NumPy sorts 16-bit keys by radix, many times faster."""
    return np.argsort(owner.astype(np.int16) if owner.max(initial=0) < 2**15 else owner, kind="stable")


def latest_so_far(owner: Indices | Offsets, times: Millis) -> Millis:
    """A running maximum that begins anew with each owner. Owners ascend."""
    keys = _keys(owner, times)
    return times[np.maximum.accumulate(np.where(keys == np.maximum.accumulate(keys), np.arange(len(keys)), 0))]


def match_windows(
    windows: Windows,
    satellite: Indices,
    antenna: Indices,
    start: Millis,
    end: Millis,
    named: Indices,
    reach: Millis | int = 0,
) -> tuple[Indices, Indices]:
    """For each contact, the window of its satellite and antenna that it overlaps most, and the one that it gets.

    They differ where a contact before it has taken the first; either is -1 for none. Among windows that it overlaps
    equally, a contact takes the one that it `named`, or else the first that is free. One that overlaps no window takes
    the nearest that is less than `reach` away.
    """
    contact, window = meeting(
        (_link(satellite, antenna), start - reach, end + reach),
        (_link(windows.satellite, windows.antenna), windows.start, windows.end),
    )
    shared = np.minimum(windows.end[window], end[contact]) - np.maximum(windows.start[window], start[contact])
    most = np.full(len(start), np.iinfo(np.int64).min)
    np.maximum.at(most, contact, shared)
    best = (shared == most[contact]) & ((most > -reach) | (most == end - start))[contact]
    contact, window = contact[best], window[best]
    order = np.lexsort((window, window != named[contact], contact))

    favourite, given, taken = [-1] * len(start), [-1] * len(start), set()
    for row, choice in zip(contact[order].tolist(), window[order].tolist(), strict=True):
        if given[row] < 0:
            favourite[row] = choice
            if choice not in taken:
                given[row] = choice
                taken.add(choice)
    return np.array(favourite, np.int32), np.array(given, np.int32)


def _beginning_within(outer: Offsets, inner: Offsets, ties: Literal["left", "right"]) -> tuple[Offsets, ...]:
    """An order of the inner intervals; and for each outer one, the first and the number of those that begin in it."""
    order = np.argsort(inner[0], kind="stable")
    first, last = inner[0, order].searchsorted(outer[0], ties), inner[0, order].searchsorted(outer[1], "right")
    return order, first, np.maximum(last - first, 0)


def _pairs(order: Offsets, first: Offsets, counts: Offsets) -> tuple[Offsets, Offsets]:
    outer = np.repeat(np.arange(len(first)), counts)
    return outer, order[rows_of_runs(first, counts)]


def _link(satellite: Indices, antenna: Indices) -> Offsets:
    return satellite.astype(np.int64) * 2**32 + antenna


def _keys(owner: Indices | Offsets, times: Millis) -> Offsets:
    """Numbers that sort by owner and then time. Ranks stand in for the two, which would not fit in 64 bits."""
    ranks: Offsets = np.unique(owner, return_inverse=True)[1] * len(times) + np.unique(times, return_inverse=True)[1]
    return ranks


def seconds_covered(owner: Indices, start: Millis, end: Millis, owners: int) -> Floats:
    """For each owner, the time in at least one of its intervals, which come in order of start."""
    order = by_owner(owner)
    seconds = np.zeros(owners)
    for each, own in enumerate(np.split(order, np.cumsum(np.bincount(owner, minlength=owners)))[:-1]):
        begins, ends = start[own], end[own]
        begins[1:] = np.maximum(begins[1:], np.maximum.accumulate(ends)[:-1])
        seconds[each] = np.maximum(ends - begins, 0).sum() / 1000
    return seconds


def share_of_slots(lane: Indices, start: Floats, end: Floats, lanes: int, slots: int) -> Floats:
    """A row for each lane: the share of each slot that its intervals cover. Times count slots, from 0 to `slots`."""
    change = np.zeros((lanes, slots + 2))
    for times, sign in ((start, 1), (end, -1)):
        slot, part = np.divmod(times, 1)
        np.add.at(change, (lane, slot.astype(np.int64)), sign * (1 - part))
        np.add.at(change, (lane, slot.astype(np.int64) + 1), sign * part)
    return np.cumsum(change, axis=1)[:, :slots]


def clashes(owner: Indices, start: Millis, end: Millis) -> Indices:
    """For each interval, an earlier one of its owner that it overlaps, or -1."""
    ahead, longest = np.full(len(owner), -1, np.int32), -1
    for row in np.lexsort((end, start, owner)).tolist():
        same = longest >= 0 and owner[longest] == owner[row]
        if same and start[row] < end[longest]:
            ahead[row] = longest
        if not same or end[row] > end[longest]:
            longest = row
    return ahead


def outage_met(
    outages: Outages, satellite: Indices, antenna: Indices, start: Millis, end: Millis, setup: Millis
) -> Indices:
    """For each contact, an outage that it meets, or -1."""
    met = np.full(len(start), -1, np.int32)
    for row, (whose, where) in enumerate(zip(outages.satellite, outages.antenna, strict=True)):
        named = ((satellite == whose) | (whose == UNNAMED)) & ((antenna == where) | (where == UNNAMED))
        begin = start - setup if whose == UNNAMED else start
        met[named & (begin < outages.end[row]) & (outages.start[row] < end)] = row
    return met


def precedes_its_windows(windows: Windows, satellite: int, antenna: int, end: int) -> bool:
    """Or all windows, if that satellite has none on that antenna."""
    own = (windows.satellite == satellite) & (windows.antenna == antenna)
    return bool(end <= windows.start[own if own.any() else slice(None)].min(initial=end))


def remainders(whole: Owned, taken: Owned) -> tuple[Offsets, Millis, Millis]:
    """Return what the `taken` intervals leave of the `whole` ones, by owner and time. Some has a negative length.

    Each owner has one whole interval, and none that is taken has another owner.
    """
    always = np.full(len(whole[0]), 2 * NEVER)
    owner = np.concatenate([whole[0], taken[0], whole[0]], dtype=np.int64)
    start = np.concatenate([-always, taken[1], whole[2]])
    end = np.concatenate([whole[1], taken[2], always])
    order = np.lexsort((end, start, owner))
    owner = owner[order]
    same = owner[1:] == owner[:-1]
    return owner[1:][same], latest_so_far(owner, end[order])[:-1][same], start[order][1:][same]
