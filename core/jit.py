"""The decorators that compile every kernel, and the place where compiled code is kept.

Numba's cache watches only the file that defines a function, so a changed callee elsewhere would leave stale code.
Each module therefore caches in a folder named after its own source and that of every Skerry module that it imports.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate, releases the GIL, and is cached on disk."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / _source_digest(function.__module__))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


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
    dispatcher = numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS, **options)(function)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: resolve(tuple(map(_widened, types)), named)
    return cast(Function, dispatcher)


def _widened(argument_type: Any) -> Any:
    plain = numba.types.unliteral(argument_type)
    return numba.int64 if isinstance(plain, numba.types.Integer) and plain.signed else plain


@cache
def cache_folder() -> Path:
    """The first writable of `NUMBA_CACHE_DIR`, the user's cache folder, and a new temporary folder."""
    users_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for parent in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), users_cache)):
        folder = Path(parent) / "skerry"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return Path(tempfile.mkdtemp(prefix="skerry-"))


@cache
def _source_digest(module: str) -> str:
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    imported = re.findall(rb"^from (skerry\.[\w.]+) import", source, re.MULTILINE)
    digests = [_source_digest(name.decode()) for name in imported if name.decode() in sys.modules]
    return hashlib.sha256(source + "".join(digests).encode()).hexdigest()[:16]
