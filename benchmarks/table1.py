"""The paper's Table 1 on our instances, beside the gains that it reports.

python benchmarks/table1.py INSTANCE... [--seeds 10] [--processes 2]
"""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from skerry.core.formats.instances import read_instance
from skerry.core.indexing.building import index_instance
from skerry.core.model.problem import Problem
from skerry.core.options import Algorithm
from skerry.islands.model.population import vacant_population
from skerry.islands.model.settings import PAPER_POPULATION, SearchSettings
from skerry.islands.paper.local_search import FNS, INSERT, MSNS, SNS, SWAP, continue_walk, new_walk, start_walk
from skerry.islands.paper.method import LOCAL_SEARCH_STEPS, PaperMethod
from skerry.islands.paper.window_first import workspace_for
from skerry.islands.search.rng import seeded_rng
from skerry.islands.search.work import Pace

STRATEGIES = {"FNS": FNS, "SNS": SNS, "MSNS": MSNS}
NEIGHBOURHOODS = {"insert": INSERT, "swap": SWAP}
ALGORITHMS: dict[str, Algorithm] = {"GA": "paper-ga", "GSSA": "paper-gssa"}

# Each compares its last method with its first, for which the paper reports this mean gain in percent.
EXPERIMENTS = [
    (["FNS insert", "SNS insert", "MSNS insert"], 10.37),
    (["FNS swap", "SNS swap", "MSNS swap"], 7.87),
    (["GA", "GSSA"], 2.72),
]
METHODS = [method for methods, _ in EXPERIMENTS for method in methods]


def main(
    instances: list[Path],
    seeds: int = 10,
    processes: int = 2,
    steps: Annotated[int, typer.Option(help="Of a local search; GA and GSSA get ten times as many.")] = 10_000,
) -> None:
    for method in METHODS:  # compiles, so that no run is charged for it
        run(instances[0], method, 0, 10)
    jobs = list(product(instances, METHODS, range(seeds), [steps]))
    with ProcessPoolExecutor(processes) as pool:
        runs = np.array(list(pool.map(run, *zip(*jobs, strict=True)))).reshape(len(instances), len(METHODS), seeds, 2)
    print(f"Mean value of {seeds} seeds (best value; mean CPU seconds).")
    for methods, reported in EXPERIMENTS:
        print_table(instances, methods, runs[:, [METHODS.index(method) for method in methods]], reported)


def run(instance: Path, method: str, seed: int, steps: int) -> tuple[float, float]:
    """The value reached, and the CPU seconds that it took."""
    problem, began = load(instance), time.process_time()
    if method in ALGORITHMS:
        value = evolve(problem, ALGORITHMS[method], seed, 10 * steps)
    else:
        strategy, neighbourhood = method.split()
        value = search_locally(problem, STRATEGIES[strategy], NEIGHBOURHOODS[neighbourhood], seed, steps)
    return value, time.process_time() - began


@cache
def load(instance: Path) -> Problem:
    return index_instance(read_instance(instance))


def search_locally(problem: Problem, strategy: int, neighbourhood: int, seed: int, steps: int) -> float:
    walk, workspace = new_walk(problem, strategy, neighbourhood, steps), workspace_for(problem)
    np.random.default_rng(seed).shuffle(walk.permutation)
    start_walk(problem, walk, workspace)
    continue_walk(problem, walk, workspace, seeded_rng(seed), steps)
    return float(walk.value[0])


def evolve(problem: Problem, algorithm: Algorithm, seed: int, steps: int) -> float:
    settings = SearchSettings(algorithm, seed, PAPER_POPULATION, topology="none", migrants=1, scan_work=1)
    generations = steps // LOCAL_SEARCH_STEPS if algorithm == "paper-gssa" else steps
    population = vacant_population(PAPER_POPULATION, len(problem.size), len(problem.size))
    PaperMethod(problem, settings).advance(population, seeded_rng(seed, 0), Pace(generations, None, bool))
    return float(population.values.max())


def print_table(instances: list[Path], methods: list[str], runs: np.ndarray, reported: float) -> None:
    values, seconds = runs[..., 0], runs[..., 1].mean(axis=2)
    gains = 100 * (values[:, -1].mean(axis=1) / values[:, 0].mean(axis=1) - 1)
    print(f"\n| instance | {' | '.join(methods)} | gain |\n|{'---|' * (len(methods) + 2)}")
    for row, instance in enumerate(instances):
        cells = [f"{v.mean():,.1f} ({v.max():,.0f}; {s:.2f})" for v, s in zip(values[row], seconds[row], strict=True)]
        print(f"| {instance.name} | {' | '.join(cells)} | {gains[row]:+.2f}% |")
    print(f"\n{methods[-1]} over {methods[0]}: {gains.mean():+.2f}% here, {reported:+.2f}% in the paper.")


if __name__ == "__main__":
    typer.run(main)
