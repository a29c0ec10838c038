"""The driver: it hands out epochs, gathers the results, keeps the best, and decides when to stop."""

import time
from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.budget import Budget
from skerry.cluster.checkpoints.saving import Saver
from skerry.cluster.context import RunContext, Status
from skerry.cluster.exchange import Breeding, Outcome, SharedCooling
from skerry.cluster.executors.executor import Executor
from skerry.cluster.history import Recorder
from skerry.cluster.state import RunState, beats, better
from skerry.cluster.supervisor import Supervisor
from skerry.core.decode.decoder import Individual, decode, individual_of, lay_out
from skerry.core.errors import RunError
from skerry.core.model.problem import Problem
from skerry.islands.construction.loading import construct
from skerry.islands.island import new_island
from skerry.islands.pace import Pace
from skerry.islands.rng import seeded_rng
from skerry.islands.settings import SearchSettings

Reason: TypeAlias = Literal["optimal", "generations", "time_limit", "signal", "failure"]


@dataclass
class Driver:
    problem: Problem
    settings: SearchSettings
    state: RunState
    budget: Budget
    executor: Executor
    bound: BackgroundBound
    recorder: Recorder
    saver: Saver
    context: RunContext
    slowness: float  # see `Supervisor`

    def __post_init__(self) -> None:
        self.supervisor = Supervisor(self.executor, self._tick, self.slowness)
        self._cooling = SharedCooling(self.problem, self.settings)
        self._breeding = Breeding(self.problem, self.settings)
        self._sent: tuple[Individual | None, float] = None, 0.0

    def run(self) -> tuple[Reason, RunError | None]:
        """With the reason comes the error, if the islands could not run. `state` is sound either way."""
        try:
            if self._reason_to_stop() is None:
                self._construct()
            while (reason := self._reason_to_stop()) is None:
                if team := self._team():
                    self._run_epoch(team)
            return reason, None
        except RunError as error:
            return ("signal", None) if self.context.signalled() else ("failure", error)
        finally:
            self.context.clock.set_compiling(False)
            self.supervisor.interrupt()

    def _construct(self) -> None:
        """A search from nothing begins with a constructed schedule, unless the greedy one is better."""
        problem, state = self.problem, self.state
        if self.settings.algorithm != "gssa" or state.epochs or state.effort or not self.budget.allows(self.slowness):
            return
        pace = Pace(None, self.budget.seconds_for_construction(self.slowness), self._tick)
        if (permutation := construct(problem, seeded_rng(self.settings.seed), pace)) is None:
            return
        constructed = individual_of(problem, decode(problem, permutation))
        if beats(constructed.value, state.best):
            state.best, state.elites = constructed, [constructed] * len(state.elites)
            self.recorder.best(constructed)
            self.saver.save_if_due()

    def _run_epoch(self, team: list[int]) -> None:
        state, began = self.state, time.monotonic()
        epoch, spent = self.budget.next_epoch(state, len(team))
        exchange = self._cooling if epoch.cooling else self._breeding
        requests = exchange.requests(state, epoch, team, self.executor.put)
        self.supervisor.start(requests)
        started = time.monotonic()
        self.saver.save_if_due()
        results, cut_short = self.supervisor.gather(requests, epoch.seconds)
        gathered = time.monotonic()
        outcome = exchange.merge(state, results)
        if cut_short and self.budget.repeatable:
            state.unrepeatable = better(state.unrepeatable, outcome.best)
            return
        state.best = better(state.best, outcome.best)
        self._advance(outcome, spent if results and not cut_short else state.spent)
        self.budget.note_duration(epoch, time.monotonic() - began)
        self.recorder.epoch(state, outcome, driver_seconds=time.monotonic() - gathered + started - began)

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
            self.context.clock.set_compiling(self.executor.compiling())
            self._show("Waiting for islands")
            self.supervisor.pause()
            return []
        self.context.clock.set_compiling(False)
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
        if self.context.signalled():
            return "signal"
        return "time_limit" if self.context.clock.left() <= 0 else None

    def _tick(self) -> bool:
        self._show("Searching")
        return self._reason_to_interrupt() is not None

    def _show(self, phase: str) -> None:
        best, waiting = self.state.best, self.executor.waiting()
        text = f"{phase}. {waiting}" if waiting else phase
        self.context.watch(
            Status(text, self.budget.share(self.state), best.value if best else None, self.bound.reported())
        )
