"""How an instance was understood, in lines for its user."""

from collections.abc import Iterator

import numpy as np

from skerry.core.arrays import Floats, Millis
from skerry.core.check.reasons import LABELS, Reason, reasons_for
from skerry.core.errors import listed
from skerry.core.model.accounts import cost_at
from skerry.core.model.instance import ALL_BANDS, NEVER, NO_BAND, UNNAMED, Instance
from skerry.core.model.overlaps import meeting, seconds_covered
from skerry.core.model.plan import NO_PLAN, Past
from skerry.core.rounding import total
from skerry.tables.building import time_text


def describe(instance: Instance, parallel_downlinks: bool = False, now: int = -NEVER) -> Iterator[tuple[str, str]]:
    """Headings and their lines."""
    tasks, windows = instance.tasks, instance.windows
    yield "Tasks", f"{len(tasks):,}, with priorities that sum to {total(tasks.priority):,.15g}"
    yield "Windows", f"{len(windows):,}"
    yield "Antennas", f"{len(instance.antennas):,}"
    yield "Satellites", f"{len(instance.satellites):,}" if len(instance.satellites) else "none named"
    if instance.listing is not None:
        yield "Eligibility", f"{len(instance.listing.task):,} pairs listed"
    if len(windows):
        first, last = int(windows.start.min()), int(windows.end.max())
        yield "Span", f"{_time(instance, first)} to {_time(instance, last)} ({(last - first) / 3.6e6:,.2f} hours)"
    yield from _rules(instance)
    yield from _terms(instance)
    if now > -NEVER:
        yield "Now", f"{_time(instance, now)}, by when {(windows.end <= now).sum():,} of the windows have closed"

    demand, capacity = tasks.size.sum(), _capacity(instance)
    share = f", {demand / capacity:,.0%} of capacity" if capacity else ""
    yield "Demand", f"{round(demand, 3):,.15g} in the unit of size{share}"
    yield "Capacity", f"at most {round(capacity, 3):,.15g}, if each antenna sends whenever it has a window"

    reasons = reasons_for(instance, np.arange(len(tasks)), parallel_downlinks, Past(now, NO_PLAN))
    hopeless = reasons != Reason.CROWDED_OUT
    yield "Unsendable", f"{hopeless.sum():,} of the tasks have no eligible window that they fit in"
    for reason in np.unique(reasons[hopeless]):
        rows = np.flatnonzero(reasons == reason)
        yield "", f"{len(rows):,} {LABELS[reason]}: {listed(tasks.name.take(rows).to_pylist(), most=3)}"


def _terms(instance: Instance) -> Iterator[tuple[str, str]]:
    tasks, windows = instance.tasks, instance.windows
    if instance.has_costs:
        whole = cost_at(windows, np.arange(len(windows), dtype=np.int32), windows.end - windows.start)
        yield (
            "Costs",
            f"{np.count_nonzero(whole):,} of the windows are paid for, at up to {whole.max():,.2f} for a whole one",
        )
    if len(lives := tasks.half_life[np.isfinite(tasks.half_life)]):
        yield "Half-lives", f"{_range(lives)}, for {len(lives):,} of the tasks"
    if instance.has_bands:
        needing, listing = (tasks.band != NO_BAND).sum(), (windows.bands != ALL_BANDS).sum()
        yield "Bands", f"{needing:,} of the tasks need one, and {listing:,} of the windows list theirs"
    if instance.has_pieces:
        yield "Pieces", f"{np.isfinite(tasks.min_piece).sum():,} of the tasks may be sent in pieces"
    if len(limits := instance.limits):
        counts = (np.isfinite(column).sum() for column in (limits.max_transmit, limits.storage))
        yield "Limits", "{:,} of the satellites have a max_transmit, and {:,} a storage".format(*counts)
    if instance.has_steps:
        counts = ((step > 1).sum() for step in (instance.antennas.time_step, instance.antennas.billing_step))
        yield "Steps", "{:,} of the antennas have a time_step, and {:,} a billing_step".format(*counts)
    if len(gaps := instance.gap_limits):
        yield "Longest gap", f"{_range(gaps.max_gap)}, for {len(gaps):,} of the satellites"
    if tasks.mandatory.any():
        yield "Mandatory", f"{tasks.mandatory.sum():,} of the tasks"
    if len(instance.failures):
        yield "Failures", f"{len(instance.failures):,}, which count in a re-plan"


