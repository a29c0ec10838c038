"""The upper bound and the exact solver, on a thread beside the search, with as much of its CPU time as they repay."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from skerry.cluster.runtime.executor import Executor
from skerry.cluster.spreading import Spread
from skerry.core.bound.pairs import FEW_PAIRS, Pairs, list_pairs, pairs_for_exact_model
from skerry.core.bound.parts import most_parts
from skerry.core.bound.relaxation import Bound
from skerry.core.bound.tuning import EFFORT, SHARES
from skerry.core.decode.decoder import Permutation
from skerry.core.errors import RunError
from skerry.core.exhaustion import is_exhaustion
from skerry.core.model.problem import Problem
from skerry.core.schedule.placement import Shortfall
from skerry.core.warnings import warn

if TYPE_CHECKING:
    from skerry.core.bound.exact import ExactSolver, Strategy


Outcome = TypeVar("Outcome")

FIRST_BATCH_SECONDS = 25e-6
"""The relaxation's first batch takes about so long for each window. A run with less to spare does without it."""

OVERDRAFT = 1.6  # A batch pauses once it has used so many times its share and a second.

LEAST_ISLANDS = 4  # With fewer, one thread can spend the bound's share, and rounds are not divided.

_COST_NOISE = 1e-8
_POLL_SECONDS = 0.02


def warm_up_bound(problem: Problem) -> None:
    """Call every kernel that `BackgroundBound` will."""
    bound = Bound(problem)
    list(bound.sequence_bounds())
    bound.tighten(0.0)
    list_pairs(problem, 1)


