"""All that a search needs besides its problem and its options."""

from collections.abc import Callable
from dataclasses import dataclass

from skerry.cluster.checkpoints.folder import Checkpoints
from skerry.cluster.checkpoints.format import Checkpoint
from skerry.cluster.clock import Clock
from skerry.cluster.executors.hosting import Hosting
from skerry.cluster.status import Watcher


@dataclass(frozen=True)
class RunContext:
    hosting: Hosting
    clock: Clock
    signalled: Callable[[], bool] = lambda: False
    watch: Watcher = lambda status: None
    checkpoints: Checkpoints | None = None
    resumed: Checkpoint | None = None
    time_limit_spent: float = 0.0  # by earlier attempts

    @property
    def earlier_seconds(self) -> float:
        return self.resumed.seconds if self.resumed else 0.0
