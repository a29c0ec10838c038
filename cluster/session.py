"""What a run holds while it lasts, and must give back however it ends: the signals, its folder, and Ray.

It imports no Numba, so that Ray is on its way before that slow import begins.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from skerry.cluster.backend import Backend
from skerry.cluster.checkpoints.folder import Checkpoints, claimed
from skerry.cluster.runtime.executor import Demand, Pool
from skerry.cluster.runtime.joining import program_has_ray
from skerry.cluster.status import Status, Watcher
from skerry.core.clock import Clock
from skerry.core.errors import RunError
from skerry.core.limits import usable_cpus
from skerry.core.model.instance import Instance
from skerry.core.options import Options

SHORTEST_RUN_ON_RAY = 10.0  # A run of fewer seconds would spend much of its CPU time on starting a private Ray.
_MOST_ISLANDS = 10_000
_LARGE_TASKS = 10_000
# Launchers pass on a signal that the whole group got, so a repeat within so many seconds means nothing.
_PATIENCE = 5.0


class Session:
    """A caller that gives `should_stop`, as a sweep's worker does, keeps the signals, and no Ray is started for it.

    Its islands are those of the `crew`, or else threads. `wants_stop` ends a run as a signal would.
    """

    def __init__(
        self,
        options: Options,
        clock: Clock,
        watch: Watcher,
        should_stop: Callable[[], bool] | None,
        out: Path | None,
        resume: bool,
        overwrite: bool,
        crew: Pool | None = None,
        wants_stop: Callable[[], bool] = bool,
    ) -> None:
        self.clock = clock
        self.out = out
        self.crew = crew
        self.in_process = should_stop is not None
        self.resumed = None
        self.latest: bytes | None = None  # This is the newest checkpoint that the run has made.
        self._watch = watch
        self._checkpoints = None
        self.settled = 0.0  # This is the net of the bookings and the past, which the search never sees.
        with ExitStack() as stack:
            has_signal = should_stop or stack.enter_context(stop_requests())
            self.signalled: Callable[[], bool] = lambda: has_signal() or wants_stop()
            if out is not None:
                stack.enter_context(claimed(out))
                self._checkpoints = Checkpoints(out, resume=resume, overwrite=overwrite)
                self.resumed = self._checkpoints.load()
            if self.resumed:
                from skerry.cluster.checkpoints.resuming import resumed_options, time_limit_spent

                clock.spent_earlier = time_limit_spent(options, self.resumed)
                options = resumed_options(options, self.resumed)
            self.options = replace(options, bound=options.bound is None or options.bound)
            joins = options.address is not None or (program_has_ray() and options.islands != 1)
            self.backend = stack.enter_context(Backend(options.address, joins and not self.in_process))
            self._held = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def start_ray(self, instance: Instance) -> None:
        """Set Ray on its way if the run is likely to need it. A small instance may be solved before Ray is of use."""
        demand = demand_of(self.options, self.backend.joins, instance.is_basic)
        is_large = len(instance.tasks) >= _LARGE_TASKS
        is_long = (self.options.time_limit or SHORTEST_RUN_ON_RAY) >= SHORTEST_RUN_ON_RAY
        if self.backend.joins or (is_large and is_long and demand.islands > 1 and not self.in_process):
            self.backend.start(demand)

    def hear(self, message: Status | bytes) -> None:
        """Take a driver's status, or its checkpoint."""
        if isinstance(message, Status):
            self.show(message.phase, message.share, message.value, message.bound)
            return
        self.latest = message
        if self._checkpoints:
            self._checkpoints.save(message)

    def is_over(self) -> bool:
        return self.signalled() or self.clock.left() <= 0

    def show(
        self, phase: str, share: float | None = None, net: float | None = None, bound: float | None = None
    ) -> None:
        """Show progress. The net and the bound are the search's, without the bookings and the past."""
        value, bound = (None if figure is None else figure + self.settled for figure in (net, bound))
        self._watch(Status(phase, share, value, bound))

    def compile(self, warm_up: Callable[..., object], *arguments: Any) -> None:
        """Load the kernels that `warm_up(*arguments)` calls. The clock stands still if they have to be compiled."""
        from skerry.core.compiling import compile_once

        def on_compile(share: float) -> None:
            self.clock.set_compiling(True)
            self.show("Compiling", share)
            self.backend.raise_if_refused()
            if self.signalled():
                raise RunError("Stopped during the first compilation, before there was a schedule.")

        compile_once(warm_up, *arguments, on_compile=on_compile)
        self.clock.set_compiling(False)


def demand_of(options: Options, joins: bool, is_basic: bool) -> Demand:
    """Return what a run asks of Ray. By default that is an island for each CPU, and more as a cluster grows."""
    islands = options.islands or (None if joins else usable_cpus())
    warm_up = "skerry.islands.warm_up:warm_up_search", options.algorithm or "gssa", (is_basic,)
    return Demand(warm_up, islands or _MOST_ISLANDS, islands is not None, repeatable=options.generations is not None)


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yields a test of whether a signal has come. A Ctrl-C long after the first interrupts as usual.

    Only the main thread gets signals. On any other, the test is always false.
    """
    first: list[float] = []

    def take_note(number: int, _frame: object) -> None:
        if not first:
            first.append(time.monotonic())
        elif number == signal.SIGINT and time.monotonic() > first[0] + _PATIENCE:
            raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, take_note) for number in numbers}
    try:
        yield lambda: bool(first)
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
