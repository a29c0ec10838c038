"""A schedule as the tables that users get."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Millis, Offsets
from skerry.core.check.reasons import LABELS, Reason
from skerry.core.formats.spreadsheet import iso_8601
from skerry.core.model.accounts import latencies, worths_of
from skerry.core.model.contacts import satellite_names, window_times
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import NO_PLAN, PLANNED, STATUSES, Contacts, Past, Plan, Schedule
from skerry.core.rounding import tidy
from skerry.tables.pieces import piece_columns

CHANGES = ("book", "cancel", "move")


def holders_of(schedule: Schedule, past: Past, contacts: Contacts) -> Offsets:
    """Return the contact of each frozen row, and then of each of the schedule's. The contacts have their names."""
    coming = np.flatnonzero(~contacts.has_begun)
    of_window = np.zeros(contacts.window.max(initial=0) + 1, np.int64)
    of_window[contacts.window[coming]] = coming
    of_frozen = pc.index_in(pa.array(past.frozen.contacts.name, pa.string()), pa.array(contacts.name, pa.string()))
    return np.append(np.asarray(of_frozen, np.int64)[past.frozen.contact], of_window[schedule.window])


def schedule_table(instance: Instance, schedule: Schedule, past: Past, contacts: Contacts, holder: Offsets) -> pa.Table:
    tasks, frozen = instance.tasks, past.frozen
    names = contacts.names.take(holder)
    return pa.table(
        {
            "task": pa.concat_arrays([frozen.name, tasks.name.take(schedule.task)]),
            **_columns(names),
            "start": time_column(instance, np.append(frozen.start, schedule.start)),
            "end": time_column(instance, np.append(frozen.end, schedule.end)),
            "priority": np.append(frozen.priority, tasks.priority[schedule.task]),
            "size": pa.array(np.append(frozen.size, schedule.sizes(instance)), from_pandas=True),
            "worth": np.append(frozen.worth, worths_of(instance, schedule, past)),
            "latency": pa.array(
                np.append(frozen.latency, latencies(instance, schedule.task, schedule.end)), from_pandas=True
            ),
            "contact": pa.array(contacts.name, pa.string()).take(holder),
            **piece_columns(instance, schedule, past),
        }
    )


def contacts_table(instance: Instance, contacts: Contacts) -> pa.Table:
    return pa.table(
        {
            **_columns(contacts.names),
            "setup_start": time_column(instance, contacts.setup_start),
            "start": time_column(instance, contacts.start),
            "end": time_column(instance, contacts.end),
            "tasks": contacts.tasks,
            "size": pa.array(contacts.size, from_pandas=True),
            "value": contacts.value,
            "idle": (contacts.end - contacts.start - contacts.sending) / 1000,
            "status": pa.array(STATUSES).take(contacts.status),
            "cost": tidy(contacts.cost),
            "reference": pa.array(contacts.reference, pa.string()),
            "kept": contacts.kept,
            "contact": pa.array(contacts.name, pa.string()),
            "stored_until": time_column(instance, window_times(instance, contacts)[1]),
        }
    )


def changes_table(instance: Instance, earlier: Contacts, contacts: Contacts) -> pa.Table:
    """What an operator has to do, in order of time. The past and the bookings ask for nothing."""
    old, new = (each.take(np.flatnonzero(each.status == PLANNED)) for each in (earlier, contacts))
    _, was, stays = np.intersect1d(old.window, new.window, return_indices=True)
    moves = (old.start[was] != new.start[stays]) | (old.end[was] != new.end[stays])
    booked, cancelled = np.setdiff1d(np.arange(len(new)), stays), np.setdiff1d(np.arange(len(old)), was)
    change = np.repeat(np.arange(len(CHANGES)), [len(booked), len(cancelled), moves.sum()])
    before = np.concatenate([np.full(len(booked), -1), cancelled, was[moves]])
    after = np.concatenate([booked, np.full(len(cancelled), -1), stays[moves]])

    def times(column: Millis, rows: Offsets) -> pa.Array:
        return time_column(instance, np.append(column, 0)[rows], missing=rows < 0)

    old_names, new_names = (
        each.names.take(pa.array(rows, mask=rows < 0)) for each, rows in ((old, before), (new, after))
    )
    table = pa.table(
        {
            "change": pa.array(CHANGES).take(change),
            **{name: pc.coalesce(new_names[name], old_names[name]) for name in new_names.column_names},
            "old_start": times(old.start, before),
            "old_end": times(old.end, before),
            "new_start": times(new.start, after),
            "new_end": times(new.end, after),
            "old_window": old_names["window"],
            "reference": pa.array(old.reference, pa.string()).take(pa.array(before, mask=before < 0)),
            "contact": pa.array(
                np.append(old.name, new.name)[np.where(after < 0, before, len(old) + after)], pa.string()
            ),
        }
    )
    first = np.minimum(np.append(old.start, NEVER)[before], np.append(new.start, NEVER)[after])
    return table.take(np.argsort(first, kind="stable"))


