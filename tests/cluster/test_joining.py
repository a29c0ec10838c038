import json
import socket

import pytest
import ray
from ray._raylet import GcsClient

from skerry.cluster.runtime import capacity, joining
from skerry.cluster.runtime.session import ray_session
from skerry.core.errors import InputError, RunError


def homes(session, count):
    """The node on which each of `count` actors really runs."""

    class Actor:
        def node(self):
            return ray.get_runtime_context().get_node_id()

    actors = [ray.remote(Actor).options(**session.actor_options(index)).remote() for index in range(count)]
    return ray.get([actor.node.remote() for actor in actors], timeout=90)


def refusal(address, kind=RunError):
    with pytest.raises(kind) as caught, ray_session(address):
        pass
    assert not ray.is_initialized()
    return str(caught.value)


def test_actors_are_spread_outnumber_the_cpus_and_outlive_a_node(cluster, monkeypatch):
    first, second = cluster.add_node(1), cluster.add_node(1)
    with ray_session(cluster.address) as session:
        assert session.cpus == 2
        places = homes(session, 3)
        assert set(places[:2]) == {first, second}

        monkeypatch.setattr(capacity, "_PATIENCE", 0)
        with pytest.raises(RunError, match=r"no free CPU \(it has 2 in all\)"), ray_session(None):
            pass

        cluster.kill_node(places[0])
        assert homes(session, 2) == [places[1]] * 2
    monkeypatch.setattr(capacity, "_PATIENCE", 30)
    with ray_session(cluster.address) as session:
        assert [(node.id, node.cpus) for node in session.nodes] == [(places[1], 1)]


@pytest.mark.parametrize("address", ["", "head", "head:port", "head:99999", "a:1/b", "ray://127.0.0.1:10001"])
def test_a_malformed_address_is_refused(address):
    assert "HOST:PORT" in refusal(address, InputError)


def test_an_address_without_a_head_is_refused(monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "any")
    monkeypatch.setattr(joining, "_HANDSHAKE_SECONDS", 2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        assert f"Nothing answers at {address}" in refusal(address)
        silent.listen()
        assert "does not answer as a Ray head" in refusal(address)


def test_a_missing_or_wrong_token_is_refused(cluster, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "of another cluster")
    assert "refused the token" in refusal(cluster.address)
    monkeypatch.delenv("RAY_AUTH_TOKEN")
    assert "No token was found" in refusal(cluster.address)


def test_a_node_with_another_skerry_or_none_is_named(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # workers look in the driver's folder first, and a checkout has metadata
    (tmp_path / "old" / "skerry-0.0.1.dist-info").mkdir(parents=True)
    (tmp_path / "old" / "skerry-0.0.1.dist-info" / "METADATA").write_text("Name: skerry\nVersion: 0.0.1\n")
    (tmp_path / "none").mkdir()
    (tmp_path / "none" / "sitecustomize.py").write_text(
        "import os, sys\nif 'RAY_RAYLET_PID' in os.environ:\n    sys.modules['skerry'] = None\n"
    )
    for name in ("old", "none"):
        cluster.add_node(1, {"PYTHONPATH": str(tmp_path / name)})
    message = refusal(cluster.address)
    assert "has Skerry 0.0.1" in message
    assert "has no Skerry installed" in message


def test_a_cluster_of_another_ray_is_refused(cluster):
    cluster.add_node(1)
    with ray_session(cluster.address):
        store = GcsClient(address=cluster.address)
        metadata = json.loads(store.internal_kv_get(b"CLUSTER_METADATA", b"cluster")) | {"ray_version": "2.9.0"}
        store.internal_kv_put(b"CLUSTER_METADATA", json.dumps(metadata).encode(), True, b"cluster")
        del store
    assert "runs Ray 2.9.0 on Python" in refusal(cluster.address)
