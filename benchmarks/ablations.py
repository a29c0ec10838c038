"""What the population and migration are worth, on two islands at equal time, over many generated instances of a size.

python benchmarks/ablations.py [--population 4]

Each cell is the mean gain over one long cooling on each island alone, on the same instances, with its standard error.
"""

import numpy as np
import typer
from runs import print_header, print_row

import skerry

SIZES = [  # kind, tasks, windows, antennas; how many instances, and the seconds for each
    ("paper", 100, 12, 2, 16, 1.5),
    ("constellation", 500, 120, 3, 12, 2.5),
    ("paper", 500, 20, 2, 8, 4),
    ("constellation", 2_000, 500, 3, 6, 4),
    ("constellation", 30_000, 10_000, 10, 3, 8),
]


def main(population: int = 4) -> None:
    baseline = {"population": 1, "topology": "none"}
    variants = {
        "migration": {"population": 1},
        f"population of {population}": {"population": population, "topology": "none"},
        "both": {"population": population},
    }
    print_header("kind", "tasks", "windows", "instances", "s", "neither", *variants)
    for kind, tasks, windows, antennas, count, seconds in SIZES:
        tables = (skerry.generate(kind, tasks=tasks, windows=windows, antennas=antennas, seed=n) for n in range(count))
        instances = {str(number): skerry.read_instance(**each) for number, each in enumerate(tables)}
        plain = values(instances, seconds, baseline)
        gains = (values(instances, seconds, variant) - plain for variant in variants.values())
        cells = [f"{gain.mean():+,.1f} ± {gain.std(ddof=1) / np.sqrt(count):,.1f}" for gain in gains]
        print_row(kind, tasks, windows, count, seconds, round(plain.mean(), 1), *cells)


def values(instances: dict[str, skerry.Instance], seconds: float, variant: dict) -> np.ndarray:
    runs = skerry.sweep(instances, seeds=[0], time_limit=seconds, islands=2, **variant)
    return runs.sort_by("instance")["value"].to_numpy()


if __name__ == "__main__":
    typer.run(main)
