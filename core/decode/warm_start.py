"""What is still valid of an earlier schedule, as a permutation to start a search from."""

import logging
import os
from pathlib import Path

import numpy as np

from skerry.core.arrays import Flags, Indices, Offsets
from skerry.core.check.saturation import milliseconds_to_send
from skerry.core.decode.decoder import Permutation, decode, evaluate
from skerry.core.formats.schedules import ScheduleFile, read_schedule
from skerry.core.formats.tables.columns import DETECT, Conventions
from skerry.core.formats.tables.faults import listed
from skerry.core.model.instance import Instance
from skerry.core.model.problem import Problem
from skerry.core.model.schedule import Schedule

log = logging.getLogger("skerry")


def warm_start(
    instance: Instance, problem: Problem, path: str | os.PathLike[str], conventions: Conventions = DETECT
) -> Permutation:
    """It decodes to every task of a schedule that is feasible. Of any other, it logs what is dropped and why."""
    file = read_schedule(Path(path), instance, conventions)
    earlier = Schedule(file.schedule.task, _find_windows(instance, file), file.schedule.start, file.schedule.end)
    faults = _faults(instance, earlier)
    valid = ~np.logical_or.reduce(list(faults.values()))
    kept = Schedule(earlier.task[valid], earlier.window[valid], earlier.start[valid], earlier.end[valid])
    permutation = _best_permutation(problem, kept)

    # The last entry answers for row -1.
    sent = np.append(decode(problem, permutation).window_of >= 0, False)
    faults["its window no longer has room for it"] = valid
    _tell(file, faults, valid & sent[earlier.task])
    return permutation


def _find_windows(instance: Instance, file: ScheduleFile) -> Indices:
    """Windows that were predicted again may have other names, so the satellite, antenna and time have the last word."""
    windows, earlier = instance.windows, file.schedule
    if not len(windows):
        return earlier.window
    rows = np.flatnonzero((earlier.task >= 0) & (file.antenna >= 0))
    antennas = np.int64(len(instance.antennas))
    link = windows.satellite * antennas + windows.antenna
    wanted = instance.tasks.satellite[earlier.task[rows]] * antennas + file.antenna[rows]
    start, end = earlier.start[rows], earlier.end[rows]

    def matches(window: Indices | Offsets) -> Flags:
        overlaps = (windows.start[window] <= end) & (start <= windows.end[window])
        return np.asarray((window >= 0) & (link[window] == wanted) & overlaps)

    order = np.argsort(link, kind="stable")
    opened = np.searchsorted(windows.start, end, side="right")
    latest = order[np.searchsorted(link[order] * len(order) + order, wanted * len(order) + opened) - 1]
    found = earlier.window.copy()
    found[rows] = np.where(matches(latest) & ~matches(found[rows]), latest, found[rows])
    return found


def _faults(instance: Instance, earlier: Schedule) -> dict[str, Flags]:
    """The rows that cannot stay in their window, whatever the others do."""
    tasks, windows, listing = instance.tasks, instance.windows, instance.listing
    known = np.flatnonzero((earlier.task >= 0) & (earlier.window >= 0))
    task, window = earlier.task[known], earlier.window[known]
    fine = (tasks.release[task] <= windows.start[window]) & (windows.end[window] <= tasks.deadline[task])
    fine &= tasks.satellite[task] == windows.satellite[window]
    if listing is not None:
        scale = np.int64(len(tasks))
        fine &= np.isin(window * scale + task, listing.window * scale + listing.task)
    eligible, first = np.zeros((2, len(earlier)), np.bool_)
    eligible[known[fine]] = True
    first[known[fine][np.unique(task[fine], return_index=True)[1]]] = True
    return {
        "it is not in the instance": earlier.task < 0,
        "its window is not in the instance": earlier.window < 0,
        "it is not eligible for its window": ~eligible,
        "it is sent twice": ~first,
    }


def _best_permutation(problem: Problem, kept: Schedule) -> Permutation:
    """Where tasks have grown, their contact may push the next one aside or keep to its old length. Try both."""
    if not len(kept):
        return _permutation(problem, kept.task, kept.window)
    start, end = np.full(len(problem.opens), kept.start.max()), np.full(len(problem.opens), kept.end.min())
    np.minimum.at(start, kept.window, kept.start)
    np.maximum.at(end, kept.window, kept.end)
    density_rank = np.argsort(problem.densest_first)[kept.task]
    order = np.lexsort((density_rank, kept.window, end[kept.window], start[kept.window]))
    task, window = kept.task[order], kept.window[order]

    old_length = (end - start)[window]
    length = np.minimum(milliseconds_to_send(problem.size[task], problem.rate[window]), old_length + 1)
    before = np.cumsum(length) - length
    contact_begins = np.maximum.accumulate(np.where(np.diff(window, prepend=-1) != 0, np.arange(len(task)), 0))
    within = before + length - before[contact_begins] <= old_length
    whole = _permutation(problem, task, window)
    if within.all():
        return whole
    trimmed = _permutation(problem, task[within], window[within])
    return max(whole, trimmed, key=lambda permutation: evaluate(problem, permutation).value)


def _permutation(problem: Problem, task: Indices, window: Indices) -> Permutation:
    """The other tasks; then each contact, in the order given, with its tasks; then the other windows."""
    tasks = len(problem.size)
    begins = np.flatnonzero(np.diff(window, prepend=-1))
    others = problem.densest_first[~np.isin(problem.densest_first, task)]
    idle = np.flatnonzero(np.bincount(window, minlength=len(problem.opens)) == 0)
    return np.concatenate([others, np.insert(task, begins, tasks + window[begins]), tasks + idle], dtype=np.int32)


def _tell(file: ScheduleFile, faults: dict[str, Flags], sent: Flags) -> None:
    origin, names, dropped = file.table.origin, file.names("task"), ~sent
    log.info(f"Starting from {origin}: {sent.sum():,} of its {len(sent):,} tasks are kept.")
    for fault, flagged in faults.items():
        if len(rows := np.flatnonzero(flagged & dropped)):
            log.warning(f"{origin}: dropped {listed(names.take(rows).to_pylist())}: {fault}.")
        dropped &= ~flagged
