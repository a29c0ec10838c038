"""A Ray node for the tests: `python ray_node.py CPUS [HEAD]` prints its address and id, and lives until its input ends.

It is Ray's own head store, raylet and workers. The five Python services that `ray start` adds would take four CPU
seconds for each node, and leaving them out means reaching into Ray. The trials in benchmarks/ use `ray start` itself.
"""

import os
import sys
from pathlib import Path

import ray._raylet
from ray._private import accelerators, node, parameter, services, utils

from skerry.cluster.runtime import private

start_process = services.start_ray_process


def without_agents(command, *arguments, **options):
    def idle(word):  # the raylet ends when an agent does; `cat` waits on the raylet's pipe
        option = word.partition("=")[0]
        return f'{option}=sh -c "exec cat"' if option.endswith("_agent_command") else word

    return start_process(list(map(idle, command)), *arguments, **options)


class LeanNode(node.Node):
    def start_api_server(self, **_):
        pass

    def start_raylet(self, *arguments, **options):
        if hasattr(ray._raylet, "persist_port"):  # then the raylet waits to read each agent's
            for name in ("metrics_agent", "metrics_export", "dashboard_agent_listen", "runtime_env_agent"):
                ray._raylet.persist_port(self._session_dir, self._node_id, f"{name}_port", -1)
        super().start_raylet(*arguments, **options)


services.start_ray_process = without_agents
accelerators.get_all_accelerator_resource_names = set
utils.get_dashboard_dependency_error = ImportError

cpus, head = int(sys.argv[1]), "".join(sys.argv[2:]) or None
folder = Path(os.environ["RAY_TMPDIR"])
try:
    parameters = parameter.RayParams(
        gcs_address=head,
        node_ip_address="127.0.0.1",
        num_cpus=cpus,
        object_store_memory=200 << 20,
        temp_dir=str(folder),
        no_monitor=True,
        include_log_monitor=False,
    )
    started = LeanNode(parameters, head=not head, shutdown_at_exit=False)
    print(started.gcs_address, started.node_id, flush=True)
    sys.stdin.read()
finally:
    private.remove(os.getpid(), folder)
