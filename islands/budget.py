"""A run's budget, by work or by the clock: how long the next epoch is, and whether the run is done."""

import math
import statistics
from collections import defaultdict, deque
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, TypeAlias

from skerry.core.bound.tuning import SHARES
from skerry.core.clock import Clock
from skerry.islands.model.elites import Elite
from skerry.islands.model.epochs import Epoch
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Activity, Phase, RunState
from skerry.islands.model.tuning import EPOCHS, PHASES
from skerry.islands.phases import epoch_length, next_phase

LEAST_SECONDS = 0.025  # No epoch is shorter.
BUSY_PACE = 0.5  # With every core at work, this much of a generation fits its nominal time.
BRIEFEST_BREEDING = 0.15  # This is in seconds.

# In decodings of the first schedule
LEAST_CONSTRUCTION_COST = 4.0
WHOLE_CONSTRUCTION_COST = 50.0
BREEDING_COST = 0.6
EPOCH_COST = 0.15


@dataclass
class ByWork:
    """This is a budget of generations. Its epochs do not depend on the clock, which can only end the run."""

    settings: SearchSettings
    clock: Clock
    interval: int | None  # An epoch has so many generations, if the user has chosen.
    decode_seconds: float
    generations: int
    name: ClassVar[Literal["generations"]] = "generations"

    def left(self, state: RunState[Elite]) -> float:
        return self.generations - state.spent

    def is_spent(self, state: RunState[Elite]) -> bool:
        return self.left(state) <= 0

    def seconds_left(self, state: RunState[Elite]) -> None:
        """It is no time limit."""

    def seconds_for_bound(self) -> float:
        return self.clock.seconds()

    def next_epoch(self, state: RunState[Elite], islands: int, is_at_bound: bool = False) -> Epoch:
        """When the bound is met depends on the clock, so that changes nothing here."""
        phase = _unfinished(state) or next_phase(self.settings, state, islands, self.left(state), 0.0)
        if phase.activity == "constructing":
            return Epoch(state.epochs, None, None, phase)
        left = round(phase.length * (1 - phase.progress), 9)
        wanted = self.interval or _usual_length(self.settings, phase, islands, 1.0)
        if phase.activity == "cooling":
            length = left / max(1, round(left / wanted))
        else:
            # Children come whole.
            length = min(left, wanted if wanted < 1 and self.settings.cools else math.ceil(wanted))
        progress = 1.0 if left - length < 1e-6 else phase.progress + length / phase.length
        return Epoch(state.epochs, length, None, phase, progress)

    def count(self, state: RunState[Elite], epoch: Epoch, seconds: float) -> None:
        if epoch.generations:
            state.spent = self.generations - epoch.phase.left_after - (1 - epoch.progress) * epoch.phase.length

    def share(self, state: RunState[Elite], epoch: Epoch, seconds: float) -> float:
        """Return the share of the construction or the search that is done, `seconds` into an epoch. It is a guess."""
        if epoch.generations is None:
            return -math.expm1(-2 * seconds / (WHOLE_CONSTRUCTION_COST * self.decode_seconds + LEAST_SECONDS))
        done = -epoch.generations * math.expm1(-seconds / epoch.generations / self.settings.generation_seconds)
        return (state.spent + done) / self.generations


@dataclass
class ByClock:
    settings: SearchSettings
    clock: Clock
    interval: int | None
    decode_seconds: float
    name: ClassVar[Literal["time_limit"]] = "time_limit"

    def __post_init__(self) -> None:
        self._overheads: dict[Activity, deque[float]] = defaultdict(lambda: deque(maxlen=3))

    def left(self, state: RunState[Elite]) -> float:
        """Return what is left of the budget, in nominal generations."""
        return max(self.clock.left(), LEAST_SECONDS) / self.settings.generation_seconds

    def is_spent(self, state: RunState[Elite]) -> bool:
        if (phase := state.phase) and phase.progress == 1 and phase.left_after <= 0:
            return True
        return self.clock.left() < self._overhead("cooling" if self.settings.cools else "breeding") + LEAST_SECONDS

    def seconds_left(self, state: RunState[Elite]) -> float:
        """Return what is left of the time limit."""
        return 0.0 if self.is_spent(state) else self.clock.left() + self.clock.reserve

    def seconds_for_bound(self) -> float:
        """Return the run's seconds on which the bound may draw by now.

        Most come when the search is cold and gains least.
        """
        since, until = SHARES.period
        late = min(1.0, max(0.0, (self._share() - since) / (until - since)))
        return max(self.clock.search_ends, 0.0) * (SHARES.at_once + (1 - SHARES.at_once) * late)

    def next_epoch(self, state: RunState[Elite], islands: int, is_at_bound: bool = False) -> Epoch:
        phase = _unfinished(state) or self._next_phase(state, islands, is_at_bound)
        generation = self.settings.generation_seconds
        if phase.activity == "constructing":
            return Epoch(state.epochs, None, PHASES.construction_share * self.clock.left(), phase)
        left = self.clock.left() - phase.left_after * generation
        overhead = self._overhead(phase.activity)
        least = overhead / EPOCHS.driver_share
        if phase.activity == "cooling" and self.settings.side_by_side(islands) > 1:
            least = min(
                least, max(phase.length * generation / EPOCHS.fewest_in_cooling, overhead / EPOCHS.most_overhead)
            )
        wanted = max(_usual_length(self.settings, phase, islands, BUSY_PACE) * generation, least)
        count = max(1, round(left / ((self.interval * generation if self.interval else wanted) + overhead)))
        progress = 1.0 if count == 1 else phase.progress + (1 - phase.progress) / count
        return Epoch(state.epochs, None, max(left / count - overhead, LEAST_SECONDS), phase, progress)

    def count(self, state: RunState[Elite], epoch: Epoch, seconds: float) -> None:
        self._overheads[epoch.phase.activity].append(max(0.0, seconds - (epoch.seconds or 0.0)))

    def share(self, state: RunState[Elite], epoch: Epoch, seconds: float) -> float:
        return self._share()

    def _share(self) -> float:
        return self.clock.seconds() / self.clock.search_ends if self.clock.left() > 0 else 1.0

    def _next_phase(self, state: RunState[Elite], islands: int, is_at_bound: bool) -> Phase:
        if self.clock.left() < LEAST_CONSTRUCTION_COST * self.decode_seconds:
            state = replace(state, epochs=max(1, state.epochs))
        briefest = max(BREEDING_COST * self.decode_seconds, BRIEFEST_BREEDING) / self.settings.generation_seconds
        return next_phase(self.settings, state, islands, self.left(state), briefest, is_at_bound)

    def _overhead(self, activity: Activity) -> float:
        """Return how much longer an epoch takes than it searches. One stall must not end the run early."""
        return statistics.median_low(self._overheads[activity] or [EPOCH_COST * self.decode_seconds])


Budget: TypeAlias = ByWork | ByClock


def _unfinished(state: RunState[Elite]) -> Phase | None:
    return state.phase if state.phase and state.phase.progress < 1 else None


def _usual_length(settings: SearchSettings, phase: Phase, islands: int, pace: float) -> float:
    """Return an epoch's length in generations. Migrants travel between epochs, so a breeding has at least two."""
    most = phase.length / 2 if phase.activity == "breeding" and islands > 1 else math.inf
    return min(epoch_length(settings, phase, islands, pace), most)
