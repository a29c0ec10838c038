"""The driver: it hands out epochs, keeps the best of what comes back, and decides when to stop."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.checkpoints.format import Checkpoint
from skerry.cluster.executors.executor import Executor
from skerry.cluster.history import Recorder
from skerry.cluster.recovery import GoingOn, Populations
from skerry.cluster.session import Session
from skerry.cluster.supervisor import Supervisor
from skerry.core.decode.decoder import Individual, decode, individual_of, lay_out
from skerry.core.decode.placement import Placement, Tally, tally, value_of
from skerry.core.errors import RunError
from skerry.core.limits import usable_cpus
from skerry.core.model.problem import Problem
from skerry.core.options import Options
from skerry.core.warnings import warn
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
    fingerprint: str
    first: Individual  # the greedy schedule, or the earlier plan's
    settings: SearchSettings
    state: RunState
    budget: Budget
    recovery: GoingOn
    executor: Executor
    bound: BackgroundBound
    recorder: Recorder
    session: Session
    takes_exact: bool  # the exact solver's schedules

    def __post_init__(self) -> None:
        self.supervisor = Supervisor(self.executor, self._tick, 4 * self.budget.decode_seconds)
        self.populations = Populations(self.supervisor, self.settings.migrants, self.recovery.patience)
        self.stopped_by: Reason | None = None
        self.failure: RunError | None = None  # if the islands could not run
        self._epoch: tuple[Epoch, float] | None = None  # the latest, and when it began
        self._tallied: tuple[Individual | None, Tally] = None, Tally(0.0, 0.0, 0.0)

    def run(self) -> tuple[Individual, Placement]:
        """The best schedule, and its decoding. There is one even after a `failure`."""
        self.save()
        try:
            with self._searching():
                while (reason := self._reason_to_stop()) is None:
                    if team := self._team():
                        self._run_epoch(team)
                self.stopped_by = reason
            best, placement = self._hand_out()
        finally:
            self.save()
        self.bound.proves(self.net())  # so that a bound under the value is found out
        return best, placement

    def save(self) -> None:
        """The state as it would be if every population were lost now. Its schedules are no worse."""
        if checkpoints := self.session.checkpoints:
            kept = self.recovery.after_loss(self.state, range(len(self.state.islands)))
            seconds, history = (self.recorder.seconds(), self.budget.seconds_left(self.state)), self.recorder.history
            checkpoints.save(
                Checkpoint(self.fingerprint, self.options(), kept, *seconds, self.bound.value, history.table())
            )

    def options(self) -> Options:
        """With the defaults filled in, and the islands that a cluster has added as it grew."""
        return replace(self.session.options, islands=len(self.state.islands))

    def totals(self) -> dict[str, object]:
        saving = self.session.checkpoints.interval.seconds if self.session.checkpoints else 0.0
        return {
            "epochs": self.state.epochs,
            "stretches": self.settings.side_by_side(len(self.state.islands)),
            "generations": [round(island.generations) for island in self.state.islands],
            "islands_rebuilt": self.supervisor.rebuilds,
            "checkpoint_seconds": round(saving + self.populations.interval.seconds, 3),
            "snapshot_bytes": self.populations.bytes,
            **self.recorder.totals(),
        }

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

    @contextmanager
    def _searching(self) -> Iterator[None]:
        """The bound runs beside it. Afterwards nothing runs, and `state` is sound whatever has failed."""
        session, islands = self.session, len(self.state.islands)
        cpus = islands if session.backend.joins else min(islands, usable_cpus())

        def seconds_for_bound() -> float:
            """None in the first epoch, since a construction that is short of time loses more than any cooling."""
            return cpus * self.budget.seconds_for_bound() * (self.state.epochs > 0)

        self.bound.start(self.net, seconds_for_bound, self.executor, cpus * session.clock.search_ends)
        try:
            yield
            if session.checkpoints:
                with suppress(RunError):  # the checkpoint then has older populations
                    self._save_populations(self.supervisor.idle())
        except RunError as error:
            self.stopped_by, self.failure = ("signal", None) if session.signalled() else ("failure", error)
        finally:
            session.clock.set_compiling(False)
            self.supervisor.interrupt()
            session.clock.stages.enter("checking")
            self.bound.stop()
        session.backend.dismiss()

    def _hand_out(self) -> tuple[Individual, Placement]:
        """The best schedule, saturated. The state takes it too, since a checkpoint must hold all that is handed out."""
        state, is_final = self.state, self.recovery.counts(is_whole=self.budget.is_spent(self.state))
        held = state.best if is_final or self.stopped_by == "optimal" else better(state.best, state.unrepeatable)
        if held is None:
            warn(f"The run ended before {self.settings.algorithm} had any schedule, so this is a greedy one.")
        elif self.stopped_by == "time_limit" and not (state.epochs or state.unrepeatable):
            warn("The time limit left no time to search, so this is the first schedule. Allow more.")
        placement = decode(self.problem, (held or self.first).permutation)
        best = Individual((held or self.first).permutation, value_of(self.problem, placement))
        if held is not None and is_final:
            state.best = better(state.best, best)
        elif held is not None:
            state.unrepeatable = better(state.unrepeatable, best)
        self.recorder.best(held and best)
        return best, placement

    def _run_epoch(self, team: list[int]) -> None:
        state, stages = self.state, self.session.clock.stages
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
        self._note_news()

    def _note_news(self) -> None:
        if self.session.checkpoints:
            self.session.checkpoints.has_news = True

    def _accept(self, epoch: Epoch, outcome: Outcome, team: list[int]) -> None:
        state = self.state
        outcome.apply_to(state)
        advance(self.settings, state, epoch, len(team))
        self.supervisor.forgive(outcome.islands, state.epochs)
        self._note_news()

    def _lose(self, islands: set[int]) -> None:
        """Their populations."""
        if islands:
            self.state = self.recovery.after_loss(self.state, islands)

    def _team(self) -> list[int]:
        """The islands for the next epoch: those that are free, if they are enough."""
        team, state, clock = self.supervisor.idle(), self.state, self.session.clock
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
        # A run whose time is up has finished, and a scheduler must not take it for one to resume.
        if self.session.clock.left() <= 0:
            return "time_limit"
        return "signal" if self.session.signalled() else None

    def _tick(self) -> bool:
        """While the islands work."""
        self._show(_SHOWN[self._epoch[0].phase.activity] if self._epoch else "Restoring populations")
        if self._reason_to_interrupt():
            return True
        if self.session.checkpoints and self.session.checkpoints.is_due():
            self.save()
        return False

    def _show(self, stage: str) -> None:
        best, waiting = self.state.best, self.executor.waiting()
        share = self._epoch and self.budget.share(self.state, self._epoch[0], time.monotonic() - self._epoch[1])
        text = f"{stage}. {waiting}" if waiting else stage
        self.session.show(text, share, self.net() if best else None, self.bound.reported())
