"""A schedule as the tables that users get."""

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Indices, Millis, Offsets
from skerry.core.check.reasons import LABELS
from skerry.core.model.contacts import Contacts
from skerry.core.model.instance import UNNAMED, Instance
from skerry.core.model.schedule import Schedule


def schedule_table(instance: Instance, schedule: Schedule) -> pa.Table:
    return pa.table(
        {
            "task": instance.tasks.name.take(schedule.task),
            **_window_columns(instance, schedule.window),
            "start": time_column(instance, schedule.start),
            "end": time_column(instance, schedule.end),
            "priority": instance.tasks.priority[schedule.task],
        }
    )


def contacts_table(instance: Instance, contacts: Contacts) -> pa.Table:
    return pa.table(
        {
            **_window_columns(instance, contacts.window),
            "setup_start": time_column(instance, contacts.setup_start),
            "start": time_column(instance, contacts.start),
            "end": time_column(instance, contacts.end),
            "tasks": contacts.tasks,
            "size": contacts.size,
            "value": contacts.value,
        }
    )


def unscheduled_table(instance: Instance, left_out: Offsets, reasons: Offsets) -> pa.Table:
    """The most valuable first."""
    tasks = instance.tasks
    order = np.argsort(-tasks.priority[left_out], kind="stable")
    left_out, reasons = left_out[order], reasons[order]
    return pa.table(
        {
            "task": tasks.name.take(left_out),
            "priority": tasks.priority[left_out],
            "reason": pa.array(LABELS).take(reasons),
            "satellite": _satellite_names(instance, tasks.satellite[left_out]),
            "size": tasks.size[left_out],
        }
    )


def time_column(instance: Instance, times: Millis) -> pa.Array:
    """Instants in UTC, or plain seconds, as the input had them."""
    return pa.array(times, pa.timestamp("ms", "UTC")) if instance.instants else pa.array(times / 1000)


def _window_columns(instance: Instance, window: Indices) -> dict[str, pa.Array]:
    windows = instance.windows
    return {
        "window": windows.name.take(window),
        "satellite": _satellite_names(instance, windows.satellite[window]),
        "antenna": instance.antennas.name.take(windows.antenna[window]),
    }


def _satellite_names(instance: Instance, satellite: Indices) -> pa.Array:
    return instance.satellites.cast(pa.string()).take(pa.array(satellite, mask=satellite == UNNAMED))
