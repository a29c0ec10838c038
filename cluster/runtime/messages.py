"""What passes between the driver and the pool of actors."""

from typing import Any, NamedTuple, TypeAlias

Message: TypeAlias = tuple[Any, ...]
"""To the pool, the name of one of its methods and the arguments. From it, what `ActorExecutor._receive` matches."""


class Demand(NamedTuple):
    warm_up: tuple[Any, ...]  # "module:function" and its arguments, with which each actor loads its kernels
    islands: int
    exact: bool  # that many whatever the CPUs, and not one for each that is free
    repeatable: bool  # so a node that might compute otherwise is refused
    cpus_each: int = 1

    @property
    def least_cpus(self) -> int:
        """Those that are asked for even if the cluster has to grow."""
        return self.islands * self.cpus_each if self.exact else 1


class PoolState(NamedTuple):
    ready: frozenset[int] = frozenset()
    cpus: int | None = None  # None until the cluster has answered
    compiling: bool = False
