import ipaddress
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import probe_jobs as jobs
import psutil
import pytest
from live_runs import wait_for, workers_under
from probe_jobs import actors, result

import skerry
from skerry.cluster import wiring
from skerry.cluster.runtime import private
from skerry.cluster.runtime.executor import HeadStart, ThreadExecutor
from skerry.core.arrays import read_only
from skerry.islands.model.jobs import Call

DRIVER = """
import sys
from live_runs import wait_for
from probe_jobs import actors
with actors(None, 1, private_cpus=1) as executor:
    wait_for(executor.ready)
    print("ray" in sys.modules, flush=True)
    input()
"""


def living(processes):
    return [process for process in processes if private.is_running(process.pid)]


def test_it_is_private_outlasts_signals_and_leaves_nothing_behind(tmp_path, monkeypatch):
    (long_folder := tmp_path / ("long" * 20)).mkdir()
    (home := tmp_path / "home").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(long_folder))
    # The product has to set every guard by itself, and to pass over settings that are meant for another cluster.
    foreign = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "RAY_ADDRESS": "127.0.0.1:1", "RAY_AUTH_MODE": "disabled"}
    for name, value in (foreign | {"HOME": str(home), "SLURM_MEM_PER_NODE": "1000"}).items():
        monkeypatch.setenv(name, value)
    for name in ("RAY_USAGE_STATS_ENABLED", "RAY_USAGE_STATS_REPORT_URL"):
        monkeypatch.delenv(name)
    guards = private.environment(tmp_path)  # checked before any Ray starts with them
    assert (guards["RAY_USAGE_STATS_ENABLED"], guards["RAY_USAGE_STATS_REPORT_URL"]) == ("0", "disabled")
    assert Path(guards["HOME"], "ray_bootstrap_config.yaml").exists()
    before, others = dict(os.environ), set(psutil.Process().children(recursive=True))

    with actors(None, 2, private_cpus=1) as executor:
        wait_for(lambda: executor.ready() == {0, 1})
        pids = {result(executor, island, jobs.pid) for island in (0, 1)}
        assert len(pids) == 2
        answer = executor.start(0, jobs.echo, list(range(100_000)))
        assert result(executor, 1, jobs.echo, answer) == list(range(100_000))

        processes = living(set(psutil.Process().children(recursive=True)) - others)
        sockets = [each for process in processes for each in process.net_connections()]
        hosts = {end.ip.removeprefix("::ffff:") for each in sockets for end in (each.laddr, each.raddr) if end}
        assert sum(each.status == "LISTEN" for each in sockets) >= 5
        assert all(ipaddress.ip_address(host).is_loopback for host in hosts), sockets
        assert not [process for process in processes if "dashboard.py" in " ".join(process.cmdline())]
        servers = [process.environ() for process in processes if process.name() in ("raylet", "gcs_server")]
        assert [(each["RAY_AUTH_MODE"], len(each["RAY_AUTH_TOKEN"])) for each in servers] == [("token", 64)] * 2
        assert any(f"--object_store_memory={300 << 20}" in process.cmdline() for process in processes)
        folder = Path(servers[0]["HOME"])
        assert (folder / "ray_bootstrap_config.yaml").exists()

        for process in processes:
            process.send_signal(signal.SIGINT)
            process.send_signal(signal.SIGTERM)
        assert {result(executor, island, jobs.pid) for island in (0, 1)} == pids
    assert living(processes) == []
    assert not folder.exists()
    assert list(home.iterdir()) == []
    assert dict(os.environ) == before


@pytest.mark.parametrize(
    ("kind", "budget", "starts"),
    [
        ("paper", {"time_limit": 9}, False),
        ("paper", {"time_limit": 10}, True),
        ("paper", {"generations": 2}, False),
        ("paper", {"generations": 200}, True),
        ("requests", {"time_limit": 29}, False),
        ("requests", {"time_limit": 30}, True),
    ],
)
def test_it_starts_only_for_a_run_that_repays_it(kind, budget, starts, monkeypatch):
    def stop_here(brief, session):
        raise LookupError(uses_ray(brief, session))

    uses_ray = wiring._uses_ray
    monkeypatch.setattr(wiring, "_uses_ray", stop_here)
    with pytest.raises(LookupError, match=str(starts)):
        skerry.solve(skerry.read_instance(**skerry.generate(kind, tasks=300)), islands=2, **budget)


def test_an_actor_shares_the_problem_runs_two_jobs_at_once_and_passes_on_their_errors():
    problem = read_only(np.arange(100_000), np.int64)
    with actors(None, 1, private_cpus=1, problem=problem) as executor:
        wait_for(executor.ready)
        long_job = executor.start(0, jobs.wait_for_stop)
        assert result(executor, 0, jobs.add_problem, 2 * problem) == (False, True, 3 * problem.sum())
        executor.interrupt(long_job)
        assert executor.result(long_job) == "stopped"
        with pytest.raises(ZeroDivisionError):
            result(executor, 0, jobs.divide_by_zero)


def test_jobs_run_on_threads_until_every_island_has_its_actor():
    started = []
    pool = SimpleNamespace(ready=lambda: {0}, start=lambda *job: started.append(job))
    executor = HeadStart(ThreadExecutor(None, 2), pool)
    assert executor.ready() == {0, 1}
    assert executor.start(0, Call(jobs.pid)).answer.result(120).value == os.getpid()
    pool.ready = lambda: {0, 1}
    assert executor.ready() == {0, 1}
    executor.start(1, Call(jobs.pid))
    assert started == [(1, Call(jobs.pid))]


def test_a_killed_driver_leaves_nothing_behind_and_never_imported_ray(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", DRIVER], **pipes) as driver:
        assert driver.stdout.readline() == "False\n"
        assert workers_under([driver.pid])
        processes = psutil.Process(driver.pid).children(recursive=True)
        folder = Path(processes[0].environ()["HOME"])
        driver.kill()
    wait_for(lambda: not living(processes))
    assert not folder.exists()


def test_if_ray_cannot_start_threads_take_a_sweep_and_say_why(folders, tmp_path, monkeypatch, caplog):
    (tmp_path / "ray.py").write_text("raise ImportError('this Ray is broken')")
    monkeypatch.syspath_prepend(tmp_path)
    (row,) = skerry.sweep(folders["elites"], seeds=[3], generations=2, islands=2).to_pylist()
    assert "Ray did not start: this Ray is broken" in caplog.text
    assert row["value"] == skerry.solve(folders["elites"], seed=3, generations=2, islands=2).value
