"""Columns of times or durations, exact until the reader chooses which way to round them."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Flags, Floats, Millis
from skerry.core.formats.tables.cells import filled

NANOS_PER_MILLI = 1_000_000
MILLIS_PER_DAY = 86_400_000


@dataclass(frozen=True, eq=False)
class Moments:
    millis: Millis  # rounded down
    nanos: Millis  # what that left over
    known: Flags  # false for an empty or faulty cell

    @staticmethod
    def unknown(count: int) -> "Moments":
        return Moments(np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.bool_))

    @staticmethod
    def from_numbers(values: Floats, unit: Fraction) -> "Moments":
        """From counts of a unit of so many milliseconds. 1.1 s is 1100 ms exactly, though 1.1 * 1000 is not."""
        known = ~np.isnan(values)
        values = np.where(known, values, 0)
        nearest = np.rint(values * unit.numerator / unit.denominator)
        excess = values - nearest * unit.denominator / unit.numerator
        nanos = np.sign(excess) * np.maximum(np.rint(np.abs(excess) * float(unit) * NANOS_PER_MILLI), 1)
        carry, nanos = np.divmod(nanos.astype(np.int64), NANOS_PER_MILLI)
        return Moments(nearest.astype(np.int64) + carry, nanos, known)

    @staticmethod
    def from_arrow(cells: pa.Array) -> "Moments":
        """From timestamps or durations."""
        ticks = cells.cast(pa.int64()).fill_null(0).to_numpy()
        if cells.type.unit in ("s", "ms"):
            return Moments(
                ticks * (1000 if cells.type.unit == "s" else 1), np.zeros(len(ticks), np.int64), filled(cells)
            )
        per_milli = 1000 if cells.type.unit == "us" else NANOS_PER_MILLI
        millis, rest = np.divmod(ticks, per_milli)
        return Moments(millis, rest * (NANOS_PER_MILLI // per_milli), filled(cells))

    def down(self, empty: int = 0) -> Millis:
        return np.where(self.known, self.millis, empty)

    def up(self, empty: int = 0) -> Millis:
        return np.where(self.known, self.millis + (self.nanos > 0), empty)

    def nearest(self, empty: int = 0) -> Millis:
        return np.where(self.known, self.millis + (2 * self.nanos >= NANOS_PER_MILLI), empty)

    def plus(self, other: "Moments") -> "Moments":
        carry, nanos = np.divmod(self.nanos + other.nanos, NANOS_PER_MILLI)
        return Moments(self.millis + other.millis + carry, nanos, self.known & other.known)

    def before(self, other: "Moments") -> Flags:
        earlier = (self.millis < other.millis) | ((self.millis == other.millis) & (self.nanos < other.nanos))
        return np.asarray(earlier & self.known & other.known)

    def fill(self, rows: Flags, values: "Moments") -> None:
        """Set the flagged rows, from as many values."""
        self.millis[rows], self.nanos[rows], self.known[rows] = values.millis, values.nanos, values.known
