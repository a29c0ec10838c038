"""Sizes and rates brought to one unit. Their headers all name a unit, or none does."""

import logging
import re
from fractions import Fraction

import numpy as np

from skerry.core.arrays import Floats
from skerry.core.formats.tables.columns import OPEN
from skerry.core.formats.tables.numbers import CURRENCY
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.units import Amount, amount, amount_per_second

log = logging.getLogger("skerry")

_SECOND = "second"


def read_sizes(tasks: Table) -> Floats:
    """Sizes that are times are kept in seconds, and others in the unit of their header."""
    if "duration" in tasks:
        durations = tasks.times("duration")
        return (durations.millis + durations.nanos / 1e6) / 1000
    return _scaled(tasks.numbers("size"), _written_unit(tasks).scale / _unit(tasks).scale)


def read_rates(table: Table, tasks: Table) -> Floats:
    """Return the rates in the unit of `read_sizes` a second, with NaN where none is given."""
    rates = table.numbers("rate")
    field = table.choices.field("rate")
    if field is None or np.isnan(rates).all() or not len(tasks):
        return rates
    own = amount_per_second(table.unit("rate"))
    sizes = _unit(tasks)
    if re.search(CURRENCY, table.unit("rate")):
        table.choices.ask(field, "has the unit of a price, and not that of a data rate")
    elif own.base and not sizes.base:
        _ask_for_unit(tasks, "size", _heading(table, "rate"), "size (MB)")
    elif sizes.base == _SECOND and not own.base:
        if np.nanmax(np.abs(rates - 1)) > 0:
            _ask_for_unit(table, "rate", _heading_of_sizes(tasks), "rate (s/s)")
    elif sizes.base and not own.base:
        _ask_for_unit(table, "rate", _heading_of_sizes(tasks), "rate (Mbit/s)")
    elif own.base != sizes.base:
        cause = ": it is not clear whether 'b' means bits or bytes" * ("or byte" in own.base + sizes.base)
        table.faults.append(
            f"The units of {_heading_of_sizes(tasks)} and {_heading(table, 'rate')} cannot be matched{cause}. "
            "Write them in the headers as in 'size (MB)' or 'size (Mbit)', and 'rate (Mbit/s)'."
        )
    elif (factor := own.scale / sizes.scale) != 1:
        log.info(f"{_heading(table, 'rate')} is multiplied by {float(factor):g}, to match {_heading_of_sizes(tasks)}")
        return _scaled(rates, factor)
    return rates


def rates_of_windows(windows: Table, offered: Floats, most: Floats, tasks: Table) -> Floats:
    """Return each window's rate, from what it or its antenna offers and the most that its satellite can send.

    The default of 1 has no unit. It cannot stand beside a size that has one, or beside rates of another order.
    """
    rates = np.fmin(offered, most)
    if _unit(tasks).base.startswith("bit"):
        lacking = np.isnan(rates)
    elif np.isnan(rates).all() or 0.1 < np.nanmedian(rates) < 10:
        return np.fmin(np.nan_to_num(offered, nan=1.0), most)
    else:
        lacking = np.isnan(offered)
    if lacking.any() and len(tasks):
        row = int(lacking.argmax())
        windows.faults.append(
            f"{windows.origin}, {windows.place(row)}: neither the window nor antenna "
            f"{windows.names('antenna')[row].as_py()!r} has a rate ({lacking.sum():,} such windows in all), and the "
            f"default of 1 does not suit {_heading_of_sizes(tasks)}. Give the antenna a rate."
        )
    return np.nan_to_num(rates, nan=1.0)


def in_unit_of_size(table: Table, column: str, tasks: Table) -> Floats:
    """Return an amount of data in the unit of `read_sizes`. Beside the sizes themselves it needs none of its own."""
    values = table.numbers(column)
    own = amount(table.unit(column))
    sizes = _written_unit(tasks)
    if np.isnan(values).all() or not len(tasks):
        return values
    if not own.base:
        if table is not tasks and sizes.base.startswith("bit"):
            _ask_for_unit(table, column, _heading_of_sizes(tasks), f"{column} (GB)")
        own = sizes
    elif own.base != sizes.base:
        table.faults.append(
            f"The units of {_heading_of_sizes(tasks)} and {_heading(table, column)} cannot be matched. "
            f"Write them in both headers, as in 'size (MB)' and '{column} (GB)', or in neither."
        )
    return _scaled(values, own.scale / _unit(tasks).scale)


def _written_unit(tasks: Table) -> Amount:
    return Amount(_SECOND, Fraction(1)) if "duration" in tasks else amount(tasks.unit("size"))


def _unit(tasks: Table) -> Amount:
    written = _written_unit(tasks)
    return written._replace(scale=Fraction(1)) if written.base == _SECOND else written


def _ask_for_unit(table: Table, column: str, beside: str, example: str) -> None:
    table.choices.put(
        f"{table.origin}: column {table.header(column)!r} names no unit, though {beside} does. "
        f"Give it one, as in {example!r}.",
        table.header(column),
        f"{column} ({OPEN})",
    )


def _scaled(values: Floats, factor: Fraction) -> Floats:
    return values * float(factor.numerator) / float(factor.denominator)


def _heading_of_sizes(tasks: Table) -> str:
    return _heading(tasks, "duration" if "duration" in tasks else "size")


def _heading(table: Table, column: str) -> str:
    return f"column {table.header(column)!r} of {table.origin}"
