"""The columns of what can be booked, and of what must be: steps, gaps and mandatory tasks."""

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis
from skerry.core.formats.tables.cells import filled, matching
from skerry.core.formats.tables.fields import NO, YES
from skerry.core.formats.tables.moments import MILLIS_PER_DAY
from skerry.core.formats.tables.reader import Table
from skerry.core.model.accounts import MINUTE
from skerry.core.model.instance import NEVER, GapLimits


def read_steps(antennas: Table) -> tuple[Millis, Millis]:
    """Return each antenna's `time_step` and `billing_step`. An empty cell or a zero gives a millisecond."""
    for column in ("time_step", "billing_step"):
        antennas.complain(column, antennas.times(column).nanos > 0, "is no whole number of milliseconds. Round it")
    time_step = np.maximum(antennas.times("time_step").down(), 1)
    antennas.complain(
        "time_step",
        MILLIS_PER_DAY % time_step != 0,
        "does not divide a day, so its multiples would differ from day to day. Write one that does, such as 1 or 60",
    )
    return time_step, np.maximum(antennas.times("billing_step").down(), 1)


def read_mandatory(tasks: Table) -> Flags:
    cells = tasks.names("mandatory")
    is_mandatory = matching(cells, f"{YES}|^1([.,]0+)?$")
    is_optional = matching(cells, f"{NO}|^0([.,]0+)?$") | ~filled(cells)
    tasks.complain("mandatory", ~(is_mandatory | is_optional), "is neither yes nor no. Write one, or leave it empty")
    return is_mandatory


def read_gap_limits(table: Table, satellite: Indices, is_in_use: Flags) -> GapLimits:
    """`satellite` is each row's, or UNKNOWN if it has no window. Times are rounded to the safe side."""
    most = table.times("max_gap")
    for column in ("ttc_length", "last_contact"):
        is_alone = table.times(column).known & ~most.known
        table.complain(column, is_alone, "has no max_gap to count for. Give one, or leave this cell empty")
    table.complain("max_gap", most.known & (most.down() == 0), "is zero. Write a length of time, or leave it empty")
    rows = most.known & is_in_use
    return GapLimits(
        table.names("satellite").filter(rows),
        satellite[rows],
        most.down()[rows],
        table.times("ttc_length").up(MINUTE)[rows],
        table.times("last_contact").down(-NEVER)[rows],
    )
