"""A real Ray cluster of several nodes on loopback, for tests and benchmarks. Call `guards.go_offline()` first."""

from typing import Self

from skerry.cluster.runtime.node import Node

# A dead node is noticed in about three seconds, not fifteen.
_QUICK_HEALTH_CHECKS = {
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "500",
    "RAY_health_check_failure_threshold": "5",
}


class LoopbackCluster:
    """A head, to which drivers attach, and the nodes added to it. Drivers need `environment` added to their own."""

    def __init__(self, head_cpus: int = 0) -> None:
        self.head = Node(head_cpus, environment=_QUICK_HEALTH_CHECKS)
        self.address = self.head.address()
        self.environment = {"RAY_AUTH_TOKEN": self.head.token}
        self.nodes: dict[str, Node] = {}  # the living ones by id, without the head

    def add_node(self, cpus: int = 1, environment: dict[str, str] | None = None) -> str:
        node = Node(cpus, self.head, environment)
        self.nodes[node.id()] = node
        return node.id()

    def kill_node(self, node_id: str) -> None:
        """SIGKILL to all its processes: the head gets no word of it."""
        self.nodes.pop(node_id).stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for node in (*self.nodes.values(), self.head):
            node.stop()
