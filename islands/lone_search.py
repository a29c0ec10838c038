"""`gssa` with a population of one: a single search, which cools once over the whole run."""

from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Permutation, encode, lay_out
from skerry.core.decode.placement import value_of
from skerry.islands.epoch import Pace
from skerry.islands.gssa import Gssa
from skerry.islands.population import Population, replace_worst
from skerry.islands.rng import Rng
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.settings import sweeps_per_generation

FADE_OF_RUN = 0.05
GENERATIONS_UNTIL_INTERRUPTED = 1000


class LoneSearch(Gssa):
    def assess(self, permutation: Permutation) -> tuple[Indices, float]:
        """Without saturating, which takes five times as long and which the search would not build on."""
        placement = lay_out(self.problem, permutation)
        return placement.window_of, value_of(self.problem, placement)

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None:
        self._found(population)
        while not pace.finished():
            self._cool_further(population, rng, pace)

    def _cool_further(self, population: Population, rng: Rng, pace: Pace) -> None:
        """An epoch's generations need no decoding between them."""
        before, generations = pace.generations, pace.epoch.generations or GENERATIONS_UNTIL_INTERRUPTED

        def progress(share: float) -> float:
            pace.generations = before + int(share * generations)
            return pace.progress(share * generations % 1)

        problem, cooling = self.problem, Cooling(progress, FADE_OF_RUN)
        sweeps = generations * sweeps_per_generation(problem)
        found = anneal(problem, lay_out(problem, population.permutations[0]), sweeps, cooling, rng, pace.interrupted)
        replace_worst(population, encode(problem, found), found.window_of, value_of(problem, found))
        if not pace.interrupted():
            pace.generations = before + generations
