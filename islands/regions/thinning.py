"""Which of its idle spans a region searches.

Where an antenna sees many satellites at once, the search would spend most of its time on spans that it never uses. So a
region keeps a sample of them, and the next division draws another.
"""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.jit import kernel
from skerry.core.model.problem import ANTENNA, Problem, candidates, options
from skerry.core.rules.half_life import decays
from skerry.core.schedule.placement import Placement
from skerry.islands.regions.tuning import REGIONS
from skerry.islands.search.rng import hashed


def idle_share(problem: Problem, placement: Placement) -> float:
    """Return the share of the idle spans that is kept, where there are plenty."""
    used = int(np.count_nonzero(placement.carried))
    per_contact = REGIONS.idle_with_half_lives if decays(problem) else REGIONS.idle_per_contact
    return min(1.0, per_contact * (used + 1) / max(1, len(placement.carried) - used))


@kernel
def thinned(problem: Problem, placement: Placement, spans: Indices, share: float, salt: int) -> Indices:
    """Return those of the spans that are kept. More are where the antenna or the tasks have few others."""
    kept = np.empty_like(spans)
    count = 0
    for span in spans:
        draw = hashed(salt - 2, span)
        rivals = problem.rivals_to[ANTENNA, span] - problem.rivals_from[ANTENNA, span]
        is_kept = placement.carried[span] > 0 or draw < share or draw * rivals < REGIONS.fewest_rivals
        tasks = candidates(problem, span)
        if not is_kept and len(tasks):
            is_kept = draw * len(options(problem, tasks[len(tasks) // 2])) < REGIONS.fewest_options
        kept[count] = span
        count += is_kept
    return kept[:count]
