"""The dynamic programme that shares a span's cells among windows, each of which is a stage with a curve of values."""

import numpy as np

from skerry.core.jit import step
from skerry.islands.search.workbench import Workbench


@step
def share_cells(bench: Workbench, stages: int, cells: int) -> None:
    """Mark the stages of the best sequence as chosen, and narrow their first and last cells to what each gets."""
    for cell in range(cells + 1):
        bench.best[0, cell] = 0.0
    for stage in range(stages):
        _extend(bench, stage, cells)

    end = cells
    for stage in range(stages - 1, -1, -1):
        without, with_it = bench.best[stage], bench.best[stage + 1]
        bench.chosen[stage] = with_it[end] > without[end]
        if bench.chosen[stage]:
            while end > bench.last_cell[stage] or with_it[end - 1] >= with_it[end]:
                end -= 1
            best_start, best_value = end, -np.inf
            for start in range(bench.first_cell[stage], end):
                if without[start] + bench.curve[stage, end - start] > best_value:
                    best_start, best_value = start, without[start] + bench.curve[stage, end - start]
            bench.first_cell[stage], bench.last_cell[stage], end = best_start, end, best_start


@step
def _extend(bench: Workbench, stage: int, cells: int) -> None:
    without, with_it, curve = bench.best[stage], bench.best[stage + 1], bench.curve[stage]
    first, last = bench.first_cell[stage], bench.last_cell[stage]
    for cell in range(cells + 1):
        with_it[cell] = without[cell]
    for start in range(first, last):
        base = without[start]
        if start == first or base > without[start - 1]:  # a later start for nothing cannot be better
            ends = with_it[start : last + 1]
            for length in range(len(ends)):
                ends[length] = max(ends[length], base + curve[length])
    for cell in range(last + 1, cells + 1):
        if with_it[cell] >= with_it[last]:
            break
        with_it[cell] = with_it[last]
