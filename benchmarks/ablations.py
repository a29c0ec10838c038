"""What each part of the search is worth, at equal work.

python benchmarks/ablations.py INSTANCE:GENERATIONS... [--islands 2] [--seeds 3] [--cost-weight W] [--only VARIANT]...

The default's cell is its mean over the seeds. Each other is the mean change from it, with a 95% interval.
"""

import statistics
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import typer
from runs import print_header, print_row
from scipy import stats

import skerry
from skerry.core.decode.decoder import lay_out
from skerry.core.options import Options
from skerry.islands.construction.constructing import Construction
from skerry.islands.gssa import Gssa
from skerry.islands.model.epochs import Outcome
from skerry.solving import run


def one_parent(method: Gssa, population, rng, *_, **__):
    return lay_out(method.problem, population.parent(rng))


VARIANTS = {  # options, and a change of the code where there is no option
    "default": ({}, nullcontext()),
    "population of one": ({"population": 1}, nullcontext()),
    "no migrants": ({}, patch("skerry.islands.breeding.senders_to", lambda *_: [])),
    "nothing shared": ({"topology": "none"}, nullcontext()),
    "no crossover": ({}, patch.object(Gssa, "_cross", one_parent)),
    "no thinning": ({}, patch("skerry.islands.regions.division.idle_share", lambda *_: 1.0)),
    "random groups": ({}, patch("skerry.islands.regions.groups._gather_neighbours", lambda *_: None)),
    "no construction": ({}, patch.object(Construction, "run", lambda self: Outcome(self.state.elites))),
}


def main(
    trials: list[str], islands: int = 2, seeds: int = 3, cost_weight: float = 0.0, only: list[str] | None = None
) -> None:
    names = ["default", *(only or list(VARIANTS)[1:])]
    print_header("instance", "generations", *names)
    for path, generations in (trial.rsplit(":", 1) for trial in trials):
        instance = skerry.read_instance(path)
        nets = []
        for options, change in map(VARIANTS.get, names):
            given = Options(generations=int(generations), islands=islands, bound=False, cost_weight=cost_weight)
            with change:  # It reaches the islands, as they are threads.
                runs = (run(instance, replace(given, seed=seed, **options), should_stop=bool) for seed in range(seeds))
                nets.append([result.net for result in runs])
        default, *others = nets
        changes = [change_from(default, other) for other in others]
        print_row(path.rpartition("/")[2], generations, round(statistics.mean(default), 1), *changes)


def change_from(default: list[float], other: list[float]) -> str:
    """Seeds are compared in pairs."""
    changes = [theirs - ours for ours, theirs in zip(default, other, strict=True)]
    margin = stats.t.ppf(0.975, len(changes) - 1) * stats.sem(changes)
    return f"{statistics.mean(changes):+,.1f} ± {margin:,.1f}"


if __name__ == "__main__":
    typer.run(main)
