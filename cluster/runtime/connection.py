"""Connecting this process to Ray as a driver, without the marks that `ray.init` leaves on a program."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import ray
from ray._private import ray_constants, services, utils, worker
from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]

from skerry.cluster.garbage import collection_paused
from skerry.cluster.runtime.node import private_settings
from skerry.core.errors import RunError


@contextmanager
def connected(address: str, private_token: str | None = None) -> Iterator[None]:
    """Be a driver of the Ray at `address`, with the user's own token and settings unless that Ray is private."""
    try:
        _connect(address, private_token)
        yield
    finally:
        # A reference that another thread collects in the middle of this would make Ray end the process.
        with _restoring_environment(), collection_paused():
            ray.shutdown()  # only disconnects, since `ray.init` started nothing
        _reread_settings()


def _connect(address: str, private_token: str | None) -> None:
    with _restoring_environment(), ExitStack() as stack:
        if private_token is not None:
            others = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
            _set_environment(others | private_settings(private_token))
        for module, name, value in (
            (utils, "set_sigterm_handler", lambda handler: None),
            (ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),  # it too takes SIGTERM
            (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),  # it would upload the working folder
            (worker, "listen_error_messages", lambda *_: None),  # it prints on standard output
            (services, "resolve_ip_for_localhost", lambda host: host),
        ):
            stack.enter_context(patch.object(module, name, value))
        _reread_settings()
        try:
            ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
        except (ConnectionError, RuntimeError) as error:
            raise RunError(f"Could not connect to Ray at {address}: {error}") from error


def _reread_settings() -> None:
    """Ray reads its variables and its token once, which may have been long before, or for another cluster."""
    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _restoring_environment() -> Iterator[None]:
    before = dict(os.environ)
    try:
        yield
    finally:
        _set_environment(before)


def _set_environment(wanted: Mapping[str, str]) -> None:
    """Touch only what differs, since other threads may be reading the rest."""
    for name in os.environ.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update(wanted.items() - os.environ.items())
