"""How large an instance may be, and the refusal of one that is larger."""

from pathlib import Path

import psutil

from skerry.core.errors import InputError

MAX_ROWS = 100_000_000
MAX_PAIRS = 2_000_000_000

_BASE_BYTES = 300e6
_BYTES_PER_ROW = 600
_BYTES_PER_PAIR = 16  # listed both ways round, in the driver and in the object store
_ISLAND_BYTES, _ISLAND_BYTES_PER_ROW, _MEMBER_BYTES_PER_ROW = 120e6, 200, 12


def require_room(tasks: int, windows: int, pairs: int = 0) -> None:
    """Raise `InputError`, saying what it would need, for an instance past Skerry's limits or this machine's memory."""
    needed = _BASE_BYTES + _BYTES_PER_ROW * (tasks + windows) + _BYTES_PER_PAIR * pairs
    counts = f"{tasks:,} tasks and {windows:,} windows" + (f", with about {pairs:,} eligible pairs," if pairs else "")
    need = f"{counts} would need about {needed / 1e9:,.1f} GB of memory"
    mend = "Plan a shorter period at a time, or give the tasks releases and deadlines"
    if tasks + windows > MAX_ROWS or pairs > MAX_PAIRS:
        raise InputError(f"{need}, and Skerry's limits are {MAX_ROWS:,} rows and {MAX_PAIRS:,} pairs. {mend}.")
    if needed > (usable := usable_memory()):
        raise InputError(f"{need}, and this process can have {usable / 1e9:,.1f} GB. {mend}, or use a larger machine.")


def require_room_for_islands(rows: int, pairs: int, islands: int, population: int) -> None:
    """Like `require_room`, for islands that all run on this machine. `rows` counts tasks and windows."""
    shared = _BASE_BYTES + _BYTES_PER_ROW * rows + _BYTES_PER_PAIR * pairs
    each, usable = _ISLAND_BYTES + (_ISLAND_BYTES_PER_ROW + _MEMBER_BYTES_PER_ROW * population) * rows, usable_memory()
    if islands > 1 and (needed := shared + (islands - 1) * each) > usable:
        raise InputError(
            f"{islands} islands would need about {needed / 1e9:,.1f} GB of memory, and this process can have "
            f"{usable / 1e9:,.1f} GB. Ask for --islands {max(1, 1 + int((usable - shared) / each))}, or use a cluster."
        )


def usable_memory() -> int:
    """Bytes that this process may hold, within the limits of its container or batch job."""
    process = psutil.Process()
    limits = [psutil.virtual_memory().available + process.memory_info().rss, *_control_group_limits()]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(process.rlimit(psutil.RLIMIT_AS)[0])
    return int(min(limit for limit in limits if limit > 0))


def _control_group_limits() -> list[int]:
    membership = Path("/proc/self/cgroup")
    files = []
    for line in membership.read_text().splitlines() if membership.exists() else []:
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            folders = [Path(group.lstrip("/")), *Path(group.lstrip("/")).parents]
            files += [Path("/sys/fs/cgroup", controllers, folder, name) for folder in folders]
    return [int(text) for file in files if file.exists() and (text := file.read_text().strip()).isdigit()]
