"""The one way in to Ray: a private local one, a cluster at an address, or the one that the program already runs.

Importing this module does not import Ray, so that a private node starts while the driver is still importing it.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from skerry.cluster.runtime.cpus import usable_cpus
from skerry.cluster.runtime.node import Node

if TYPE_CHECKING:
    from skerry.cluster.runtime.capacity import Cluster


@contextmanager
def ray_session(address: str | None, cpus: int | None = None) -> Iterator["Cluster"]:
    """Connect to Ray for the length of a `with` block, and stop afterwards only what was started for it.

    `cpus` is how many actors will run at once; without it, one for each free CPU. Call nothing of Ray's after the
    block, where it would start a default Ray by itself, and ask for no `runtime_env`: a private Ray serves none.
    """
    with ExitStack() as stack:
        running = getattr(sys.modules.get("ray"), "is_initialized", bool)()
        private = None
        if address is None and not running:
            private = stack.enter_context(Node(min(cpus or sys.maxsize, usable_cpus())))

        from skerry.cluster.runtime import capacity, connection, joining

        if private is not None:
            stack.enter_context(connection.connected(private.address(), private.token))
            yield capacity.whole_node(private.cpus)
            return
        if running:
            joining.check_same_cluster(address)
        elif address is not None:
            stack.enter_context(connection.connected(joining.reach(address)))
        cluster = stack.enter_context(capacity.share_of_cluster(cpus))
        joining.check_versions(cluster.nodes)
        yield cluster
