"""Estimates of what a window would be worth, by the time that it gets."""

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.problem import NONE, Problem, candidates, options
from skerry.islands.rng import uniform
from skerry.islands.search.draft import Draft, size_of
from skerry.islands.search.workbench import BUCKETS, Workbench

REHOMING_MARKUP = 1.3  # other contacts take in a displaced task at more than their price: they must drop better ones
JITTER = 4.5  # temperatures; it lets nearly equal plans take turns

_BUCKET_OF_ONE = (127 << 3) - BUCKETS // 2


@step
def draw_curve(problem: Problem, draft: Draft, bench: Workbench, stage: int, cell: int) -> None:
    """A fractional knapsack for each number of cells, in units of a typical task's value."""
    tasks, contact = draft.tasks, draft.contacts[bench.window[stage]]
    for bucket in range(BUCKETS):
        bench.bucket_size[bucket] = bench.bucket_value[bucket] = 0.0
    for task in candidates(problem, contact.window):
        record = tasks[task]
        _add(bench, 0.0 if record.holder == contact.window else record.size, record.offer)
    member = contact.weakest
    while member != NONE:  # its own are worth no more than what sending them elsewhere would cost
        record = tasks[member]
        elsewhere = np.inf
        for window in options(problem, member):
            if draft.contacts[window].linked and window != contact.window:
                elsewhere = min(elsewhere, draft.contacts[window].price)
        _add(bench, record.size, min(record.density, REHOMING_MARKUP * elsewhere))
        member = record.denser

    value = JITTER * bench.temperature * (uniform(bench.rng) - 0.5)
    filled, bucket, scale = 0.0, BUCKETS - 1, 1 / (bench.price * bench.size)
    for cells in range(bench.last_cell[stage] - bench.first_cell[stage] + 1):
        size = size_of(cells * cell - contact.setup, contact)
        while bucket >= 0 and filled + bench.bucket_size[bucket] <= size:
            filled, value, bucket = filled + bench.bucket_size[bucket], value + bench.bucket_value[bucket], bucket - 1
        if size <= 0:
            bench.curve[stage, cells] = -np.inf
        elif bucket < 0:
            bench.curve[stage, cells] = value * scale
        else:
            part = (size - filled) * bench.bucket_value[bucket] / bench.bucket_size[bucket]
            bench.curve[stage, cells] = (value + part) * scale


@inline
def _add(bench: Workbench, size: float, density: float) -> None:
    """In place of a sort: a float's leading bits are its logarithm, here with eight buckets to a doubling."""
    logarithm = np.float32(density / bench.price).view(np.int32) >> 20
    bucket = min(max(int(logarithm) - _BUCKET_OF_ONE, 0), BUCKETS - 1)
    bench.bucket_size[bucket] += size
    bench.bucket_value[bucket] += size * density
