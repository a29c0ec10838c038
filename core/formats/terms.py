"""The columns of costs, half-lives and bands, and the limits of satellites."""

import logging
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Floats, Indices, Offsets
from skerry.core.errors import SHOWN_OF_A_KIND, listed, quoted
from skerry.core.formats.links import positions, rows_named
from skerry.core.formats.rates import in_unit_of_size
from skerry.core.formats.subjects import Roster
from skerry.core.formats.tables.cells import filled
from skerry.core.formats.tables.reader import Table
from skerry.core.model.instance import ALL_BANDS, NO_BAND, NO_LIMITS, UNKNOWN, Limits

COSTS = ("cost_per_pass", "cost_per_minute")

_MOST_BANDS = 62
_PRICE = r"\b(costs?|price|fee|tariff)\b"

log = logging.getLogger("skerry")


def read_costs(windows: Table, antennas: Table, antenna: Indices, count: int) -> tuple[list[Floats], list[Floats]]:
    """Both `COSTS`, of the windows and of the `count` antennas."""
    usual = [np.nan_to_num(antennas.numbers(column)) if len(antennas) else np.zeros(count) for column in COSTS]
    own = [windows.numbers(column) for column in COSTS]
    for table in (windows, antennas):
        for field in table.choices.spare() if any(column in table for column in COSTS) else ():
            if field.says(r"\b(currency|ccy)\b") and len(field.distinct) > 1:
                table.choices.ask(field, because="names several currencies. Write all costs in one")
        for field in (field for field in table.choices.strangers() if field.says(_PRICE) and field.numbers.any()):
            log.warning(
                f"{table.origin}: column {quoted(field.header)} is not counted as a cost. "
                f"If it is one, give it as {' or '.join(COSTS)}."
            )
    return [np.where(np.isnan(cells), rest[antenna], cells) for cells, rest in zip(own, usual, strict=True)], usual


def read_half_lives(tasks: Table) -> Floats:
    lives = tasks.times("half_life")
    millis = np.where(lives.known, lives.millis + lives.nanos / 1e6, np.inf)
    tasks.complain(
        "half_life", millis == 0, "is zero. Write a length of time, or leave it empty if the task keeps its worth"
    )
    tasks.complain(
        "half_life",
        lives.known & ~filled(tasks.names("release")),
        "counts from the task's release, and it has none. Give it a release, or leave this cell empty",
    )
    return millis


def read_limits(table: Table, satellites: pa.Array, served: Indices, tasks: Table) -> Limits:
    """`served` has the satellite of each window. Times are rounded to the safe side."""
    most, period = table.times("max_transmit"), table.times("period")
    table.complain(
        "max_transmit", most.known & ~period.known, "has no period to hold for. Give one, such as an orbit's"
    )
    table.complain("period", most.known & period.known & (period.up() == 0), "is zero. Write a length of time")
    storage = np.nan_to_num(in_unit_of_size(table, "storage", tasks), nan=np.inf)
    has_limit = most.known | np.isfinite(storage)
    if not has_limit.any():
        if len(table):
            log.warning(f"{table.origin} has no max_transmit and no storage, so it limits nothing.")
        return NO_LIMITS
    with_windows = np.unique(served[served >= 0])
    row, names = rows_named(table, "satellite", known := satellites.take(with_windows)), table.names("satellite")
    strangers = {names[at].as_py(): at for at in np.flatnonzero(row == UNKNOWN).tolist()}
    Roster("satellite", known).judge_strangers(table, strangers)
    limited = has_limit & (row >= 0)
    columns = np.where(most.known, most.down(), np.inf), np.where(most.known, period.up(), 0), storage
    return Limits(with_windows[row[limited]], columns[0][limited], columns[1][limited], columns[2][limited])


def read_bands(tasks: Table, windows: Table, antennas: Table, antenna: Indices) -> tuple[Offsets, Offsets]:
    """The bit of each task's band, and the bits of each window's. Where one side names none, all match."""
    offered = windows.names("band")
    if len(antennas):
        offered = pc.coalesce(offered, antennas.names("band").take(pa.array(antenna, mask=antenna < 0)))
    (task_cell, of_tasks), (window_cell, of_windows) = _bands_in(tasks.names("band")), _bands_in(offered)
    needed, served = sorted(set().union(*of_tasks)), set().union(*of_windows)
    if needed and not served and len(windows):
        log.warning(f"{tasks.origin} names bands, but no antenna or window does, so any task may go anywhere.")
    if not (needed and served):
        return np.full(len(tasks), NO_BAND), np.full(len(windows), ALL_BANDS)

    several = np.array([len(bands) > 1 for bands in of_tasks])[task_cell]
    tasks.complain("band", several, "names several bands, and a task has one. Keep one, or leave it empty for any")
    bits = {band: 4 << place for place, band in enumerate(sorted(served.intersection(needed)))}
    if len(bits) >= _MOST_BANDS:
        tasks.faults.append(f"{tasks.origin} has over {_MOST_BANDS - 1} bands. Use an eligibility table instead.")
        bits = {}
    # The bands that no window lists share the second bit.
    task_bits = np.array([bits.get(min(bands), 2) if bands else NO_BAND for bands in of_tasks])[task_cell]
    window_bits = [NO_BAND + sum(bits.get(band, 0) for band in bands) if bands else ALL_BANDS for bands in of_windows]
    for band in [band for band in needed if band not in served][:SHOWN_OF_A_KIND]:
        rows = np.flatnonzero(np.array([band in bands for bands in of_tasks])[task_cell])
        fate = "can go only where no band is listed" if offered.null_count else "cannot be sent"
        log.warning(
            f"{tasks.origin}, {tasks.place(rows[0])}, column {quoted(tasks.header('band'))}: no antenna or window has "
            f"the band {quoted(tasks.names('band')[rows[0]].as_py())}, so its tasks ({len(rows):,}) {fate}. "
            f"They have {listed(sorted(served))}."
        )
    return task_bits, np.array(window_bits)[window_cell]


def ask_about_bands(satellites: Table, *offering: Table) -> None:
    """A satellite's band restricts it if some antenna or window lacks that band."""
    for field in (field for field in satellites.choices.spare() if field.says(r"^(?!uplink)(\w+ )?bands?$")):
        offered = [bands for table in offering for bands in _bands_in(table.names("band"))[1] if bands]
        if any(own and not own & bands for own in _bands_in(field.distinct)[1] for bands in offered):
            satellites.choices.ask(field, because="may keep it from other bands. If so, give each task its band")


def _bands_in(cells: pa.Array) -> tuple[Indices, list[set[str]]]:
    """Each cell's place in a list of sets of bands, of which the last is that of an empty cell. `X-band` is X."""
    distinct = pc.unique(cells).drop_null()
    words = (
        re.split(r"[\s,;/|+&\[\]'\"]+", re.sub(r"(?<=\w)[-_ ]?BANDS?\b", "", cell.upper()))
        for cell in distinct.to_pylist()
    )
    return positions(cells, distinct), [*({word for word in each if word} for each in words), set()]
