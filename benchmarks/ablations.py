"""What each part of the search is worth, at equal work.

python benchmarks/ablations.py INSTANCE:GENERATIONS... [--islands 2] [--seeds 3]

The default's cell is its median over the seeds, with their range. Each other is a median less that one.
"""

import statistics
from contextlib import nullcontext
from unittest.mock import patch

import typer
from runs import print_header, print_row

import skerry
from skerry.core.decode.decoder import lay_out
from skerry.core.options import Options
from skerry.islands.construction.sections import Construction
from skerry.islands.gssa import Gssa
from skerry.islands.model.population import select_by_rank
from skerry.solving import run


def one_parent(method: Gssa, population, rng, *_, **__):
    return lay_out(method.problem, population.permutations[select_by_rank(population, rng)])


VARIANTS = {  # options, and a change of the code where there is no option
    "default": ({}, nullcontext()),
    "population of one": ({"population": 1}, nullcontext()),
    "no migration": ({"topology": "none"}, nullcontext()),
    "no crossover": ({}, patch.object(Gssa, "_cross", one_parent)),
    "no construction": ({}, patch.object(Construction, "jobs", lambda _: {})),
}


def main(trials: list[str], islands: int = 2, seeds: int = 3) -> None:
    print_header("instance", "generations", *VARIANTS)
    for path, generations in (trial.rsplit(":", 1) for trial in trials):
        instance, values = skerry.read_instance(path), []
        for options, change in VARIANTS.values():
            given = {"generations": int(generations), "islands": islands, "bound": False, **options}
            with change:  # it reaches the islands, as they are threads
                values.append(
                    [run(instance, Options(seed=seed, **given), should_stop=bool).value for seed in range(seeds)]
                )
        default, *others = map(statistics.median, values)
        first = f"{default:,.10g} ({max(values[0]) - min(values[0]):g})"
        print_row(path.rpartition("/")[2], generations, first, *(f"{other - default:+,g}" for other in others))


if __name__ == "__main__":
    typer.run(main)