def _rules(instance: Instance) -> Iterator[tuple[str, str]]:
    windows, antennas, outages, bookings = instance.windows, instance.antennas, instance.outages, instance.bookings
    if antennas.min_gap.any():
        yield "Gap", f"at least {_range(antennas.min_gap)} between two contacts of an antenna"
    if antennas.min_contact.any():
        room = windows.end - windows.start - antennas.setup[windows.antenna]
        short = (room < antennas.min_contact[windows.antenna]).sum()
        yield "Contacts", f"at least {_range(antennas.min_contact)} long, which {short:,} of the windows cannot hold"
    if len(outages):
        of_satellites, of_antennas = (outages.antenna == UNNAMED).sum(), (outages.satellite == UNNAMED).sum()
        pairs = len(outages) - of_antennas - of_satellites
        yield (
            "Outages",
            f"{len(outages):,}: {of_antennas:,} of antennas, {of_satellites:,} of satellites, {pairs:,} of pairs",
        )
        lost, whole = _seconds_lost(instance), (windows.end - windows.start).sum() / 1000
        yield (
            "",
            (
                f"they take {_length(lost.sum())} from {np.count_nonzero(lost):,} of the windows, "
                f"{lost.sum() / (whole or 1):.1%} of all their time"
            ),
        )
    if len(bookings):
        outside = (bookings.start < windows.start[bookings.window]) | (bookings.end > windows.end[bookings.window])
        length = _length((bookings.end - bookings.start).sum() / 1000)
        yield "Bookings", f"{len(bookings):,}, for {length}; {outside.sum():,} of them reach out of their windows"


def _seconds_lost(instance: Instance) -> np.ndarray:
    """For each window, the time that lies in any outage of its antenna, its satellite or the two."""
    windows, outages = instance.windows, instance.outages
    whole = outages.satellite == UNNAMED
    pairs = []
    for rows, owner, of_window in (
        (whole, outages.antenna, windows.antenna),
        (~whole, outages.satellite, windows.satellite),
    ):
        row, window = meeting(
            (owner[rows], outages.start[rows], outages.end[rows]), (of_window, windows.start, windows.end)
        )
        pairs.append(np.stack([np.flatnonzero(rows)[row], window]))
    row, window = np.unique(np.hstack(pairs), axis=1)  # so the outages come in order of start
    applies = (outages.antenna[row] == UNNAMED) | (outages.antenna[row] == windows.antenna[window])
    row, window = row[applies], window[applies]
    start, end = (
        np.maximum(outages.start[row], windows.start[window]),
        np.minimum(outages.end[row], windows.end[window]),
    )
    hit, place = np.unique(window, return_inverse=True)
    return seconds_covered(place.astype(np.int32), start, end, len(hit))


def _time(instance: Instance, time: int) -> str:
    return time_text(instance, time) if instance.instants else f"{time / 1000:,.15g} s"


def _range(lengths: Millis | Floats) -> str:
    return " to ".join(f"{length / 1000:,.15g}" for length in sorted({lengths.min(), lengths.max()})) + " s"


def _length(seconds: float) -> str:
    return f"{round(seconds, 3):,.15g} s" if seconds < 3600 else f"{seconds / 3600:,.2f} hours"


def _capacity(instance: Instance) -> float:
    windows, antennas = instance.windows, instance.antennas
    best_rate = np.zeros(len(antennas))
    np.maximum.at(best_rate, windows.antenna, windows.rate)
    ready = windows.start + antennas.setup[windows.antenna]
    return float(seconds_covered(windows.antenna, ready, windows.end, len(antennas)) @ best_rate)
