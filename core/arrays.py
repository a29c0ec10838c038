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

Scalar = TypeVar("Scalar", bound=np.generic)


def read_only(values: Any, dtype: type[Scalar] | np.dtype[Scalar]) -> NDArray[Scalar]:
    """A contiguous read-only view. Ray hands out such arrays, and Numba would compile again for any other kind."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view
