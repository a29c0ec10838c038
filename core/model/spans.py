"""The time in which each window may send, which is all that the search and the bound know of an operator's rules."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.limits import require_room
from skerry.core.model.accounts import rounded_down, rounded_up
from skerry.core.model.instance import NEVER, UNNAMED, Instance, Windows
from skerry.core.model.overlaps import Owned, meeting, remainders
from skerry.core.model.plan import NO_CONTACTS, NO_PAST, NO_PLAN, Contacts, Past, Plan

_Times = Windows | Contacts
_Blocks = tuple[Offsets, Millis, Millis]
"""Rows of those, each with the start and end of a time in which it cannot send."""


class Spans(NamedTuple):
    """A row for each span. A window may have none, or several, of which at most one holds a contact."""

    window: Indices  # ascending
    earliest: Millis  # when a contact can start, after its set-up
    closes: Millis
    turnaround: Millis  # from one contact's end to the next one's start; the same for all spans of an antenna
    least: Millis  # the shortest contact
    step: Millis  # A contact starts and ends on multiples of this, and so do the three times above.
    fee: Floats  # charged to the search for using the span or, if negative, for leaving it unused
    is_kept: Flags  # whether it is an earlier contact, to the millisecond. It is then its window's first span


def usable_spans(
    instance: Instance,
    parallel_downlinks: bool = False,
    past: Past = NO_PAST,
    earlier: Plan = NO_PLAN,
    change_cost: float = 0.0,
) -> Spans:
    """`earlier` is the part of a plan that is still to come. Raises `InputError` for bookings that cannot be kept."""
    windows, antennas, bookings = instance.windows, instance.antennas, instance.bookings
    bookings.require_allowed(parallel_downlinks, past.now)
    setup, least = antennas.setup[windows.antenna], antennas.min_contact[windows.antenna]
    earliest, closes = np.maximum(windows.start, past.now) + setup, windows.end.copy()
    fee = np.full(len(windows), change_cost)
    # To move a contact is one change, as to cancel it is.
    fee[earlier.contacts.window[earlier.contacts.window >= 0]] = 0.0

    booked = bookings.window
    earliest[booked] = np.maximum(windows.start[booked], bookings.start)
    closes[booked] = np.minimum(windows.end[booked], bookings.end)
    least[booked] = fee[booked] = 0
    step = antennas.time_step[windows.antenna]
    step[booked] = 1

    window, kept = np.arange(len(windows)), NO_CONTACTS
    if change_cost:
        kept = _keepable(instance, past, earlier.contacts)
    if len(instance.outages) or len(bookings) or past.now > -NEVER:
        is_open = np.ones(len(windows), np.bool_)
        is_open[booked[bookings.start - setup[booked] < past.now]] = False
        is_open[past.frozen.contacts.window[past.frozen.contacts.window >= 0]] = False
        blocks = _all_blocks(instance, windows, past, parallel_downlinks)
        window, earliest, closes = _between(blocks, np.flatnonzero(is_open), booked, earliest, closes)
        fits = closes - earliest >= least[window]
        window, earliest, closes = window[fits], earliest[fits], closes[fits]

        is_free = is_open[kept.window]
        for row, start, end in _all_blocks(instance, kept, past, parallel_downlinks):
            is_free[row[(start < kept.end[row]) & (kept.start[row] < end)]] = False
        kept = kept.take(np.flatnonzero(is_free))

    if instance.has_steps:
        earliest = rounded_up(earliest, step[window])
        closes = rounded_down(closes, step[window])
        least = rounded_up(least, step)

    def with_kept(column: np.ndarray, of_kept: np.ndarray | float) -> np.ndarray:
        return np.insert(column, window.searchsorted(kept.window), of_kept)

    origin = with_kept(window, kept.window).astype(np.int32)
    return Spans(
        origin,
        with_kept(earliest, kept.start),
        with_kept(closes, kept.end),
        _turnarounds(instance, kept)[windows.antenna[origin]],
        with_kept(least[window], kept.end - kept.start),
        with_kept(step[window], 1),
        with_kept(fee[window], -change_cost),
        with_kept(np.zeros(len(window), np.bool_), True),
    )


def _turnarounds(instance: Instance, kept: Contacts) -> Millis:
    """Return each antenna's. Between contacts that all lie on its steps, it takes whole steps."""
    antennas = instance.antennas
    step = antennas.time_step.copy()
    step[kept.antenna] = step[instance.windows.antenna[instance.bookings.window]] = 1
    return rounded_up(antennas.setup + antennas.min_gap, step)