def _clock_of_this_thread() -> Callable[[], float]:
    """Return a clock of this thread's CPU time that another thread can read, or else the wall clock."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.monotonic
    return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))


def _outcome(solving: Future[Outcome], aim: str) -> Outcome | None:
    """Return None if CP-SAT raised, so that the other strategies and the relaxation go on."""
    error = solving.exception()
    if error is None:
        return solving.result()
    warn(f"The exact solver failed in its search by {aim} ({error!r}). The plan and the bound hold without it.")
    return None


class BackgroundBound:
    """This is a run's upper bound. Its `value` is always valid, and begins as the worth of all that can be sent.

    It holds for every schedule that meets as much of the requirements as the incumbent does.
    """

    def __init__(self, problem: Problem, wanted: bool, known: float | None) -> None:
        self._problem = problem
        self._wanted = wanted
        self._relaxation = Bound(problem)
        self._precision = self._relaxation.precision
        self._pairs = pairs_for_exact_model(problem) if wanted else None
        self._least = self._precision.total if known is None else min(self._precision.total, known)
        self._net = 0.0
        self._is_refuted = False
        self._least_cost = 0.0  # No schedule that meets the bound is cheaper.
        self._schedules: list[Permutation] = []
        self._incumbent: Callable[[], float] = float
        self._shortfall: Callable[[], Shortfall] = Shortfall  # This is the incumbent's.
        self._least_shortfall = Shortfall()  # No schedule misses less of the requirements.
        self._run_cpu_seconds: Callable[[], float] = float
        self._executor: Executor | None = None
        self._spread: Spread | None = None
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=copy_context().run, args=(self._work,), name="skerry-bound")

    @property
    def value(self) -> float:
        return self._precision.total if self._is_refuted else self._least

    @property
    def solves_exactly(self) -> bool:
        return self._pairs is not None

    @property
    def is_solving_exactly(self) -> bool:
        return self.solves_exactly and self._thread.is_alive()

    def is_met_by(self, value: float) -> bool:
        """Return whether nothing is better than the incumbent, if this is its net."""
        meets_most = self._shortfall() <= self._least_shortfall
        return meets_most and not self._is_refuted and self._precision.meets(value, self._least)

    def start(
        self,
        incumbent: Callable[[], float],
        run_cpu_seconds: Callable[[], float],
        executor: Executor | None = None,
        most_cpu_seconds: float = math.inf,
        shortfall: Callable[[], Shortfall] = Shortfall,
    ) -> None:
        """Start the thread. It may use its share of `run_cpu_seconds()`, which grows to `most_cpu_seconds`."""
        windows = self._problem.window.max(initial=0)
        self._relaxation.converged |= SHARES.cpu * most_cpu_seconds < FIRST_BATCH_SECONDS * windows
        self._incumbent = incumbent
        self._shortfall = shortfall
        self._run_cpu_seconds = run_cpu_seconds
        self._executor = executor
        if self._wanted:
            self._thread.start()

    def proves(self, value: float, cost: float = 0.0) -> bool:
        """Return whether a schedule of this net is optimal, and none as good is cheaper.

        A higher net refutes the bound.
        """
        self._net = value
        if not self._is_refuted and self._precision.exceeds(value, self._least):
            self._is_refuted = True
            self._stopped.set()
            warn(
                f"A schedule is worth {value:.15g}, which is over the bound of {self._least:.15g}. That is a fault "
                "in Skerry: please report it, with the instance. The schedule is checked as usual, but this run gives "
                "no bound."
            )
        is_cheapest = cost <= self._least_cost * (1 + _COST_NOISE)
        return self.is_met_by(value) and is_cheapest

    def take_schedule(self) -> Permutation | None:
        """Return the exact solver's best schedule, or None if it has been taken already."""
        newest = None
        while self._schedules:
            newest = self._schedules.pop(0)
        return newest

    def reported(self) -> float | None:
        """Return the bound to show to the user, or None if none was asked for or it was refuted."""
        if not self._wanted or self._is_refuted:
            return None
        return self._precision.written(self._net, self._least)

    def stop(self) -> None:
        """Stop the thread, and wait for it."""
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def _is_stopped(self) -> bool:
        return self._stopped.is_set() or not threading.main_thread().is_alive()

    def _is_over(self) -> bool:
        return self._is_stopped() or self.is_met_by(self._incumbent())

    def _work(self) -> None:
        try:
            self._relaxation.count_antenna_time()
            self._least = min(self._least, self._relaxation.value)
            if self._pairs is not None:
                while self._relaxation.rounds < SHARES.first_rounds and not (
                    self._is_over() or self._relaxation.converged
                ):
                    self._tighten()
                if (self._is_over() and not self._problem.money.has_costs) or self._solve_exactly(self._pairs):
                    return
            while not (self._is_over() or self._repays()):
                self._stopped.wait(0.1)
            self._try_sequences()
            while not (self._is_over() or self._relaxation.converged):
                if self._repays():
                    self._tighten()
                else:
                    self._stopped.wait(0.1)
        except (InterruptedError, RunError):  # A lost cluster is the driver's to report.
            pass
        except Exception as error:
            if not is_exhaustion(error):
                raise
            warn("There is not enough memory, or no thread, to tighten the bound any further.")

    def _try_sequences(self) -> None:
        for value in self._relaxation.sequence_bounds(self._waits_for_its_share):
            self._least = min(self._least, value)

    def _tighten(self) -> None:
        ask = None
        if self._executor and len(islands := self._islands_for_parts()) > 1:
            self._spread = self._spread or Spread(self._problem, self._relaxation.cells, self._executor, self._is_over)
            ask = partial(self._spread.demand, islands)
        shortfall = self._shortfall()
        self._relaxation.require(shortfall)
        incumbent = self._incumbent() if shortfall <= self._least_shortfall else -math.inf
        self._relaxation.tighten(incumbent, self._waits_for_its_share, ask)
        self._least = min(self._least, self._relaxation.value)

    def _repays(self) -> bool:
        gap = min(self._least - self._incumbent(), SHARES.widest_gap * self._least)
        gains = self._least - self._relaxation.prospect >= SHARES.least_gain * gap
        return gains and self._cpu_seconds() * (1 + EFFORT.batch_share) < SHARES.cpu * self._run_cpu_seconds()

    def _cpu_seconds(self) -> float:
        return time.thread_time() + (self._spread.seconds if self._spread else 0.0)

    def _waits_for_its_share(self) -> bool:
        """Return whether to stop. A batch may overdraw a little, since it gives nothing until its end."""
        while self._cpu_seconds() > OVERDRAFT * (1 + SHARES.cpu * self._run_cpu_seconds()):
            if self._stopped.wait(0.1) or self._is_over():
                break
        return self._is_over()

    def _islands_for_parts(self) -> list[int]:
        ready = sorted(self._executor.ready()) if self._executor else []
        return ready[: most_parts(self._problem)] if len(ready) >= LEAST_ISLANDS else []

    def _solve_exactly(self, pairs: Pairs) -> bool:
        """Return whether it found the optimum."""
        from skerry.core.bound.exact import ExactSolver  # OR-Tools takes half a second to load

        solver = ExactSolver(self._problem, pairs, self._precision.unit, self._schedules.append)
        if self._problem.money.stake:
            self._meet_requirements(solver)
        suits_cores = len(pairs.task) <= FEW_PAIRS or self._least >= (1 - SHARES.cores_left_out) * self._precision.total
        if suits_cores and self._run_strategy(solver, "cores", lambda: SHARES.cores_seconds):
            self._run_strategy(solver, "clauses", lambda: SHARES.cores_seconds / 2)
        self._run_strategy(solver, "cuts", lambda: max(SHARES.cores_seconds, SHARES.cpu * self._run_cpu_seconds()))
        is_solved = solver.finished or self._is_over()
        if is_solved and self._problem.money.has_costs and not self._is_stopped():
            net = solver.best if solver.finished else self._incumbent()
            self._least_cost = self._briefly(solver, partial(solver.least_cost, net), "cost") or 0.0
        return is_solved

    def _meet_requirements(self, solver: "ExactSolver") -> None:
        """Have the solver meet all that can be met, and then hold it to what the incumbent does."""
        if any(self._shortfall()):
            self._least_shortfall = self._briefly(solver, solver.least_shortfall, "requirements") or Shortfall()
        gives_up_at = time.monotonic() + SHARES.cores_seconds
        while self._shortfall() > self._least_shortfall and time.monotonic() < gives_up_at and not self._is_stopped():
            self._stopped.wait(_POLL_SECONDS)
        solver.require(self._shortfall())

    def _briefly(self, solver: "ExactSolver", search: Callable[[], Outcome | None], aim: str) -> Outcome | None:
        with ThreadPoolExecutor(1, "skerry-exact") as thread:
            solving = thread.submit(search)
            gives_up_at = time.monotonic() + 2 * SHARES.cores_seconds
            while not wait([solving], _POLL_SECONDS).done:
                if self._is_stopped() or time.monotonic() > gives_up_at:
                    solver.stop()
        return _outcome(solving, aim)

    def _run_strategy(self, solver: "ExactSolver", strategy: "Strategy", patience: Callable[[], float]) -> bool:
        """Return whether it came to its end."""
        if solver.finished or self._is_over():
            return False
        with ThreadPoolExecutor(1, "skerry-exact") as thread:
            seconds = thread.submit(_clock_of_this_thread).result()
            last_gain = seconds()
            last_bound = solver.bound
            solving = thread.submit(solver.solve, strategy, self._incumbent())
            while not solving.done():
                wait([solving], _POLL_SECONDS)
                if solver.bound < last_bound and strategy == "cuts":
                    last_gain = seconds()
                    last_bound = solver.bound
                self._least = min(self._least, solver.bound)
                if self._is_over() or seconds() > last_gain + patience():
                    solver.stop()  # It is told again and again, since it may not have begun.
        self._least = min(self._least, solver.bound)
        return bool(_outcome(solving, strategy))
