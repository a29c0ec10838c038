"""Estimates of what a span would be worth, by the time that it gets."""

from typing import Any

import numpy as np

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.schedule.draft import Draft, size_of, time_allowed
from skerry.islands.search.guide import candidates, denser_by, money_loss
from skerry.islands.search.rng import uniform
from skerry.islands.search.scratch import BUCKETS, Scratch
from skerry.islands.search.tuning import RESEQUENCING

_BUCKET_OF_ONE = (127 << 3) - BUCKETS // 2


@step
def draw_curve(draft: Draft, scratch: Scratch, stage: int, cell: int) -> None:
    """Fill in a stage's curve: a fractional knapsack for each number of cells, in units of a typical task's value."""
    tasks = draft.tasks
    contact = draft.contacts[scratch.span[stage]]
    per_price = np.float32(1 / scratch.price)
    paid = money_loss(draft, contact.span)
    for bucket in range(BUCKETS):
        scratch.bucket_size[bucket] = scratch.bucket_value[bucket] = 0.0
    for task in candidates(draft, contact.span):
        record = tasks[task]
        offer = max(record.offer + denser_by(draft, record, contact.span) - paid, np.float32(0.0))
        _add(scratch, 0.0 if record.holder == contact.span else record.size, offer * per_price)
    member = contact.weakest
    while member != NONE:
        record = tasks[member]
        _add(scratch, record.size, max(record.need - paid, np.float32(0.0)) * per_price)
        member = record.denser

    value = (RESEQUENCING.jitter * scratch.temperature * (uniform(scratch.rng) - 0.5) - scratch.cost[stage]) * per_price
    most = contact.load + time_allowed(draft, contact) + cell
    filled = 0.0
    bucket = BUCKETS - 1
    scale = 1 / scratch.size
    for cells in range(scratch.last_cell[stage] - scratch.first_cell[stage] + 1):
        size = size_of(min(cells * cell - contact.turnaround, most), contact)
        while bucket >= 0 and filled + scratch.bucket_size[bucket] <= size:
            filled += scratch.bucket_size[bucket]
            value += scratch.bucket_value[bucket]
            bucket -= 1
        if size <= 0 or (cells + 0.5) * cell - contact.turnaround < contact.least:
            scratch.curve[stage, cells] = -np.inf
        elif bucket < 0:
            scratch.curve[stage, cells] = value * scale
        else:
            part = (size - filled) * scratch.bucket_value[bucket] / scratch.bucket_size[bucket]
            scratch.curve[stage, cells] = (value + part) * scale


@inline
def _add(scratch: Scratch, size: float, density: Any) -> None:
    """Add a task to the bucket of its density. A float's leading bits are its logarithm, so no sort is needed."""
    logarithm = np.float32(density).view(np.int32) >> 20
    bucket = min(max(int(logarithm) - _BUCKET_OF_ONE, 0), BUCKETS - 1)
    scratch.bucket_size[bucket] += size
    scratch.bucket_value[bucket] += size * min(density, 1e30)  # That of a task with no size may overflow.
