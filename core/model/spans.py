"""The time in which each window may send, which is all that the search and the bound know of an operator's rules."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.model.instance import NEVER, UNNAMED, Instance
from skerry.core.model.limits import require_room
from skerry.core.model.overlaps import latest_so_far, meeting
from skerry.core.model.plan import NO_PAST, NO_PLAN, Contacts, Past, Plan

_Blocks = tuple[Offsets, Millis, Millis]
"""Windows, each with the start and end of a time in which it cannot send."""


class Spans(NamedTuple):
    """A row for each span. A window may have none, or several, of which at most one holds a contact."""

    window: Indices  # ascending
    earliest: Millis  # when a contact can start, after its set-up
    closes: Millis
    turnaround: Millis  # from one contact's end to the next one's start; the same for all spans of an antenna
    least: Millis  # the shortest contact
    fee: Floats  # charged to the search for using the window or, if negative, for leaving it unused


def usable_spans(
    instance: Instance,
    parallel_downlinks: bool = False,
    past: Past = NO_PAST,
    earlier: Plan = NO_PLAN,
    change_cost: float = 0.0,
) -> Spans:
    """`earlier` is the part of a plan that is still to come. Raises `InputError` for bookings that cannot be kept."""
    windows, antennas, bookings = instance.windows, instance.antennas, instance.bookings
    bookings.require_allowed(parallel_downlinks)
    setup, least = antennas.setup[windows.antenna], antennas.min_contact[windows.antenna]
    earliest, closes = np.maximum(windows.start, past.now) + setup, windows.end.copy()
    fee = np.full(len(windows), change_cost)
    fee[earlier.contacts.window[earlier.contacts.window >= 0]] = -change_cost

    booked = bookings.window
    earliest[booked] = np.maximum(windows.start[booked], bookings.start)
    closes[booked] = np.minimum(windows.end[booked], bookings.end)
    least[booked] = fee[booked] = 0

    window = np.arange(len(windows))
    if len(instance.outages) or len(bookings) or past.now > -NEVER:
        is_open = np.ones(len(windows), np.bool_)
        is_open[booked[bookings.start - setup[booked] < past.now]] = False
        is_open[past.frozen.contacts.window[past.frozen.contacts.window >= 0]] = False
        blocks = [*_outage_blocks(instance), *_contact_blocks(instance, past.frozen.contacts, parallel_downlinks)]
        window, earliest, closes = _between(blocks, np.flatnonzero(is_open), booked, earliest, closes)
        fits = closes - earliest >= least[window]
        window, earliest, closes = window[fits], earliest[fits], closes[fits]
    turnaround = (antennas.setup + antennas.min_gap)[windows.antenna[window]]
    return Spans(window.astype(np.int32), earliest, closes, turnaround, least[window], fee[window])


def _outage_blocks(instance: Instance) -> Iterator[_Blocks]:
    windows, outages = instance.windows, instance.outages
    whole = outages.satellite == UNNAMED
    antenna = outages.antenna[whole]
    start, end = outages.start[whole], outages.end[whole] + instance.antennas.setup[antenna]
    yield _blocks(instance, windows.antenna, antenna, start, end)

    antenna, start, end = outages.antenna[~whole], outages.start[~whole], outages.end[~whole]
    row, window = _cuts(instance, windows.satellite, outages.satellite[~whole], start, end)
    applies = (antenna[row] == UNNAMED) | (antenna[row] == windows.antenna[window])
    yield window[applies], start[row[applies]], end[row[applies]]


def _contact_blocks(instance: Instance, frozen: Contacts, parallel_downlinks: bool) -> Iterator[_Blocks]:
    """The time that bookings and frozen contacts take from other windows."""
    windows, antennas, bookings = instance.windows, instance.antennas, instance.bookings
    antenna, satellite = windows.antenna[bookings.window], windows.satellite[bookings.window]
    for on, sender, setup_start, start, end in (
        (antenna, satellite, bookings.start - antennas.setup[antenna], bookings.start, bookings.end),
        (frozen.antenna, frozen.satellite, frozen.setup_start, frozen.start, frozen.end),
    ):
        known = on >= 0
        gap, setup = antennas.min_gap[on[known]], antennas.setup[on[known]]
        yield _blocks(instance, windows.antenna, on[known], setup_start[known] - gap, end[known] + gap + setup)
        known = (sender >= 0) & (not parallel_downlinks)
        yield _blocks(instance, windows.satellite, sender[known], start[known], end[known])


def _blocks(instance: Instance, of_window: Indices, owner: Indices, start: Millis, end: Millis) -> _Blocks:
    row, window = _cuts(instance, of_window, owner, start, end)
    return window, start[row], end[row]


def _cuts(
    instance: Instance, of_window: Indices, owner: Indices, start: Millis, end: Millis
) -> tuple[Offsets, Offsets]:
    windows = of_window, instance.windows.start, instance.windows.end
    return meeting((owner, start, end), windows, partial(require_room, len(instance.tasks), len(instance.windows)))


def _between(blocks: list[_Blocks], windows: Offsets, booked: Indices, earliest: Millis, closes: Millis) -> _Blocks:
    """What the blocks leave of these windows, some of it of negative length. Nothing cuts a window that is booked."""
    window, start, end = (np.concatenate(column) for column in zip(*blocks, strict=True))
    cuts = np.isin(window, windows) & ~np.isin(window, booked)
    always = np.full(len(windows), 2 * NEVER)
    window = np.concatenate([windows, window[cuts], windows])
    start = np.concatenate([-always, start[cuts], closes[windows]])
    end = np.concatenate([earliest[windows], end[cuts], always])
    order = np.lexsort((end, start, window))
    window, start, free_from = window[order], start[order], latest_so_far(window[order], end[order])
    same = window[1:] == window[:-1]
    return window[1:][same], free_from[:-1][same], start[1:][same]
