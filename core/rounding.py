"""Sums as a person would write them: 0.1 + 0.2 is 0.3."""

import math

import numpy as np
from numpy.typing import ArrayLike

from skerry.core.arrays import Floats

_DIGITS = 15  # that a float always holds


def tidy_sums(sums: ArrayLike, terms: Floats) -> Floats:
    """Sums of some of the terms, which can have no more decimals than those do."""
    sums = np.asarray(sums, np.float64)
    largest = max(np.nanmax(np.abs(sums), initial=1), np.abs(terms).max(initial=1))
    for decimals in range(_DIGITS - math.ceil(math.log10(min(largest, 1e300))) + 1):
        if (np.round(terms, decimals) == terms).all():
            return np.round(sums, decimals)
    return sums


def total(terms: Floats) -> float:
    """Exact, whatever the order and however far the terms lie apart."""
    return float(tidy_sums(math.fsum(terms.tolist()), terms))


def tidy(products: Floats) -> Floats:
    """Without the last bits that multiplying leaves: to the digits that a float holds of the largest, less one."""
    return np.round(products, _DIGITS - 1 - math.ceil(math.log10(products.max(initial=1))))
