"""The driver: it hands out epochs, gathers the answers, keeps the best, and decides when to stop."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.budget import CountedPlan, TimedPlan
from skerry.cluster.checkpoints.saving import Saver
from skerry.cluster.context import RunContext
from skerry.cluster.epochs import EpochResult, Handle
from skerry.cluster.exchange import Elites, Stretches
from skerry.cluster.executors.executor import Executor, ValueLostError
from skerry.cluster.history import Ledger
from skerry.cluster.state import RunState, beats, better
from skerry.cluster.status import Status
from skerry.cluster.supervisor import Supervisor
from skerry.core.decode.decoder import Individual
from skerry.core.model.problem import Problem
from skerry.islands.epoch import Epoch
from skerry.islands.settings import SearchSettings
from skerry.islands.stretches import stretch_count

Reason: TypeAlias = Literal["optimal", "generations", "time_limit", "signal", "failure"]

_GRACE_SECONDS, _GRACE_SHARE = 0.3, 0.25  # how much later than the others an island may answer
_SILENCE_SECONDS = 15.0  # how long one may then stay silent before it is rebuilt
_LAST_CALL_SECONDS = 1.0  # how long islands have to answer once the run is over; each answer prolongs it


@dataclass
class Driver:
    problem: Problem
    settings: SearchSettings
    state: RunState
    plan: CountedPlan | TimedPlan
    executor: Executor
    bound: BackgroundBound
    saver: Saver
    ledger: Ledger
    context: RunContext
    decode_seconds: float  # the unit of an epoch's overheads

    def __post_init__(self) -> None:
        self.clock = self.context.clock
        self.supervisor = Supervisor(self.executor)
        self._stretch_count = stretch_count(self.problem, self.settings)

    def run(self) -> Reason:
        """Raises `RunError`, with `state` still sound, if the islands cannot run."""
        try:
            while (reason := self._reason_to_stop()) is None:
                started, team = self.executor.ready(), self.supervisor.idle()
                enough = len(team) >= (self.settings.islands if self.plan.repeatable else 1)
                self.clock.set_compiling(not enough and self.executor.compiling())
                if enough:
                    self._run_epoch(team, started)
                else:
                    self._collect(set())
                    self._show("Waiting for islands", self.state.progress)
            return reason
        finally:
            self.clock.set_compiling(False)
            self.supervisor.interrupt()
            patience = time.monotonic() + _LAST_CALL_SECONDS
            self.saver.save(self.state, self.executor, lambda: time.monotonic() > patience)
            self.state = self.saver.held  # no reference may outlive Ray

    def _reason_to_stop(self) -> Reason | None:
        if reason := self._reason_to_interrupt():
            return reason
        if self.plan.spent(self.state):
            return "generations" if self.plan.repeatable else "time_limit"
        return None

    def _reason_to_interrupt(self) -> Reason | None:
        if not beats(self.bound.value, self.state.best):
            return "optimal"
        if self.context.signalled():
            return "signal"
        return "time_limit" if self.clock.left() <= 0 else None

    def _run_epoch(self, team: list[int], started: set[int]) -> None:
        began = time.monotonic()
        epoch = self.plan.next_epoch(self.state)
        exchange: Elites | Stretches
        if self._stretch_count > 1:
            exchange = Stretches(self.problem, self._stretch_count, self.state, team, epoch)
        else:
            exchange = Elites(self.settings, self.state, team, epoch)
        self.supervisor.dispatch(exchange.orders)
        dispatched = time.monotonic()
        self.saver.save_if_due(self.state, self.executor, lambda: self._reason_to_interrupt() is not None)

        answers, cut_short = self._gather(epoch, team, started, dispatched)
        gathered = time.monotonic()
        try:
            merged = exchange.merge(answers, self._open)
        except ValueLostError:
            merged, answers, cut_short = None, {}, True
        if self.plan.repeatable and cut_short:
            self.state.unrepeatable = better(self.state.unrepeatable, merged)
            if not self._reason_to_interrupt():
                self.state = self.saver.rewound(self.state)
            return

        self.state.best = better(self.state.best, merged)
        if merged is not None and isinstance(exchange, Stretches):
            self.state.current = merged.permutation
        for island, answer in answers.items():
            self.state.states[island], self.state.emigrants[island] = answer.state, answer.emigrants
        self.plan.advance(self.state, epoch, time.monotonic() - began, cut_short)
        idle_seconds = (dispatched - began) + (time.monotonic() - gathered)
        self.ledger.note_epoch(self.clock.seconds(), exchange, answers, idle_seconds)
        self.ledger.note_best(self.clock.seconds(), self.state.best)

    def _gather(
        self, epoch: Epoch, team: list[int], started: set[int], began: float
    ) -> tuple[dict[int, EpochResult], bool]:
        """The answers that come in time, and whether the epoch was cut short."""
        answers: dict[int, EpochResult] = {}
        awaited, started = set(team), started | set(team)
        overhead = 4 * self.decode_seconds
        closes_at = float("inf") if epoch.seconds is None else began + epoch.seconds + overhead + _SILENCE_SECONDS
        cut_short = False
        while awaited and time.monotonic() < closes_at:
            arrivals = self._collect(awaited)
            answers |= arrivals
            now = time.monotonic()
            if self.plan.repeatable:
                start_anew = len(answers) + len(awaited) < len(team)  # one failed, so all go back
            else:
                start_anew = len(self.executor.ready() - started) >= len(team)  # twice the hands are worth a new start
            if not cut_short and (start_anew or self._reason_to_interrupt()):
                self.supervisor.interrupt()
                cut_short, closes_at = True, now + _LAST_CALL_SECONDS + overhead
            elif arrivals and cut_short:
                closes_at = max(closes_at, now + _GRACE_SECONDS + overhead)
            elif arrivals and not self.plan.repeatable:
                closes_at = now + _GRACE_SECONDS + overhead + (now - began) * (1 if epoch.generations else _GRACE_SHARE)
            self._show("Searching", _progress(epoch, now - began))
        if not self._reason_to_interrupt():
            for island in awaited:
                self.supervisor.leave_out(island, _SILENCE_SECONDS + overhead)
        return answers, cut_short

    def _collect(self, awaited: set[int]) -> dict[int, EpochResult]:
        """The answers of the awaited islands, which are struck off. Failures and late answers are dealt with here."""
        answers = {}
        for island, arrival in self.supervisor.collect().items():
            if not isinstance(arrival, EpochResult):
                self._recover(island, arrival)
            elif island in awaited:
                answers[island] = arrival
            elif not self.plan.repeatable:
                self._take_late(island, arrival)
            awaited.discard(island)
        return answers

    def _recover(self, island: int, error: BaseException) -> None:
        if not self._reason_to_interrupt():
            self.supervisor.rebuild(island, error)
        if not self.plan.repeatable:  # what it made since the last save may have gone with its node
            held = self.saver.held
            self.state.states[island], self.state.emigrants[island] = held.states[island], held.emigrants[island]

    def _take_late(self, island: int, answer: EpochResult) -> None:
        """A late stretch is of no use, because its tasks have other owners by now. A whole schedule is."""
        self.state.states[island], self.state.emigrants[island] = answer.state, answer.emigrants
        if self._stretch_count == 1 and beats(answer.report.value, self.state.best):
            with suppress(ValueLostError):
                self.state.best = Individual(self._open(answer.best), answer.report.value)

    def _open(self, handle: Handle) -> Any:
        asked = time.monotonic()

        def give_up() -> bool:
            hurried = not self.plan.repeatable or self._reason_to_interrupt() is not None
            return hurried and time.monotonic() > asked + _LAST_CALL_SECONDS

        return self.executor.open(handle, give_up)

    def _show(self, phase: str, share: float) -> None:
        best = self.state.best
        self.context.watch(Status(phase, share, best.value if best else None, self.bound.reported()))


def _progress(epoch: Epoch, seconds: float) -> float:
    first, last = epoch.progress
    return first + (last - first) * min(1.0, seconds / epoch.seconds) if epoch.seconds else first
