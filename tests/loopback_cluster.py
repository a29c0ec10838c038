"""A real Ray cluster of several nodes on loopback, for tests and benchmarks. Call `guards.go_offline()` first."""

import os
import secrets
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from skerry.cluster.runtime import private

_SETTINGS = {
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    "RAY_worker_niceness": "0",
    "RAY_health_check_initial_delay_ms": "0",  # a dead node is noticed in about three seconds, not fifteen
    "RAY_health_check_period_ms": "500",
    "RAY_health_check_failure_threshold": "5",
}


class Node:
    def __init__(self, cpus, head_address, environment):
        self.folder = private.make_folder()
        places = {"RAY_TMPDIR": str(self.folder), "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self.process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("ray_node.py"), str(cpus), head_address],
            env=os.environ | _SETTINGS | places | environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.address, self.id = self.process.stdout.readline().split()

    def processes(self):
        with suppress(psutil.Error):
            return psutil.Process(self.process.pid).children(recursive=True)
        return []

    def kill(self):
        """SIGKILL to all its processes: the head gets no word of it."""
        if not self.process.stdout.closed:
            private.remove(self.process.pid, self.folder)
            self.process.communicate()


class LoopbackCluster:
    """A head with no CPU, to which drivers attach, and the nodes added to it. Drivers need `environment` too.

    Ray 2.52 attaches a driver to any node on its host, so add a node that is to die after the driver has joined.
    """

    def __init__(self):
        self.environment = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        self.head = Node(0, "", self.environment)
        self.address = self.head.address
        self.nodes = []  # the living ones, without the head

    def add_node(self, cpus=1, **environment):
        self.nodes.append(node := Node(cpus, self.address, self.environment | environment))
        return node

    def kill_node(self, node):
        self.nodes.remove(node)
        node.kill()

    def drain_node(self, node):
        """As on a spot notice. It keeps what it runs and takes no more, and ends once it is idle."""
        command = [sys.executable, "-m", "ray.scripts.scripts", "drain-node", "--address", self.address]
        command += ["--node-id", node.id, "--reason", "DRAIN_NODE_REASON_PREEMPTION", "--reason-message", "notice"]
        subprocess.run(command, env=os.environ | self.environment, check=True, timeout=120)

    def processes(self):
        return [process for node in (self.head, *self.nodes) for process in node.processes()]

    def stop(self):
        for node in (*self.nodes, self.head):
            node.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
