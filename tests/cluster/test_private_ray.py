"""The private Ray, driven by small programs in processes of their own."""

import ipaddress
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from skerry.cluster.runtime.node import Node
from skerry.core.errors import RunError

PRELUDE = """
import os, signal, sys
from skerry.cluster.runtime.session import ray_session

class Actor:
    def pid(self):
        return os.getpid()

def start_actors(cluster, count):
    import ray
    return [ray.remote(Actor).options(**cluster.actor_options(index)).remote() for index in range(count)]

def pids(actors):
    import ray
    return set(ray.get([actor.pid.remote() for actor in actors], timeout=60))

def pause():
    print("paused", flush=True)
    input()
"""


@contextmanager
def program(text, **environment):
    command = [sys.executable, "-c", PRELUDE + text]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=os.environ | environment, text=True, start_new_session=True, **pipes) as driver:
        try:
            yield driver
        finally:
            driver.kill()


def wait_for_pause(driver):
    assert driver.stdout.readline() == "paused\n", driver.stderr.read()
    return psutil.Process(driver.pid).children(recursive=True)


def finish(driver):
    output, errors = driver.communicate("\n", timeout=120)
    assert (driver.returncode, errors) == (0, "")
    return output


def command_lines(processes):
    lines = {}
    for process in processes:
        with suppress(psutil.Error):
            if process.status() != "zombie":
                lines[process.pid] = " ".join(process.cmdline())
    return lines


def folder_of(processes):
    return next(Path(word) for word in processes[0].cmdline() if "skerry-ray-" in word)


def test_it_is_private_and_leaves_nothing_behind(tmp_path):
    long_folder = tmp_path / ("long" * 20)
    long_folder.mkdir()
    home = Path.home()
    at_home = set(home.rglob("*"))
    text = """
with ray_session(None, 1) as cluster:
    actors = start_actors(cluster, 2)
    assert cluster.cpus == 1 and len(pids(actors)) == 2
    pause()
"""
    # The product has to bind to loopback by itself, and to pass over settings that are meant for another cluster.
    settings = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "RAY_ADDRESS": "127.0.0.1:1", "RAY_AUTH_MODE": "disabled"}
    with program(text, TMPDIR=str(long_folder), **settings) as driver:
        processes = wait_for_pause(driver)
        folder = folder_of(processes)
        sockets = [each for process in (psutil.Process(driver.pid), *processes) for each in process.net_connections()]
        hosts = {end.ip.removeprefix("::ffff:") for each in sockets for end in (each.laddr, each.raddr) if end}
        assert sum(each.status == "LISTEN" for each in sockets) >= 5
        assert all(ipaddress.ip_address(host).is_loopback for host in hosts)
        assert {process.environ()["RAY_AUTH_MODE"] for process in processes[:3]} == {"token"}

        # Usage statistics are a module of the API server, `dashboard.py`, which opens its log as it starts.
        logs = [path.name for path in (folder / "session_latest" / "logs").iterdir()]
        assert "gcs_server.out" in logs
        assert not [name for name in logs if name.startswith(("dashboard.", "dashboard_Usage", "monitor"))]
        assert not [line for line in command_lines(processes).values() if "dashboard.py" in line or "agent.py" in line]

        finish(driver)
    assert command_lines(processes) == {}
    assert not folder.exists()
    assert set(home.rglob("*")) == at_home


def test_signals_to_the_whole_job_are_the_drivers_to_handle():
    text = """
import ray
heard = []
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda number, frame: heard.append(number))
before = dict(os.environ)
with ray_session(None, 1) as cluster:
    actors = start_actors(cluster, 1)
    first = pids(actors)
    pause()
    assert pids(actors) == first and dict(os.environ) == before
signal.raise_signal(signal.SIGTERM)
assert dict(os.environ) == before and not ray.is_initialized()
with ray_session(None, 1) as cluster:
    assert pids(start_actors(cluster, 1)) != first
print(*sorted(heard))
"""
    with program(text) as driver:
        processes = wait_for_pause(driver)
        for number in (signal.SIGINT, signal.SIGTERM):
            for process in (driver, *processes):
                process.send_signal(number)
        time.sleep(0.5)
        assert len(command_lines(processes)) == len(processes)
        assert finish(driver).split() == ["2", "15", "15"]


def test_a_killed_driver_leaves_nothing_behind():
    with program("with ray_session(None, 1):\n    pause()") as driver:
        processes = wait_for_pause(driver)
        folder = folder_of(processes)
        os.killpg(driver.pid, signal.SIGKILL)
    deadline = time.monotonic() + 30
    while command_lines(processes) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert command_lines(processes) == {}
    assert not folder.exists()


def test_a_ray_that_the_program_runs_is_used_and_left_running(cluster):
    cluster.add_node(1)
    text = f"""
import logging, psutil, pytest, ray
from skerry.core.errors import InputError
ray.init("{cluster.address}", logging_level=logging.ERROR)
own = ray.remote(Actor).options(num_cpus=0).remote()
with ray_session(None) as cluster:
    assert len(pids(start_actors(cluster, 1))) == 1 and psutil.Process().children() == []
with pytest.raises(InputError, match="already connected"), ray_session("127.0.0.1:1"):
    pass
print(len(pids([own])))
"""
    with program(text) as driver:
        assert finish(driver) == "1\n"


def test_a_node_that_cannot_start_says_why():
    with Node(1, environment={"PYTHONHASHSEED": "nonsense"}) as node, pytest.raises(RunError, match="did not start"):
        node.address()
    assert not node.folder.exists()
