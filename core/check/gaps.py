"""The gaps between the contacts of each satellite that has a `max_gap`."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Millis, Offsets
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import FAILED, Contacts


class Gaps(NamedTuple):
    row: Offsets  # This is a row of the instance's `gap_limits`.
    start: Millis
    end: Millis


def gaps_between(instance: Instance, contacts: Contacts, since: int = -NEVER) -> Gaps:
    """Return the times in which a satellite has no contact that counts, by satellite and time.

    Those that have ended by `since`, or before the first window opens, are left out.
    """
    limits = instance.gap_limits
    windows = instance.windows
    found = [np.zeros((3, 0), np.int64)]
    order = np.lexsort((contacts.start, contacts.satellite))
    order = order[(contacts.status[order] != FAILED) & (contacts.satellite[order] >= 0)]
    owners = contacts.satellite[order]
    opens = windows.start.min(initial=NEVER)
    closes = windows.end.max(initial=-NEVER)
    for row, satellite in enumerate(limits.satellite if len(windows) else ()):
        own = order[owners.searchsorted(satellite) : owners.searchsorted(satellite, "right")]
        own = own[contacts.end[own] - contacts.start[own] >= limits.ttc_length[row]]
        first = limits.last_contact[row]
        if first == -NEVER:  # A frozen contact may have ended before the first window opens.
            first = min(opens, contacts.end[own].min(initial=NEVER))
        start = np.maximum.accumulate(np.append(first, contacts.end[own]))
        end = np.minimum(np.append(contacts.start[own], closes), closes)
        is_listed = (start < end) & (end > since) & (end >= opens)
        found.append(np.stack([np.full(len(start), row), start, end])[:, is_listed])
    return Gaps(*np.hstack(found))
