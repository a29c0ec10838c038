"""Joining a cluster that somebody else started. Each check fails quickly, and says how to mend it."""

import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

import psutil

from skerry.core.errors import InputError, RunError

SIGNAL_SECONDS = 1.0  # A signal to a whole job may end Ray before the driver hears it, and that is no failure.
_CONNECT_SECONDS = 5
_JOIN_SECONDS = 60
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_SETTINGS_FRAME = b"\x04"
_ADDRESS_HINT = "Give the head's HOST:PORT as `ray start --head` printed it (port 6379 by default), or `auto`."
_CLIENT_HINT = "Skerry runs on a node of the cluster. From outside, send it there with `ray job submit`."
_TOKEN_HINT = (
    "Put the cluster's token (`ray get-auth-token` on its head prints it) in RAY_AUTH_TOKEN, "
    "in a file named by RAY_AUTH_TOKEN_PATH, or in ~/.ray/auth_token, and set RAY_AUTH_MODE=token."
)


def program_has_ray() -> bool:
    """Return whether the program that calls Skerry is connected to a Ray of its own, or is a task on one."""
    return bool(getattr(sys.modules.get("ray"), "is_initialized", bool)())


def environment() -> dict[str, str]:
    """Return the environment of the process that joins a cluster: the user's, with their token and settings."""
    defaults = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}  # Under `uv run`, Ray would upload the working folder.
    return defaults | dict(os.environ) | {"RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1"}


def join(address: str, give_up: Callable[[RunError], object]) -> None:
    """Connect this process. Ray may retry for minutes and cannot be interrupted, so another thread calls `give_up`."""
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or address
    if address != "auto":
        _require_head(address)
    if not any(process.info["name"] in ("raylet", "raylet.exe") for process in psutil.process_iter(["name"])):
        raise RunError(_not_a_node(address))

    import ray

    silence = RunError(f"The Ray cluster at {address} did not take this run in {_JOIN_SECONDS} s. {_ADDRESS_HINT}")
    timer = threading.Timer(_JOIN_SECONDS, give_up, [silence])
    timer.start()
    try:
        ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
    except Exception as error:
        raise RunError(_explanation(address, error)) from error
    finally:
        timer.cancel()
    here = ray.get_runtime_context().get_node_id()
    node = next(node for node in ray.nodes() if node["NodeID"] == here)  # type: ignore[no-untyped-call]
    raylet = node["NodeManagerAddress"], node["NodeManagerPort"]
    threading.Thread(target=_watch_own_node, args=(raylet, give_up), daemon=True).start()


def check_same_cluster(address: str | None) -> None:
    """Refuse an address that is not of the program's own Ray, since a process can join only one cluster."""
    import ray

    if ray.util.client.ray.is_connected():  # type: ignore[no-untyped-call]
        raise InputError(
            f"This program is connected through a Ray client (ray://). {_CLIENT_HINT} Or call Skerry inside a Ray task."
        )
    current = ray.get_runtime_context().gcs_address
    if address not in (None, "auto", current) and not _endpoints(str(address)) & _endpoints(current):
        raise InputError(
            f"This program is already connected to Ray at {current}, so it cannot join {address}. "
            "Leave the address out, or call ray.shutdown() first."
        )


def _watch_own_node(raylet: tuple[str, int], give_up: Callable[[RunError], object]) -> None:
    """Give up once this node's raylet has died. No job can start without it, and Ray may take a minute to say so."""
    with suppress(ConnectionRefusedError):
        while True:
            with suppress(TimeoutError):
                socket.create_connection(raylet, _CONNECT_SECONDS).close()
            time.sleep(1)
    time.sleep(SIGNAL_SECONDS)
    give_up(RunError("The connection to Ray was lost: Ray has ended on this machine."))


def _require_head(address: str) -> None:
    """Refuse an address where no head listens. A head speaks gRPC, so it answers HTTP/2's greeting with settings."""
    try:
        line = socket.create_connection(_host_and_port(address), _CONNECT_SECONDS)
    except OSError as error:
        raise RunError(f"Nothing answers at {address} ({error.strerror or error}). {_ADDRESS_HINT}") from error
    with line:
        if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
            return
        try:
            line.sendall(_HTTP2_GREETING)
            frame_type = line.recv(9)[3:4]
        except OSError:
            frame_type = b""
    if frame_type != _SETTINGS_FRAME:
        raise RunError(f"What listens at {address} does not answer as a Ray head. {_ADDRESS_HINT}")


def _explanation(address: str, error: Exception) -> str:
    causes = []
    text = str(error).strip()
    cause: BaseException | None = error
    while cause:
        causes.append(f"{type(cause).__name__} {cause}")
        cause = cause.__cause__ or cause.__context__
    history = " ".join(causes)
    if "Authentication" in history or "AuthToken" in history:
        return f"The Ray cluster at {address} got no token, or refused it. {_TOKEN_HINT}"
    if "Version mismatch" in text:
        return (
            f"{' '.join(text.split())}. Install the same on both. Where only Python's last number differs, "
            "RAY_DEFAULT_PYTHON_VERSION_MATCH_LEVEL=minor allows it."
        )
    if "node to connect to" in history:
        return _not_a_node(address)
    if not text:  # Older Rays say nothing of a wrong token.
        return f"Could not join the Ray cluster at {address}. Perhaps it got no token, or refused it. {_TOKEN_HINT}"
    return f"Could not connect to Ray at {address}: {text}"


def _not_a_node(address: str) -> str:
    if address == "auto":
        return f"No Ray cluster runs on this machine. {_ADDRESS_HINT}"
    return (
        f"This machine is not a node of the Ray cluster at {address}. Run Skerry on one that is, "
        f"or join first with `ray start --address={address} --num-cpus=0`."
    )


def _host_and_port(address: str) -> tuple[str, int]:
    if "://" in address:
        raise InputError(f"{address} is the address of a Ray client or job server. {_ADDRESS_HINT} {_CLIENT_HINT}")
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
