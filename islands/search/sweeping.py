"""One pass of the local search over a run of windows: which move is tried where."""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.jit import inline, kernel
from skerry.core.model.problem import ANTENNA
from skerry.islands.rng import below, uniform
from skerry.islands.search.draft import Draft, Record, begin_move, held_for, rivals
from skerry.islands.search.packing import repack
from skerry.islands.search.pricing import reprice
from skerry.islands.search.rebuilding import claim, conclude, shed
from skerry.islands.search.replanning import replan
from skerry.islands.search.scratch import Scratch

# Chances in a visit. The first two are shared among a window's rivals, so that they spread evenly over time.
REPLAN_CHANCE = 1.35
IDLE_INTRUSION_CHANCE = 0.2
USED_INTRUSION_CHANCE = 0.05
FEWEST_RIVALS = 3

LEAST_NOISE, MOST_NOISE = 0.1, 4.0


@kernel
def price(draft: Draft, scratch: Scratch, windows: Indices) -> None:
    """Give the contacts of a new draft their first prices."""
    for _ in range(2):  # the second time round, each knows the others'
        for window in windows:
            if draft.contacts[window].linked:
                reprice(draft, scratch, window)


@kernel
def sweep(draft: Draft, scratch: Scratch, windows: Indices, times: int) -> None:
    for _ in range(times):
        for window in windows:
            contact = draft.contacts[window]
            share = 1 / max(FEWEST_RIVALS, len(rivals(draft, ANTENNA, window)))
            if contact.linked:
                begin_move(draft.move)
                reprice(draft, scratch, window)
                repack(draft, scratch, window)
            else:
                draft.prices[window] = np.inf

            if uniform(scratch.rng) < REPLAN_CHANCE * share:
                begin_move(draft.move)
                scratch.noise = LEAST_NOISE
                replan(draft, scratch, window)

            # An intrusion follows no estimate, and so reaches what the estimates hide.
            if uniform(scratch.rng) < (USED_INTRUSION_CHANCE if contact.linked else IDLE_INTRUSION_CHANCE * share):
                begin_move(draft.move)
                scratch.noise = LEAST_NOISE + MOST_NOISE * uniform(scratch.rng) ** 4
                if contact.linked and below(scratch.rng, 2):
                    shed(draft, window, held_for(contact) + 1)
                begin, end = _random_part(scratch, contact)
                claim(draft, scratch, window, begin, end)
                conclude(draft, scratch)


@inline
def _random_part(scratch: Scratch, contact: Record) -> tuple[int, int]:
    """The end of a window, its beginning, or all of it."""
    cut, choice = int((contact.closes - contact.earliest) * uniform(scratch.rng)), below(scratch.rng, 3)
    return contact.earliest + (cut if choice == 0 else 0), contact.closes - (cut if choice == 1 else 0)
