"""An earlier schedule as a plan: its contacts, the windows that they have today, and which of them have begun."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, Texts
from skerry.core.formats.links import rows_named
from skerry.core.formats.schedules import ScheduleFile, completing_rows, names_in, require_kind_of_time, written_numbers
from skerry.core.formats.tables.cells import filled
from skerry.core.formats.tables.columns import Column, Conventions, Kind
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.text import File
from skerry.core.model.accounts import cost_at, latencies, rounded_down, rounded_up, worth_at
from skerry.core.model.instance import NEVER, UNKNOWN, UNNAMED, Instance
from skerry.core.model.overlaps import latest_so_far, match_windows, meeting, outage_met
from skerry.core.model.plan import BOOKED, FAILED, FROZEN, NO_CONTACTS, NO_PLAN, PLANNED, STATUSES, Contacts, Past, Plan
from skerry.core.rounding import tidy_sums
from skerry.tables.pieces import numbered

_DRIFT = 60_000
"""How far new elements may move a window from a short contact at its edge, and leave it the same pass."""

_NAMES = ("window", "satellite", "antenna")
_CONTACT_COLUMNS = (
    *(Column(name, Kind.NAME) for name in (*_NAMES, "value", "idle", "status", "reference", "kept", "contact")),
    *(Column(name, Kind.TIME, required=name != "setup_start") for name in ("setup_start", "start", "end")),
    *(Column(name, Kind.NUMBER, money=name == "cost") for name in ("tasks", "size", "cost")),
)


def read_plan(file: ScheduleFile, instance: Instance, now: int, conventions: Conventions) -> tuple[Past, Plan]:
    """What is frozen at `now`, but for this instance's failures; and what is still to come."""
    beside = file.stored.contacts
    written = _read_contacts(beside, instance, conventions) if beside else NO_CONTACTS
    plan = _grouped(file, instance, written) if len(file.schedule) else NO_PLAN
    contacts = _as_written(plan, written)
    contacts = _with_windows(contacts, instance, now, by_name="antenna" not in file.table)
    contacts = _with_bookings(contacts, instance, now)
    contacts, is_cancelled = _with_cancelled(contacts, instance, now)
    plan = plan.rows(~is_cancelled[plan.contact])

    begun = contacts.setup_start < now
    # An old name may be another window's by now, so a frozen contact takes the new one.
    today = instance.windows.name.take(pa.array(contacts.window, mask=~begun | (contacts.window < 0)))
    names = contacts.names.set_column(0, "window", pc.coalesce(today, contacts.names["window"]))
    status = np.where(begun, np.maximum(contacts.status, FROZEN), contacts.status)
    plan = _valued(
        replace(plan, contacts=replace(contacts, names=names, status=status, kept=contacts.kept & ~begun)), instance
    )
    return Past(now, plan.part(begun)), plan.part(~begun)


