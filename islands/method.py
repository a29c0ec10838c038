"""What an island asks of the method that evolves its population."""

from typing import Protocol

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Individual, Permutation
from skerry.islands.epoch import Pace
from skerry.islands.population import Population
from skerry.islands.rng import Rng


class Method(Protocol):
    """Between whole generations a method keeps nothing that matters: the population and the RNG are all the state."""

    def adopt(self, permutation: Permutation) -> Permutation:
        """Turn a permutation of the complete decoder into one of this method's own."""

    def publish(self, permutation: Permutation) -> Individual:
        """The reverse of `adopt`, with the complete decoder's value."""

    def assess(self, permutation: Permutation) -> tuple[Indices, float]:
        """The assignment and value of one of this method's permutations."""

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None:
        """Fill vacant rows and breed until the pace says to stop, counting whole generations in it."""
