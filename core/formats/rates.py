"""Sizes and rates brought to one unit, where their headers name any."""

import logging
from fractions import Fraction

import numpy as np

from skerry.core.arrays import Floats
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.units import Amount, amount, amount_per_second

log = logging.getLogger("skerry")

_SECONDS = Amount("second", Fraction(1))


def sizes_and_rates(tasks: Table, windows: Table, antennas: Table) -> tuple[Floats, Floats, Floats]:
    """The tasks' sizes, and the windows' and antennas' rates in the same unit a second; NaN where none is given."""
    if "duration" in tasks:
        durations = tasks.times("duration")
        size, unit = (durations.millis + durations.nanos / 1e6) / 1000, _SECONDS
        sizes = _heading(tasks, "duration")
    else:
        size, unit = tasks.numbers("size"), amount(tasks.unit("size"))
        sizes = _heading(tasks, "size")
        if unit.base == _SECONDS.base:
            size, unit = _scaled(size, unit.scale), _SECONDS
    rated = [table for table in (windows, antennas) if not np.isnan(table.numbers("rate")).all()]
    if not unit.base and (named := [table for table in rated if table.unit("rate")]):
        unit = amount_per_second(named[0].unit("rate"))
        log.warning(
            f"{sizes} names no unit, and is taken to be in that of {_heading(named[0], 'rate')}, times seconds."
        )
    elif unit.base.startswith("bit") and not rated and len(windows):
        log.warning(f"{sizes} is an amount of data, but no rate is given: each unit of it takes one second.")
    return size, _rates(windows, unit, sizes), _rates(antennas, unit, sizes)


def in_unit_of_size(table: Table, column: str, tasks: Table) -> Floats:
    """An amount of data. With no unit of its own, it has that of the sizes as they are written."""
    values, own = table.numbers(column), amount(table.unit(column))
    sizes = _SECONDS if "duration" in tasks else amount(tasks.unit("size"))
    scale = sizes.scale if sizes.base == _SECONDS.base else Fraction(1)  # such sizes are kept in seconds
    if np.isnan(values).all() or not own.base:
        return _scaled(values, scale)
    heading, of_sizes = _heading(table, column), _heading(tasks, "duration" if "duration" in tasks else "size")
    if own.base != sizes.base:
        table.faults.append(
            f"The units of {of_sizes} and {heading} cannot be matched. "
            f"Write them in both headers, as in 'size (MB)' and '{column} (GB)', or in neither."
        )
        return values
    return _scaled(values, own.scale / sizes.scale * scale)


def with_default_rate(windows: Table, rates: Floats) -> Floats:
    """Rate 1 where none is given. Beside rates of another order, that is more likely a gap than a choice."""
    unrated = np.isnan(rates)
    if unrated.any() and not unrated.all() and not 0.1 < np.nanmedian(rates) < 10:
        row = int(unrated.argmax())
        log.warning(
            f"{windows.origin}, {windows.place(row)}: neither the window nor antenna "
            f"{windows.names('antenna')[row].as_py()!r} has a rate, so it is 1 ({unrated.sum():,} such windows in all)."
        )
    return np.where(unrated, 1.0, rates)


def _rates(table: Table, size_unit: Amount, sizes: str) -> Floats:
    rates, unit, heading = table.numbers("rate"), amount_per_second(table.unit("rate")), _heading(table, "rate")
    if np.isnan(rates).all():
        return rates
    if not unit.base:
        if size_unit == _SECONDS and np.nanmax(np.abs(rates - 1)) > 0:
            log.warning(f"{sizes} is a time at rate 1, and is divided by {heading}.")
        elif size_unit.base and size_unit != _SECONDS:
            log.warning(f"{heading} names no unit, and is taken to be in that of {sizes}, a second.")
        return rates
    if unit.base != size_unit.base:
        cause = "it is not clear whether 'b' means bits or bytes" if "or byte" in unit.base + size_unit.base else ""
        table.faults.append(
            f"The units of {sizes} and {heading} cannot be matched{cause and ': ' + cause}. "
            "Write them in the headers as in 'size (MB)' or 'size (Mbit)', and 'rate (Mbit/s)'."
        )
    elif (factor := unit.scale / size_unit.scale) != 1:
        log.info(f"{heading} is multiplied by {float(factor):g}, to match the unit of {sizes}")
        return _scaled(rates, factor)
    return rates


def _scaled(values: Floats, factor: Fraction) -> Floats:
    return values * float(factor.numerator) / float(factor.denominator)


def _heading(table: Table, column: str) -> str:
    return f"column {table.header(column)!r} of {table.origin}"
