import os
import subprocess
import sys

import pytest

from skerry.core.limits import cgroup_quotas, usable_cpus


def quotas(root, membership, files):
    for name, text in {"membership": membership, **files}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return sorted(cgroup_quotas(root / "membership", root))


def test_a_quota_on_any_enclosing_group_counts(tmp_path):
    files = {"cpu.max": "800000 100000", "pod/cpu.max": "300000 100000", "pod/app/cpu.max": "max 100000"}
    assert quotas(tmp_path, "0::/pod/app\n", files) == [3, 8]


def test_version_one_quotas_are_read(tmp_path):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": "-1",
        "cpu,cpuacct/cpu.cfs_period_us": "100000",
        "cpu,cpuacct/job/cpu.cfs_quota_us": "100000",
        "cpu,cpuacct/job/cpu.cfs_period_us": "50000",
    }
    assert quotas(tmp_path, "4:memory:/other\n1:cpu,cpuacct:/job\n", files) == [2]


@pytest.mark.parametrize("name", ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"])
def test_slurm_lowers_the_count_and_never_raises_it(monkeypatch, name):
    free = usable_cpus()
    for grant, expected in (("1", 1), ("100000", free), ("2(x3)", free)):
        monkeypatch.setenv(name, grant)
        assert usable_cpus() == expected


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
def test_affinity_counts_and_ray_is_not_imported():
    program = (
        "import os, sys; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "from skerry.core.limits import usable_cpus; print(usable_cpus(), 'ray' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["1", "False"]
