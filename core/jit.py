"""The decorators that compile every kernel, and tell Numba where to keep it."""

import os
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba import config

from skerry.core.cache import entry_for

Function = TypeVar("Function", bound=Callable[..., Any])

_CODE_SETTINGS = ("BOUNDSCHECK", "OPT", "DEBUGINFO", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DISABLE_INTEL_SVML")

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Left unsaid, `forceinline` would be inherited from the first caller.
STEP_OPTIONS = _OPTIONS | {"forceinline": False, "_nrt": False, "no_cpython_wrapper": True}

compiled_functions: list[Callable[..., Any]] = []
"""These are the kernels and their parts, in the modules that have been imported."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate, releases the GIL, and is cached on disk."""
    users_locators = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_Locator.__name__}"
    try:
        return _compiled(function, _OPTIONS | {"nogil": True, "cache": True})
    finally:
        config.CACHE_LOCATOR_CLASSES = users_locators


def step(function: Function) -> Function:
    """Compile a part of a kernel. It cannot allocate, which spares it the reference counting of every array."""
    return _part(function, forceinline=False)


def inline(function: Function) -> Function:
    """Compile a small step on a hot path, which is always inlined."""
    return _part(function, forceinline=True)


def view(function: Function) -> Function:
    """Compile a small function that returns a slice of an array, which a step may not do."""
    return cast(Function, numba.njit(inline="always")(function))


def _compiled(function: Function, options: dict[str, object]) -> Function:
    compiled_functions.append(function)
    return cast(Function, numba.njit(**options)(function))


def _part(function: Function, forceinline: bool) -> Function:
    """Compile it once. Numba would do so anew for each width of integer and each constant that it is called with."""
    dispatcher: Any = _compiled(function, STEP_OPTIONS | {"forceinline": forceinline})
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda types, named: resolve(tuple(map(_widened, types)), named)
    return cast(Function, dispatcher)


def _widened(argument_type: Any) -> Any:
    plain = numba.types.unliteral(argument_type)
    return numba.int64 if isinstance(plain, numba.types.Integer) and plain.signed else plain


@cache
def kernel_folder() -> Path:
    """Return the cache's folder for this source, these libraries and this kind of processor."""
    # Numba's own files do not name their processor, so two kinds of node could overwrite each other's.
    processor = config.CPU_NAME or binding.get_host_cpu_name()
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    settings = [os.environ.get(f"NUMBA_{name}") for name in _CODE_SETTINGS]
    return entry_for([numba.__version__, np.__version__, binding.get_process_triple(), processor, features, settings])


class _Locator:
    """Numba asks this where a kernel is kept. Its own answer would follow the path of the installation."""

    def __init__(self, module: str) -> None:
        self._module = module

    @classmethod
    def from_function(cls, function: Callable[..., Any], _path: str) -> Self:
        return cls(function.__module__)

    def get_cache_path(self) -> str:
        return str(kernel_folder())

    def ensure_cache_path(self) -> None:
        kernel_folder().mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return kernel_folder().name

    def get_disambiguator(self) -> str:
        return self._module


def record_type(fields: list[Any]) -> np.dtype[np.void]:
    """An aligned structured type, whose fields are attributes with `NUMBA_DISABLE_JIT=1` too."""
    compiled = np.dtype(fields, align=True)
    if not config.DISABLE_JIT:
        return compiled
    warnings.filterwarnings(
        "ignore", "overflow encountered in scalar", module=r"skerry\.islands\.search\.rng"
    )  # it means to
    return np.dtype((_Record, compiled))


class _Record(np.void):  # type: ignore[misc]
    """Unlike in `np.record`, a field called `size` hides NumPy's attribute of that name."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name in super().__getattribute__("dtype").fields else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value