def _grouped(file: ScheduleFile, instance: Instance, written: Contacts) -> Plan:
    """A contact is the rows of one window, satellite and antenna. A name that has served twice shows by a gap."""
    tasks, windows, antennas, rows = instance.tasks, instance.windows, instance.antennas, file.schedule
    satellite = rows_named(file.table, "satellite", instance.satellites)
    satellite = np.where(satellite == UNNAMED, _of(tasks.satellite, rows.task, UNNAMED), satellite)
    satellite = np.where(satellite == UNNAMED, _of(windows.satellite, rows.window, UNNAMED), satellite)
    antenna = np.where(file.antenna == UNNAMED, _of(windows.antenna, rows.window, UNKNOWN), file.antenna)
    names = pa.table(
        {
            "window": names_in(file.table, "window"),
            "satellite": pc.coalesce(_name(instance.satellites, satellite), names_in(file.table, "satellite")),
            "antenna": pc.coalesce(_name(antennas.name, antenna), names_in(file.table, "antenna")),
        }
    )
    key = _keys(names)
    order = np.lexsort((rows.end, rows.start, key))
    key, start, end, named = (
        key[order],
        rows.start[order],
        latest_so_far(key[order], rows.end[order]),
        rows.window[order],
    )
    spans_gap = (_of(windows.start, named[1:], start[1:]) <= end[:-1]) & (
        start[1:] <= _of(windows.end, named[1:], end[:-1])
    )
    within = _holding(written, names, rows.start, rows.end)[order]
    spans_gap |= (within[1:] == within[:-1]) & (within[1:] >= 0)  # a failure may have taken the tasks between
    begins = np.append(True, (key[1:] != key[:-1]) | ((start[1:] > end[:-1]) & ~spans_gap))
    contact = np.empty(len(order), np.int64)
    contact[order] = np.cumsum(begins) - 1

    first, start, end = order[begins], start[begins], end[np.append(begins[1:], True)]
    step = _of(antennas.time_step, antenna[first], 1)
    begin = rounded_down(start, step)
    gone = rows.task < 0
    priority = _of(tasks.priority, rows.task, written_numbers(file.table, "priority", gone, 1.0))
    size = np.where(gone, written_numbers(file.table, "size", gone, np.nan), rows.sizes(instance))
    worth = written_numbers(file.table, "worth", gone | instance.has_half_lives, np.where(gone, priority, np.nan))
    latency = np.where(
        gone, written_numbers(file.table, "latency", gone, np.nan), latencies(instance, rows.task, rows.end)
    )
    contacts = Contacts(
        names.take(first),
        rows.window[first],
        satellite[first],
        antenna[first],
        begin - _of(antennas.setup, antenna[first], 0),
        begin,
        rounded_up(np.maximum(end, begin + _of(antennas.min_contact, antenna[first], 0)), step),
        np.minimum(end - start, np.bincount(contact, rows.end - rows.start).astype(np.int64)),
        np.bincount(contact),
        tidy_sums(np.bincount(contact, size), size[~np.isnan(size)]),
        np.zeros(len(first)),
        np.full(len(first), PLANNED),
        np.zeros(len(first)),
        np.full(len(first), None),
        np.zeros(len(first), np.bool_),
        _texts(file.table, "contact")[first],
    )
    task_names = pc.coalesce(_name(tasks.name, rows.task), names_in(file.table, "task"))
    return Plan(
        contacts,
        contact,
        np.arange(len(rows)),
        task_names,
        rows.task,
        rows.start,
        rows.end,
        priority,
        size,
        worth,
        latency,
        completing_rows(file),
        *_places_in_files(file.table, task_names, rows.start, size, _of(tasks.size, rows.task, size)),
    )


def _places_in_files(
    table: Table, task: pa.Array, start: Millis, size: Floats, whole: Floats
) -> tuple[Offsets, Floats, Texts]:
    """Return each row's piece, offset and ranges as they are written, or else as they follow from their order."""
    piece, offset = numbered(np.asarray(task.dictionary_encode().indices), start, size, whole)
    is_written = filled(table.names("piece"))
    return (
        written_numbers(table, "piece", is_written, 0.0 if "piece" in table else piece.astype(np.float64)).astype(
            np.int64
        ),
        written_numbers(table, "offset", is_written, offset),
        _texts(table, "ranges"),
    )


def _texts(table: Table, column: str) -> Texts:
    return np.asarray(names_in(table, column).to_numpy(zero_copy_only=False), np.object_)


