"""Which task may go in which window, and how long it takes there, as the checker reads the model."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.instance import NEVER, Instance

ELIGIBLE, OTHER_SATELLITE, BEFORE_RELEASE, AFTER_DEADLINE, OTHER_BAND, UNLISTED = range(6)


class Columns(NamedTuple):
    """What kernels need of an instance's tasks and windows."""

    on_board: Indices
    size: Floats
    min_piece: Floats
    release: Millis
    deadline: Millis
    band: Offsets
    satellite: Indices
    opens: Millis
    closes: Millis
    rate: Floats
    bands: Offsets
    mid_pass: bool


def columns_of(instance: Instance) -> Columns:
    tasks, windows = instance.tasks, instance.windows
    of_tasks = tasks.satellite, tasks.size, tasks.min_piece, tasks.release, tasks.deadline, tasks.band
    return Columns(
        *of_tasks, windows.satellite, windows.start, windows.end, windows.rate, windows.bands, instance.mid_pass
    )


def judge_pairs(
    instance: Instance, task: Indices, window: Indices, size: Floats | None = None
) -> tuple[Offsets, Millis]:
    """For each pair: `ELIGIBLE` or the first thing against it, and the time that it takes to send all or `size`."""
    task_rows, window_rows = task.astype(np.int64), window.astype(np.int64)
    verdict, needed = _judge_pairs(
        columns_of(instance), task_rows, window_rows, np.array(instance.tasks.size[task] if size is None else size)
    )
    if (listing := instance.listing) is not None:
        listed = np.isin(window_rows << 32 | task_rows, listing.window.astype(np.int64) << 32 | listing.task)
        verdict[(verdict == ELIGIBLE) & ~listed] = UNLISTED
    return verdict, needed


@inline
def released_by(columns: Columns, window: int) -> int:
    return int(columns.closes[window] if columns.mid_pass else columns.opens[window])


@inline
def time_in_life(columns: Columns, task: int, window: int) -> int:
    """Return how much of a window lies between a task's release and its deadline."""
    return int(min(columns.closes[window], columns.deadline[task]) - max(columns.opens[window], columns.release[task]))


@inline
def verdict_on(columns: Columns, task: int, window: int) -> int:
    """But for the eligibility table, which `judge_pairs` adds."""
    if columns.on_board[task] != columns.satellite[window]:
        return OTHER_SATELLITE
    if released_by(columns, window) < columns.release[task]:
        return BEFORE_RELEASE
    if (columns.opens if columns.mid_pass else columns.closes)[window] > columns.deadline[task]:
        return AFTER_DEADLINE
    return ELIGIBLE if columns.band[task] & columns.bands[window] else OTHER_BAND


@inline
def time_to_send(columns: Columns, size: float, window: int) -> int:
    """Rounded up to a millisecond, but not for the last bits of a floating-point quotient."""
    return int(np.ceil(min(size * 1000.0 / columns.rate[window], float(NEVER)) - 1e-6))


@kernel
def _judge_pairs(columns: Columns, task: Offsets, window: Offsets, size: Floats) -> tuple[Offsets, Millis]:
    verdict, needed = np.empty(len(task), np.int64), np.empty(len(task), np.int64)
    for pair in range(len(task)):
        verdict[pair] = verdict_on(columns, task[pair], window[pair])
        needed[pair] = time_to_send(columns, size[pair], window[pair])
    return verdict, needed
