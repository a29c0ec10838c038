import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest
from live_runs import SHAPES
from typer.testing import CliRunner

import skerry
from skerry.core.jit import kernel_folder
from skerry.scripts.main import app

NOTHING_NEW = """
import gc, sys, skerry
from numba.core.registry import CPUDispatcher
from skerry.kernels import warm_up

def kernels():
    return [value for value in gc.get_objects() if type(value) is CPUDispatcher and value.stats.cache_path]

def signatures():
    return {(kernel.__name__, signature) for kernel in kernels() for signature in kernel.signatures}

algorithm, out, *folders = sys.argv[1:]
(is_basic,) = {skerry.read_instance(folder).is_basic for folder in folders}
warm_up((algorithm,), (is_basic,), True)
warmed_up = signatures()
for folder in folders:
    common = {"algorithm": algorithm, "islands": 2, "time_limit": 2, "out": out, "migration_interval": 1}
    skerry.solve(folder, generations=2, overwrite=True, **common)
    skerry.solve(folder, generations=3, resume=True, start_from=out + "/schedule.csv", **common)
print(*sorted(name for name, _ in signatures() - warmed_up))
# Two processes that cached one kernel for two signatures could mix up its files.
print(*{kernel.__name__ for kernel in kernels() if len(kernel.signatures) > 1})
"""

WITHOUT_FLOCK = """
import errno, fcntl, os

def flock(descriptor, operation, real=fcntl.flock):
    if os.readlink(f"/proc/self/fd/{descriptor}").startswith(os.environ["NUMBA_CACHE_DIR"]):
        raise OSError(errno.ENOSYS, "Function not implemented")
    real(descriptor, operation)

fcntl.flock = flock
"""

RACER = """
import os, pathlib, sys, time
from skerry.core.compiling import compile_once
import doubling

def on_compile(share):  # neither goes on until both have found the cache cold
    pathlib.Path(f"cold-{os.getpid()}").touch()
    while len(list(pathlib.Path().glob("cold-*"))) < 2:
        time.sleep(0.01)

compile_once(doubling.double, 2, on_compile=on_compile)
print(len(doubling.double.stats.cache_hits))
"""


@pytest.mark.parametrize(
    ("algorithm", "rules"),
    [
        ("gssa", ""),
        ("paper-gssa", ""),
        ("gssa", "costs half_lives bands steps"),
        ("gssa", "costs pieces limits gaps mandatory"),
    ],
)
def test_the_warm_up_calls_every_kernel_that_a_run_does(algorithm, rules, folders, tmp_path):
    if rules:
        for name, table in skerry.generate(**SHAPES["regions"], **dict.fromkeys(rules.split(), True)).items():
            pq.write_table(table, tmp_path / f"{name}.parquet")
        folders = {"with rules": tmp_path}
    command = [sys.executable, "-P", "-c", NOTHING_NEW, algorithm, tmp_path / "out", *folders.values()]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.split() == []


@pytest.mark.parametrize("disk", ["", WITHOUT_FLOCK], ids=["with flock", "without"])
def test_of_two_cold_processes_one_compiles_and_a_warm_one_says_nothing(disk, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "home"))

    (tmp_path / "doubling.py").write_text("from skerry.core.jit import kernel\n@kernel\ndef double(x): return 2 * x\n")

    def racer():
        return subprocess.Popen([sys.executable, "-c", disk + RACER], cwd=tmp_path, stdout=subprocess.PIPE, text=True)

    assert sorted(int(process.communicate(timeout=120)[0]) for process in [racer(), racer()]) == [0, 1]
    assert int(racer().communicate(timeout=120)[0]) == 1
    assert len(list(tmp_path.glob("cold-*"))) == 2


TWO_KERNELS = """
import os, sys
from skerry.core.compiling import compiled_aside
from skerry.core.jit import kernel

@kernel
def ours(x): return x + 1

@kernel
def theirs(x): return x + 2

def aside():
    if "HELPER_DIES" in os.environ and "SHOWS" not in vars(sys):
        os._exit(1)
    theirs(1)

def warm_up():
    with compiled_aside(aside):
        ours(1)
    aside()
"""
WITH_HELPER = """
import sys, two
from skerry.core import compiling, jit
sys.SHOWS, compiling.usable_cpus = [], lambda: 2
compiling.compile_once(two.warm_up, on_compile=sys.SHOWS.append)
print(len(two.ours.stats.cache_hits), len(two.theirs.stats.cache_hits), sys.SHOWS[0], sys.SHOWS[-1])
"""


@pytest.mark.parametrize(("environment", "hits"), [({}, "1"), ({"HELPER_DIES": "1"}, "0")])
def test_a_helper_compiles_its_share_and_is_not_missed_if_it_dies(environment, hits, tmp_path):
    (tmp_path / "two.py").write_text(TWO_KERNELS)
    environment = os.environ | environment | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    said = subprocess.check_output([sys.executable, "-P", "-c", WITH_HELPER], env=environment, text=True, timeout=120)
    assert said.split() == ["0", hits, "0.0", "1.0"]


def test_after_skerry_compile_no_algorithm_compiles(folders):
    said = CliRunner().invoke(app, ["compile", "--quiet"], catch_exceptions=False).stdout
    assert str(kernel_folder()) in said
    solve = "import skerry, sys; print(skerry.solve(sys.argv[1], algorithm=sys.argv[2], generations=1).summary)"
    for algorithm in ("gssa", "paper-ga"):
        command = [sys.executable, "-P", "-c", solve, next(iter(folders.values())), algorithm]
        assert "'compile_seconds': 0.0" in subprocess.check_output(command, text=True, timeout=300)
