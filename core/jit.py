"""The decorators that compile every kernel.

Numba's cache watches only the file that defines a function, and not its own settings. So each module caches in a
folder named after its source, that of the Skerry modules that it imports, NumPy's version and the settings that change
compiled code. Numba adds its own version, Python's and the processor. What is missed is a value that does not come
from that source, such as a constant from the environment or from another package: pass those as arguments.

Where this leans on Numba's internals, a Numba without them compiles more slowly or more often, to the same results.
"""

import hashlib
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import config

from skerry.core.cache import cache_folder, source_digest
from skerry.core.warnings import warn

Function = TypeVar("Function", bound=Callable[..., Any])

_CODE_SETTINGS = ("BOUNDSCHECK", "OPT", "DEBUGINFO", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DISABLE_INTEL_SVML")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate, releases the GIL, and is cached on disk."""
    options = {"nogil": True, "error_model": "numpy", **_if_known(no_cfunc_wrapper=True)}
    folder = _folder_of(function.__module__)
    users_folder, numba.config.CACHE_DIR = getattr(numba.config, "CACHE_DIR", ""), str(folder)
    try:
        with suppress(AttributeError, RuntimeError):  # compiling is switched off, or no folder can be written
            cached = numba.njit(cache=True, **options)(function)
            if Path(cached.stats.cache_path).is_relative_to(folder):  # anywhere else, it could go stale
                _survive_disk_errors(cached)
                return cast(Function, cached)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(Function, numba.njit(**options)(function))


def step(function: Function) -> Function:
    """Compile a part of a kernel. It cannot allocate, which spares it the reference counting of every array."""
    return _compiled_once(function)


def inline(function: Function) -> Function:
    """Like `step`, for a small function on a hot path: it is always inlined."""
    return _compiled_once(function, forceinline=True)


def view(function: Function) -> Function:
    """Like `inline`, for a function that returns a slice of an array, which a step may not do."""
    return cast(Function, numba.njit(inline="always")(function))


def _compiled_once(function: Function, **options: bool) -> Function:
    """Numba would compile a step anew for each width of integer and each constant that it is called with."""
    lean = _if_known(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
    dispatcher = numba.njit(error_model="numpy", **lean)(function)
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda types, named: resolve(tuple(map(_widened, types)), named)
    return cast(Function, dispatcher)


def _widened(argument_type: Any) -> Any:
    plain = numba.types.unliteral(argument_type)
    return numba.int64 if isinstance(plain, numba.types.Integer) and plain.signed else plain


def _if_known(**options: bool) -> dict[str, bool]:
    """Those of some undocumented options that this Numba has."""
    try:
        known = numba.core.cpu.CPUTargetOptions
    except AttributeError:
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}


def _folder_of(module: str) -> Path:
    settings = [np.__version__, *(os.environ.get(f"NUMBA_{name}") for name in _CODE_SETTINGS)]
    return cache_folder() / hashlib.sha256(f"{source_digest(module)}{settings}".encode()).hexdigest()[:16]


def _survive_disk_errors(dispatcher: Any) -> None:
    """A disk may fill up during a compilation, whose result is then still good for this process."""
    if save := getattr(getattr(dispatcher, "_cache", None), "save_overload", None):

        def save_or_warn(*arguments: object) -> None:
            try:
                save(*arguments)
            except OSError as error:
                _warn_unsaved(error.strerror)

        dispatcher._cache.save_overload = save_or_warn


@cache  # so that it is said once
def _warn_unsaved(cause: str) -> None:
    warn(f"Compiled code could not be saved in {cache_folder()} ({cause}), so it will be compiled again.")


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
