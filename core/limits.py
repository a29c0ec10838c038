"""The memory and the CPUs that this process may use, and the refusal of an instance that would need more."""

import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from skerry.core.errors import InputError

MAX_ROWS = 100_000_000

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_BASE_BYTES, _BYTES_PER_ROW = 300e6, 800
_ISLAND_BYTES, _ISLAND_BYTES_PER_ROW, _MEMBER_BYTES_PER_ROW = 180e6, 200, 12


def require_room(tasks: int, windows: int, cuts: int = 0, scratch: int = 0) -> None:
    """Raise `InputError`, saying what it would need, for an instance past Skerry's limit or this machine's memory.

    Each time that an outage or a booking `cuts` a window, it counts as one more. The counts may be guesses, as from the
    length of a file that is yet to be read. `scratch` rows take memory on the way, and are no part of the instance.
    """
    needed = _BASE_BYTES + _BYTES_PER_ROW * (tasks + windows + cuts + scratch)
    cut = f", which outages and bookings cut into {_rounded(windows + cuts)} spans," if cuts else ""
    size = f"An estimated {_rounded(tasks)} tasks and {_rounded(windows)} windows{cut}"
    need = f"{size} would need about {needed / 1e9:,.1f} GB of memory"
    mend = "Plan a shorter period at a time"
    if tasks + windows + cuts > MAX_ROWS:
        raise InputError(f"{need}, and Skerry's limit is {MAX_ROWS:,} of them together. {mend}.")
    if needed > (usable := usable_memory()):
        raise InputError(f"{need}, and this process can have {usable / 1e9:,.1f} GB. {mend}, or use a larger machine.")


def islands_that_fit(rows: int, population: int) -> int:
    """In this machine's memory, and at least one. `rows` counts tasks and windows."""
    each = _ISLAND_BYTES + (_ISLAND_BYTES_PER_ROW + _MEMBER_BYTES_PER_ROW * population) * rows
    return max(1, 1 + int((usable_memory() - _BASE_BYTES - _BYTES_PER_ROW * rows) / each))


def require_room_for_islands(rows: int, islands: int, population: int) -> None:
    if islands > (most := islands_that_fit(rows, population)):
        raise InputError(
            f"{islands} islands are estimated to need more than the {usable_memory() / 1e9:,.1f} GB of memory that "
            f"this process can have. Ask for --islands {most}, or use a cluster."
        )


def usable_memory() -> int:
    """Bytes that this process may hold, within the limits of its container or batch job."""
    process = psutil.Process()
    limits = [psutil.virtual_memory().available + process.memory_info().rss, *_control_group_limits(), _slurm_memory()]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(process.rlimit(psutil.RLIMIT_AS)[0])
    return int(min(limit for limit in limits if limit > 0))


def _rounded(count: int) -> str:
    return f"{round(count, 3 - len(str(count))):,}"


def _slurm_memory() -> int:
    """Or 0. Slurm may hold a job to it by watching, with no control group."""
    node, each, cpus = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdigit() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return (node or each * cpus) << 20


def _control_group_limits() -> Iterator[int]:
    for folder, is_old in _control_groups("memory"):
        if (text := _text(folder / ("memory.limit_in_bytes" if is_old else "memory.max")).strip()).isdigit():
            yield int(text)


def usable_cpus() -> int:
    """The least that CPU affinity, the cgroup quotas and Slurm allow, and at least one. Ray heeds only the quotas."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([allowed, *cgroup_quotas(), *_slurm_cpus()]))


def cgroup_quotas(membership: Path = _MEMBERSHIP, root: Path = _CGROUPS) -> Iterator[int]:
    """In whole CPUs."""
    for folder, is_old in _control_groups("cpu", membership, root):
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if is_old else ("cpu.max",)
        match " ".join(_text(folder / name) for name in names).split():
            case [quota, period] if quota.isdigit():
                yield round(int(quota) / int(period))


def _control_groups(kind: str, membership: Path = _MEMBERSHIP, root: Path = _CGROUPS) -> Iterator[tuple[Path, bool]]:
    """The folder of each group that holds this process, and whether it is of version 1 of cgroups."""
    for line in _text(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or kind in controllers.split(","):
            own = Path(group.lstrip("/"))
            yield from ((root / controllers / level, bool(controllers)) for level in (own, *own.parents))


def _slurm_cpus() -> Iterator[int]:
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if (grant := os.environ.get(name, "")).isdigit():
            yield int(grant)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
