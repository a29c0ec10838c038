"""Which spans of time meet, and so which window a contact belongs to when windows have moved and changed names."""

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets
from skerry.core.model.instance import Windows

Owned = tuple[Indices | Offsets, Millis, Millis]
"""Spans as three columns: an owner, such as an antenna, a start and an end."""


def meeting(ours: Owned, theirs: Owned) -> tuple[Offsets, Offsets]:
    """The rows of each pair of spans that have one owner, and that overlap or touch."""
    if not len(ours[0]) or not len(theirs[0]):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    owner, start, end = (np.concatenate(columns) for columns in zip(ours, theirs, strict=True))
    begins, ends = _keys(np.tile(owner, 2), np.concatenate([start, end])).reshape(2, -1)
    count = len(ours[0])
    order = count + np.argsort(begins[count:], kind="stable")
    first = np.searchsorted(np.maximum.accumulate(ends[order]), begins[:count])
    run = np.maximum(np.searchsorted(begins[order], ends[:count], side="right") - first, 0)
    our = np.repeat(np.arange(count), run)
    their = order[np.arange(len(our)) + np.repeat(first - np.cumsum(run) + run, run)]
    meets = ends[their] >= begins[our]
    return our[meets], their[meets] - count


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


def _link(satellite: Indices, antenna: Indices) -> Offsets:
    return satellite.astype(np.int64) * 2**32 + antenna


def _keys(owner: Indices | Offsets, times: Millis) -> Offsets:
    """Numbers that sort by owner and then time. Ranks stand in for the two, which would not fit in 64 bits."""
    ranks: Offsets = np.unique(owner, return_inverse=True)[1] * len(times) + np.unique(times, return_inverse=True)[1]
    return ranks
