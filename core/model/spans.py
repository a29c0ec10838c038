"""The time in which each window may send, which is all that the search and the bound know of an operator's rules."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.model.instance import Instance


class Spans(NamedTuple):
    """A row for each span. A window may have none, or several, of which at most one holds a contact."""

    window: Indices  # ascending
    earliest: Millis  # when a contact can start, after its set-up
    closes: Millis
    turnaround: Millis  # from one contact's end to the next one's start; the same for all spans of an antenna
    least: Millis  # the shortest contact
    fee: Floats  # charged to the search for using the window or, if negative, for leaving it unused


def usable_spans(instance: Instance) -> Spans:
    windows = instance.windows
    setup, nothing = instance.antennas.setup[windows.antenna], np.zeros(len(windows), np.int64)
    rows = np.arange(len(windows), dtype=np.int32)
    return Spans(rows, windows.start + setup, windows.end, setup, nothing, np.zeros(len(windows)))
