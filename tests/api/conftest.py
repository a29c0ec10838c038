import pytest
from results import TASKS, WINDOWS, verdict_on

import skerry
from skerry.core.formats.instances import instance_from
from skerry.core.formats.tables.columns import DETECT


@pytest.fixture
def plan(tmp_path):
    """Each call starts from the result of the one before, and checks its own from the files."""
    folders = []

    def solve(now=None, options=(), **tables):
        (source := tmp_path / f"instance-{len(folders)}").mkdir()
        usual = {"tasks": TASKS, "windows": WINDOWS, "antennas": "antenna,setup,cost_per_pass\nG,10,7"}
        for name, text in (usual | tables).items():
            (source / f"{name}.csv").write_text(text)
        instance, out = instance_from(source, DETECT), tmp_path / f"plan-{len(folders)}"
        start = {"start_from": folders[-1], "now": now} if folders else {}
        result = skerry.solve(instance, out=out, **start, **dict(options), generations=4, islands=1, bound=False)
        folders.append(out)
        assert verdict_on(instance, out, now) == ([], result.value, result.cost)
        return result

    return solve
