"""From an instance to a problem: find the eligible pairs, and the windows that compete for a lane."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets, read_only
from skerry.core.jit import kernel
from skerry.core.model.instance import Instance
from skerry.core.model.limits import require_room
from skerry.core.model.problem import NONE, Problem, transfer_time


class _Pairing(NamedTuple):
    """Window `w` may carry those of `pool[first[w]:last[w]]` that pass the tests of time and size."""

    pool: Indices
    first: Offsets
    last: Offsets
    size: Floats
    release: Millis
    deadline: Millis
    opens: Millis
    closes: Millis
    capacity: Millis
    rate: Floats


def index_instance(instance: Instance, parallel_downlinks: bool = False) -> Problem:
    """Raises `InputError`, before it allocates them, if the pairs are too many for Skerry or for this machine."""
    tasks, windows = instance.tasks, instance.windows
    setup = instance.antennas.setup[windows.antenna]
    candidate_offset, candidate = _find_candidates(instance, windows.end - windows.start - setup)
    option_offset, option = _transpose(candidate_offset, candidate, len(tasks))
    resource = np.stack([windows.antenna, np.full(len(windows), NONE) if parallel_downlinks else windows.satellite])
    lane_order, rivals_from, rivals_to = zip(*(_find_rivals(instance, lane) for lane in resource), strict=True)
    density = tasks.priority / np.maximum(tasks.size, 1e-100)
    return Problem(
        size=tasks.size,
        priority=tasks.priority,
        densest_first=read_only(np.argsort(-density, kind="stable"), np.int32),
        opens=windows.start,
        earliest=read_only(windows.start + setup, np.int64),
        closes=windows.end,
        setup=read_only(setup, np.int64),
        rate=windows.rate,
        resource=read_only(resource, np.int32),
        lane_order=read_only(lane_order, np.int32),
        rivals_from=read_only(rivals_from, np.int32),
        rivals_to=read_only(rivals_to, np.int32),
        candidate_offset=read_only(candidate_offset, np.int64),
        candidate=read_only(candidate, np.int32),
        option_offset=read_only(option_offset, np.int64),
        option=read_only(option, np.int32),
    )


def _find_candidates(instance: Instance, capacity: Millis) -> tuple[Offsets, Indices]:
    tasks, windows = instance.tasks, instance.windows
    pool, first, last = _pool_by_time(instance) if instance.listing is None else _pool_by_listing(instance)
    columns = pool, first, last, tasks.size, tasks.release, tasks.deadline, windows.start, windows.end
    pairing = _Pairing(*columns, capacity, windows.rate)

    # Counting every pair of a hopeless instance would take minutes, so a sample goes first.
    for stride in (max(1, len(windows) // 1000), 1):
        offset = _collect_pairs(pairing, stride, np.empty(0, np.int32))
        require_room(len(tasks), len(windows), int(offset[-1]) * stride)
    candidate = np.empty(offset[-1], np.int32)
    _collect_pairs(pairing, 1, candidate)
    return offset, candidate


def _pool_by_time(instance: Instance) -> tuple[Indices, Offsets, Offsets]:
    """Tasks are sorted by satellite and release, so those that a window may carry lie in one run."""
    tasks, windows = instance.tasks, instance.windows
    first, last = np.zeros(len(windows), np.int64), np.zeros(len(windows), np.int64)
    for group in _groups(windows.satellite):
        satellite = windows.satellite[group[0]]
        low, high = np.searchsorted(tasks.satellite, np.array([satellite, satellite + 1], np.int32))
        first[group] = low + np.searchsorted(np.maximum.accumulate(tasks.deadline[low:high]), windows.end[group])
        last[group] = low + np.searchsorted(tasks.release[low:high], windows.start[group], side="right")
    return np.arange(len(tasks), dtype=np.int32), first, last


def _pool_by_listing(instance: Instance) -> tuple[Indices, Offsets, Offsets]:
    listing = instance.listing
    assert listing is not None
    on_board = instance.tasks.satellite[listing.task] == instance.windows.satellite[listing.window]
    offset = np.searchsorted(listing.window[on_board], np.arange(len(instance.windows) + 1))
    return listing.task[on_board], offset[:-1], offset[1:]


@kernel
def _collect_pairs(pairing: _Pairing, stride: int, found: Indices) -> Offsets:
    """Count the pairs of every `stride`-th window, and write them to `found` unless it is empty."""
    offset = np.zeros(len(pairing.opens) + 1, np.int64)
    count = 0
    for window in range(0, len(pairing.opens), stride):
        for position in range(pairing.first[window], pairing.last[window]):
            task = pairing.pool[position]
            if pairing.deadline[task] < pairing.closes[window] or pairing.release[task] > pairing.opens[window]:
                continue
            if transfer_time(pairing.size[task], pairing.rate[window]) <= pairing.capacity[window]:
                if len(found):
                    found[count] = task
                count += 1
        offset[window + 1] = count
    offset[-1] = count
    return offset


@kernel
def _transpose(candidate_offset: Offsets, candidate: Indices, tasks: int) -> tuple[Offsets, Indices]:
    offset = np.zeros(tasks + 2, np.int64)  # one ahead, so that filling leaves each entry at its list's start
    for task in candidate:
        offset[task + 2] += 1
    for task in range(tasks):
        offset[task + 2] += offset[task + 1]
    option = np.empty(len(candidate), np.int32)
    for window in range(len(candidate_offset) - 1):
        for position in range(candidate_offset[window], candidate_offset[window + 1]):
            task = candidate[position]
            option[offset[task + 1]] = window
            offset[task + 1] += 1
    return offset[:-1], option


def _find_rivals(instance: Instance, resource: Indices) -> tuple[Offsets, Offsets, Offsets]:
    windows = instance.windows
    first, last = np.zeros(len(windows), np.int64), np.zeros(len(windows), np.int64)
    position = 0
    for group in _groups(resource):
        if resource[group[0]] != NONE:
            start, end = windows.start[group], windows.end[group]
            first[group] = position + np.searchsorted(np.maximum.accumulate(end), start)
            last[group] = position + np.searchsorted(start, end, side="right")
        position += len(group)
    return np.argsort(resource, kind="stable"), first, last


def _groups(keys: Indices) -> list[Offsets]:
    """The rows that share each key, in order of key and row."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
