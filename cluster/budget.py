"""A run's budget, by work or by the clock: how long the next epoch is, how hot, and whether the run is done.

A few short coolings come first, each three times as long as the last, so that a run stopped early has a good schedule.
The longest takes most of the budget. After each, the islands breed.
"""

import math
import statistics
from collections import deque

from skerry.cluster.context import Clock
from skerry.cluster.state import Phase, RunState
from skerry.islands.island import Epoch
from skerry.islands.search.annealing import Cooling
from skerry.islands.settings import SearchSettings

OPENING_SHARE, GROWTH = 0.05, 3  # of the last short cooling, beside the longest
FEWEST_SCANS = 10  # of a short cooling
BREEDING_SHARE = 0.04
BRIEFEST_BREEDING = 0.5  # of a generation; less is not rounded up, and by the clock its decoding would overrun
COLDEST_START = 0.5  # on the way from hot to frozen, for a cooling that is far shorter than an earlier one
FADE = 0.05
BRIEF_START, BRIEF_SCANS, HOTTER_PER_DOUBLING = 0.42, 20, 0.03  # only a long cooling makes up for what heat undoes
HOTTEST_START = 0.26
CONSTRUCTION_SHARE, FIRST_ROUNDS_COST = 0.1, 3.0

SCANS_PER_EPOCH = 6  # of an island's stretch
FEWEST_EPOCHS = 8  # of a cooling
BREEDING_SECONDS = 1.0
LEAST_SECONDS, SECONDS_PER_ISLAND = 0.06, 0.006  # an epoch lasts at least both, so that the driver's share is small
LEAST_TIMED_SECONDS = 0.05
DRIVER_SHARE = 0.07

EARLY_BOUND, BOUND_SPAN = 0.15, (0.45, 0.7)  # its share at once, and the part of the run in which it gets the rest


def plan_phases(settings: SearchSettings, total: float, is_timed: bool, islands: int, effort: float) -> list[Phase]:
    """Divide a budget of seconds or of generations. `effort` has gone into the schedule already."""
    if settings.algorithm != "gssa":
        return [Phase(0, total, None)]
    generation = settings.generation_seconds if is_timed else 1
    work = settings.stretches(islands) / generation  # of a cooling, for each unit of the budget
    is_too_brief = is_timed and BREEDING_SHARE * total < BRIEFEST_BREEDING * generation
    breeding = 0.0 if is_too_brief or settings.population == 1 else BREEDING_SHARE
    longest = total / (1 + breeding)
    if settings.population > 1:
        longest = min(longest, settings.longest_cooling / work)
    lengths: list[float] = []
    length = OPENING_SHARE * longest
    while length * work >= max(FEWEST_SCANS / settings.scans_per_generation, effort) and length >= 2 * generation:
        lengths.insert(0, length)
        length /= GROWTH
    lengths.append(min(longest, total / (1 + breeding) - sum(lengths)))

    phases: list[Phase] = []
    now = 0.0
    together = 1 if settings.topology == "none" else islands  # copies count: taking the best of them cools too
    for length in lengths:
        scans = together * length / generation * settings.scans_per_generation
        hot = max(HOTTEST_START, BRIEF_START - HOTTER_PER_DOUBLING * math.log2(max(1.0, scans / BRIEF_SCANS)))
        warm = COLDEST_START * effort / (effort + length * work) if not phases else 0.0
        phases.append(Phase(now, now + length, max(warm, hot)))
        phases.append(Phase(now + length, now + length * (1 + breeding), None))
        now = phases[-1].until
    phases[-1] = phases[-1]._replace(until=total)
    return phases


