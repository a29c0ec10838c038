"""What `skerry check` finds: how an instance was understood, and the faults of a schedule file."""

from collections.abc import Iterator

import numpy as np

from skerry.core.arrays import Millis
from skerry.core.check.checker import violations
from skerry.core.check.reasons import LABELS, Reason, reasons_for
from skerry.core.formats.result_tables import time_column
from skerry.core.formats.schedules import ScheduleFile
from skerry.core.formats.spreadsheet import iso_8601
from skerry.core.formats.tables.faults import listed
from skerry.core.model.coverage import seconds_in_view
from skerry.core.model.instance import Instance


def describe(instance: Instance) -> Iterator[tuple[str, str]]:
    """Headings and their lines."""
    tasks, windows = instance.tasks, instance.windows
    yield "Tasks", f"{len(tasks):,}, with priorities that sum to {tasks.priority.sum():,.13g}"
    yield "Windows", f"{len(windows):,}"
    yield "Antennas", f"{len(instance.antennas):,}"
    yield "Satellites", f"{len(instance.satellites):,}" if len(instance.satellites) else "none named"
    if instance.listing is not None:
        yield "Eligibility", f"{len(instance.listing.task):,} pairs listed"
    if len(windows):
        yield "Span", _span(instance, np.array([windows.start.min(), windows.end.max()]))

    demand, capacity = tasks.size.sum(), _capacity(instance)
    share = f", {demand / capacity:,.0%} of capacity" if capacity else ""
    yield "Demand", f"{round(demand, 3):,.13g} in the unit of size{share}"
    yield "Capacity", f"at most {round(capacity, 3):,.13g}, if each antenna sends whenever it has a window"

    reasons = reasons_for(instance, np.arange(len(tasks)))
    hopeless = reasons != Reason.CROWDED_OUT
    yield "Unsendable", f"{hopeless.sum():,} of the tasks have no eligible window that they fit in"
    for reason in np.unique(reasons[hopeless]):
        rows = np.flatnonzero(reasons == reason)
        yield "", f"{len(rows):,} {LABELS[reason]}: {listed(tasks.name.take(rows).to_pylist(), most=3)}"


def faults_of(instance: Instance, file: ScheduleFile, parallel_downlinks: bool) -> list[str]:
    table, schedule = file.table, file.schedule
    table.complain("task", schedule.task < 0, "is not a task of the instance")
    table.complain("window", schedule.window < 0, "is not a window of the instance")
    if table.faults:
        return table.faults
    named = table.names("antenna").is_valid().to_numpy(zero_copy_only=False)
    wrong = named & (file.antenna != instance.windows.antenna[schedule.window])
    table.complain("antenna", wrong, "is not the antenna of that window")
    return table.faults + violations(instance, schedule, parallel_downlinks)


def _span(instance: Instance, ends: Millis) -> str:
    times = time_column(instance, ends)
    first, last = iso_8601(times).to_pylist() if instance.instants else (f"{t:,.13g} s" for t in times.to_pylist())
    return f"{first} to {last} ({(ends[1] - ends[0]) / 3.6e6:,.2f} hours)"


def _capacity(instance: Instance) -> float:
    windows = instance.windows
    best_rate = np.zeros(len(instance.antennas))
    np.maximum.at(best_rate, windows.antenna, windows.rate)
    return float(seconds_in_view(instance, windows.start + instance.antennas.setup[windows.antenna]) @ best_rate)
