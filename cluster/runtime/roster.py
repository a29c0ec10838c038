"""Which actors a run should have on which nodes, and which island each serves. It decides, and `pool.py` calls Ray."""

import math
from collections import Counter
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Literal

from skerry.cluster.runtime.executor import Demand
from skerry.islands.model.jobs import Answer

_MOST_ACTORS_ON_A_CPU = 4  # More would exhaust a cluster's first node, so further islands share these.


@dataclass(eq=False)
class Actor:
    """It is warm once it has its kernels, and ready once it has the problem too."""

    handle: Any
    node: str
    stage: Literal["starting", "compiling", "warm", "ready", "leaving"] = "starting"
    jobs: set[Future[Answer[Any]]] = field(default_factory=set)


class Roster:
    """An actor that is one too many serves on until another is ready for its island, so that a move costs no time.

    So does one on a draining node, however long that takes.
    """

    def __init__(self) -> None:
        self.actors: list[Actor] = []
        self._serving: dict[int, Actor] = {}  # The keys are islands.
        self._sharing: set[int] = set()  # These islands are too many for an actor each.

    def islands(self) -> set[int]:
        """Return the islands that have an actor, or a share of one."""
        return self._serving.keys() | self._sharing

    def actor_of(self, island: int) -> Actor | None:
        if not self._serving:
            return None
        return self._serving.get(island) or self._serving[sorted(self._serving)[island % len(self._serving)]]

    def remove_outside(self, nodes: set[str]) -> list[Actor]:
        """Remove the actors that are on none of these nodes, and return them."""
        lost = [actor for actor in self.actors if actor.node not in nodes]
        self.actors = [actor for actor in self.actors if actor.node in nodes]
        return lost

    def vacancies(self, demand: Demand, cpus: Counter[str], crowded: bool) -> list[str]:
        """Mark the actors beyond each node's share as leaving, and return a node for each actor that is missing."""
        staying = [actor for actor in self.actors if actor.stage != "leaving"]
        room = shares(demand, cpus, Counter(actor.node for actor in staying), crowded)
        for actor in sorted(staying, key=lambda actor: actor.stage != "ready"):
            room[actor.node] -= 1
            if room[actor.node] < 0:
                actor.stage = "leaving"
        return list(room.elements())

    def assign_islands(self, demand: Demand, draining: set[str]) -> None:
        living = set(self.actors)
        islands = range(demand.islands)
        self._serving = {key: actor for key, actor in self._serving.items() if actor in living and key in islands}
        serving = set(self._serving.values())
        idle = [actor for actor in self.actors if actor.stage == "ready" and actor not in serving]
        without = [island for island in islands if island not in self._serving]
        moving = [island for island, actor in self._serving.items() if actor.stage == "leaving"]
        in_need = without + moving if demand.exact else moving + without
        self._serving.update(zip(in_need, idle, strict=False))
        if all(actor.stage in ("ready", "leaving") for actor in self.actors):  # No other is on its way.
            self._serving = {
                key: actor for key, actor in self._serving.items() if actor.stage == "ready" or actor.node in draining
            }
            self._sharing = set(islands) if demand.exact else set()
        self._sharing = self._sharing.intersection(islands) - self._serving.keys() if self._serving else set()

    def remove_retired(self) -> list[Actor]:
        """Remove the actors that are leaving and have nothing more to do, and return them."""
        serving = set(self._serving.values())
        retired = [each for each in self.actors if each.stage == "leaving" and not (each in serving or each.jobs)]
        self.actors = [actor for actor in self.actors if actor not in retired]
        return retired


def shares(demand: Demand, cpus: Counter[str], present: Counter[str], crowded: bool) -> Counter[str]:
    """Return how many actors each node should have: as even by CPU as can be, and then as near to `present`."""
    if not cpus:
        return Counter()
    if demand.exact:
        count = demand.islands if crowded else min(demand.islands, _MOST_ACTORS_ON_A_CPU * cpus.total())
    else:
        count = min(demand.islands, cpus.total())
    places = sorted(
        (place / each, place > present[node], node)
        for node, each in cpus.items()
        for place in range(1, math.ceil(count * each / cpus.total()) + 2)
    )
    return Counter(node for *_, node in places[:count])
