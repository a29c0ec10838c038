import ast
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

WITHOUT_POSIX = """
import os, signal, sys
import filelock, numba, psutil  # these have their own ways on each system
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))
del os.getuid, os.getsid, os.killpg, os.fork, os.sched_getaffinity, signal.pthread_sigmask, signal.SIGHUP
import pytest, skerry
from skerry.cluster.checkpoints.folder import claimed
from pathlib import Path
from skerry.cluster import wiring

wiring.SHORTEST_RUN_ON_RAY = 0
folder, out = sys.argv[1:]
assert skerry.solve(folder, generations=1, islands=2, bound=False, out=out).value > 0
with claimed(Path(out)), pytest.raises(skerry.InputError, match="Another run"):
    skerry.solve(folder, out=out, overwrite=True)
"""


def test_a_system_without_posix_solves_on_threads(tmp_path):
    command = [sys.executable, "-P", "-c", WITHOUT_POSIX, ROOT / "examples" / "small-fleet", tmp_path]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert "a private Ray needs" in finished.stderr
    assert (tmp_path / "schedule.csv").exists()


def test_the_search_runs_uncompiled():
    instance = ROOT / "tests" / "fixtures" / "checkpoint-v1" / "instance"
    program = "import sys, skerry; print(skerry.solve(sys.argv[1], generations=1, islands=1, bound=False).value)"
    command = [sys.executable, "-P", "-W", "error::RuntimeWarning", "-c", program, instance]
    finished = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert float(finished.stdout) > 0


def test_the_source_uses_nothing_private_of_rays_and_patches_nothing():
    names = set()
    for layer in ("api", "cluster", "core", "islands", "scripts"):
        for file in (ROOT / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text("utf-8"))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    parent = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                    names.update(parent + alias.name for alias in node.names)
                elif isinstance(node, ast.Attribute):
                    names.add(ast.unparse(node))
    assert "ray.init" in names
    assert not [name for name in names if name.startswith("unittest") or (name.startswith("ray.") and "._" in name)]
