"""Keeps every Ray that a test or a benchmark starts from calling out, whatever the code under test does."""

import atexit
import ctypes
import fcntl
import os
import shutil
import socket
import struct
import sys
import tempfile
from pathlib import Path

_NEW_USER_NAMESPACE, _NEW_NETWORK_NAMESPACE = 0x10000000, 0x40000000
_SET_INTERFACE_FLAGS, _UP = 0x8914, 0x1


def go_offline() -> bool:
    """Guard this process and its children, and say whether they also got a network with loopback alone.

    Call it before Ray is imported and before any thread starts.
    """
    home = Path(tempfile.mkdtemp(prefix="skerry-home-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")  # with it, a head does not probe for a cloud provider
    for name in [name for name in os.environ if name.startswith(("RAY_", "SLURM_"))]:
        del os.environ[name]
    os.environ.update(
        XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),  # keep the compiled kernels
        HOME=str(home),
        UV_OFFLINE="1",
        RAY_USAGE_STATS_ENABLED="0",
        RAY_USAGE_STATS_REPORT_URL="disabled",
        RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # on Linux too: the node's address is loopback
        RAY_ENABLE_AUTO_CONNECT="0",  # a stray call fails, where it would start a default Ray
    )
    if sys.platform != "linux" or not _may_leave_network():
        return False
    _leave_network()
    return True


def _may_leave_network() -> bool:
    """Tried in a child, since a system may allow the first step and refuse the next, and there is no way back."""
    child = os.fork()
    if child == 0:
        try:
            _leave_network()
            os._exit(0)
        finally:
            os._exit(1)
    alone = len(list(Path("/proc/self/task").iterdir())) == 1
    return os.waitpid(child, 0)[1] == 0 and (alone or os.geteuid() == 0)


def _leave_network() -> None:
    user, group = os.geteuid(), os.getegid()
    if ctypes.CDLL(None, use_errno=True).unshare(_NEW_NETWORK_NAMESPACE | (_NEW_USER_NAMESPACE if user else 0)):
        raise OSError(ctypes.get_errno(), "unshare")
    if user:
        for name, text in (("setgroups", "deny"), ("uid_map", f"{user} {user} 1"), ("gid_map", f"{group} {group} 1")):
            Path("/proc/self", name).write_text(text)
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))