class Budget:
    """With `generations`, epochs do not depend on the clock, which can only end the run."""

    def __init__(self, settings: SearchSettings, clock: Clock, generations: int | None, interval: int | None) -> None:
        self.repeatable = generations is not None
        self._settings, self._clock, self._generations, self._interval = settings, clock, generations, interval
        self._overheads = deque([0.0], maxlen=3)

    def plan(self, state: RunState, is_warm: bool = False) -> None:
        """Divide what is left of the budget. A warm start is taken to be the work of a run like this one."""
        islands = len(state.islands)
        if is_warm:
            seconds = max(self._clock.left(), 0.0) if self._generations is None else 0.0
            generations = self._generations or seconds / self._settings.generation_seconds
            state.effort = self._settings.stretches(islands) * generations
        if self._generations is None:
            phases = plan_phases(self._settings, max(self._clock.left(), 1e-3), True, islands, state.effort)
            state.spent = 0.0
        else:
            state.spent = first = math.floor(state.spent)
            total = max(self._generations - first, 1)
            phases = plan_phases(self._settings, total, False, islands, state.effort)
            # Children come whole, but in a run so short that one would take far more than breeding's share.
            ends = [round(phase.until, 6) for phase in phases]
            ends = [first + (end if total - end < BRIEFEST_BREEDING else max(1, int(end))) for end in ends]
            phases = list(map(Phase, [first, *ends], ends, (phase.reheat for phase in phases)))
        state.phases, state.cooled = [phase for phase in phases if phase.until - phase.since > 1e-9], 0.0

    def share(self, state: RunState) -> float:
        """Of the budget that is spent."""
        if self._generations is None:
            return self._clock.seconds() / self._clock.search_ends if self._clock.left() > 0 else 1.0
        return state.spent / max(1, self._generations)

    def allows(self, seconds: float) -> bool:
        return self.repeatable or self._clock.left() > seconds

    def seconds_for_construction(self, slowness: float) -> float | None:
        """Its first rounds gain more than any cooling could, so a short run gives them up to half its time."""
        left = self._clock.left()
        return None if self.repeatable else max(CONSTRUCTION_SHARE * left, min(left / 2, FIRST_ROUNDS_COST * slowness))

    def seconds_for_bound(self) -> float:
        """Of the run, on which the bound may draw by now. It waits for the cold part, where the search gains least."""
        now = self._clock.seconds()
        if self.repeatable:
            return now
        since, until = BOUND_SPAN
        late = min(1.0, max(0.0, (now / max(self._clock.search_ends, 1e-3) - since) / (until - since)))
        return max(self._clock.search_ends, 0.0) * (EARLY_BOUND + (1 - EARLY_BOUND) * late)

    def is_spent(self, state: RunState) -> bool:
        if self._generations is not None:
            return state.spent >= self._generations
        return self._clock.left() < self._overhead() + LEAST_TIMED_SECONDS / 2 or state.spent >= state.phases[-1].until

    def seconds_left(self, state: RunState) -> float | None:
        """Of the time limit, where that is the budget."""
        if self.repeatable:
            return None
        return 0.0 if self.is_spent(state) else self._clock.left() + self._clock.reserve

    def next_epoch(self, state: RunState, islands: int) -> tuple[Epoch, float]:
        """The epoch, and how much of the phases will be spent after it."""
        phase = next(phase for phase in state.phases if phase.until > state.spent)
        left, seconds = phase.until - state.spent, self._epoch_seconds(phase, islands)
        if self.repeatable:
            length = self._interval or seconds / self._settings.generation_seconds
            length = min(left, math.ceil(length)) if phase.reheat is None else left / max(1, round(left / length))
            epoch = Epoch(state.epochs, length, None)
        else:
            # The phases' seconds and the clock's differ after a late start, or a stall.
            rate = (state.phases[-1].until - state.spent) / max(self._clock.left(), 1e-3)
            seconds = max(seconds, self._overhead() / DRIVER_SHARE)
            if self._interval:
                seconds = self._interval * self._settings.generation_seconds
            length = left / max(1, round(left / rate / (seconds + self._overhead())))
            epoch = Epoch(state.epochs, None, max(length / rate - self._overhead(), LEAST_TIMED_SECONDS / 2))
        spent = phase.until if length >= left else state.spent + length
        if phase.reheat is not None:
            shares = ((at - phase.since) / (phase.until - phase.since) for at in (state.spent, spent))
            since, until = [1 - (1 - phase.reheat) * (1 - share) for share in shares]
            epoch = epoch._replace(cooling=Cooling(since, until, FADE * (1 - phase.reheat)))
        return epoch, spent

    def note_duration(self, epoch: Epoch, seconds: float) -> None:
        if epoch.seconds is not None:
            self._overheads.append(max(0.0, seconds - epoch.seconds))

    def _epoch_seconds(self, phase: Phase, islands: int) -> float:
        """Nominal ones, which depend on no clock."""
        settings, least = self._settings, max(LEAST_SECONDS, SECONDS_PER_ISLAND * islands)
        if phase.reheat is None:
            return max(BREEDING_SECONDS, 4 * least, settings.generation_seconds)
        scan = settings.generation_seconds / settings.scans_per_generation / settings.stretches(islands)
        scans = SCANS_PER_EPOCH / math.sqrt(settings.group_size)  # groups are quick to scan, and a draft forms them
        scans *= 1 if self.repeatable else 2  # with every core busy, half fit the nominal time
        whole = (phase.until - phase.since) * (settings.generation_seconds if self.repeatable else 1)
        return max(least, scan, min(scans * scan, whole / FEWEST_EPOCHS))

    def _overhead(self) -> float:
        """How much longer an epoch takes than it searches. One stall must not end the run early."""
        return statistics.median_low(self._overheads)
