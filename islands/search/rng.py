"""Random numbers for kernels (SplitMix64). The state is a one-element array, so it is saved like any other."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from skerry.core.jit import inline

Rng: TypeAlias = NDArray[np.uint64]


def seeded_rng(*seeds: int) -> Rng:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


def generator(rng: Rng) -> np.random.Generator:
    """Return a NumPy generator for a few draws outside the kernels. Making it moves the state on."""
    drawn = np.random.default_rng(rng)
    rng[0] = drawn.bit_generator.random_raw()
    return drawn


@inline
def random_bits(rng: Rng) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return _mix(rng[0])


@inline
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def below(rng: Rng, limit: int) -> int:
    """Return a whole number in [0, limit), for a limit under 2**31."""
    return int(np.int64(random_bits(rng) >> np.uint64(32)) * limit >> 32)


@inline
def uniform(rng: Rng) -> float:
    """Return a number in [0, 1)."""
    return float(np.int64(random_bits(rng) >> np.uint64(11)) * 2.0**-53)


@inline
def hashed(salt: int, number: int) -> float:
    """Return a number like `uniform` does, but the same one wherever and whenever it is asked for."""
    mixed = _mix(np.uint64(salt) * np.uint64(0xD1342543DE82EF95) + np.uint64(number) * np.uint64(0x9E3779B97F4A7C15))
    return float(np.int64(mixed >> np.uint64(11)) * 2.0**-53)
