"""A permutation as its difference from another: how members are held, sent and saved."""

from typing import TypeAlias

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Permutation

Difference: TypeAlias = Indices
"""Two rows: the place and the length of each run that is copied from the reference. Or one: the permutation itself."""

NO_REFERENCE: Permutation = np.empty(0, np.int32)


def differences_from(reference: Permutation, permutations: list[Permutation]) -> list[Difference]:
    """Each in whichever form is the smaller."""
    place_of = np.empty_like(reference)
    place_of[reference] = np.arange(len(reference), dtype=np.int32)

    def difference(permutation: Permutation) -> Difference:
        if len(permutation) == len(reference):
            places = place_of[permutation]
            begins = np.flatnonzero(np.diff(places, prepend=np.int32(-2)) != 1)
            if 2 * len(begins) < len(places):
                return np.array([places[begins], np.diff(begins, append=len(places))], np.int32)
        return np.array([permutation], np.int32)

    return list(map(difference, permutations))


def permutation_of(reference: Permutation, difference: Difference) -> Permutation:
    if len(difference) == 1:
        return np.array(difference[0])
    place, length = difference
    shifts = np.repeat(place - np.cumsum(length, dtype=np.int32) + length, length)
    return np.asarray(reference[shifts + np.arange(len(reference), dtype=np.int32)])
