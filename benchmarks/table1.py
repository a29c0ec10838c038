"""The local searches of the paper's Table 1, from two kinds of start. `skerry sweep` makes the rest of that table.

python benchmarks/table1.py INSTANCE... [--seeds 10] [--steps 10000]
"""

from itertools import product
from pathlib import Path

import numpy as np
import typer

from skerry.core.formats.instances import read_instance
from skerry.core.indexing.building import index_instance
from skerry.core.model.problem import Problem
from skerry.islands.paper.local_search import FNS, INSERT, MSNS, SNS, SWAP, continue_walk, new_walk, start_walk
from skerry.islands.paper.window_first import workspace_for
from skerry.islands.search.rng import seeded_rng

STARTS = ("random", "sorted by priority")
STRATEGIES = {"FNS": FNS, "SNS": SNS, "MSNS": MSNS}
NEIGHBOURHOODS = {"insert": INSERT, "swap": SWAP}
REPORTED = {"insert": 10.37, "swap": 7.87}  # By so many percent the paper's MSNS is ahead of its FNS.


def main(instances: list[Path], seeds: int = 10, steps: int = 10_000) -> None:
    problems = [index_instance(read_instance(instance)) for instance in instances]
    methods = list(product(NEIGHBOURHOODS, STRATEGIES))
    for start in STARTS:
        print(f"\nThe mean value of {seeds} seeds, from a start that is {start}.\n")
        print(f"| instance | start | {' | '.join(f'{strategy} {moves}' for moves, strategy in methods)} |")
        print("|---" * (len(methods) + 2) + "|")
        gains = {moves: [] for moves in NEIGHBOURHOODS}
        for instance, problem in zip(instances, problems, strict=True):
            first = mean_value(problem, start, "swap", "FNS", seeds, steps=0)
            means = {method: mean_value(problem, start, *method, seeds, steps) for method in methods}
            print(f"| {instance.name} | {' | '.join(f'{mean:,.1f}' for mean in (first, *means.values()))} |")
            for moves in NEIGHBOURHOODS:
                gains[moves].append(100 * (means[moves, "MSNS"] / means[moves, "FNS"] - 1))
        print()
        for moves, reported in REPORTED.items():
            print(f"MSNS over FNS, {moves}: {np.mean(gains[moves]):+.2f}% here, {reported:+.2f}% in the paper.")


def mean_value(problem: Problem, start: str, moves: str, strategy: str, seeds: int, steps: int) -> float:
    workspace = workspace_for(problem)
    values = []
    for seed in range(seeds):
        walk = new_walk(problem, STRATEGIES[strategy], NEIGHBOURHOODS[moves], steps)
        order = np.random.default_rng(seed).permutation(len(problem.size))
        if start != "random":  # Tasks of one priority stay in their random order.
            order = order[np.argsort(-problem.priority[order], kind="stable")]
        walk.permutation[:] = order
        start_walk(problem, walk, workspace)
        continue_walk(problem, walk, workspace, seeded_rng(seed), steps)
        values.append(walk.value[0])
    return float(np.mean(values))


if __name__ == "__main__":
    typer.run(main)
