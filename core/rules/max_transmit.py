"""The rule of `max_transmit`: a satellite's contacts in any period together last at most so long.

There is a row of the ledger for each moment at which one of its windows opens. A contact draws its length on the rows
of one period from the opening of its own window.
"""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.model.contacts import window_times
from skerry.core.model.instance import Instance
from skerry.core.model.plan import Contacts
from skerry.core.rules.ledger import Limit, taken_at


def limit(instance: Instance, window: Indices, fixed: Contacts) -> Limit | None:
    """`window` is that of each span, and `fixed` are the contacts that every schedule has."""
    limits = instance.limits
    is_limited = np.isfinite(limits.max_transmit)
    if not is_limited.any():
        return None
    sender = instance.windows.satellite[window]
    is_booked = np.isin(window, instance.bookings.window)  # A booking is among the fixed contacts.
    fixed_opens, _ = window_times(instance, fixed)
    first, last = np.zeros((2, len(window)), np.int64)
    capacities = []
    rows = 0
    for row in np.flatnonzero(is_limited):
        period = limits.period[row]
        spans = np.flatnonzero(sender == limits.satellite[row])
        own = fixed.satellite == limits.satellite[row]
        opens = instance.windows.start[window[spans]]
        moments = np.unique(np.append(opens, fixed_opens[own]))
        first[spans] = rows + moments.searchsorted(opens)
        last[spans] = rows + moments.searchsorted(opens + period * ~is_booked[spans])
        taken = taken_at(moments, fixed_opens[own], fixed_opens[own] + period, (fixed.end - fixed.start)[own])
        capacities.append(limits.max_transmit[row] - taken)
        rows += len(moments)
    return Limit(np.concatenate(capacities), first, last, per_ms=1.0, is_shared=False)