def _valued(plan: Plan, instance: Instance) -> Plan:
    """Tasks are worth what today's tables say, where they can. A contact costs what it did, if that was written."""
    contacts, worth = plan.contacts, plan.worth.copy()
    worth[(plan.task >= 0) & (worth == 0)] = np.nan  # it may be that of a piece
    window = contacts.window[plan.contact]
    rows = np.flatnonzero((plan.task >= 0) & ((window >= 0) | np.isnan(worth)))
    worth[rows] = worth_at(instance, plan.task[rows], _of(instance.windows.end, window[rows], plan.end[rows]))
    cost, length = contacts.cost.copy(), contacts.end - contacts.start
    for tariffs, row, applies in (
        (instance.windows, contacts.window, contacts.window >= 0),
        (instance.antennas, contacts.antenna, (contacts.window < 0) & (contacts.antenna >= 0)),
    ):
        applies &= cost <= 0
        cost[applies] = cost_at(tariffs, row[applies], length[applies])
    whole = _of(instance.tasks.size, plan.task, 0.0)
    shares = worth * np.divide(plan.size, whole, out=np.ones(len(worth)), where=whole > 0)
    value = tidy_sums(np.bincount(plan.contact, shares, len(contacts)), shares)
    return replace(plan, contacts=replace(contacts, value=value, cost=cost), worth=worth)


def _read_contacts(path: File, instance: Instance, conventions: Conventions) -> Contacts:
    table = Table(path, "contacts", _CONTACT_COLUMNS, replace(conventions, columns=None, encoding=None))
    table.check()
    require_kind_of_time(table, instance)
    known = instance.windows.name, instance.satellites, instance.antennas.name
    nothing = np.zeros(len(table), np.int64)
    begun = [FROZEN, FAILED]
    window, satellite, antenna = (rows_named(table, *column) for column in zip(_NAMES, known, strict=True))
    setup_start, start, end = (table.times(column).nearest() for column in ("setup_start", "start", "end"))
    names = {column: names_in(table, column) for column in _NAMES}
    if "antenna" not in table:  # Another tool may give no more than each contact's window and times.
        satellite = _of(instance.windows.satellite, window, UNNAMED)
        antenna = _of(instance.windows.antenna, window, UNKNOWN)
        names |= {"satellite": _name(instance.satellites, satellite), "antenna": _name(instance.antennas.name, antenna)}
    if "setup_start" not in table:
        setup_start = start - _of(instance.antennas.setup, antenna, 0)
    return Contacts(
        pa.table(names),
        *(window, satellite, antenna),
        *(setup_start, start, end),
        sending=nothing,
        tasks=(table.numbers("tasks") > 0).astype(np.int64),
        size=table.numbers("size"),
        value=np.zeros(len(table)),
        status=np.select([_says(table, "status", STATUSES[status]) for status in begun], begun, PLANNED),
        cost=np.nan_to_num(table.numbers("cost")),
        reference=_texts(table, "reference"),
        kept=_says(table, "kept", "true"),
        name=_texts(table, "contact"),
    )


def _says(table: Table, column: str, word: str) -> Flags:
    return np.asarray(pc.fill_null(pc.equal(pc.utf8_lower(table.names(column)), word), False))


def _holding(written: Contacts, names: pa.Table, start: Millis, end: Millis) -> Offsets:
    """For each of these spans, the written contact of its names that it lies in, or -1."""
    key, holder = _keys(pa.concat_tables([names, written.names])), np.full(len(start), -1)
    ours, theirs = meeting((key[: len(start)], start, end), (key[len(start) :], written.start, written.end))
    holds = (written.start[theirs] <= start[ours]) & (end[ours] <= written.end[theirs])
    holder[ours[holds]] = theirs[holds]
    return holder


def _as_written(plan: Plan, written: Contacts) -> Contacts:
    """Take the facts of each written contact that holds the tasks of one of ours, and add those that are empty."""
    contacts = plan.contacts
    if not len(written):
        return contacts
    sends_from = np.full(len(contacts), NEVER)
    np.minimum.at(sends_from, plan.contact, plan.start)
    holder = _holding(written, contacts.names, sends_from, sends_from + contacts.sending)
    facts = "setup_start", "start", "end", "size", "status", "cost", "reference", "kept", "name"
    columns = {name: np.where(holder >= 0, getattr(written, name)[holder], getattr(contacts, name)) for name in facts}
    empty = np.setdiff1d(np.flatnonzero(written.tasks == 0), holder)
    return replace(contacts, **columns).joined(written.take(empty))


