"""The checks made on joining a cluster that somebody else started. Each fails quickly, and says how to mend it."""

import json
import socket
import subprocess
import sys
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

import ray
from ray._private import services
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from skerry.cluster.runtime.capacity import Host
from skerry.core.errors import InputError, RunError

_CONNECT_SECONDS = 5
_HANDSHAKE_SECONDS = 12
_NODE_SECONDS = 60
_ADDRESS_HINT = "Give the head's HOST:PORT as `ray start --head` printed it (port 6379 by default), or `auto`."


def reach(address: str) -> str:
    """The HOST:PORT of a cluster that will take this process as a driver. Ray itself would retry for minutes."""
    address = _resolve(address)
    try:
        socket.create_connection(_host_and_port(address), _CONNECT_SECONDS).close()
    except OSError as error:
        raise RunError(f"Nothing answers at {address} ({error.strerror or error}). {_ADDRESS_HINT}") from error
    command = [sys.executable, "-P", "-m", "skerry.cluster.runtime.handshake", address, str(_HANDSHAKE_SECONDS)]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, check=True)
    except subprocess.SubprocessError as error:
        raise RunError(f"What listens at {address} does not answer as a Ray head. {_ADDRESS_HINT}") from error
    if objection := json.loads(answer.stdout.splitlines()[-1]):
        raise RunError(objection)
    return address


def check_same_cluster(address: str | None) -> None:
    """A process can be the driver of one cluster only."""
    current = ray.get_runtime_context().gcs_address
    if address not in (None, "auto", current) and not _endpoints(str(address)) & _endpoints(current):
        raise InputError(
            f"This program is already connected to Ray at {current}, so it cannot join {address}. "
            "Leave the address out, or call ray.shutdown() first."
        )


def check_versions(nodes: Sequence[Host]) -> None:
    """Every node must run this very code, or its islands would fail, or silently give other schedules."""

    def installed() -> dict[str, str]:  # nested, so that it travels by value to a node without Skerry
        import hashlib
        import platform
        from importlib import metadata, util
        from pathlib import Path

        versions = {"Python": platform.python_version(), "Ray": metadata.version("ray")}
        try:
            specs = [util.find_spec(f"skerry.{layer}") for layer in ("core", "islands", "cluster")]
            files = [file for spec in specs if spec for file in sorted(Path(str(spec.origin)).parent.glob("*.py"))]
            digest = hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()
            return versions | {"Skerry": f"{metadata.version('skerry')} (source {digest[:8]})"}
        except ImportError:
            return versions

    probe: Any = ray.remote(num_cpus=0, max_retries=0)(installed)
    answers = [probe.options(scheduling_strategy=NodeAffinitySchedulingStrategy(n.id, False)).remote() for n in nodes]
    ours = installed()
    ready, _ = ray.wait(answers, num_returns=len(answers), timeout=_NODE_SECONDS)
    faults = [
        f"Node {node.name} {fault}."
        for node, answer in zip(nodes, answers, strict=True)
        if (fault := _difference(answer, ours) if answer in ready else f"started no worker in {_NODE_SECONDS} s")
    ]
    if faults:
        raise RunError(
            "\n".join([*faults, "Install the same Python, Ray and Skerry on every node, and restart its Ray."])
        )


def _difference(answer: Any, ours: dict[str, str]) -> str:
    try:
        theirs = ray.get(answer)
    except RayError as error:
        return f"could not run a task: {str(error).strip().splitlines()[-1]}"
    return ", and ".join(
        f"has {name} {theirs[name]} where this process has {version}" if name in theirs else f"has no {name} installed"
        for name, version in ours.items()
        if theirs.get(name) != version
    )


def _resolve(address: str) -> str:
    if address == "auto":
        try:
            address = services.get_ray_address_from_environment(address, None)
        except ConnectionError as error:
            raise RunError(f"No Ray cluster runs on this machine. {_ADDRESS_HINT}") from error
    if "://" in address:
        raise InputError(
            f"{address} is the address of a Ray client or job server. {_ADDRESS_HINT} "
            "From outside the cluster, use `ray job submit`."
        )
    return address


def _host_and_port(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port and parts.netloc == address:
            return parts.hostname.encode("idna").decode(), parts.port
    except ValueError:
        pass
    raise InputError(f"{address!r} is not a Ray address. {_ADDRESS_HINT}")


def _endpoints(address: str) -> set[object]:
    try:
        return {endpoint for *_, endpoint in socket.getaddrinfo(*_host_and_port(address))}
    except OSError:
        return set()
