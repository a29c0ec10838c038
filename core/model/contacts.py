"""The contacts of a schedule: what an operator books."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.model.accounts import cost_at, rounded_down, rounded_up, worths_of
from skerry.core.model.instance import NEVER, UNNAMED, Instance
from skerry.core.model.plan import BOOKED, NO_PAST, PLANNED, Contacts, Past, Schedule
from skerry.core.rounding import tidy_sums


def contacts_of(instance: Instance, schedule: Schedule, past: Past = NO_PAST) -> Contacts:
    """In order of time: those that are frozen, booked or kept, and one for each other window that is used."""
    frozen = past.frozen.contacts
    windows, antennas, bookings, kept = instance.windows, instance.antennas, instance.bookings, schedule.kept
    start, end, status = np.full(len(windows), NEVER), np.full(len(windows), -NEVER), np.full(len(windows), PLANNED)
    np.minimum.at(start, schedule.window, schedule.start)
    np.maximum.at(end, schedule.window, schedule.end)
    sending = np.maximum(end - start, 0)
    is_used = start < NEVER
    step = antennas.time_step[windows.antenna]
    start = rounded_down(start, step)
    end = rounded_up(np.maximum(end, start + antennas.min_contact[windows.antenna]), step)
    if instance.has_own_contact_times and (given := schedule.contacts) is not None:
        start[given.window] = given.start
        end[given.window] = given.end
        is_used[given.window] = True
    start[kept.window], end[kept.window] = kept.start, kept.end
    start[bookings.window], end[bookings.window], status[bookings.window] = bookings.start, bookings.end, BOOKED
    status[frozen.window[frozen.window >= 0]] = PLANNED  # a booking that has begun is among the frozen already

    count, is_kept = (np.bincount(rows.window, minlength=len(windows)) for rows in (schedule, kept))
    used = np.flatnonzero(is_used | (is_kept > 0) | (status == BOOKED)).astype(np.int32)
    reference, booked = np.full(len(used), None), status[bookings.window] == BOOKED
    reference[used.searchsorted(bookings.window[booked])] = bookings.reference[booked]

    def total(terms: Floats) -> Floats:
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
            total(schedule.sizes(instance)),
            total(worths_of(instance, schedule, past)),
            status[used],
            cost_at(windows, used, end[used] - start[used]) * (end[used] > past.since),
            reference,
            is_kept[used] > 0,
            np.full(len(used), None),
        )
    )
    return both.take(np.lexsort((both.end, both.start)))


def fixed_contacts(instance: Instance, past: Past) -> Contacts:
    """Those that every schedule has, and pays for."""
    return contacts_of(instance, Schedule(*np.zeros((2, 0), np.int32), *np.zeros((2, 0), np.int64)), past)


def window_times(instance: Instance, contacts: Contacts) -> tuple[Millis, Millis]:
    """Return when each contact's window opens and closes, or its own times if the window has gone."""
    is_known = contacts.window >= 0
    opens = contacts.start.copy()
    closes = contacts.end.copy()
    opens[is_known] = instance.windows.start[contacts.window[is_known]]
    closes[is_known] = instance.windows.end[contacts.window[is_known]]
    return opens, closes


def following(earlier: Contacts, contacts: Contacts) -> Contacts:
    """Give each the name and reference of the earlier contact in its window. It is kept if it has that one's times."""
    coming = np.flatnonzero(~contacts.has_begun)
    _, was, rows = np.intersect1d(earlier.window, contacts.window[coming], return_indices=True)
    rows, reference, kept = coming[rows], contacts.reference.copy(), np.zeros(len(contacts), np.bool_)
    reference[rows] = np.where(reference[rows].astype(np.bool_), reference[rows], earlier.reference[was])
    kept[rows] = (earlier.start[was] == contacts.start[rows]) & (earlier.end[was] == contacts.end[rows])
    name = contacts.name.copy()
    name[rows] = earlier.name[was]
    return replace(contacts, reference=reference, kept=kept & (contacts.status == PLANNED), name=name)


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
