"""The contacts of a schedule: what an operator books."""

from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.model.instance import Instance
from skerry.core.model.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Contacts:
    """A row for each window that is used, in order of time."""

    window: Indices
    setup_start: Millis
    start: Millis
    end: Millis
    tasks: Offsets
    size: Floats
    value: Floats

    def __len__(self) -> int:
        return len(self.window)


def contacts_of(instance: Instance, schedule: Schedule) -> Contacts:
    windows = len(instance.windows)
    start, end = np.full(windows, np.iinfo(np.int64).max), np.full(windows, np.iinfo(np.int64).min)
    np.minimum.at(start, schedule.window, schedule.start)
    np.maximum.at(end, schedule.window, schedule.end)
    count = np.bincount(schedule.window, minlength=windows)
    used = np.flatnonzero(count).astype(np.int32)
    used = used[np.lexsort((end[used], start[used]))]

    def total(per_task: Floats) -> Floats:
        return np.bincount(schedule.window, per_task[schedule.task], windows)[used].astype(np.float64)

    setup = instance.antennas.setup[instance.windows.antenna[used]]
    size, value = total(instance.tasks.size), total(instance.tasks.priority)
    return Contacts(used, start[used] - setup, start[used], end[used], count[used], size, value)
