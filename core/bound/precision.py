"""How finely the values of schedules can differ, and what follows for a bound: its rounding, and when it is met."""

import math
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction

import numpy as np

from skerry.core.arrays import Floats

_NOISE = 1e-11  # relative; sums of the same priorities differ with their order
_NET_NOISE = 1e-9  # relative; the exact solver rounds worths and costs
_SUM_ERROR = 1e-14  # relative; of a pairwise sum
_NEGLIGIBLE = 1e-6  # of the least priority or price


class Precision:
    def __init__(self, priorities: Floats, is_net: bool = False, least_price: float = math.inf) -> None:
        """A net, with half-lives or a cost weight, is no sum of priorities. `least_price` is in units of priority."""
        self.unit = None if is_net else _common_unit(priorities)
        """Of which every value is a multiple, if the priorities have one with a few decimals."""
        self.total = self.floor(float(priorities.sum())) if self.unit else math.fsum(priorities)
        self._half_unit = float(self.unit or 0) / 2
        self._noise = _NET_NOISE if is_net else _NOISE
        self._negligible = _NEGLIGIBLE * float(priorities.min(initial=least_price, where=priorities > 0))

    def floor(self, bound: float) -> float:
        """The least bound that follows from one that was summed in floating point."""
        bound += abs(bound) * _SUM_ERROR
        return float(Fraction(bound) // self.unit * self.unit) if self.unit and math.isfinite(bound) else bound

    def meets(self, value: float, bound: float) -> bool:
        """Whether no schedule is better."""
        return bound - value <= self._tolerance(value)

    def exceeds(self, value: float, bound: float) -> bool:
        return value - bound > max(self._tolerance(value), _SUM_ERROR * self.total)

    def _tolerance(self, value: float) -> float:
        """However large one priority is, it stays far below the others."""
        noise = self._noise * abs(value) or _SUM_ERROR * self.total
        return self._half_unit or min(noise, self._negligible)

    def written(self, value: float, bound: float) -> float:
        """The bound as a person would write it: rounded up, so as to widen the gap by a thousandth at most."""
        if self.unit:
            return bound
        if self.meets(value, bound):
            return value if bound < 0 else max(value, 0.0)
        digit = Decimal(1).scaleb(max(Decimal(bound - value).adjusted() - 3, Decimal(bound).adjusted() - 14))
        return float(Decimal(bound).quantize(digit, ROUND_CEILING))


def _common_unit(priorities: Floats) -> Fraction | None:
    for denominator in (10**decimals for decimals in range(7)):
        whole = np.rint(priorities * denominator)
        if 0 < whole.sum() < 0.5 / _SUM_ERROR and (whole / denominator == priorities).all():
            return Fraction(int(np.gcd.reduce(whole.astype(np.int64))), denominator)
    return None
