"""The private Ray: on loopback alone, behind a token, contacting nothing, and leaving nothing behind."""

import os
import secrets
import shutil
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from skerry.core.cache import cache_folder
from skerry.core.errors import RunError
from skerry.core.limits import usable_memory

_LONGEST_PARENT = 20  # The paths of Ray's sockets are 87 bytes longer, and may have 107.
_SETTINGS = {
    "RAY_AUTH_MODE": "token",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On Linux too, this is what binds to loopback.
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",  # Or else it would report that it does not report.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Or else under `uv run` it would rebuild the environment for each actor.
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_DASHBOARD_STARTUP_TIMEOUT_S": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_worker_niceness": "0",  # Or else any other work on the machine would starve the islands.
    "RAY_prestart_worker_first_driver": "0",  # Or else `ray.init` would sit idle until the workers are up.
    "RAY_process_group_cleanup_enabled": "0",
}
_UNUSED_SERVICES = {"dashboard.py", "monitor.py", "log_monitor.py"}


def make_folder() -> Path:
    """Make a folder that is both Ray's home and its temporary folder."""
    if not hasattr(os, "getsid"):
        raise RunError("a private Ray needs Linux or macOS.")
    for parent in (tempfile.gettempdir(), "/tmp", "/var/tmp", "/dev/shm"):
        if len(os.fsencode(parent)) <= _LONGEST_PARENT:
            with suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="skerry-", dir=parent))
    raise RunError(f"it needs a folder for its sockets. Set TMPDIR to one of at most {_LONGEST_PARENT} characters.")


def environment(folder: Path) -> dict[str, str]:
    """Return a private Ray's environment. The user's own RAY_ variables are left out, being meant for another."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")  # Without it, a head asks cloud metadata addresses.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    places = {"HOME": str(folder), "RAY_TMPDIR": str(folder), "NUMBA_CACHE_DIR": str(cache_folder().parent)}
    # Ray's usual share, but of what a batch job or a control group allows, which it does not see.
    store = {"RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES": str(usable_memory() * 3 // 10)}
    return inherited | _SETTINGS | places | store | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}


def start(cpus: int) -> None:
    """Start it and connect to it, in a process that has its `environment`."""
    import ray

    started = threading.Event()
    try:
        threading.Thread(target=_end_unused_services, args=(started,), daemon=True).start()
        # On a machine with a TPU, finding out which would ask a cloud's metadata address.
        resources = {"TPU": 0.0}
        ray.init("local", num_cpus=cpus, num_gpus=0, resources=resources, include_dashboard=False, log_to_driver=False)
    except Exception as error:
        raise RunError(f"Ray did not start: {str(error).strip() or repr(error)}") from error
    finally:
        started.set()


def remove(session: int | None, folder: Path) -> None:
    """Kill every other process of a session, orphans too, and delete Ray's folder."""
    while members := [pid for pid in psutil.pids() if pid != os.getpid() and _is_member(pid, session)]:
        for pid in members:
            with suppress(psutil.Error):
                psutil.Process(pid).kill()
        time.sleep(0.005)
    shutil.rmtree(folder, ignore_errors=True)


def is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _is_member(pid: int, session: int | None) -> bool:
    try:
        return os.getsid(pid) == session and is_running(pid)
    except OSError:
        return False


def _end_unused_services(started: threading.Event) -> None:
    """`ray.init` has no switch for its API server, autoscaler and log relay, and each takes a CPU second to import."""
    left = set(_UNUSED_SERVICES)
    while left and not started.wait(0.03):
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if script := left & {Path(word).name for word in child.cmdline()[:3]}:
                    child.kill()
                    left -= script
