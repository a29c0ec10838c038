"""The compile cache, tried on a package of tiny kernels that stands in for `skerry.core`'s own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from skerry.core import cache
from skerry.core.jit import record_type

PRELUDE = """
import sys, numba, skerry.core
skerry.core.__path__.append(".")
"""
CALL = """
from skerry.core.tiny import item
import numpy as np
try:
    print(item(np.arange(9)[:2], int(sys.argv[1])), len(getattr(getattr(item, "stats", None), "cache_hits", ())))
except IndexError:
    print("caught")
"""
KERNEL = """
from skerry.core import (
    middle,
)
from skerry.core.jit import kernel

@kernel
def item(values, place):
    return middle.scaled(values[place])
"""
MIDDLE = """
import skerry.core.far
from skerry.core.jit import inline

FACTOR = skerry.core.far.FACTOR

@inline
def scaled(value):
    return FACTOR * value
"""


@pytest.fixture
def run(tmp_path):
    """The kernel's result and whether it came from the cache, and what was said on standard error."""
    for name, text in {"tiny": KERNEL, "middle": MIDDLE, "far": "FACTOR = 2"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}

    def call(before="", place=1, **environment):
        settings = inherited | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "TMPDIR": str(tmp_path)} | environment
        command = [sys.executable, "-B", "-P", "-c", PRELUDE + before + CALL, str(place)]
        finished = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout.strip(), finished.stderr

    return call


def test_a_change_in_a_far_module_or_in_numbas_settings_is_never_missed(run, tmp_path):
    assert [run(), run()] == [("2 0", ""), ("2 1", "")]
    assert run(place=5, NUMBA_BOUNDSCHECK="1") == ("caught", "")
    (tmp_path / "far.py").write_text("FACTOR = 3")
    assert run() == ("3 0", "")


def test_processes_that_cannot_write_the_cache_share_a_temporary_one_and_say_so(run, tmp_path):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    (first, said), (second, _) = run(), run()
    assert (first, second) == ("2 0", "2 1")
    assert said.count("cannot be kept in") == 1
    assert str(tmp_path / "skerry-cache-") in said


@pytest.mark.parametrize("call", ["compile_once(work, on_compile=bool)", "despite_full_disk(work)"])
def test_a_disk_that_fills_while_compiling_costs_only_the_saving(call, run):
    fill = f"""
import resource, numpy, skerry.core.tiny
from skerry.core.compiling import compile_once, despite_full_disk
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
work = lambda: skerry.core.tiny.item(numpy.arange(2), 1)
{call}
"""
    result, said = run(fill)
    assert result == "2 0"
    assert said.count("could not be saved") == 1


def test_kernels_run_uncompiled(run):
    assert run(NUMBA_DISABLE_JIT="1") == ("2 0", "")


def test_a_second_installation_compiles_nothing(run, tmp_path):
    assert run() == ("2 0", "")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    for name in ("tiny", "middle", "far"):
        (tmp_path / f"{name}.py").rename(elsewhere / f"{name}.py")
    assert run('skerry.core.__path__[-1] = "elsewhere"') == ("2 1", "")


def test_each_kind_of_processor_has_files_of_its_own(run, tmp_path):
    assert [run(), run(NUMBA_CPU_NAME="generic"), run()] == [("2 0", ""), ("2 0", ""), ("2 1", "")]
    assert len({file.parent for file in (tmp_path / "cache").rglob("*.nbc")}) == 2


def test_a_compilation_removes_the_entries_that_were_used_longest_ago(run, tmp_path):
    folder = tmp_path / "cache" / "skerry"
    old = [folder / f"{age:016x}" for age in range(cache.MOST_ENTRIES + 3)]
    for age, entry in enumerate([*old, folder / "ray-home"]):
        entry.mkdir(parents=True)
        os.utime(entry, (10**9 - age,) * 2)
    compiling = """
import numpy, skerry.core.tiny
from skerry.core.compiling import compile_once
compile_once(lambda: skerry.core.tiny.item(numpy.arange(2), 1), on_compile=bool)
"""
    run(compiling)
    assert [entry for entry in old if entry.exists()] == old[: cache.MOST_ENTRIES - 1]
    assert (folder / "ray-home").exists()
    assert run() == ("2 1", "")


@pytest.mark.skipif(os.name != "posix", reason="other systems give each user a temporary folder")
def test_a_temporary_cache_that_others_may_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    usual = cache.temporary_parent()
    assert cache.temporary_parent() == usual
    Path(usual).chmod(0o777)
    assert cache.temporary_parent() != usual


def test_uncompiled_kernels_read_a_records_fields_and_not_numpys_attributes(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    records = np.zeros(2, record_type([("size", "f8"), ("next", "i4", 2)]))
    records[1].size, records[1].next[1] = 7.5, 3
    records[0] = records[1]
    assert (records[0].size, records["next"].tolist()) == (7.5, [[0, 3], [0, 3]])