def _keepable(instance: Instance, past: Past, earlier: Contacts) -> Contacts:
    """By window, and but for what blocks them. Like a booking, such a contact need only overlap its window."""
    windows, antennas = instance.windows, instance.antennas
    window, rows = np.unique(earlier.window, return_index=True)
    own = earlier.take(rows[(window >= 0) & ~np.isin(window, instance.bookings.window)])
    own = replace(own, satellite=windows.satellite[own.window], antenna=windows.antenna[own.window])
    stands = (own.start < windows.end[own.window]) & (windows.start[own.window] < own.end)
    stands &= own.end - own.start >= antennas.min_contact[own.antenna]
    stands &= own.start - antennas.setup[own.antenna] >= past.now
    return own.take(np.flatnonzero(stands))


def _all_blocks(instance: Instance, times: _Times, past: Past, parallel_downlinks: bool) -> list[_Blocks]:
    frozen = past.frozen.contacts
    return [*_outage_blocks(instance, times), *_contact_blocks(instance, times, frozen, parallel_downlinks)]


def _outage_blocks(instance: Instance, times: _Times) -> Iterator[_Blocks]:
    outages = instance.outages
    whole = outages.satellite == UNNAMED
    antenna = outages.antenna[whole]
    start, end = outages.start[whole], outages.end[whole] + instance.antennas.setup[antenna]
    yield _blocks(instance, times, times.antenna, (antenna, start, end))

    antenna, start, end = outages.antenna[~whole], outages.start[~whole], outages.end[~whole]
    row, cut = _cuts(instance, times, times.satellite, (outages.satellite[~whole], start, end))
    applies = (antenna[row] == UNNAMED) | (antenna[row] == times.antenna[cut])
    yield cut[applies], start[row[applies]], end[row[applies]]


def _contact_blocks(instance: Instance, times: _Times, frozen: Contacts, parallel_downlinks: bool) -> Iterator[_Blocks]:
    """The time that bookings and frozen contacts take from other windows."""
    windows, antennas, bookings = instance.windows, instance.antennas, instance.bookings
    antenna, satellite = windows.antenna[bookings.window], windows.satellite[bookings.window]
    for on, sender, setup_start, start, end in (
        (antenna, satellite, bookings.start - antennas.setup[antenna], bookings.start, bookings.end),
        (frozen.antenna, frozen.satellite, frozen.setup_start, frozen.start, frozen.end),
    ):
        known = on >= 0
        gap, setup = antennas.min_gap[on[known]], antennas.setup[on[known]]
        yield _blocks(instance, times, times.antenna, (on[known], setup_start[known] - gap, end[known] + gap + setup))
        known = (sender >= 0) & (not parallel_downlinks)
        yield _blocks(instance, times, times.satellite, (sender[known], start[known], end[known]))


def _blocks(instance: Instance, times: _Times, owner: Indices, busy: Owned) -> _Blocks:
    row, cut = _cuts(instance, times, owner, busy)
    return cut, busy[1][row], busy[2][row]


def _cuts(instance: Instance, times: _Times, owner: Indices, busy: Owned) -> tuple[Offsets, Offsets]:
    has_room = partial(require_room, len(instance.tasks), len(instance.windows))
    return meeting(busy, (owner, times.start, times.end), has_room)


def _between(blocks: list[_Blocks], windows: Offsets, booked: Indices, earliest: Millis, closes: Millis) -> _Blocks:
    """What the blocks leave of these windows, some of it of negative length. Nothing cuts a window that is booked."""
    window, start, end = (np.concatenate(column) for column in zip(*blocks, strict=True))
    cuts = np.isin(window, windows) & ~np.isin(window, booked)
    return remainders((windows, earliest[windows], closes[windows]), (window[cuts], start[cuts], end[cuts]))
