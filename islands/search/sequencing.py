"""The dynamic programme that shares an interval's cells among spans, each a stage with a curve of values."""

import numpy as np

from skerry.core.jit import step
from skerry.islands.search.scratch import Scratch


@step
def share_cells(scratch: Scratch, stages: int, cells: int) -> None:
    """Mark the stages of the best sequence as chosen, and narrow their first and last cells to what each gets."""
    for cell in range(cells + 1):
        scratch.best[0, cell] = 0.0
    for stage in range(stages):
        _extend(scratch, stage, cells)

    end = cells
    for stage in range(stages - 1, -1, -1):
        without = scratch.best[stage]
        with_it = scratch.best[stage + 1]
        scratch.chosen[stage] = with_it[end] > without[end]
        if scratch.chosen[stage]:
            while end > scratch.last_cell[stage] or with_it[end - 1] >= with_it[end]:
                end -= 1
            best_start = end
            best_value = -np.inf
            for start in range(scratch.first_cell[stage], end):
                if without[start] + scratch.curve[stage, end - start] > best_value:
                    best_start = start
                    best_value = without[start] + scratch.curve[stage, end - start]
            scratch.first_cell[stage] = best_start
            scratch.last_cell[stage] = end
            end = best_start


@step
def _extend(scratch: Scratch, stage: int, cells: int) -> None:
    without = scratch.best[stage]
    with_it = scratch.best[stage + 1]
    curve = scratch.curve[stage]
    first = scratch.first_cell[stage]
    last = scratch.last_cell[stage]
    for cell in range(cells + 1):
        with_it[cell] = without[cell]
    for start in range(first, last):
        base = without[start]
        if start == first or base > without[start - 1]:  # A later start for nothing cannot be better.
            ends = with_it[start : last + 1]
            for length in range(len(ends)):
                ends[length] = max(ends[length], base + curve[length])
    for cell in range(last + 1, cells + 1):
        if with_it[cell] >= with_it[last]:
            break
        with_it[cell] = with_it[last]
