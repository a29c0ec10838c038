"""What an instance's tables add to the frozen part of a plan: bookings with no window, failures, and pieces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Indices, Millis
from skerry.core.model.accounts import DOUBT, cost_at, last_pieces
from skerry.core.model.instance import UNKNOWN, UNNAMED, Instance, Outages, Stray, StrayFailure
from skerry.core.model.overlaps import match_windows, meeting
from skerry.core.model.plan import FAILED, FROZEN, Contacts, Past, Plan
from skerry.core.rounding import tidy_sums


def with_strays(instance: Instance, past: Past, recalled: Sequence[Stray] = ()) -> Past:
    """Each that is past is a frozen contact: one of its satellite and antenna that it overlaps, or else one more.

    So is each of the contacts that are `recalled`, which an earlier result has dropped.
    """
    if begun := [stray for stray in instance.bookings.strays if stray.setup_start < past.now]:
        past = _with_frozen(past, _contacts_of(instance, begun))
    if begun := [stray for stray in recalled if stray.setup_start < past.now]:
        # A period of `max_transmit` counts from when the window opens, so each takes its window again.
        dropped = _contacts_of(instance, begun)
        place = dropped.satellite, dropped.antenna, dropped.start, dropped.end, dropped.window
        _, window = match_windows(instance.windows, *place)
        past = _with_frozen(past, replace(dropped, window=window))
    return past


def counted_since(past: Past, since: int) -> Past:
    """Return the past in which the contacts that have ended by `since` are worth nothing, and cost nothing."""
    plan = past.frozen
    counts = plan.contacts.end > since
    contacts = replace(plan.contacts, value=plan.contacts.value * counts, cost=plan.contacts.cost * counts)
    return past._replace(frozen=replace(plan, contacts=contacts, worth=plan.worth * counts[plan.contact]), since=since)


def _with_frozen(past: Past, booked: Contacts) -> Past:
    frozen = past.frozen.contacts
    owners: dict[tuple[str, ...], int] = {}

    def times(contacts: Contacts) -> tuple[Indices, Millis, Millis]:
        pairs = zip(contacts.names["satellite"].to_pylist(), contacts.names["antenna"].to_pylist(), strict=True)
        return (
            np.array([owners.setdefault(pair, len(owners)) for pair in pairs], np.int32),
            contacts.start + 1,
            contacts.end - 1,
        )

    (stray, contact), reference = meeting(times(booked), times(frozen)), frozen.reference.copy()
    reference[contact] = np.where(booked.reference[stray].astype(np.bool_), booked.reference[stray], reference[contact])
    contacts = replace(frozen, reference=reference).joined(booked.take(np.setdiff1d(np.arange(len(booked)), stray)))
    return past._replace(frozen=replace(past.frozen, contacts=contacts))


def as_received(instance: Instance, past: Past) -> Past:
    """What a failure overlaps was never sent, though its contact stays. A task counts only if all of it arrived."""
    plan, contacts, failures = past.frozen, past.frozen.contacts, instance.failures
    is_piece = (plan.task >= 0) & (plan.size != np.append(instance.tasks.size, [0, 0])[plan.task])
    if not (len(failures) or instance.stray_failures or is_piece.any()):
        return past
    lost = failed_rows(failures, plan)
    failed = _failed(failures, contacts.satellite, contacts.antenna, contacts.start, contacts.end)
    for stray in instance.stray_failures:
        hit = named_by(stray, contacts) & (contacts.start < stray.end) & (stray.start < contacts.end)
        failed |= hit
        lost |= hit[plan.contact] & (plan.start < stray.end) & (stray.start < plan.end)
    lost_rows = plan.rows(lost)
    plan, unfinished = _with_pieces_counted(instance, plan.rows(~lost), lost_rows.name)

    def total(terms: np.ndarray) -> np.ndarray:
        return tidy_sums(np.bincount(plan.contact, terms, len(contacts)), terms[~np.isnan(terms)])

    contacts = replace(
        contacts,
        sending=np.where(failed, total(plan.end - plan.start), contacts.sending).astype(np.int64),
        tasks=np.bincount(plan.contact, minlength=len(contacts)),
        size=np.where(failed, total(plan.size), contacts.size),
        value=total(plan.worth),
        status=np.where(failed, FAILED, contacts.status),
    )
    return Past(past.now, replace(plan, contacts=contacts), unfinished, lost_rows)


def failed_rows(failures: Outages, plan: Plan) -> Flags:
    """Flag the tasks and pieces of a plan that a failure overlaps."""
    contacts = plan.contacts
    return _failed(failures, contacts.satellite[plan.contact], contacts.antenna[plan.contact], plan.start, plan.end)


def named_by(failure: StrayFailure, contacts: Contacts) -> Flags:
    """Flag the contacts that have the satellite and the antenna that a failure names."""
    named = np.ones(len(contacts), np.bool_)
    for column, name in (("satellite", failure.satellite), ("antenna", failure.antenna)):
        if name is not None:
            named &= np.asarray(pc.fill_null(pc.equal(contacts.names[column], name), False))
    return named


def _with_pieces_counted(instance: Instance, plan: Plan, lost: pa.Array) -> tuple[Plan, Indices]:
    """And the tasks that are half sent. Each piece comes with what its whole task would be worth in its window."""
    tasks, known = instance.tasks, plan.task >= 0
    is_short = Past(0, plan).size_sent(len(tasks)) < tasks.size * (1 - DOUBT)
    # A task that arrived in full stays sent, though its size may have been corrected since.
    is_short[plan.task[known & plan.completes & ~np.asarray(pc.is_in(plan.name, lost))]] = False
    least = np.full(len(tasks) + 2, np.inf)
    np.minimum.at(least, plan.task, plan.worth)
    counts = last_pieces(plan.task, plan.end) & ~np.append(is_short, [True, True])[plan.task]
    worth = np.where(
        known, np.where(counts, least[plan.task], 0.0), plan.worth * ~np.asarray(pc.is_in(plan.name, lost))
    )
    return replace(plan, worth=worth), np.unique(plan.task[known][is_short[plan.task[known]]])


def _failed(failures: Outages, satellite: Indices, antenna: Indices, start: Millis, end: Millis) -> Flags:
    failed = np.zeros(len(start), np.bool_)
    for owner, whose in ((satellite, failures.satellite), (antenna, failures.antenna)):
        named = np.flatnonzero(whose != UNNAMED)
        span, row = meeting((owner, start, end), (whose[named], failures.start[named], failures.end[named]))
        row = named[row]
        applies = (start[span] < failures.end[row]) & (failures.start[row] < end[span])
        for ours, theirs in ((satellite, failures.satellite), (antenna, failures.antenna)):
            applies &= (theirs[row] == UNNAMED) | (theirs[row] == ours[span])
        failed[span[applies]] = True
    return failed


def _contacts_of(instance: Instance, strays: list[Stray]) -> Contacts:
    satellites, antennas, setup_start, start, end, reference, *_ = zip(*strays, strict=True)
    count, length = len(strays), np.subtract(end, start)

    def rows(names: tuple[str | None, ...], known: pa.Array) -> Indices:
        numbers = {name: row for row, name in enumerate(known.to_pylist())} | {None: UNNAMED}
        return np.array([numbers.get(name, UNKNOWN) for name in names], np.int32)

    antenna, cost = rows(antennas, instance.antennas.name), np.zeros(count)
    cost[antenna >= 0] = cost_at(instance.antennas, antenna[antenna >= 0], length[antenna >= 0])
    names = {"window": [None] * count, "satellite": satellites, "antenna": antennas}
    return Contacts(
        pa.table({name: pa.array(cells, pa.string()) for name, cells in names.items()}),
        *(np.full(count, UNNAMED, np.int32), rows(satellites, instance.satellites), antenna),
        *(np.array(setup_start), np.array(start), np.array(end)),
        sending=np.zeros(count, np.int64),
        tasks=np.zeros(count, np.int64),
        size=np.zeros(count),
        value=np.zeros(count),
        status=np.full(count, FROZEN),
        cost=cost,
        reference=np.array(reference, np.object_),
        kept=np.zeros(count, np.bool_),
        name=np.full(count, None),
    )
