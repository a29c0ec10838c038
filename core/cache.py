"""Where compiled kernels are kept, and under which names. It does not import Numba."""

import errno
import hashlib
import os
import re
import shutil
import stat
import tempfile
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from skerry.core.warnings import warn

_LEAST_FREE_BYTES = 32 << 20  # for all kernels, with room to spare
_IMPORT = re.compile(r"^ *(?:from (skerry[\w.]*) import (\([^)]*\)|.*)|import (skerry[\w.]*))", re.MULTILINE)


def cache_folder() -> Path:
    """The first with room of `NUMBA_CACHE_DIR`, the user's cache folder, and a temporary folder of the user's."""
    return _chosen_folder()[0]


def cache_trouble() -> str | None:
    """What the user was told, if the cache is not where it should be."""
    return _chosen_folder()[1]


@cache
def source_digest(module: str) -> str:
    """Of a module's source, and that of every Skerry module that it imports, however indirectly."""
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _source_and_imports(name)
            waiting += imported
    return hashlib.sha256("".join(found[name] for name in sorted(found)).encode()).hexdigest()[:16]


@cache
def _source_and_imports(module: str) -> tuple[str, list[str]]:
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        spec = None
    if spec is None or spec.origin is None:
        return "", []
    source, imported = Path(spec.origin).read_text("utf-8"), []
    for parent, names, plain in _IMPORT.findall(source):
        imported.append(parent or plain)
        if parent and getattr(find_spec(parent), "submodule_search_locations", None):  # the names may be modules
            imported += [f"{parent}.{name}" for name in re.findall(r"\w+", names)]
    return source, imported


@cache
def _chosen_folder() -> tuple[Path, str | None]:
    users_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    fault = None
    for parent in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), users_cache)):
        folder = Path(parent, "skerry")
        try:
            _require_room(folder)
            break
        except OSError as error:
            fault = fault or f"Compiled code cannot be kept in {folder} ({error.strerror})."
    else:
        folder = temporary_parent() / "skerry"
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
    if fault:
        fault += f" It goes to {folder}. To choose a place, set NUMBA_CACHE_DIR."
        warn(fault)
    return folder.absolute(), fault


def _require_room(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(bytes(8192))  # a quota shows only on writing
    if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
        raise OSError(errno.ENOSPC, "its disk is full")


def temporary_parent() -> Path:
    """The same for all of a user's processes, so that one compiles. It holds code, so nobody else may write there."""
    user = os.getuid() if hasattr(os, "getuid") else None  # without one, the temporary folder is the user's own
    shared = Path(tempfile.gettempdir(), f"skerry-cache-{user or 0}")
    with suppress(OSError):
        shared.mkdir(0o700, exist_ok=True)
        facts = shared.lstat()
        if user is None or (facts.st_uid == user and facts.st_mode == stat.S_IFDIR | 0o700):
            return shared
    return Path(tempfile.mkdtemp(prefix="skerry-cache-"))
