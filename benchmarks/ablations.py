"""What migration and the population are worth, at equal work: the mean of several seeds, on two islands.

python benchmarks/ablations.py INSTANCE... [--generations 30] [--seeds 3] [--population 4]
"""

import statistics
from pathlib import Path

import typer
from runs import print_header, print_row, solve


def main(instances: list[Path], generations: int = 30, seeds: int = 3, population: int = 4) -> None:
    variants = {
        "one long search, no migration": ("--population", 1, "--topology", "none"),
        "one long search": ("--population", 1),
        f"population of {population}, no migration": ("--population", population, "--topology", "none"),
        f"population of {population}": ("--population", population),
    }
    budget = "--generations", generations, "--islands", 2, "--no-bound"
    print_header("instance", "generations", *variants)
    for instance in instances:
        means = [
            statistics.mean(solve(instance, *budget, *variant, "--seed", seed)["value"] for seed in range(seeds))
            for variant in variants.values()
        ]
        print_row(instance.name, generations, *(round(mean, 1) for mean in means))


if __name__ == "__main__":
    typer.run(main)