def _with_windows(contacts: Contacts, instance: Instance, now: int, by_name: bool) -> Contacts:
    """Windows that were predicted again may have other names, so the satellite, antenna and time have the last word."""
    if by_name:
        return contacts
    order = np.argsort(contacts.start, kind="stable")
    each = contacts.take(order)
    reach = np.where(each.setup_start < now, 0, _DRIFT)
    window = np.empty(len(order), np.int32)
    window[order] = match_windows(
        instance.windows, each.satellite, each.antenna, each.start, each.end, each.window, reach
    )[1]
    return replace(contacts, window=window)


def _with_bookings(contacts: Contacts, instance: Instance, now: int) -> Contacts:
    """A contact that overlaps the booking of its window is that booking, whose times a provider may have rounded."""
    bookings = instance.bookings
    _, rows, booking = np.intersect1d(contacts.window, bookings.window, return_indices=True)
    window, status = contacts.window.copy(), contacts.status.copy()
    setup_start, start, end = contacts.setup_start.copy(), contacts.start.copy(), contacts.end.copy()
    status[rows], reference, cost = np.maximum(status[rows], BOOKED), contacts.reference.copy(), contacts.cost.copy()
    same = (bookings.start[booking] <= end[rows]) & (start[rows] <= bookings.end[booking])
    window[rows[~same & (setup_start[rows] < now)]] = -1
    rows, booking = rows[same], booking[same]
    reference[rows] = np.where(
        bookings.reference[booking].astype(np.bool_), bookings.reference[booking], reference[rows]
    )
    setup = instance.antennas.setup[instance.windows.antenna[window[rows]]]
    begun = np.minimum(setup_start[rows], bookings.start[booking] - setup) < now
    rows, booking, setup = rows[begun], booking[begun], setup[begun]
    end[rows] = np.maximum(bookings.end[booking], start[rows] + contacts.sending[rows])
    start[rows] = np.minimum(bookings.start[booking], start[rows])
    setup_start[rows] = np.minimum(setup_start[rows], start[rows] - setup)
    cost[(start != contacts.start) | (end != contacts.end)] = 0
    contacts = replace(contacts, window=window, status=status, reference=reference, cost=cost)
    return replace(contacts, setup_start=setup_start, start=start, end=end)


def _with_cancelled(contacts: Contacts, instance: Instance, now: int) -> tuple[Contacts, Flags]:
    """Flag the coming contacts whose bookings an outage has cancelled. Without a window, none can be moved."""
    is_cancelled = np.zeros(len(contacts), np.bool_)
    if not instance.bookings.cancelled:
        return contacts, is_cancelled
    times = contacts.start, contacts.end, contacts.start - contacts.setup_start
    is_hit = (outage_met(instance.outages, contacts.satellite, contacts.antenna, *times) >= 0) & (
        contacts.setup_start >= now
    )
    reference = contacts.reference.copy()
    for row in np.flatnonzero(is_hit).tolist():
        names = contacts.names["satellite"][row].as_py(), contacts.names["antenna"][row].as_py()
        for booking in instance.bookings.cancelled:
            if booking[:2] == names and booking.start < contacts.end[row] and contacts.start[row] < booking.end:
                is_cancelled[row] = True
                reference[row] = booking.reference or reference[row]
    return replace(contacts, window=np.where(is_cancelled, UNKNOWN, contacts.window), reference=reference), is_cancelled


def _keys(names: pa.Table) -> Offsets:
    joined = pc.binary_join_element_wise(*names.columns, "\0", null_handling="replace")
    return np.asarray(joined.combine_chunks().dictionary_encode().indices, np.int64)


def _of(column: np.ndarray, rows: Indices, unknown: np.ndarray | float) -> np.ndarray:
    return np.where(rows >= 0, column[np.maximum(rows, 0)] if len(column) else unknown, unknown)


def _name(names: pa.Array, rows: Indices) -> pa.Array:
    return names.cast(pa.string()).take(pa.array(rows, mask=rows < 0))
