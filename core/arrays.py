"""Names for the array types used throughout."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int32]
Offsets: TypeAlias = NDArray[np.int64]
Millis: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.object_]  # None for an empty cell
Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any  # One row of `Records`.

Scalar = TypeVar("Scalar", bound=np.generic)


def read_only(values: Any, dtype: type[Scalar] | np.dtype[Scalar]) -> NDArray[Scalar]:
    """A contiguous read-only view. Ray hands out such arrays, and Numba would compile again for any other kind."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def rows_of_runs(first: NDArray[Any], count: NDArray[Any]) -> Offsets:
    """Return the rows of some runs, one run after another. Runs of 2 from 7 and of 3 from 1 give 7, 8, 1, 2, 3."""
    return np.asarray(np.repeat(first + count - np.cumsum(count), count) + np.arange(count.sum()), np.int64)
