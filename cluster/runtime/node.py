"""A private Ray node on loopback, seen from the process that owns it. The other side is `keeper.py`."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Self

from skerry.core.errors import RunError

_LONGEST_PARENT = 40  # bytes; the path of a socket in the node's folder must stay near 100


def private_settings(token: str) -> dict[str, str]:
    """The only RAY_ variables that a private node and its driver see: a user's own are meant for another cluster."""
    return {
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": token,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on Linux too, this is what binds to loopback
        "RAY_USAGE_STATS_ENABLED": "0",
    }


class Node:
    """Starts in the background, and ends with the `with` block or with this process, however that dies.

    It is a head with a new token, unless it is given a `head` to join. `environment` is added to its processes'.
    """

    def __init__(self, cpus: int, head: "Node | None" = None, environment: Mapping[str, str] | None = None) -> None:
        self.cpus = cpus
        self.token: str = head.token if head else secrets.token_hex(32)
        head_address = head.address() if head else ""
        self.folder = _short_folder()
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
        inherited["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        with (self.folder / "keeper.log").open("wb") as log:
            self.keeper = subprocess.Popen(
                [sys.executable, "-P", "-m", "skerry.cluster.runtime.keeper", self.folder, str(cpus), head_address],
                env={**inherited, **private_settings(self.token), **(environment or {})},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,  # out of reach of the terminal, and of signals to the owner's group
            )

    def address(self) -> str:
        """The head's address, once this node is up."""
        return self._announcement["address"]

    def id(self) -> str:
        """Ray's name for this node, once it is up."""
        return self._announcement["id"]

    def stop(self) -> None:
        """Kill the node's processes, as a power cut would, and remove its folder."""
        if self.keeper.returncode is None:
            self.keeper.communicate(b"\n")  # not a mere close: a forked child may hold the pipe open
        shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @cached_property
    def _announcement(self) -> dict[str, str]:
        assert self.keeper.stdout is not None
        line = self.keeper.stdout.readline()
        announcement: dict[str, str] = json.loads(line) if line else {"error": self._last_words()}
        if "error" in announcement:
            raise RunError(f"The local Ray did not start: {announcement['error']}\nOne island runs without Ray.")
        return announcement

    def _last_words(self) -> str:
        with suppress(OSError, IndexError):
            return (self.folder / "keeper.log").read_text(errors="replace").splitlines()[-1]
        return "its first process was killed."


def _short_folder() -> Path:
    for parent in (tempfile.gettempdir(), "/tmp", "/var/tmp", "/dev/shm"):
        if len(os.fsencode(parent)) <= _LONGEST_PARENT:
            with suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="skerry-ray-", dir=parent))
    raise RunError(f"Ray needs a folder for its sockets. Set TMPDIR to one of at most {_LONGEST_PARENT} characters.")
