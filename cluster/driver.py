"""The driver: it hands out epochs, keeps the best of what comes back, and decides when to stop."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.checkpoints.saving import Saver
from skerry.cluster.context import RunContext, Status
from skerry.cluster.executors.executor import Executor
from skerry.cluster.history import Recorder
from skerry.cluster.populations import Populations
from skerry.cluster.recovery import GoingOn
from skerry.cluster.supervisor import Supervisor
from skerry.core.decode.decoder import Individual, decode, individual_of, lay_out
from skerry.core.decode.placement import Tally, tally
from skerry.core.errors import RunError
from skerry.core.model.problem import Problem
from skerry.islands.budget import Budget
from skerry.islands.model.epochs import Epoch, Outcome
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Activity, Island, RunState, better
from skerry.islands.phases import EXCHANGES, advance

Reason: TypeAlias = Literal["optimal", "generations", "time_limit", "signal", "failure"]

_SHOWN: dict[Activity, str] = {
    "constructing": "Constructing a schedule",
    "cooling": "Searching: cooling",
    "breeding": "Searching: breeding",
}


@dataclass
class Driver:
    problem: Problem
    settings: SearchSettings
    state: RunState
    budget: Budget
    recovery: GoingOn
    executor: Executor
    bound: BackgroundBound
    recorder: Recorder
    saver: Saver
    context: RunContext
    takes_exact: bool  # the exact solver's schedules

    def __post_init__(self) -> None:
        self.supervisor = Supervisor(self.executor, self._tick, 4 * self.budget.decode_seconds)
        self.populations = Populations(self.supervisor, self.settings.migrants, self.recovery.patience)
        self._epoch: tuple[Epoch, float] | None = None  # the latest, and when it began
        self._tallied: tuple[Individual | None, Tally] = None, Tally(0.0, 0.0, 0.0)

    def run(self) -> tuple[Reason, RunError | None]:
        """With the reason comes the error, if the islands could not run. `state` is sound either way."""
        try:
            while (reason := self._reason_to_stop()) is None:
                if team := self._team():
                    self._run_epoch(team)
            if self.context.checkpoints:
                with suppress(RunError):  # the checkpoint then has older populations
                    self._save_populations(self.supervisor.idle())
            return reason, None
        except RunError as error:
            return ("signal", None) if self.context.signalled() else ("failure", error)
        finally:
            self.context.clock.set_compiling(False)
            self.supervisor.interrupt()

    def recoverable(self) -> RunState:
        """The state as it would be if every population were lost now. Its schedules are no worse."""
        return self.recovery.after_loss(self.state, range(len(self.state.islands)))

    def net(self) -> float:
        """Of the best schedule, whose value has the charge for changes and a tie-break taken off too."""
        worth, cost, *_ = self._tally()
        return worth - self.problem.money.weight * cost

    def _tally(self) -> Tally:
        best, (tallied, sums) = self.state.best, self._tallied
        if best is None or not len(self.problem.span_terms):
            return Tally(best.value if best else 0.0, 0.0, 0.0)
        if tallied is not best:
            self._tallied = best, (sums := tally(self.problem, lay_out(self.problem, best.permutation)))
        return sums

    def _run_epoch(self, team: list[int]) -> None:
        state, stages = self.state, self.context.clock.stages
        stages.enter("driver")
        epoch = self.budget.next_epoch(state, len(team))
        activity = epoch.phase.activity
        if self._has_prepared_populations(activity, team):
            return  # time has passed, and islands may have been lost
        self._epoch = epoch, (began := time.monotonic())
        exchange = EXCHANGES[activity](self.problem, self.settings, state, epoch, team)
        jobs = exchange.jobs()
        stages.enter("construction" if activity == "constructing" else "search")
        started = time.monotonic()
        answers, cut_short, idle_seconds = self.supervisor.run(jobs, epoch.seconds)
        gathering = time.monotonic() - started
        stages.enter("driver", waited=idle_seconds)
        outcome = exchange.outcome(answers)
        if not self.recovery.counts(is_whole=not (cut_short or outcome.lost)):
            for elite in outcome.elites:
                state.unrepeatable = better(state.unrepeatable, elite)
        else:
            is_done = bool(answers or not jobs) and not cut_short
            self._accept(epoch if is_done else epoch._replace(progress=epoch.phase.progress), outcome, team)
            self.budget.count(state, epoch, time.monotonic() - began)
            self.recorder.epoch(state, outcome, driver_seconds=time.monotonic() - began - gathering)
            outcome.lost -= outcome.islands.keys()
        self._lose(outcome.lost)

    def _has_prepared_populations(self, activity: Activity, team: list[int]) -> bool:
        """Snapshots are taken when they are due, and before a cooling, which a loss should not undo."""
        islands = [self.state.islands[number] for number in team]
        if activity == "breeding" and any(island.snapshot and not island.emigrants for island in islands):
            self.populations.restore(self.state, team)
            return True
        is_due = activity != "breeding" or self.populations.interval.is_over()
        if is_due and not all(island.is_saved for island in islands):
            self._save_populations(team)
            return True
        self.recovery.note(self.state)
        return False

    def _save_populations(self, team: list[int]) -> None:
        self._lose(self.populations.save(self.state, team))
        self.saver.has_news = True

    def _accept(self, epoch: Epoch, outcome: Outcome, team: list[int]) -> None:
        state = self.state
        for number, island in outcome.islands.items():
            state.islands[number] = island
        for elite in outcome.elites:
            state.best = better(state.best, elite)
        state.elites, state.shadow_price = outcome.elites, outcome.shadow_price or state.shadow_price
        advance(self.settings, state, epoch, len(team))
        self.supervisor.forgive(outcome.islands, state.epochs)
        self.saver.has_news = True

    def _lose(self, islands: set[int]) -> None:
        """Their populations."""
        if islands:
            self.state = self.recovery.after_loss(self.state, islands)

    def _team(self) -> list[int]:
        """The islands for the next epoch: those that are free, if they are enough."""
        team, state, clock = self.supervisor.idle(), self.state, self.context.clock
        if len(team) < self.recovery.quorum(state):
            clock.stages.enter("waiting")
            clock.set_compiling(self.executor.compiling())
            self._show("Waiting for islands")
            self.supervisor.pause()
            return []
        clock.set_compiling(False)
        state.islands += [Island()] * (team[-1] + 1 - len(state.islands))
        state.elites += state.elites[-1:] * (self.settings.elites(len(state.islands)) - len(state.elites))
        return team

    def _reason_to_stop(self) -> Reason | None:
        return self._reason_to_interrupt() or (self.budget.name if self.budget.is_spent(self.state) else None)

    def _reason_to_interrupt(self) -> Reason | None:
        if self.takes_exact and (exact := self.bound.take_schedule()) is not None:
            self.state.best = better(self.state.best, individual_of(self.problem, decode(self.problem, exact)))
        best = self.state.best
        _, cost, charge, splits = self._tally()
        could_join = splits > 0 and self.settings.cools and self.state.gains.get("cooling", 1) > 0  # some pieces
        if best is not None and charge <= 0 and not could_join and self.bound.proves(self.net(), cost):
            return "optimal"
        if self.context.signalled():
            return "signal"
        return "time_limit" if self.context.clock.left() <= 0 else None

    def _tick(self) -> bool:
        """While the islands work."""
        self._show(_SHOWN[self._epoch[0].phase.activity] if self._epoch else "Restoring populations")
        if self._reason_to_interrupt():
            return True
        self.saver.save_if_due()
        return False

    def _show(self, stage: str) -> None:
        best, waiting = self.state.best, self.executor.waiting()
        share = self._epoch and self.budget.share(self.state, self._epoch[0], time.monotonic() - self._epoch[1])
        text = f"{stage}. {waiting}" if waiting else stage
        self.context.watch(Status(text, share, self.net() if best else None, self.bound.reported()))
