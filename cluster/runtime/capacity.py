"""The CPUs that a cluster gives to a run, as its nodes come and go.

Each CPU is reserved by a placement group. One that is pending is what the autoscaler sees, and one whose node dies
or drains is asked for again. Actors ask for no CPU and are sent to these nodes by name, so that they can share them.
"""

import socket
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import ActorUnschedulableError, TaskUnschedulableError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from skerry.cluster.runtime.executor import Demand
from skerry.core.errors import RunError

_POLL_SECONDS = 0.1
_GRANT_SECONDS = 1.0  # A CPU that is free is granted sooner.
_PROBE_SECONDS = 120
_SAME_EVERYWHERE = "Install the same Skerry, Numba and NumPy on every node, and restart its Ray."


class Capacity:
    def __init__(self, demand: Demand, warn: Callable[[str], object]) -> None:
        self.demand = demand
        self._warn = warn
        self._groups: dict[Any, str | None] = {}  # Each has its node once it is granted.
        self._nodes: dict[str, dict[str, Any]] = {}  # These are the living ones.
        self._probes: dict[str, tuple[Future[dict[str, str]], float]] = {}
        self._usable: dict[str, bool] = {}
        self._silent: set[str] = set()
        self.draining: set[str] = set()  # They keep the actors that they have, and take no more.
        self._changed_at = time.monotonic() - _GRANT_SECONDS
        self._offered = False
        describe = _describer()
        self._probe: Any = ray.remote(num_cpus=0)(describe)
        self._ours = describe()
        self._lent = _cpus_of_caller()

    def watch(self, report: Callable[[Counter[str]], object], closed: threading.Event) -> None:
        """Report the usable CPUs of each node, again and again. Raises `RunError` if the first nodes are unfit."""
        try:
            pause = 0.0
            while not closed.wait(pause):
                began = time.monotonic()
                if (cpus := self._poll()) is not None:
                    report(cpus)
                now = time.monotonic()  # A cluster that is large, or has long been the same, is asked less often.
                pause = min(2.0, max(_POLL_SECONDS, 20 * (now - began), (now - self._changed_at) / 20))
        finally:
            for group in list(self._groups):
                self._release(group)

    def answers(self, node: str) -> bool:
        """Return whether a node answers now.

        Ray takes 15 s to declare one dead, and an actor sent there meanwhile dies.
        """
        try:
            facts = self._nodes[node]
            socket.create_connection((facts["NodeManagerAddress"], facts["NodeManagerPort"]), timeout=1.5).close()
        except (KeyError, OSError):
            self._silent.add(node)
            return False
        self._silent.discard(node)
        return True

    def name(self, node: str) -> str:
        facts = self._nodes.get(node)
        return f"Node {facts['NodeManagerHostname']} ({facts['NodeManagerAddress']})" if facts else "A lost node"

    def takes_actors(self, node: str) -> bool:
        return node not in self._silent and node not in self.draining

    def finds_draining(self, node: str, error: BaseException | None) -> bool:
        """Return whether an `error` shows that a node is draining, which Ray's list of nodes does not."""
        is_refusal = isinstance(error, ActorUnschedulableError | TaskUnschedulableError) and self.answers(node)
        if is_refusal:
            self.draining.add(node)
            self._warn(f"{self.name(node)} is draining. Its islands stay until another node has room for them.")
        return is_refusal

    def _poll(self) -> Counter[str] | None:
        self._nodes = {node["NodeID"]: node for node in ray.nodes() if node["Alive"]}  # type: ignore[no-untyped-call]
        for node in self._silent.copy():
            self.answers(node)
        self._find_grants()
        self._reserve()
        granted = self._lent + Counter(node for node in self._groups.values() if node)
        self._start_probes(granted)
        if not self._offered:  # The first count may decide how many islands there are, so it should be the whole.
            being_granted = None in self._groups.values() and time.monotonic() < self._changed_at + _GRANT_SECONDS
            if being_granted or not all(map(self._probe_is_over, granted)):
                return None
        self._judge([node for node in granted if node not in self._usable and self._probe_is_over(node)])
        cpus = Counter({node: count for node, count in granted.items() if self._usable.get(node)})
        self._offered |= bool(cpus)
        return cpus

    def _find_grants(self) -> None:
        self._lent = Counter({node: count for node, count in self._lent.items() if node not in self.draining})
        for group, node in list(self._groups.items()):
            # Ray would place that of a dead node again, but 2.52 does not tell the autoscaler.
            if node and (node not in self._nodes or node in self.draining):
                self._release(group)
                self._request()
        if unplaced := [group for group, node in self._groups.items() if node is None]:
            table = ray.util.placement_group_table()
            for group in unplaced:
                entry = table.get(group.id.hex(), {})
                node = entry["bundles_to_node_id"][0] if entry.get("state") == "CREATED" else None
                self._groups[group] = node if node in self._nodes else None
                if node in self._nodes:
                    self.draining.discard(node)  # Ray grants nothing on one that drains
                    self._changed_at = time.monotonic()

    def _reserve(self) -> None:
        held = len(self._groups) + self._lent.total()
        demand = self.demand
        wanted = demand.least_cpus
        if not demand.exact:
            # Ray's count of free CPUs lags behind grants, and asking for too many would make the cluster grow.
            is_fresh = None not in self._groups.values() and time.monotonic() > self._changed_at + _GRANT_SECONDS
            free = int(ray.available_resources().get("CPU", 0)) if is_fresh else 0
            wanted = min(max(wanted, held + free), demand.islands)
        for _ in range(wanted - held):
            self._request()
        for group in sorted(self._groups, key=lambda group: bool(self._groups[group]))[: max(0, held - wanted)]:
            self._release(group)

    def _request(self) -> None:
        self._groups[ray.util.placement_group([{"CPU": 1}])] = None
        self._changed_at = time.monotonic()

    def _release(self, group: Any) -> None:
        ray.util.remove_placement_group(group)
        del self._groups[group]

    def _start_probes(self, nodes: Counter[str]) -> None:
        for node in nodes.keys() - self._probes.keys():
            answer = self._probe.options(scheduling_strategy=on_node(node)).remote()
            self._probes[node] = answer.future(), time.monotonic() + _PROBE_SECONDS

    def _probe_is_over(self, node: str) -> bool:
        answer, deadline = self._probes[node]
        return answer.done() or time.monotonic() > deadline

    def _judge(self, nodes: list[str]) -> None:
        """An unfit node refuses a run that has yet to begin. One that joins later must not end it."""
        faults = []
        for node in nodes:
            answer = self._probes[node][0]
            if answer.done() and self.finds_draining(node, answer.exception()):
                del self._probes[node]
                continue
            fault, is_fatal = self._difference(answer)
            self._usable[node] = not (is_fatal or (fault and self.demand.repeatable))
            if fault and self._usable[node]:
                self._warn(f"{self.name(node)} {fault}. It is used all the same. {_SAME_EVERYWHERE}")
            elif fault and self.answers(node):  # One that died meanwhile is merely lost.
                faults.append(f"{self.name(node)} {fault}.")
        if faults and not self._offered:
            raise RunError("\n".join([*faults, _SAME_EVERYWHERE]))
        for fault in faults:
            self._warn(f"{fault} It is left out. {_SAME_EVERYWHERE}")

    def _difference(self, answer: Future[dict[str, str]]) -> tuple[str, bool]:
        """Return how a node differs from this process, and whether that keeps it from running any job."""
        if not answer.done():
            return f"started no worker in {_PROBE_SECONDS} s", True
        if error := answer.exception():
            return f"could not run a task: {(str(error).strip() or repr(error)).splitlines()[-1]}", True
        theirs = answer.result()
        if "Skerry" not in theirs:
            return "has no Skerry installed", True
        fault = ", and ".join(
            f"has {name} {theirs[name]} where this process has {ours}"
            for name, ours in self._ours.items()
            if theirs[name] != ours
        )
        return fault, theirs["Skerry"] != self._ours["Skerry"]


