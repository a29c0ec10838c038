"""How much time spans cover: for each antenna, and in each slot of a timeline."""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.model.overlaps import by_owner


def seconds_covered(owner: Indices, start: Millis, end: Millis, owners: int) -> Floats:
    """For each owner, the time in at least one of its spans, which come in order of start."""
    order = by_owner(owner)
    seconds = np.zeros(owners)
    for each, own in enumerate(np.split(order, np.cumsum(np.bincount(owner, minlength=owners)))[:-1]):
        begins, ends = start[own], end[own]
        begins[1:] = np.maximum(begins[1:], np.maximum.accumulate(ends)[:-1])
        seconds[each] = np.maximum(ends - begins, 0).sum() / 1000
    return seconds


def share_of_slots(lane: Indices, start: Floats, end: Floats, lanes: int, slots: int) -> Floats:
    """A row for each lane: the share of each slot that its spans cover. Times count slots, from 0 to `slots`."""
    change = np.zeros((lanes, slots + 2))
    for times, sign in ((start, 1), (end, -1)):
        slot, part = np.divmod(times, 1)
        np.add.at(change, (lane, slot.astype(np.int64)), sign * (1 - part))
        np.add.at(change, (lane, slot.astype(np.int64) + 1), sign * part)
    return np.cumsum(change, axis=1)[:, :slots]
