"""What a Ray cluster has free, and where each actor goes.

An actor that asks Ray for a CPU waits for ever when there is none. So actors ask for none and are sent to a node by
name, and the CPUs that they use are booked apart, by placement groups for which nobody waits.
"""

import socket
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import ray
from ray._private.state import available_resources_per_node
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from skerry.core.errors import RunError

_PATIENCE = 5.0  # seconds; the CPUs of a job that has just ended take a moment to show as free


@dataclass(frozen=True)
class Host:
    """A node of the cluster."""

    id: str
    name: str
    cpus: int  # free when the session began


@dataclass
class Cluster:
    nodes: tuple[Host, ...]  # those with a free CPU
    _homes: dict[int, Host] = field(default_factory=dict)
    _silent: set[Host] = field(default_factory=set)

    @property
    def cpus(self) -> int:
        """How many were free when the session began."""
        return sum(node.cpus for node in self.nodes)

    def actor_options(self, index: int) -> dict[str, Any]:
        """For `.options()` of actor number `index`. Ask again for each rebuild: it moves if its node was lost."""
        alive = {node["NodeID"]: node for node in _nodes() if node["Alive"]}
        if (home := self._homes.get(index)) and home.id in alive and not _answers(alive[home.id]):
            self._silent.add(home)
        candidates = [node for node in self.nodes if node.id in alive and node not in self._silent]
        if not candidates:  # Ray will find what is left: the driver's own node, at least
            return {"num_cpus": 0, "scheduling_strategy": "SPREAD"}
        if self._homes.get(index) not in candidates:
            self._homes[index] = _least_busy(candidates, Counter(self._homes.values()))
        return {"num_cpus": 0, "scheduling_strategy": NodeAffinitySchedulingStrategy(self._homes[index].id, False)}


def whole_node(cpus: int) -> Cluster:
    """A private Ray, which has one node and no other user."""
    return Cluster((Host(ray.get_runtime_context().get_node_id(), "this machine", cpus),))


@contextmanager
def share_of_cluster(actors: int | None) -> Iterator[Cluster]:
    """The free CPUs of a cluster, with as many of them booked as the actors will use."""
    cluster = Cluster(_free_nodes())
    load: Counter[Host] = Counter()
    for _ in range(min(actors or cluster.cpus, cluster.cpus)):
        load[_least_busy(list(cluster.nodes), load)] += 1
    bookings = [
        ray.util.placement_group([{"CPU": cpus}], bundle_label_selector=[{"ray.io/node-id": node.id}])
        for node, cpus in load.items()
    ]
    try:
        yield cluster
    finally:
        for booking in bookings:
            ray.util.remove_placement_group(booking)


def _nodes() -> list[dict[str, Any]]:
    return list(ray.nodes())  # type: ignore[no-untyped-call]


def _answers(node: dict[str, Any]) -> bool:
    """Ray takes 15 s or more to declare a node dead, and an actor sent there meanwhile waits and then dies."""
    try:
        socket.create_connection((node["NodeManagerAddress"], node["NodeManagerPort"]), timeout=1.5).close()
    except OSError:
        return False
    return True


def _least_busy(nodes: list[Host], load: Counter[Host]) -> Host:
    return min(nodes, key=lambda node: (load[node] / node.cpus, -node.cpus))


def _free_nodes() -> tuple[Host, ...]:
    deadline = time.monotonic() + _PATIENCE
    while True:
        available = available_resources_per_node()  # type: ignore[no-untyped-call]
        free = {node: int(resources.get("CPU", 0)) for node, resources in available.items()}
        nodes = tuple(
            Host(node["NodeID"], f"{node['NodeManagerHostname']} ({node['NodeManagerAddress']})", free[node["NodeID"]])
            for node in _nodes()
            if node["Alive"] and free.get(node["NodeID"])
        )
        if nodes:
            return nodes
        if time.monotonic() > deadline:
            total = ray.cluster_resources().get("CPU", 0)
            raise RunError(
                f"The Ray cluster has no free CPU (it has {total:g} in all). "
                "Wait for its other jobs to end, or add a node with `ray start --address`."
            )
        time.sleep(0.1)
