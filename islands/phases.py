"""What the islands do next, and for how long. Lengths are in generations.

After the construction come a few short coolings, each three times as long as the last, so that a run stopped early has
a good schedule, and then a long one. After each, the islands breed: the longer, the more that has lately gained beside
cooling.
"""

import math

from skerry.islands.breeding import Breeding
from skerry.islands.construction.constructing import Construction
from skerry.islands.cooling import SharedCooling
from skerry.islands.model.elites import Elite
from skerry.islands.model.epochs import Epoch, Exchange
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Activity, Phase, RunState
from skerry.islands.model.tuning import EPOCHS, PHASES

EXCHANGES: dict[Activity, type[Exchange]] = {
    "constructing": Construction,
    "cooling": SharedCooling,
    "breeding": Breeding,
}


def next_phase(
    settings: SearchSettings,
    state: RunState[Elite],
    islands: int,
    left: float,
    briefest: float,
    is_at_bound: bool = False,
) -> Phase:
    """Return what to do with the generations that are `left`. A breeding under the `briefest` would be all overhead.

    If the net `is_at_bound`, only money or pieces can be saved. Each cooling is then short, since it may be the last.
    """

    def phase(activity: Activity, length: float, reheat: float = 0.0) -> Phase:
        value = state.best.value if state.best else 0.0
        return Phase(activity, length, left - length, value, reheat, number=state.epochs)

    if not settings.cools:
        return phase("breeding", left)
    if not (state.epochs or state.effort):
        return phase("constructing", 0.0)

    side_by_side = settings.side_by_side(islands)
    last = state.phase
    level = settings.longest_cooling / side_by_side if settings.population > 1 else math.inf
    if last and last.activity == "cooling":
        length = _breeding_after(settings, state, last.length, last.length >= level, briefest)
        if settings.population > 1 and left - length < last.length / 2:  # Too little is left for another cooling.
            return phase("breeding", left)
        if length:
            return phase("breeding", length)

    last_breeding = _breeding_after(settings, state, left / (1 + _ratio(state, False)), False, briefest)
    if settings.population > 1 and briefest < PHASES.most_bred * left:
        last_breeding = max(last_breeding, briefest)
    longest = min(level, left - last_breeding)
    least = max(
        max(PHASES.fewest_scans / settings.scans_per_generation, 2 * state.effort) / side_by_side,
        PHASES.fewest_generations,
    )
    length = min(longest, least) if is_at_bound else longest
    opening = PHASES.opening_share * length
    while opening >= least:
        length = opening
        opening = opening / PHASES.growth
    # Copies count here: taking the best of them cools too.
    scans = islands // settings.elites(islands) * length * settings.scans_per_generation
    hot = max(
        PHASES.hottest_start,
        PHASES.brief_start - PHASES.hotter_per_doubling * math.log2(max(1.0, scans / PHASES.brief_scans)),
    )
    return phase(
        "cooling", length, max(hot, PHASES.coldest_start * state.effort / (state.effort + length * side_by_side))
    )


def advance(settings: SearchSettings, state: RunState[Elite], epoch: Epoch, islands: int) -> None:
    """Count an epoch as done. If it ends its phase, its gains must be in `state.best` by now."""
    state.phase = phase = epoch.phase._replace(progress=epoch.progress)
    state.epochs += 1
    if phase.activity == "cooling":
        state.effort = max(state.effort, phase.progress * phase.length * settings.side_by_side(islands))
    if phase.progress == 1 and state.best:
        if phase.length:
            state.gains[phase.activity] = (state.best.value - phase.value_before) / phase.length
        if len(state.elites) == 1:  # The next phase begins from the best that there is.
            state.elites = [state.best]


def epoch_length(settings: SearchSettings, phase: Phase, islands: int, pace: float = 1.0) -> float:
    """It depends on no clock. `pace` is how much of a nominal generation's work fits its time."""
    least = max(EPOCHS.least_seconds, EPOCHS.seconds_per_island * islands) / settings.generation_seconds
    if phase.activity == "breeding":
        return max(EPOCHS.breeding_seconds / settings.generation_seconds, 4 * least, 1.0)
    if settings.side_by_side(islands) > 1:  # Borders must move often, however little work that leaves to an epoch.
        least = min(least, phase.length / EPOCHS.fewest_in_cooling)
    scan = settings.searched_share / settings.scans_per_generation / settings.side_by_side(islands) / pace
    usual = EPOCHS.scans / math.sqrt(settings.group_size)  # Groups are quick to scan, and a draft forms them.
    return max(least, min(usual * scan, max(EPOCHS.fewest_scans * scan, phase.length / EPOCHS.fewest_in_cooling)))


def _breeding_after(
    settings: SearchSettings, state: RunState[Elite], cooled: float, is_level: bool, briefest: float
) -> float:
    trial = max(min(max(settings.least_child, PHASES.trial[0] * cooled), PHASES.trial[1] * cooled), briefest)
    length = max(trial, _ratio(state, is_level) * cooled)
    if settings.population == 1 or (briefest > PHASES.trial[1] * cooled and not is_level):
        return 0.0
    return length if length < 1 else math.floor(length)  # Children come whole.


def _ratio(state: RunState[Elite], is_level: bool) -> float:
    """Return breeding's length over cooling's. Once a cooling has levelled off, only breeding can still gain."""
    bred = state.gains.get("breeding", 0.0)
    cooled = state.gains.get("cooling", math.inf)
    most = PHASES.most_bred_when_level if is_level else PHASES.most_bred
    return min(bred / cooled, most) if cooled else most * (is_level or bred > 0)
