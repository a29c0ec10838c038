"""The contacts of a schedule: what an operator books."""

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Floats, Indices
from skerry.core.model.instance import NEVER, UNNAMED, Instance
from skerry.core.model.plan import BOOKED, NO_CONTACTS, PLANNED, Contacts
from skerry.core.model.schedule import Schedule
from skerry.core.rounding import tidy_sums


def contacts_of(instance: Instance, schedule: Schedule, frozen: Contacts = NO_CONTACTS) -> Contacts:
    """In order of time: those that are frozen, the bookings, and one for each other window that is used."""
    windows, antennas, bookings = instance.windows, instance.antennas, instance.bookings
    start, end, status = np.full(len(windows), NEVER), np.full(len(windows), -NEVER), np.full(len(windows), PLANNED)
    np.minimum.at(start, schedule.window, schedule.start)
    np.maximum.at(end, schedule.window, schedule.end)
    sending = np.maximum(end - start, 0)
    end = np.maximum(end, start + antennas.min_contact[windows.antenna])
    start[bookings.window], end[bookings.window], status[bookings.window] = bookings.start, bookings.end, BOOKED
    status[frozen.window[frozen.window >= 0]] = PLANNED  # a booking that has begun is among the frozen already

    count = np.bincount(schedule.window, minlength=len(windows))
    used = np.flatnonzero((count > 0) | (status == BOOKED)).astype(np.int32)

    def total(per_task: Floats) -> Floats:
        terms = per_task[schedule.task]
        return tidy_sums(np.bincount(schedule.window, terms, len(windows))[used], terms)

    antenna = windows.antenna[used]
    both = frozen.joined(
        Contacts(
            names_of(instance, used),
            used,
            windows.satellite[used],
            antenna,
            start[used] - antennas.setup[antenna],
            start[used],
            end[used],
            sending[used],
            count[used],
            total(instance.tasks.size),
            total(instance.tasks.priority),
            status[used],
        )
    )
    return both.take(np.lexsort((both.end, both.start)))


def names_of(instance: Instance, window: Indices) -> pa.Table:
    windows = instance.windows
    return pa.table(
        {
            "window": windows.name.take(window),
            "satellite": satellite_names(instance, windows.satellite[window]),
            "antenna": instance.antennas.name.take(windows.antenna[window]),
        }
    )


def satellite_names(instance: Instance, satellite: Indices) -> pa.Array:
    return instance.satellites.cast(pa.string()).take(pa.array(satellite, mask=satellite == UNNAMED))
