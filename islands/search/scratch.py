"""What all moves share: the heat that they work at, random numbers, and scratch space.

It is one record, which kernels pass as one pointer. Its fixed sizes also cap what any move can cost.
"""

from typing import Any, TypeAlias

import numpy as np

from skerry.core.jit import inline, record_type
from skerry.islands.search.rng import uniform

MAX_SORTED = 4096
MAX_MEMBERS = 48
MAX_STAGES = 96
MAX_CELLS = 320
BUCKETS = 32

Scratch: TypeAlias = Any
SCRATCH = record_type(
    [
        ("rng", "u8", (1,)),
        ("temperature", "f8"),
        ("room_weight", "f8"),  # the share of its price at which a contact's spare room counts as value
        ("pooling", "f8"),  # the reward for gathering spare room in one contact
        ("noise", "f8"),  # how far a contact being filled departs from the order of density
        ("price", "f8"),  # of a unit of size, in a typical contact
        ("cutoff", "f8"),  # the density at which one knapsack of all that is sent would cut off
        ("size", "f8"),  # of a typical task that is sent
        ("split_loss", "f8"),  # for each piece of a task
        ("avoided", "i8"),  # the span that a piece is being moved from
        ("steps_left", "i8"),  # for placing contacts
        # Tasks or spans being sorted
        ("keys", "f8", MAX_SORTED),
        ("items", "i4", MAX_SORTED),
        # A branch and bound over those tasks: which are in the best load, which are in doubt, and which are being tried
        ("verdict", "i1", MAX_SORTED),
        ("core", "i8", MAX_SORTED),
        ("trial", "i8", MAX_SORTED),
        # The tasks that a contact being repacked may give up, and their worth less the cost of their room
        ("members", "i4", MAX_MEMBERS),
        ("member_size", "f8", MAX_MEMBERS),
        ("surplus", "f8", MAX_MEMBERS),
        # A span's candidates, summed by density
        ("bucket_size", "f8", BUCKETS),
        ("bucket_value", "f8", BUCKETS),
        # The spans of an interval being resequenced: when each may send, in milliseconds and in cells
        ("span", "i8", MAX_STAGES),
        ("begin", "i8", MAX_STAGES),
        ("end", "i8", MAX_STAGES),
        ("first_cell", "i8", MAX_STAGES),
        ("last_cell", "i8", MAX_STAGES),
        ("cost", "f8", MAX_STAGES),  # of using it at all
        ("chosen", "i1", MAX_STAGES),
        ("curve", "f4", (MAX_STAGES, MAX_CELLS + 1)),  # a stage's value, by the cells that it gets
        ("best", "f4", (MAX_STAGES + 1, MAX_CELLS + 1)),  # the value of all earlier stages, up to a cell
    ],
)


@inline
def accepts(scratch: Scratch, gain: float) -> bool:
    """The Metropolis test."""
    return bool(
        gain >= 0 or (gain > -8 * scratch.temperature and uniform(scratch.rng) < np.exp(gain / scratch.temperature))
    )
