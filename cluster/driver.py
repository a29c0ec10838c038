"""The driver: it hands out epochs, gathers the results, keeps the best, and decides when to stop."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.budget import Budget
from skerry.cluster.clock import Clock
from skerry.cluster.exchange import Breeding, Outcome, SharedCooling
from skerry.cluster.executors.executor import Executor
from skerry.cluster.history import Recorder
from skerry.cluster.state import RunState, better
from skerry.cluster.status import Status, Watcher
from skerry.cluster.supervisor import Supervisor
from skerry.core.decode.decoder import Individual, decode, individual_of, lay_out
from skerry.core.model.problem import Problem
from skerry.islands.island import new_island
from skerry.islands.settings import SearchSettings

Reason: TypeAlias = Literal["optimal", "generations", "time_limit", "signal", "failure"]


@dataclass
class Driver:
    problem: Problem
    settings: SearchSettings
    state: RunState
    budget: Budget
    cooling: SharedCooling
    executor: Executor
    bound: BackgroundBound
    recorder: Recorder
    clock: Clock
    signalled: Callable[[], bool]
    watch: Watcher
    save_if_due: Callable[[], object]
    slowness: float  # see `Supervisor`

    def __post_init__(self) -> None:
        self.supervisor = Supervisor(self.executor, self._tick, self.slowness)
        self._breeding = Breeding(self.problem, self.settings)
        self._sent: tuple[Individual | None, float] = None, 0.0

    def run(self) -> Reason:
        """Raises `RunError`, with `state` still sound, if the islands cannot run."""
        state = self.state
        while (reason := self._reason_to_stop()) is None:
            if not (team := self._team()):
                continue
            began = time.monotonic()
            epoch, spent = self.budget.next_epoch(state, len(team), self.cooling.stretches(len(team)))
            exchange = self.cooling if epoch.cooling else self._breeding
            requests = exchange.requests(state, epoch, team, self.executor.put)
            self.supervisor.start(requests)
            started = time.monotonic()
            self.save_if_due()
            results, cut_short = self.supervisor.gather(requests, epoch.seconds)
            gathered = time.monotonic()
            outcome = exchange.merge(state, results)
            if cut_short and self.budget.repeatable:
                state.unrepeatable = better(state.unrepeatable, outcome.best)
                continue
            state.best = better(state.best, outcome.best)
            self._advance(outcome, spent if results and not cut_short else state.spent)
            self.budget.note_duration(epoch, time.monotonic() - began)
            self.recorder.epoch(state, outcome, driver_seconds=time.monotonic() - gathered + started - began)
        return reason

    def priorities_sent(self) -> float:
        """By the best schedule, whose value may have fees taken off."""
        best = self.state.best
        if best is None or not self.problem.fee.any():
            return best.value if best else 0.0
        if self._sent[0] is not best:
            is_sent = lay_out(self.problem, best.permutation).window_of >= 0
            self._sent = best, float(self.problem.priority[is_sent].sum())
        return self._sent[1]

    def _team(self) -> list[int]:
        """The islands for the next epoch: all of them if the run must repeat, and else whoever is free."""
        team, islands = self.supervisor.idle(), self.state.islands
        if len(team) < (len(islands) if self.budget.repeatable else 1):
            self.clock.set_compiling(self.executor.compiling())
            self._show("Waiting for islands")
            self.supervisor.pause()
            return []
        self.clock.set_compiling(False)
        islands += [new_island(self.settings.seed, number) for number in range(len(islands), team[-1] + 1)]
        if self.settings.topology == "none":
            self.state.elites += self.state.elites[-1:] * (len(islands) - len(self.state.elites))
        return team

    def _advance(self, outcome: Outcome, spent: float) -> None:
        state = self.state
        for number, island in outcome.islands.items():
            state.islands[number] = island
        state.elites, state.spent, state.epochs = outcome.elites, spent, state.epochs + 1
        state.cooled += outcome.cooled
        state.effort = max(state.effort, state.cooled)
        if any(phase.since == spent for phase in state.phases):  # the next begins, from the best that there is
            state.cooled = 0.0
            if len(state.elites) == 1 and state.best is not None:
                state.elites = [state.best]

    def _reason_to_stop(self) -> Reason | None:
        if reason := self._reason_to_interrupt():
            return reason
        if self.budget.is_spent(self.state):
            return "generations" if self.budget.repeatable else "time_limit"
        return None

    def _reason_to_interrupt(self) -> Reason | None:
        takes_exact = self.settings.algorithm == "gssa" and not self.budget.repeatable
        if takes_exact and (exact := self.bound.take_schedule()) is not None:
            self.state.best = better(self.state.best, individual_of(self.problem, decode(self.problem, exact)))
        best = self.state.best
        if best is not None and best.value >= self.priorities_sent() and self.bound.proves(best.value):
            return "optimal"
        if self.signalled():
            return "signal"
        return "time_limit" if self.clock.left() <= 0 else None

    def _tick(self) -> bool:
        self._show("Searching")
        return self._reason_to_interrupt() is not None

    def _show(self, phase: str) -> None:
        best, waiting = self.state.best, self.executor.waiting()
        text = f"{phase}. {waiting}" if waiting else phase
        self.watch(Status(text, self.budget.share(self.state), best.value if best else None, self.bound.reported()))
