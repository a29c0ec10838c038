"""Where compiled kernels are kept, and under which names. It does not import Numba."""

import errno
import hashlib
import os
import re
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from skerry.core.warnings import warn

MOST_ENTRIES = 12  # Each serves one version on one kind of processor.
_LEAST_FREE_BYTES = 32 << 20  # This holds all kernels, with room to spare.
_ENTRY = re.compile("[0-9a-f]{16}")
_PACKAGES_WITH_KERNELS = "skerry.core", "skerry.islands"


def cache_folder() -> Path:
    """Return the first that has room of `NUMBA_CACHE_DIR`, the user's cache folder, and a temporary folder."""
    return _chosen_folder()[0]


def cache_trouble() -> str | None:
    """Return what the user was told, if the cache is not where it should be."""
    return _chosen_folder()[1]


def entry_for(settings: list[object]) -> Path:
    """Return the folder for the kernels of this source with these settings, and mark it as used."""
    digest = hashlib.sha256(repr([sys.implementation.cache_tag, settings]).encode())
    for package in _PACKAGES_WITH_KERNELS:
        spec = find_spec(package)
        for folder in (spec and spec.submodule_search_locations) or ():
            for file in sorted(Path(folder).rglob("*.py")):
                digest.update(file.read_bytes())
    entry = cache_folder() / digest.hexdigest()[:16]
    with suppress(OSError):
        entry.mkdir(exist_ok=True)
        os.utime(entry)
    return entry


def remove_old_entries() -> None:
    """Keep only those that were used last. A process that loses its entry merely compiles again."""
    with suppress(OSError):  # Another node may be at the same work.
        entries = [entry for entry in cache_folder().iterdir() if _ENTRY.fullmatch(entry.name)]
        entries.sort(key=lambda entry: entry.stat().st_mtime, reverse=True)
        for entry in entries[MOST_ENTRIES:]:
            shutil.rmtree(entry, ignore_errors=True)
            entry.with_suffix(".lock").unlink(missing_ok=True)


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
    """Return a folder that all of a user's processes share. It holds code, so nobody else may write there."""
    user = os.getuid() if hasattr(os, "getuid") else None  # without one, the temporary folder is the user's own
    shared = Path(tempfile.gettempdir(), f"skerry-cache-{user or 0}")
    with suppress(OSError):
        shared.mkdir(0o700, exist_ok=True)
        facts = shared.lstat()
        if user is None or (facts.st_uid == user and facts.st_mode == stat.S_IFDIR | 0o700):
            return shared
    return Path(tempfile.mkdtemp(prefix="skerry-cache-"))
