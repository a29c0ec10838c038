"""How finely the values of schedules can differ, and what follows for a bound: its rounding, and when it is met."""

import math
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction

import numpy as np

from skerry.core.arrays import Floats

_NOISE = 1e-11  # relative; sums of the same priorities differ with their order
_NET_NOISE = 1e-9  # of the total; the exact solver rounds worths and costs
_SUM_ERROR = 1e-14  # relative; of a pairwise sum


class Precision:
    def __init__(self, priorities: Floats, is_net: bool = False) -> None:
        """A net, with half-lives or a cost weight, is no sum of priorities."""
        self.unit = None if is_net else _common_unit(priorities)
        """Of which every value is a multiple, if the priorities have one with a few decimals."""
        self.total = self.floor(float(priorities.sum())) if self.unit else math.fsum(priorities)
        self._half_unit = float(self.unit or 0) / 2
        self._net_noise = _NET_NOISE * self.total * is_net
        self._least = float(priorities.min(initial=np.inf, where=priorities > 0))

    def floor(self, bound: float) -> float:
        """The least bound that follows from one that was summed in floating point."""
        bound *= 1 + _SUM_ERROR
        return float(Fraction(bound) // self.unit * self.unit) if self.unit and math.isfinite(bound) else bound

    def meets(self, value: float, bound: float) -> bool:
        """Whether no schedule is better. However large one priority is, the tolerance stays far below the others."""
        return bound - value <= (self._half_unit or self._net_noise or min(_NOISE * bound, 1e-6 * self._least))

    def exceeds(self, value: float, bound: float) -> bool:
        return value - bound > (self._half_unit or self._net_noise or _NOISE * bound)

    def written(self, value: float, bound: float) -> float:
        """The bound as a person would write it: rounded up, so as to widen the gap by a thousandth at most."""
        if self.unit:
            return bound
        if self.meets(value, bound):
            return float(f"{max(value, 0.0):.15g}")
        digit = Decimal(1).scaleb(max(Decimal(bound - value).adjusted() - 3, Decimal(bound).adjusted() - 14))
        return float(Decimal(bound).quantize(digit, ROUND_CEILING))


def _common_unit(priorities: Floats) -> Fraction | None:
    for denominator in (10**decimals for decimals in range(7)):
        whole = np.rint(priorities * denominator)
        if 0 < whole.sum() < 0.5 / _SUM_ERROR and (whole / denominator == priorities).all():
            return Fraction(int(np.gcd.reduce(whole.astype(np.int64))), denominator)
    return None