def on_node(node: str) -> NodeAffinitySchedulingStrategy:
    return NodeAffinitySchedulingStrategy(node, soft=False)


def _cpus_of_caller() -> Counter[str]:
    """A task or actor that calls Skerry only waits for it, so its own CPUs can serve the islands."""
    context = ray.get_runtime_context()
    with suppress(AssertionError):  # Ray's way to say that this is a driver
        held = context.get_assigned_resources().get("CPU", 0)  # type: ignore[no-untyped-call]
        here = context.get_node_id()
        if any(node["NodeID"] == here and node["Resources"].get("CPU") for node in ray.nodes()):  # type: ignore[no-untyped-call]
            return Counter({here: max(1, int(held))})
    return Counter()


def _describer() -> Callable[[], dict[str, str]]:
    def describe() -> dict[str, str]:  # It is nested, so that it travels by value to a node without Skerry.
        """Return what decides a result, besides Python and Ray, which Ray compares by itself."""
        import hashlib
        import platform
        from importlib import metadata, util
        from pathlib import Path

        try:
            versions = {name: metadata.version(name.lower()) for name in ("Skerry", "Numba", "llvmlite", "NumPy")}
            digest = hashlib.sha256()
            for package in ("skerry", "skerry.core", "skerry.islands", "skerry.cluster"):
                folder = Path(str(getattr(util.find_spec(package), "origin", ""))).parent
                # In a wheel these lie inside it.
                apart = ("core/", "islands/", "cluster/", "scripts/") * (package == "skerry")
                for name in sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*.py")):
                    if not name.startswith(apart):
                        digest.update(f"{package} {name}\n{(folder / name).read_text('utf-8')}".encode())
        except ImportError:
            return {}
        return versions | {"source": digest.hexdigest()[:8], "processor": platform.machine()}

    return describe
