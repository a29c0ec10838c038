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
        ("room_weight", "f8"),  # A contact's spare room counts as value at this share of its price.
        ("pooling", "f8"),  # Gathering spare room in one contact earns this reward.
        ("noise", "f8"),  # A contact that is being filled departs so far from the order of density.
        ("price", "f8"),  # A unit of size has this price in a typical contact.
        ("cutoff", "f8"),  # One knapsack of all that is sent would cut off at this density.
        ("size", "f8"),  # A typical task that is sent has this size.
        ("split_loss", "f8"),  # Each piece of a task costs so much.
        ("avoided", "i8"),  # A piece is being moved out of this span.
        ("favoured", "i8"),  # The first task that is short takes room in this span before any other.
        ("is_forced", "?"),  # That task may overdraw the limits, and others then make up for it.
        ("is_insisting", "?"),  # The move is for a mandatory task.
        ("steps_left", "i8"),  # So many may still go into placing contacts.
        # Tasks or spans being sorted
        ("keys", "f8", MAX_SORTED),
        ("items", "i4", MAX_SORTED),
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
        ("cost", "f8", MAX_STAGES),  # It costs so much to use it at all.
        ("chosen", "i1", MAX_STAGES),
        ("curve", "f4", (MAX_STAGES, MAX_CELLS + 1)),  # This is a stage's value, by the cells that it gets.
        ("best", "f4", (MAX_STAGES + 1, MAX_CELLS + 1)),  # This is the value of all earlier stages, up to a cell.
    ],
)


@inline
def accepts(scratch: Scratch, gain: float) -> bool:
    """Return whether a move passes the Metropolis test."""
    return bool(
        gain >= 0 or (gain > -8 * scratch.temperature and uniform(scratch.rng) < np.exp(gain / scratch.temperature))
    )
