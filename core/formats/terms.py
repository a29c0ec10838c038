"""The columns of costs, half-lives and bands, and the limits of satellites."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Floats, Indices, Offsets
from skerry.core.errors import SHOWN_OF_A_KIND, listed, quoted
from skerry.core.formats.links import positions
from skerry.core.formats.rates import in_unit_of_size
from skerry.core.formats.tables.cells import filled, matching
from skerry.core.formats.tables.numbers import CURRENCY
from skerry.core.formats.tables.reader import Table
from skerry.core.model.instance import ALL_BANDS, NO_BAND, Limits
from skerry.core.warnings import warn

COSTS = ("cost_per_pass", "cost_per_minute")

_MOST_BANDS = 62
_SIGNS = {"$": "USD", "us$": "USD", "€": "EUR", "£": "GBP"}


def read_costs(windows: Table, antennas: Table, antenna: Indices, count: int) -> tuple[list[Floats], list[Floats]]:
    """Both `COSTS`, of the windows and of the `count` antennas."""
    _require_one_currency(windows, antennas)
    for table in (windows, antennas):
        _ask_about_unknown_prices(table)
    usual = [np.nan_to_num(antennas.numbers(column)) if len(antennas) else np.zeros(count) for column in COSTS]
    own = [windows.numbers(column) for column in COSTS]
    return [np.where(np.isnan(cells), rest[antenna], cells) for cells, rest in zip(own, usual, strict=True)], usual


def _require_one_currency(*tables: Table) -> None:
    """Costs are added up as they stand, so their headers and cells may name one currency, and no other unit."""
    first = None
    for table, column in ((table, column) for table in tables for column in COSTS if column in table):
        field = table.choices.taken[column].field
        unit = re.sub(r"(?i) ?(/|per ) ?(pass|contact|min|minute)$", "", table.unit(column))
        if unit and not re.fullmatch(CURRENCY, unit) and table.choices.is_free(column):
            table.choices.ask(field, f"is in {unit!r}, which is no currency. Write each cost as the budget is written")
        elif named := re.search(CURRENCY, " ".join([unit, *field.sample.to_pylist()])):
            currency = _SIGNS.get(named[0].lower(), named[0].upper())
            first = first or (currency, table.header(column))
            if currency != first[0]:
                table.faults.append(
                    f"{table.origin}: column {field.header!r} is in {currency}, and {first[1]!r} in {first[0]}. "
                    "Write all costs in one currency."
                )


def _ask_about_unknown_prices(table: Table) -> None:
    """An empty cell is free. `N/A` may be a price that nobody knows, unless the row is charged in the other way."""
    unpriced = np.logical_and.reduce([np.isnan(table.numbers(column)) for column in COSTS])
    for column in (column for column in COSTS if column in table):
        written = table.choices.taken[column].field.written
        marked = np.flatnonzero(unpriced & ~filled(table.names(column)) & matching(written, r"(?i)^\s*n(.?a|ull|one)"))
        if len(marked) and not table.choices.has_answer_for(mark := written[marked[0]].as_py()):
            table.choices.ask_about_rows(
                f"{table.origin}, {table.place(marked[0])}, column {quoted(table.header(column))}: {quoted(mark)} is "
                "no price. Write one; or answer whether to use such rows as if the cell were empty, or to skip them.",
                table.header(column),
                mark,
            )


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


def read_limits(table: Table, satellite: Indices, tasks: Table) -> Limits:
    """`satellite` is each row's, or negative if it has no window. Times are rounded to the safe side."""
    most, period = table.times("max_transmit"), table.times("period")
    table.complain(
        "max_transmit", most.known & ~period.known, "has no period to hold for. Give one, such as an orbit's"
    )
    table.complain("period", most.known & period.known & (period.up() == 0), "is zero. Write a length of time")
    storage = np.nan_to_num(in_unit_of_size(table, "storage", tasks), nan=np.inf)
    limited = (most.known | np.isfinite(storage)) & (satellite >= 0)
    columns = np.where(most.known, most.down(), np.inf), np.where(most.known, period.up(), 0), storage
    return Limits(satellite[limited], columns[0][limited], columns[1][limited], columns[2][limited])


def read_bands(tasks: Table, windows: Table, antennas: Table, antenna: Indices) -> tuple[Offsets, Offsets]:
    """The bit of each task's band, and the bits of each window's. Where one side names none, all match."""
    offered = windows.names("band")
    if len(antennas):
        offered = pc.coalesce(offered, antennas.names("band").take(pa.array(antenna, mask=antenna < 0)))
    (task_cell, of_tasks), (window_cell, of_windows) = _bands_in(tasks.names("band")), _bands_in(offered)
    needed, served = sorted(set().union(*of_tasks)), set().union(*of_windows)
    if needed and not served and len(windows):
        warn(f"{tasks.origin} names bands, but no antenna or window does, so any task may go anywhere.")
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
        warn(
            f"{tasks.origin}, {tasks.place(rows[0])}, column {quoted(tasks.header('band'))}: no antenna or window has "
            f"the band {quoted(tasks.names('band')[rows[0]].as_py())}, so its tasks ({len(rows):,}) {fate}. "
            f"They have {listed(sorted(served))}."
        )
    return task_bits, np.array(window_bits)[window_cell]


def _bands_in(cells: pa.Array) -> tuple[Indices, list[set[str]]]:
    """Each cell's place in a list of sets of bands, of which the last is that of an empty cell. `X-band` is X."""
    distinct = pc.unique(cells).drop_null()
    words = (
        re.split(r"[\s,;/|+&\[\]'\"]+", re.sub(r"(?<=\w)[-_ ]?BANDS?\b", "", cell.upper()))
        for cell in distinct.to_pylist()
    )
    return positions(cells, distinct), [*({word for word in each if word} for each in words), set()]
