import http.server
import os
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path

import probe_jobs as jobs
import pytest
from live_runs import wait_for
from probe_jobs import actors, result

import skerry.core
from skerry.core.errors import InputError, RunError

CLAIM_PYTHON = """
import json, sys
from ray._raylet import GcsClient
store = GcsClient(address=sys.argv[1])
metadata = json.loads(store.internal_kv_get(b"CLUSTER_METADATA", b"cluster"))
metadata["python_version"] = "{}.{}.99".format(*sys.version_info)
store.internal_kv_put(b"CLUSTER_METADATA", json.dumps(metadata).encode(), True, b"cluster")
"""


def refusal(address, kind=RunError, islands=1, **demand):
    with pytest.raises(kind) as caught, actors(address, islands, **demand) as executor:
        wait_for(executor.ready)
    return str(caught.value)


def path_with(folder, files):
    """A PYTHONPATH that starts with these files."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return os.pathsep.join([str(folder), *filter(None, sys.path)])


def path_with_other_kernel(folder):
    """A whole copy of Skerry, which differs by one line deep in a sub-package."""
    shutil.copytree(Path(skerry.__file__).parent, folder / "skerry")
    for layer in ("core", "islands", "cluster"):
        source = Path(skerry.core.__file__).parents[1] / layer
        shutil.copytree(source, folder / "skerry" / layer, dirs_exist_ok=True)
    kernel = next((folder / "skerry" / "islands" / "search").glob("[a-z]*.py"))
    return path_with(folder, {kernel: kernel.read_text() + "# another\n"})


@pytest.mark.parametrize("address", ["", "head", "head:port", "head:99999", "a:1/b"])
def test_a_malformed_address_is_refused(address):
    assert "HOST:PORT" in refusal(address, InputError)


def test_a_client_address_is_refused_with_the_way_that_works(monkeypatch):
    assert "ray job submit" in refusal("ray://127.0.0.1:10001", InputError)
    monkeypatch.setenv("RAY_ADDRESS", "ray://127.0.0.1:10001")
    assert "ray job submit" in refusal("auto", InputError)


def test_an_address_without_a_head_is_refused():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert f"Nothing answers at {address}" in refusal(address)
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as web:
        threading.Thread(target=web.handle_request, daemon=True).start()
        assert "does not answer as a Ray head" in refusal(f"127.0.0.1:{web.server_port}")


def test_a_refused_run_leaves_its_folder_free_for_the_next_try(folders, tmp_path):
    with pytest.raises(InputError, match="HOST:PORT"):
        skerry.solve(folders["elites"], generations=1, islands=2, address="head", out=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_missing_or_wrong_token_is_refused(cluster, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "of another cluster")
    assert "got no token, or refused it" in refusal(cluster.address)
    monkeypatch.delenv("RAY_AUTH_TOKEN")
    assert "got no token, or refused it" in refusal(cluster.address)


def test_another_python_is_refused_unless_rays_own_switch_allows_it(cluster, monkeypatch):
    cluster.add_node()
    subprocess.run([sys.executable, "-c", CLAIM_PYTHON, cluster.address], check=True)
    assert ".99" in (message := refusal(cluster.address))
    assert "RAY_DEFAULT_PYTHON_VERSION_MATCH_LEVEL=minor" in message
    monkeypatch.setenv("RAY_DEFAULT_PYTHON_VERSION_MATCH_LEVEL", "minor")
    with actors(cluster.address, 1) as executor:
        assert wait_for(executor.ready) == {0}


def test_nodes_that_differ_are_refused_where_bytes_must_repeat_and_else_named(cluster, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)  # workers look in the driver's folder first, and a checkout has metadata
    old_numba = {"numba-0.1.dist-info/METADATA": "Name: numba\nVersion: 0.1\n"}
    cluster.add_node(PYTHONPATH=path_with(tmp_path / "numba", old_numba))
    cluster.add_node(PYTHONPATH=path_with_other_kernel(tmp_path / "kernel"))
    message = refusal(cluster.address, islands=2, repeatable=True)
    assert (message.count("has Numba 0.1 where"), message.count("has source")) == (1, 1)

    with actors(cluster.address, 3) as executor:
        wait_for(lambda: executor.ready() == {0, 1, 2} and executor.cpus() == 2)
        assert caplog.text.count("It is used all the same") == 2
        hide = "import os, sys\nif 'RAY_RAYLET_PID' in os.environ:\n    sys.modules['skerry'] = None\n"
        bare = cluster.add_node(PYTHONPATH=path_with(tmp_path / "bare", {"sitecustomize.py": hide}))
        wait_for(lambda: "has no Skerry installed. It is left out" in caplog.text)
        assert bare.id not in {result(executor, island, jobs.node) for island in range(3)}
