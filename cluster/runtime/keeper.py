"""The process that starts a private Ray node, and clears it away when its owner says so or dies. See `node.py`.

Ray has no switch for its API server, which probes cloud metadata addresses and reports usage, nor for its two agents,
which take seconds to start. Leaving them out means reaching into Ray, which is safe in a process of our own.
"""

import json
import os
import select
import shutil
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import psutil

_SYSTEM_CONFIG: dict[str, Any] = {
    "enable_metrics_collection": False,
    "task_events_report_interval_ms": 0,
    "worker_niceness": 0,  # or any other work on the machine would starve the islands
    "enable_worker_prestart": True,
    "prestart_worker_first_driver": False,  # or the driver would sit idle until the workers are up
    "process_group_cleanup_enabled": False,  # workers stay in the group of this process
}
_AGENT_PORTS = ("metrics_agent", "metrics_export", "dashboard_agent_listen", "runtime_env_agent")
_NO_PORT = -1


def main(folder: Path, cpus: int, head: str) -> None:
    # Every process of the node inherits the mask, so the driver can finish when a whole job is told to end.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    to_owner = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    watch = threading.Thread(target=_clear_away_after_owner, args=(os.getppid(), folder))
    watch.start()
    try:
        node = _start_node(folder, cpus, head)
        announcement = {"address": node.gcs_address, "id": node.node_id}
    except Exception as error:
        announcement = {"error": str(error)}
    with suppress(BrokenPipeError):
        print(json.dumps(announcement), file=to_owner, flush=True)
    watch.join()


def _start_node(folder: Path, cpus: int, head: str) -> Any:
    from ray._private import accelerators, node, parameter, services, utils
    from ray._raylet import persist_port  # type: ignore[attr-defined]

    start_process = services.start_ray_process

    def start_lean_process(command: list[str], *arguments: Any, **options: Any) -> Any:
        return start_process([_lean(argument) for argument in command], *arguments, **options)

    class LeanNode(node.Node):
        def start_api_server(self, **_: Any) -> None:
            pass

        def start_raylet(self, *arguments: Any, **options: Any) -> None:
            for name in _AGENT_PORTS:  # the raylet waits for each
                persist_port(self._session_dir, self._node_id, f"{name}_port", _NO_PORT)
            super().start_raylet(*arguments, **options)

    services.start_ray_process = start_lean_process
    accelerators.get_all_accelerator_resource_names = set  # finding some kinds asks a cloud's metadata address
    utils.get_dashboard_dependency_error = ImportError  # it imports the whole dashboard to find out
    parameters = parameter.RayParams(
        gcs_address=head or None,
        node_ip_address="127.0.0.1",
        num_cpus=cpus,
        temp_dir=str(folder),
        raylet_socket_name=str(folder / "raylet"),
        plasma_store_socket_name=str(folder / "store"),
        setup_worker_path=str(Path(__file__).with_name("worker_launcher.py")),
        no_monitor=True,
        include_log_monitor=False,  # type: ignore[arg-type]
        _system_config=None if head else dict(_SYSTEM_CONFIG),
    )
    return LeanNode(parameters, head=not head, shutdown_at_exit=False)


def _lean(argument: str) -> str:
    """An argument of the raylet, with an idle process in place of each agent."""
    option = argument.partition("=")[0]
    if option in ("--dashboard_agent_command", "--runtime_env_agent_command"):
        return f'{option}=sh -c "exec cat"'  # the raylet ends when an agent does; this waits on the raylet's pipe
    return argument


def _clear_away_after_owner(owner: int, folder: Path) -> NoReturn:
    while os.getppid() == owner and not select.select([sys.stdin], [], [], 0.5)[0]:
        pass
    while survivors := _rest_of_session():
        for process in survivors:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.005)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)  # this process, and any that its main thread has only just started
    raise SystemExit


def _rest_of_session() -> list[psutil.Process]:
    """The node's living processes. Unlike a list of children, this holds the orphans too."""
    members = []
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if pid != os.getpid() == os.getsid(pid) and (member := psutil.Process(pid)).status() != "zombie":
                members.append(member)
    return members


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
