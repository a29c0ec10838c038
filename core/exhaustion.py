"""A process at its limit of memory or of threads: how that shows, and how to reach it later."""

import os
from contextlib import suppress

_SIGNS = ("can't start new thread", "Failed to launch worker thread", "failed to map segment")


def is_exhaustion(error: Exception) -> bool:
    """Python, Arrow and the loader of libraries each say it in words, and have no type of error for it."""
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in _SIGNS)


def spare_address_space() -> None:
    """Arrow's own allocator reserves a gigabyte at once, which counts under `ulimit -v`. Call this before it loads."""
    with suppress(ImportError):
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
