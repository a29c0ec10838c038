"""What migration and the population are worth, at equal work: the mean of several seeds, on two islands.

python benchmarks/ablations.py INSTANCE... [--generations 24] [--seeds 6] [--population 4]
"""

from pathlib import Path

import typer
from runs import print_header, print_row

import skerry


def main(instances: list[Path], generations: int = 24, seeds: int = 6, population: int = 4) -> None:
    variants = {
        "one long search, no migration": {"population": 1, "topology": "none"},
        "one long search": {"population": 1},
        f"population of {population}, no migration": {"population": population, "topology": "none"},
        f"population of {population}": {"population": population},
    }
    budget = {"generations": generations, "migration_interval": max(1, generations // 8), "islands": 2}
    print_header("instance", "seeds", *variants)
    for instance in instances:
        sweeps = (skerry.sweep(instance, seeds=range(seeds), **budget, **variant) for variant in variants.values())
        print_row(instance.name, seeds, *(round(runs["value"].to_numpy().mean(), 1) for runs in sweeps))


if __name__ == "__main__":
    typer.run(main)
