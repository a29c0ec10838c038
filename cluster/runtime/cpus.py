"""How many CPUs this process may really use. Ray looks at neither affinity nor Slurm."""

import os
from collections.abc import Iterator
from pathlib import Path


def usable_cpus() -> int:
    """The least that CPU affinity, the cgroup quotas and Slurm allow, and at least one."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([allowed, *cgroup_quotas(), *_slurm_grants()]))


def cgroup_quotas(membership: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")) -> Iterator[int]:
    """The quota, in whole CPUs, of each group that holds this process, in either version of cgroups."""
    for line in _text(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        own = Path(group.lstrip("/"))
        for folder in (root / controllers / level for level in (own, *own.parents)):
            names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            match " ".join(_text(folder / name) for name in names).split():
                case [quota, period] if quota.isdigit():
                    yield round(int(quota) / int(period))


def _slurm_grants() -> Iterator[int]:
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if (grant := os.environ.get(name, "")).isdigit():
            yield int(grant)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
