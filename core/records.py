"""Record types for kernels, which read fields as attributes."""

import warnings
from typing import Any

import numpy as np
from numba import config


def record_type(fields: list[Any]) -> np.dtype[np.void]:
    """An aligned structured type, whose fields are attributes with `NUMBA_DISABLE_JIT=1` too."""
    compiled = np.dtype(fields, align=True)
    if not config.DISABLE_JIT:
        return compiled
    warnings.filterwarnings("ignore", "overflow encountered in scalar", module=r"skerry\.islands\.rng")  # it means to
    return np.dtype((_Record, compiled))


class _Record(np.void):  # type: ignore[misc]
    """Unlike in `np.record`, a field called `size` hides NumPy's attribute of that name."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name in super().__getattribute__("dtype").fields else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value
