"""Which islands are at work, late or failing, and what is done about it."""

import logging
import time
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, wait

from skerry.cluster.epochs import EpochRequest, EpochResult
from skerry.cluster.executors.executor import Executor, Job, ValueLostError
from skerry.core.errors import RunError

MOST_FAILURES_IN_A_ROW = 5
_TICK = 0.05  # seconds; the longest that the driver goes without a look at the clock and at signals

logger = logging.getLogger("skerry")


class Supervisor:
    def __init__(self, executor: Executor) -> None:
        self._crew = executor
        self._jobs: dict[int, Job] = {}
        self._given_up_at: dict[int, float] = {}
        self._failures: Counter[int] = Counter()
        self._epoch_of: dict[int, int] = {}  # each island's latest job
        self._failed_in: dict[int, int] = {}
        self._reported_late: set[int] = set()
        self.rebuilds = 0

    def idle(self) -> list[int]:
        return sorted(self._crew.ready() - self._jobs.keys())

    def dispatch(self, orders: Mapping[int, EpochRequest]) -> None:
        for island, order in orders.items():
            self._jobs[island] = self._crew.start(island, order)
            self._epoch_of[island] = order.epoch.number

    def interrupt(self) -> None:
        for job in self._jobs.values():
            job.interrupt()

    def leave_out(self, island: int, patience: float) -> None:
        """Go on without a late island, and count it as failed if it stays silent for `patience` seconds more."""
        self._jobs[island].interrupt()
        self._given_up_at[island] = time.monotonic() + patience
        if island not in self._reported_late:
            self._reported_late.add(island)
            logger.info("Island %d is late. The others go on without it until it answers.", island)

    def collect(self) -> dict[int, EpochResult | BaseException]:
        """Wait a moment, and hand over what has come in."""
        if self._jobs:
            wait([job.answer for job in self._jobs.values()], _TICK, FIRST_COMPLETED)
        else:
            time.sleep(_TICK)
        arrivals: dict[int, EpochResult | BaseException] = {}
        for island, (answer, _) in self._jobs.items():
            if answer.done():
                arrivals[island] = answer.exception() or answer.result()
            elif time.monotonic() > self._given_up_at.get(island, float("inf")):
                arrivals[island] = ChildProcessError("it stopped answering")
        for island, arrival in arrivals.items():
            del self._jobs[island]
            self._given_up_at.pop(island, None)
            if not isinstance(arrival, EpochResult):
                self._failed_in[island] = self._epoch_of[island]
            elif self._epoch_of[island] >= self._failed_in.get(island, 0):  # replaying earlier epochs proves nothing
                del self._failures[island]
        return arrivals

    def rebuild(self, island: int, error: BaseException) -> None:
        """Raises `RunError` if the island keeps failing."""
        if isinstance(error, ValueLostError):  # the fault was another island's, or its node's
            return
        cause = str(error) if isinstance(error, ChildProcessError) else f"{type(error).__name__}: {error}"
        self._failures[island] += 1
        if self._failures[island] >= MOST_FAILURES_IN_A_ROW:
            raise RunError(f"Island {island} failed {MOST_FAILURES_IN_A_ROW} times in a row: {cause}") from error
        logger.warning("Island %d was lost (%s). It is being rebuilt from its last saved state.", island, cause)
        self.rebuilds += 1
        self._crew.replace(island)
