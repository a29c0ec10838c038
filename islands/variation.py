"""Crossover and mutation for the complete decoder's permutations."""

import numpy as np

from skerry.core.decode.decoder import Permutation, encode, lay_out
from skerry.core.decode.placement import ABSENT, Placement
from skerry.core.model.problem import NONE, Problem
from skerry.islands.rng import Rng, generator

MUTATION_REACH = 32


def cross(problem: Problem, first: Permutation, second: Permutation, rng: Rng) -> Permutation:
    """The contacts of `second` in a random span of time, and those of `first` outside it.

    A task or window that both parts use stays with the span. The decoder drops what does not fit at the two seams.
    """
    host, guest = lay_out(problem, first), lay_out(problem, second)
    starts = guest.start[guest.carried > 0]
    if not len(starts):
        return first
    since, until = np.sort(generator(rng).choice(starts, 2))
    grafted = (guest.carried > 0) & (guest.start >= since) & (guest.start <= until)
    kept = ((host.start < since) | (host.start > until)) & ~grafted

    window_of = np.where((host.window_of < 0) | kept[host.window_of.clip(0)], host.window_of, NONE)
    window_of = np.where((guest.window_of >= 0) & grafted[guest.window_of.clip(0)], guest.window_of, window_of)
    count = np.where(host.carried == ABSENT, ABSENT, np.bincount(window_of[window_of >= 0], minlength=len(kept)))
    start, end = np.where(grafted, guest.start, host.start), np.where(grafted, guest.end, host.end)
    return encode(problem, Placement(window_of, count.astype(np.int32), start, end))


def mutate(permutation: Permutation, rng: Rng) -> Permutation:
    """Swap two tokens that lie close together: a window that jumped days ahead would block its antenna until then."""
    if len(permutation) < 2:
        return permutation
    draw = generator(rng)
    one = int(draw.integers(len(permutation)))
    other = int(draw.integers(max(0, one - MUTATION_REACH), min(len(permutation), one + MUTATION_REACH)))
    mutant = permutation.copy()
    mutant[[one, other]] = permutation[[other, one]]
    return mutant
