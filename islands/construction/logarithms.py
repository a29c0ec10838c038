"""Powers and logarithms of two, to within 1%, from a float's own bits: quick, and the same on every machine."""

import numpy as np

from skerry.core.jit import inline

_BULGE = 0.345  # Either curve bulges so far from a straight line between two powers of two.


@inline
def exp2(exponent: float) -> float:
    """Return two to a power of at most 1,000. It is never quite zero."""
    bits = np.int64((max(exponent, -1000.0) + 1023) * 2.0**52)
    part = (bits & (2**52 - 1)) * 2.0**-52
    return float(np.int64(bits - np.int64(_BULGE * 2.0**52 * part * (1 - part))).view(np.float64))


@inline
def log2(number: float) -> float:
    bits = np.float64(number).view(np.int64)
    part = (bits & (2**52 - 1)) * 2.0**-52
    return float(bits * 2.0**-52 - 1023 + _BULGE * part * (1 - part))
