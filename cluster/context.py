"""What a run is given besides its problem and its options: a clock, a place to run, a folder and an audience."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from skerry.core.clock import Clock

if TYPE_CHECKING:  # Ray should be on its way before Numba is imported
    from skerry.cluster.checkpoints.folder import Checkpoints
    from skerry.cluster.checkpoints.format import Checkpoint
    from skerry.cluster.executors.backend import Backend


@dataclass(frozen=True)
class Status:
    """What a run tells whoever shows its progress."""

    phase: str
    share: float | None = None  # of the phase that is done, where that is known
    value: float | None = None
    bound: float | None = None


Watcher: TypeAlias = Callable[[Status], object]


@dataclass(frozen=True)
class RunContext:
    backend: "Backend"
    clock: Clock
    signalled: Callable[[], bool]
    watch: Watcher
    checkpoints: "Checkpoints | None"
    resumed: "Checkpoint | None"

    def is_over(self) -> bool:
        return self.signalled() or self.clock.left() <= 0
