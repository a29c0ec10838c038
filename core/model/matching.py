"""The window that a contact belongs to, when windows may have moved and changed their names since it was planned."""

import numpy as np

from skerry.core.arrays import Indices, Millis
from skerry.core.model.instance import Windows


def match_windows(
    windows: Windows, satellite: Indices, antenna: Indices, start: Millis, end: Millis, named: Indices
) -> tuple[Indices, Indices]:
    """For each contact, the window of its satellite and antenna that it overlaps most, and the one that it gets.

    They differ where an earlier contact has taken the first; either is -1 for none. Among windows that it overlaps
    equally, a contact takes the one that it `named`, or else the first that is free.
    """
    pair = windows.satellite.astype(np.int64) << 32 | windows.antenna
    order = np.argsort(pair, kind="stable")
    wanted = satellite.astype(np.int64) << 32 | antenna.astype(np.uint32)
    first, last = (np.searchsorted(pair[order], wanted, side) for side in ("left", "right"))
    favourite, window = np.full((2, len(start)), -1, np.int32)
    taken = np.zeros(len(windows), np.bool_)
    opens, closes = windows.start[order], windows.end[order]
    for row, (low, high) in enumerate(zip(first.tolist(), last.tolist(), strict=True)):
        shared = np.minimum(closes[low:high], end[row]) - np.maximum(opens[low:high], start[row])
        most = shared.max(initial=-1)
        if most > 0 or most == end[row] - start[row]:
            best = order[low:high][shared == most].tolist()
            choice = favourite[row] = min(best, key=lambda each: (taken[each], each != named[row]))
            if not taken[choice]:
                window[row], taken[choice] = choice, True
    return favourite, window
