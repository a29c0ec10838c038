"""What a run gives back. A result exists only for a schedule that has passed the checker."""

import logging
import math
import os
import platform
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from skerry.core.check.checker import violations
from skerry.core.check.reasons import count_reasons, reasons_for, why_empty
from skerry.core.errors import RunError
from skerry.core.formats import results
from skerry.core.formats.atomic import Content, prepare_folder, write_files
from skerry.core.formats.result_tables import contacts_table, schedule_table, unscheduled_table
from skerry.core.formats.spreadsheet import write_csv
from skerry.core.model.contacts import contacts_of
from skerry.core.model.instance import Instance
from skerry.core.model.schedule import Schedule
from skerry.report import run_page
from skerry.report_overview import overview_of


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A feasible, saturated schedule, and how good it is. The tables hold what the files of the same names do."""

    value: float
    """The sum of the priorities sent."""
    bound: float | None
    """No schedule is worth more. None if no bound was computed."""
    gap: float | None
    """`(bound - value) / bound`: 0 proves the schedule optimal."""
    stopped_by: str
    seconds: float
    schedule: pa.Table
    contacts: pa.Table
    unscheduled: pa.Table
    history: pa.Table
    summary: dict[str, Any]
    _overview: Callable[[], dict[str, Any]]  # worked out only for a result that is written

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        sent, tasks = len(self.schedule), len(self.schedule) + len(self.unscheduled)
        return f"<Result: value {self.value:,.10g}{gap}, {sent:,} of {tasks:,} tasks sent>"

    def write(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the files that `skerry solve` does. A folder that holds a result is refused unless `overwrite`."""
        if not overwrite:
            prepare_folder(Path(folder), results.RESULT_FILES)
        overview = results.json_bytes(self._overview())
        contents: dict[str, Content] = {
            results.SCHEDULE_FILE: partial(write_csv, self.schedule),
            results.CONTACTS_FILE: partial(write_csv, self.contacts),
            results.UNSCHEDULED_FILE: partial(write_csv, self.unscheduled),
            results.HISTORY_FILE: partial(pq.write_table, self.history),
            results.OVERVIEW_FILE: overview,
            results.REPORT_FILE: run_page(self.summary, overview, self.history),
            results.SUMMARY_FILE: results.json_bytes(self.summary, indent=2),  # last, so that it vouches for the rest
        }
        write_files(Path(folder), contents)


def build_result(
    instance: Instance,
    schedule: Schedule,
    *,
    bound: float | None,
    stopped_by: str,
    seconds: float,
    settings: Mapping[str, Any],
    history: pa.Table,
    parallel_downlinks: bool = False,
    search: Mapping[str, Any] | None = None,
) -> Result:
    """Check a schedule, and explain it. Raises `RunError` if it breaks a rule.

    `seconds` is the run's time so far, to which this adds its own. `settings` and `search` (counts of generations,
    restarts and the like) go into the summary as they are. The summary's "why_empty" is a sentence, or None.
    """
    began = time.monotonic()
    if broken := violations(instance, schedule, parallel_downlinks):
        raise RunError("\n".join(["The schedule failed its check, which is a fault in Skerry:", *broken]))
    sent = np.bincount(schedule.task, minlength=len(instance.tasks)) > 0
    left_out = np.flatnonzero(~sent)
    contacts, reasons = contacts_of(instance, schedule), reasons_for(instance, left_out)
    unscheduled = unscheduled_table(instance, left_out, reasons)
    tables = schedule_table(instance, schedule), contacts_table(instance, contacts), unscheduled, history

    value = float(instance.tasks.priority[sent].sum())
    bound = _valid_bound(bound, value)
    gap = None if bound is None else (bound - value) / bound if bound else 0.0
    seconds = round(seconds + time.monotonic() - began, 3)
    summary = {
        "format_version": results.FORMAT_VERSION,
        "value": value,
        "bound": bound,
        "gap": gap,
        "stopped_by": stopped_by,
        "seconds": seconds,
        "counts": {
            "tasks": len(instance.tasks),
            "scheduled": len(schedule),
            "unscheduled": len(left_out),
            "contacts": len(contacts),
            "windows": len(instance.windows),
            "antennas": len(instance.antennas),
            "satellites": len(instance.satellites),
        },
        "reasons": count_reasons(reasons),
        "why_empty": None if len(schedule) else why_empty(instance, count_reasons(reasons)),
        "settings": results.plain({**settings, "parallel_downlinks": parallel_downlinks}),
        "search": results.plain(dict(search or {})),
        "versions": dict(_versions()),
    }
    overview = partial(overview_of, instance, contacts, sent, unscheduled)
    return Result(value, bound, gap, stopped_by, seconds, *tables, summary, overview)


def _valid_bound(bound: float | None, value: float) -> float | None:
    if bound is None or not math.isfinite(bound):
        return None
    if math.isclose(bound, value, rel_tol=1e-12):  # the same priorities, summed in another order
        return value
    if bound < value:
        logging.getLogger("skerry").warning("The bound %r is under the value, which is a fault in Skerry.", bound)
        return None
    return float(bound)


@cache
def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("skerry", "numba", "numpy", "pyarrow", "ray")}
    return {**packages, "python": platform.python_version()}
