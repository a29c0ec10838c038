"""How much time spans cover: for each antenna, and in each slot of a timeline."""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.check.saturation import by_owner
from skerry.core.model.instance import Instance


def seconds_in_view(instance: Instance, begin: Millis) -> Floats:
    """For each antenna, the time in at least one of its windows, each counted from its `begin`."""
    windows = instance.windows
    order = by_owner(windows.antenna)
    ends = np.cumsum(np.bincount(windows.antenna, minlength=len(instance.antennas)))
    seconds = np.zeros(len(instance.antennas))
    for antenna, own in enumerate(np.split(order, ends)[:-1]):
        begins, closes = begin[own], windows.end[own]
        begins[1:] = np.maximum(begins[1:], np.maximum.accumulate(closes)[:-1])
        seconds[antenna] = np.maximum(closes - begins, 0).sum() / 1000
    return seconds


def share_of_slots(lane: Indices, start: Floats, end: Floats, lanes: int, slots: int) -> Floats:
    """A row for each lane: the share of each slot that its spans cover. Times count slots, from 0 to `slots`."""
    change = np.zeros((lanes, slots + 2))
    for times, sign in ((start, 1), (end, -1)):
        slot, part = np.divmod(times, 1)
        np.add.at(change, (lane, slot.astype(np.int64)), sign * (1 - part))
        np.add.at(change, (lane, slot.astype(np.int64) + 1), sign * part)
    return np.cumsum(change, axis=1)[:, :slots]
