"""The driver: it hands out epochs, keeps the best of what comes back, and decides when to stop."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import pyarrow as pa

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.checkpoints.folder import Interval
from skerry.cluster.checkpoints.format import Checkpoint, checkpoint_bytes
from skerry.cluster.history import Recorder
from skerry.cluster.recovery import GoingOn, Populations, Repeating
from skerry.cluster.runtime.child import Line
from skerry.cluster.runtime.executor import Executor
from skerry.cluster.status import Status
from skerry.cluster.supervisor import Supervisor
from skerry.core.clock import Clock
from skerry.core.decode.decoder import Individual, decode
from skerry.core.errors import RunError
from skerry.core.limits import usable_cpus
from skerry.core.model.problem import Problem
from skerry.core.options import Options
from skerry.core.schedule.placement import Placement, Shortfall
from skerry.core.warnings import warn
from skerry.islands.budget import Budget
from skerry.islands.model.elites import Elite
from skerry.islands.model.epochs import Epoch, Outcome
from skerry.islands.model.jobs import Answer, Call
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Activity, Island, RunState, better
from skerry.islands.model.tuning import PHASES
from skerry.islands.phases import EXCHANGES, advance

Reason: TypeAlias = Literal["optimal", "generations", "time_limit", "signal", "failure"]

_SHOWN: dict[Activity, str] = {
    "constructing": "Constructing a schedule",
    "cooling": "Searching: cooling",
    "breeding": "Searching: breeding",
}


class HandedOverError(Exception):
    """A driver has left its run to another, which goes on from the checkpoint."""


@dataclass(frozen=True)
class Brief:
    """This is all that a driver needs to know of its run. It can be sent to another process."""

    problem: Problem
    fingerprint: str
    first: Placement  # This is the greedy schedule, or the earlier plan's.
    is_replan: bool
    options: Options
    settings: SearchSettings
    clock: Clock
    first_seconds: float  # The clock stood here when there was a first schedule.
    decode_seconds: float  # Making it took so long, which sets the scale of every overhead.
    resumed: Checkpoint | None
    has_same_time_limit: bool  # The run goes on with the time that its checkpoint had left.
    joins: bool
    saves: bool  # The driver tells its line the bytes of each checkpoint.


class Searched(NamedTuple):
    """This is what a search ends with. It has a schedule even after a `failure`."""

    best: Individual
    placement: Placement  # This is its decoding.
    bound: float | None
    stopped_by: Reason
    failure: RunError | None
    options: Options  # The defaults are filled in, and so are the islands that a cluster has added as it grew.
    history: pa.Table
    totals: dict[str, object]
    clock: Clock


class Driver:
    def __init__(
        self,
        brief: Brief,
        state: RunState[Elite],
        budget: Budget,
        executor: Executor,
        bound: BackgroundBound,
        line: Line,
    ) -> None:
        self.state = state
        self._brief = brief
        self._first = Elite.of(brief.problem, brief.first)
        self._clock = brief.clock
        self._budget = budget
        self._executor = executor
        self._bound = bound
        self._line = line
        self._recovery = GoingOn() if brief.options.generations is None else Repeating(state)
        self._recorder = Recorder(brief.clock, brief.resumed, brief.problem.money.stake)
        self._supervisor = Supervisor(executor, self._tick, 4 * brief.decode_seconds)
        self._populations = Populations(self._supervisor, brief.settings.migrants, self._recovery.patience)
        self._saving = Interval()
        self._has_news = False  # There is work that no checkpoint holds.
        self._epoch: tuple[Epoch, float] | None = None  # This is the latest, and when it began.
        self._waiting_outcome: Outcome | None = None  # It is taken in once the islands are at work again.
        self._is_cut_short = False
        self._saves_money = True  # The last cooling has, or none has ended yet.
        self._idle_seconds = 0.0  # So long has the average island waited within its epochs.

    def run(self, failure: RunError | None = None, hands_over: Callable[[], bool] = bool) -> Searched:
        """Search, and return the best schedule. After a `failure` of an earlier driver, there is no search.

        Once `hands_over()` is true, it saves between two epochs and raises `HandedOverError`.
        """
        self._recorder.best(self.state.best)
        self.save()
        try:
            try:
                reason = "failure" if failure else self._search(hands_over)
            except RunError as error:
                reason = "failure"
                failure = error
            if failure and self._line.signalled():  # A signal to a whole job ends Ray too.
                reason = "signal"
                failure = None
            best = self._hand_out(reason)
        finally:
            self.save()
        self._bound.proves(self._net())  # This finds out a bound under the value.
        return Searched(
            Individual(best.permutation, best.value),
            best.placement,
            self._bound.reported(),
            reason,
            failure,
            self._options(),
            self._recorder.history.table(),
            self._totals(),
            self._clock,
        )

    def save(self) -> None:
        """Save the state as it would be if every population were lost now. Its schedules are no worse."""
        if not self._brief.saves:
            return
        self._take_in()
        with self._saving.saving():
            kept = self._recovery.after_loss(self.state, range(len(self.state.islands)))
            checkpoint = Checkpoint(
                self._brief.fingerprint,
                self._options(),
                kept.converted(Elite.stored),
                self._recorder.seconds(),
                self._budget.seconds_left(self.state),
                self._bound.value,
                self._recorder.history.table(),
            )
            self._line.tell(checkpoint_bytes(checkpoint))
        self._has_news = False

    def _search(self, hands_over: Callable[[], bool]) -> Reason:
        """Run epochs, with the bound beside them.

        Afterwards nothing runs, and the state is sound whatever has failed.
        """
        islands = len(self.state.islands)
        cpus = islands if self._brief.joins else min(islands, usable_cpus())

        def seconds_for_bound() -> float:
            """It gets none in the first epoch, since a construction short of time loses more than any cooling."""
            return cpus * self._budget.seconds_for_bound() * (self.state.epochs > 0)

        self._bound.start(self._net, seconds_for_bound, self._executor, cpus * self._clock.search_ends, self._shortfall)
        try:
            while (reason := self._reason_to_stop()) is None and not hands_over():
                if team := self._team():
                    self._run_epoch(team)
            if self._brief.saves:
                with suppress(RunError):  # The checkpoint then has older populations.
                    self._save_populations(self._supervisor.idle())
            if reason is None:
                raise HandedOverError
            return reason
        finally:
            self._clock.set_compiling(False)
            self._supervisor.interrupt()
            self._clock.stages.enter("checking")
            self._bound.stop()
            self._take_in()

    def _hand_out(self, reason: Reason) -> Elite:
        """Return the best schedule, saturated. The state takes it too, since a checkpoint must hold all of it."""
        state = self.state
        problem = self._brief.problem
        is_final = self._recovery.counts(is_whole=self._budget.is_spent(state))
        held = state.best if is_final or reason == "optimal" else better(state.best, state.unrepeatable)
        if held is None:
            warn(f"The run ended before {self._brief.settings.algorithm} had any schedule, so this is a greedy one.")
            return self._first
        if reason == "time_limit" and not (state.epochs or state.unrepeatable):
            warn("The time limit left no time to search, so this is the first schedule. Allow more.")
        best = Elite.decoded(problem, held.permutation)
        if is_final:
            state.best = better(state.best, best)
        else:
            state.unrepeatable = better(state.unrepeatable, best)
        self._recorder.best(best)
        return best

    def _run_epoch(self, team: list[int]) -> None:
        state = self.state
        self._clock.stages.enter("driver")
        epoch = self._budget.next_epoch(state, len(team), self._bound.is_met_by(self._net()))
        if self._has_prepared_populations(epoch.phase.activity, team):
            return  # Time has passed, and islands may have been lost.
        began = time.monotonic()
        self._epoch = epoch, began
        exchange = EXCHANGES[epoch.phase.activity]
        outcome = exchange(self._brief.problem, self._brief.settings, state, epoch, team, self._ask).run()
        if self._recovery.counts(is_whole=not (self._is_cut_short or outcome.lost)):
            is_done = (bool(outcome.islands) or epoch.phase.activity == "constructing") and not self._is_cut_short
            self._accept(epoch if is_done else epoch._replace(progress=epoch.phase.progress), outcome, team)
            self._budget.count(state, epoch, time.monotonic() - began)
        else:
            state.unrepeatable = outcome.best(state.unrepeatable)
        self._lose(outcome.lost)

    def _ask(
        self, team: Sequence[int], call: Callable[[int, bool], Call], seconds: float | None
    ) -> dict[int, Answer[Any]]:
        if self._is_cut_short:
            return {}
        is_constructing = self._epoch and self._epoch[0].phase.activity == "constructing"
        self._clock.stages.enter("construction" if is_constructing else "search")
        answers, self._is_cut_short, idle_seconds = self._supervisor.run(team, call, seconds, self._take_in)
        self._clock.stages.enter("driver", waited=idle_seconds)
        self._idle_seconds += idle_seconds
        return answers

    def _accept(self, epoch: Epoch, outcome: Outcome, team: list[int]) -> None:
        self._take_in()
        outcome.apply_to(self.state)
        self._waiting_outcome = outcome
        if epoch.progress == 1:  # The next phase depends on what this one has gained.
            self._take_in(ends_phase=True)
            if epoch.phase.activity == "cooling" and epoch.seconds and (best := self.state.best):
                least = PHASES.least_saving * self._brief.problem.money.tie_break * best.tally.cost
                self._saves_money = best.value - epoch.phase.value_before > least
        advance(self._brief.settings, self.state, epoch, len(team))
        self._supervisor.forgive(outcome.islands, self.state.epochs)
        self._has_news = True

    def _take_in(self, ends_phase: bool = False) -> None:
        """Work out the last epoch's schedule, and keep it if it is the best."""
        if outcome := self._waiting_outcome:
            self._waiting_outcome = None
            self.state.best = outcome.best(self.state.best)
            self._recorder.epoch(self.state, outcome, ends_phase)

    def _has_prepared_populations(self, activity: Activity, team: list[int]) -> bool:
        """Restore or save the populations if that is due, and return whether it was. A loss must not undo a cooling."""
        islands = [self.state.islands[number] for number in team]
        if activity == "breeding" and any(island.snapshot and not island.emigrants for island in islands):
            self._populations.restore(self.state, team)
            return True
        is_due = activity != "breeding" or self._populations.interval.is_over()
        if is_due and not all(island.is_saved for island in islands):
            self._save_populations(team)
            return True
        if activity == "breeding":  # Only from here on can a loss send the run back.
            self._take_in()
            self._recovery.note(self.state)
        return False

    def _save_populations(self, team: list[int]) -> None:
        self._lose(self._populations.save(self.state, team))
        self._has_news = True

    def _lose(self, islands: set[int]) -> None:
        """These islands have lost their populations."""
        if islands:
            self._take_in()
            self.state = self._recovery.after_loss(self.state, islands)

    def _team(self) -> list[int]:
        """Return the islands for the next epoch: those that are free, if they are enough."""
        state = self.state
        team = self._supervisor.idle()
        if len(team) < self._recovery.quorum(state):
            self._take_in()
            self._clock.stages.enter("waiting")
            self._clock.set_compiling(self._executor.compiling())
            self._show("Waiting for islands")
            self._supervisor.pause()
            return []
        self._clock.set_compiling(False)
        state.islands += [Island()] * (team[-1] + 1 - len(state.islands))
        state.elites += state.elites[-1:] * (self._brief.settings.elites(len(state.islands)) - len(state.elites))
        return team

    def _reason_to_stop(self) -> Reason | None:
        self._is_cut_short = False
        return self._reason_to_interrupt() or (self._budget.name if self._budget.is_spent(self.state) else None)

    def _reason_to_interrupt(self) -> Reason | None:
        problem = self._brief.problem
        cools = self._brief.settings.cools
        takes_exact = cools and self._brief.options.generations is None
        if takes_exact and (exact := self._bound.take_schedule()) is not None:
            self.state.best = better(self.state.best, Elite.of(problem, decode(problem, exact)))
        if best := self.state.best:
            could_join_pieces = best.tally.splits > 0 and cools and self.state.gains.get("cooling", 1) > 0
            could_save = self._saves_money or self._bound.is_solving_exactly
            is_proved = self._bound.proves(best.net, best.tally.cost * could_save)
            if is_proved and best.tally.charge <= 0 and not could_join_pieces:
                return "optimal"
        # A run whose time is up has finished, and a scheduler must not take it for one to resume.
        if self._clock.left() <= 0:
            return "time_limit"
        return "signal" if self._line.signalled() else None

    def _tick(self) -> bool:
        """This is called while the islands work. It returns whether they should stop."""
        self._show(_SHOWN[self._epoch[0].phase.activity] if self._epoch else "Restoring populations")
        if self._reason_to_interrupt():
            return True
        if self._has_news and self._saving.is_over():
            self.save()
        return False

    def _show(self, stage: str) -> None:
        waiting = self._executor.waiting()
        share = self._epoch and self._budget.share(self.state, self._epoch[0], time.monotonic() - self._epoch[1])
        net = self._net() if self.state.best else None
        self._line.tell(Status(f"{stage}. {waiting}" if waiting else stage, share, net, self._bound.reported()))

    def _net(self) -> float:
        return self.state.best.net if self.state.best else 0.0

    def _shortfall(self) -> Shortfall:
        return (self.state.best or self._first).tally.shortfall

    def _options(self) -> Options:
        return replace(self._brief.options, islands=len(self.state.islands))

    def _totals(self) -> dict[str, object]:
        settings = self._brief.settings
        regions = settings.side_by_side(len(self.state.islands))
        return {
            "epochs": self.state.epochs,
            "stretches": len(settings.groups(regions)),
            "regions": regions,
            "generations": [round(island.generations) for island in self.state.islands],
            "islands_rebuilt": self._supervisor.rebuilds,
            "checkpoint_seconds": round(self._saving.seconds + self._populations.interval.seconds, 3),
            "snapshot_bytes": self._populations.bytes,
            "first_schedule_seconds": round(self._brief.first_seconds, 3),
            "migration_driver_seconds": round(self._supervisor.seconds_between, 6),
            "epoch_waiting_seconds": round(self._idle_seconds, 6),
            **self._recorder.totals(),
        }