def task_changes_table(earlier: Plan, coming: pa.Table, unscheduled: pa.Table) -> pa.Table:
    """List the tasks that the `coming` rows of a schedule add to those of the earlier plan, and those they drop."""
    planned = pa.table(
        {
            "task": earlier.name,
            "satellite": earlier.contacts.names["satellite"].take(earlier.contact),
            "priority": earlier.priority,
            "contact": pa.array(earlier.contacts.name[earlier.contact], pa.string()),
        }
    )
    tables = []
    for change, rows, others in (("add", coming.select(planned.column_names), planned), ("drop", planned, coming)):
        tasks = pc.unique(rows["task"])
        rows = rows.take(pc.index_in(tasks.filter(pc.invert(pc.is_in(tasks, others["task"]))), rows["task"]))
        reason = unscheduled["reason"].take(pc.index_in(rows["task"], unscheduled["task"]))
        if change == "drop":
            reason = pc.fill_null(reason, "no longer in the tasks")
        tables.append(rows.add_column(0, "change", pa.repeat(change, len(rows))).append_column("reason", reason))
    return pa.concat_tables(tables)


def unscheduled_table(instance: Instance, left_out: Offsets, reasons: Offsets, delete_by: Millis) -> pa.Table:
    """The most valuable first."""
    tasks = instance.tasks
    order = np.argsort(-tasks.priority[left_out], kind="stable")
    left_out, reasons = left_out[order], reasons[order]
    return pa.table(
        {
            "task": tasks.name.take(left_out),
            "priority": tasks.priority[left_out],
            "reason": pa.array(LABELS).take(reasons),
            "satellite": satellite_names(instance, tasks.satellite[left_out]),
            "size": tasks.size[left_out],
            **{
                name: time_column(instance, times, missing=np.abs(times) >= NEVER)
                for name, times in (
                    ("release", tasks.release[left_out]),
                    ("deadline", tasks.deadline[left_out]),
                    ("delete_by", delete_by[order]),
                )
            },
        }
    )


def missing_table(past: Past) -> pa.Table:
    """List the tasks that a failure took and that have left the instance, as rows of `unscheduled_table`."""
    lost = past.lost or NO_PLAN
    lost = lost.rows(lost.task < 0)
    rows = pa.table(
        {
            "task": lost.name,
            "priority": lost.priority,
            "reason": pa.repeat(LABELS[Reason.LOST], len(lost.task)),
            "satellite": lost.contacts.names["satellite"].take(lost.contact),
            "size": pa.array(lost.size, from_pandas=True),
        }
    )
    # Several pieces of one task may have been lost.
    tasks = rows.group_by(rows.column_names[:-1], use_threads=False).aggregate([("size", "sum")])
    return tasks.rename_columns({"size_sum": "size"})


def time_column(instance: Instance, times: Millis, missing: Flags | None = None) -> pa.Array:
    """Instants in UTC, or plain seconds, as the input had them."""
    if instance.instants:
        return pa.array(times, pa.timestamp("ms", "UTC"), mask=missing)
    return pa.array(times / 1000, mask=missing)


def time_text(instance: Instance, time: int) -> str:
    column = time_column(instance, np.array([time]))
    return str(iso_8601(column)[0]) if instance.instants else np.format_float_positional(time / 1000, trim="-")


def _columns(table: pa.Table) -> dict[str, pa.ChunkedArray]:
    return dict(zip(table.column_names, table.columns, strict=True))
