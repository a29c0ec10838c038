"""Worth and cost as a result states them, from the instance alone. The search's are in `core/rules/`."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, read_only
from skerry.core.errors import InputError
from skerry.core.model.instance import NEVER, Antennas, Instance, Windows
from skerry.core.model.plan import Past, Schedule
from skerry.core.warnings import warn

MINUTE = 60_000
DOUBT = 1e-9  # relative; by so much, sizes that add up may seem not to

LARGEST = 1e30
"""That a charge, or all the money times its weight, may come to. The search sums some in single precision."""


class Terms(NamedTuple):
    """What a run holds money and changes to be worth, and how much it may spend."""

    cost_weight: float = 0.0
    budget: float = math.inf
    change_cost: float = 0.0


NO_TERMS = Terms()


def terms_for(instance: Instance, cost_weight: float | None, budget: float | None, change_cost: float) -> Terms:
    """Raises `InputError` for a weight that would overflow."""
    windows = instance.windows
    if not instance.has_costs:
        for option in ["--budget"] * (budget is not None) + ["--cost-weight"] * bool(cost_weight):
            warn(f"{option} changes nothing, since no antenna or window has a cost_per_pass or cost_per_minute.")
    elif cost_weight:
        most = float(cost_at(windows, np.arange(len(windows), dtype=np.int32), windows.end - windows.start).sum())
        if cost_weight * most > LARGEST:
            raise InputError(f"--cost-weight {cost_weight:g} would overflow. Give {LARGEST / most:.0e} or less.")
    return Terms(cost_weight or 0.0, math.inf if budget is None else budget, change_cost)


def require_prices(instance: Instance, budget: float | None) -> None:
    """Refuse a budget that the user has just given, if there is nothing to count against it."""
    if budget is not None and budget < math.inf and not instance.has_prices:
        raise InputError(
            "--budget cannot be kept, since no table says what a contact costs. "
            "Give the antennas or the windows a cost_per_pass or a cost_per_minute, or leave the option out."
        )


def worth_at(instance: Instance, task: Indices, closes: Millis) -> Floats:
    """Of each task, in a window that closes then."""
    tasks = instance.tasks
    if not instance.has_half_lives:
        return tasks.priority[task]
    return np.asarray(
        tasks.priority[task] * 0.5 ** (np.maximum(closes - tasks.release[task], 0) / tasks.half_life[task])
    )


def with_rest(instance: Instance, past: Past) -> Instance:
    """In which a task that is half sent has the size of its rest."""
    if not len(past.unfinished):
        return instance
    tasks, size = instance.tasks, instance.tasks.size.copy()
    size[past.unfinished] -= past.size_sent(len(size))[past.unfinished]
    return replace(instance, tasks=replace(tasks, size=read_only(size, np.float64)))


def last_pieces(task: Indices | Offsets, end: Millis) -> Flags:
    order = np.lexsort((end, task))
    is_last = np.zeros(len(task), np.bool_)
    is_last[order[np.diff(task[order], append=-3) != 0]] = True
    return is_last


def worths_of(instance: Instance, schedule: Schedule, past: Past) -> Floats:
    """For each row. That of a task in pieces stands on the last, and is what it would be in its latest window."""
    closes = instance.windows.end[schedule.window]
    if not (instance.has_pieces or len(past.unfinished)):
        return worth_at(instance, schedule.task, closes)
    frozen, latest = past.frozen, np.full(len(instance.tasks), -NEVER)
    window = frozen.contacts.window[frozen.contact]
    known = (frozen.task >= 0) & (window >= 0)
    np.maximum.at(
        latest, np.append(schedule.task, frozen.task[known]), np.append(closes, instance.windows.end[window[known]])
    )
    return worth_at(instance, schedule.task, latest[schedule.task]) * last_pieces(schedule.task, schedule.end)


def latencies(instance: Instance, task: Indices, end: Millis) -> Floats:
    """Seconds from each task's release to that time, or NaN if it has none. An unknown task has none."""
    release = np.append(instance.tasks.release, [-NEVER, -NEVER])[task]
    return np.where(release > -NEVER, (end - release) / 1000, np.nan)


def cost_at(tariffs: Windows | Antennas, rows: Indices, length: Millis) -> Floats:
    """Return the cost of contacts of these lengths."""
    billed = rounded_up(length, tariffs.billing_step[rows])
    return np.asarray(tariffs.cost_per_pass[rows] + tariffs.cost_per_minute[rows] * billed / MINUTE)


def rounded_up(times: Millis, step: Millis) -> Millis:
    return np.asarray(-(-times // step) * step)


def rounded_down(times: Millis, step: Millis) -> Millis:
    return np.asarray(times // step * step)


def money(costs: Floats) -> float:
    """Their sum, without the last bits that would put it over a budget which it just meets."""
    return float(f"{math.fsum(costs.tolist()):.12g}")
