"""The cells of time that the bound puts prices on. Each is a short span of one antenna or one transmitter.

Cells lie only where windows overlap, and are as fine as the windows there are short, so no scale of time is assumed.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.model.problem import ANTENNA, LONG, NONE, TRANSMITTER, Problem

CELLS_PER_WINDOW = {ANTENNA: 8, TRANSMITTER: 1.5}
"""A window is cut into at least this many cells, and fewer than twice as many."""

FEW_RIVALS = 4
"""A window with no more rivals than this also gets edges at its own ends. In a crowd those would be too many."""


class Cells(NamedTuple):
    """Cell `c` runs from `edge[c]` to `edge[c + 1]`. Those of antennas come first."""

    edge: Millis
    length: Floats  # zero for a cell that no window reaches into
    first: Indices  # for each lane and window: cells first to last - 1 cover it; there are none if it has no rival
    last: Indices


def cut_cells(problem: Problem) -> Cells:
    first, last = np.zeros_like(problem.resource), np.zeros_like(problem.resource)
    edges, count = [np.empty(0, np.int64)], 0
    for lane in (ANTENNA, TRANSMITTER):
        begins = problem.earliest - problem.setup if lane == ANTENNA else problem.earliest
        rivals = (problem.rivals_to[lane::LONG] - problem.rivals_from[lane::LONG]).sum(axis=0) - 1
        for windows in _contested(problem, lane, rivals):
            begin, end = begins[windows], problem.closes[windows]
            few = rivals[windows] <= FEW_RIVALS
            edge = np.sort(np.concatenate([_grid(begin, end, CELLS_PER_WINDOW[lane]), begin[few], end[few]]))
            edge = edge[np.append(True, edge[1:] != edge[:-1])]
            first[lane, windows] = count + np.searchsorted(edge, begin, side="right") - 1
            last[lane, windows] = count + np.searchsorted(edge, end)
            edges.append(edge)
            count += len(edge)
    edge = np.concatenate(edges)
    cover = np.cumsum(np.bincount(first.ravel(), minlength=count) - np.bincount(last.ravel(), minlength=count))[:count]
    return Cells(edge, np.where(cover > 0, np.diff(edge, append=0), 0.0), first, last)


def _contested(problem: Problem, lane: int, rivals: Indices) -> list[Indices]:
    """For each resource, the windows that can carry something and have a rival."""
    matters = (problem.candidates_to > problem.candidates_from) & (rivals > 0) & (problem.resource[lane] != NONE)
    windows = problem.lane_order[lane][matters[problem.lane_order[lane]]]
    return np.split(windows, np.flatnonzero(np.diff(problem.resource[lane][windows])) + 1) if len(windows) else []


def _grid(begin: Millis, end: Millis, cells: float) -> Offsets:
    """Edges that cover each span. They are multiples of a power of two, so that overlapping spans share them."""
    shift = np.maximum(np.frexp((end - begin) / cells)[1] - 1, 0).astype(np.int64)
    low, high = begin >> shift, -(-end >> shift)
    counts = high - low + 1
    multiples: Offsets = np.repeat(low - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    return multiples << np.repeat(shift, counts).astype(np.int64)
