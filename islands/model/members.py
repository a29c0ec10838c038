"""An island's members between its epochs: held, sent and saved as their differences from another permutation."""

import io
import zlib
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Permutation, tokens_in
from skerry.islands.model.jobs import Site

Difference: TypeAlias = Indices
"""This has two rows, the place and length of each run copied from the reference, or one row, the permutation.

The numbers of its pieces stand in the place of runs, with a length of 0.
"""

NO_REFERENCE: Permutation = np.empty(0, np.int32)


def differences_from(reference: Permutation, permutations: list[Permutation]) -> list[Difference]:
    """Return each permutation as a `Difference`, in whichever form is the smaller."""
    tokens = tokens_in(reference)
    place_of = np.empty(tokens, np.int32)
    place_of[reference[:tokens]] = np.arange(tokens, dtype=np.int32)

    def difference(permutation: Permutation) -> Difference:
        if tokens_in(permutation) == tokens:
            places = place_of[permutation[:tokens]]
            begins = np.flatnonzero(np.diff(places, prepend=np.int32(-2)) != 1)
            if 2 * (len(begins) + len(permutation) - tokens) < len(permutation):
                runs = np.array([places[begins], np.diff(begins, append=tokens)], np.int32)
                return np.hstack([runs, [permutation[tokens:], 0 * permutation[tokens:]]])
        return np.array([permutation], np.int32)

    return list(map(difference, permutations))


def permutation_of(reference: Permutation, difference: Difference) -> Permutation:
    if len(difference) == 1:
        return np.array(difference[0])
    place, length = difference
    shifts = np.repeat(place - np.cumsum(length, dtype=np.int32) + length, length)
    return np.append(reference[shifts + np.arange(len(shifts), dtype=np.int32)], place[length == 0])


class Emigrants(NamedTuple):
    reference: int  # This is the checksum of the permutation from which they differ.
    differences: list[Difference]


class Members(NamedTuple):
    """These are the members of one population, the best first."""

    reference: Permutation
    differences: list[Difference]

    @classmethod
    def of(cls, reference: Permutation, permutations: list[Permutation]) -> Self:
        return cls(reference, differences_from(reference, permutations))

    @classmethod
    def from_bytes(cls, reference: Permutation, content: bytes) -> Self:
        with np.load(io.BytesIO(content)) as arrays:
            return cls(reference, list(arrays.values()))

    def to_bytes(self) -> bytes:
        """Return the members as bytes, without their reference."""
        np.savez(content := io.BytesIO(), *self.differences)
        return content.getvalue()

    @property
    def nbytes(self) -> int:
        return self.reference.nbytes + sum(each.nbytes for each in self.differences)

    def permutations(self) -> list[Permutation]:
        return [permutation_of(self.reference, difference) for difference in self.differences]

    def emigrants(self, count: int) -> Emigrants:
        return Emigrants(zlib.crc32(self.reference.data), self.differences[:count])

    def immigrants(self, emigrants: Emigrants) -> list[Permutation]:
        """Return the emigrants' permutations, or none if their sender last bred from another elite than this island."""
        is_readable = emigrants.reference == zlib.crc32(self.reference.data)
        return self._replace(differences=emigrants.differences).permutations() if is_readable else []


def held_at(site: Site, island: int) -> dict[int, Members]:
    """Return an island's members by the epoch that bred them.

    The driver may not have accepted the last, so two stay.
    """
    versions: dict[int, Members] = site.held.setdefault(("members", island), {})
    return versions


class Restored(NamedTuple):
    emigrants: Emigrants


def members_of(island: int, bred_in: int, site: Site) -> Members | None:
    """This job fetches a population for its snapshot. It returns None if the members are not here."""
    return held_at(site, island).get(bred_in)


def restore(island: int, bred_in: int, members: Members, migrants: int, site: Site) -> Restored:
    """This job gives an island its population back."""
    site.held["members", island] = {bred_in: members}
    return Restored(members.emigrants(migrants))
