"""The relaxation's bound against the CPU time spent on it.

python benchmarks/bounds.py INSTANCE... [--seconds 8]
"""

import time
from pathlib import Path

import typer

from skerry.cluster.bounding import warm_up_bound
from skerry.core.bound.relaxation import Bound
from skerry.core.formats.instances import read_instance
from skerry.core.indexing.building import index_instance
from skerry.core.model.problem import Problem

SHARES = (0, 1 / 8, 1 / 4, 1 / 2, 1)


def main(instances: list[Path], seconds: float = 8.0) -> None:
    marks = [share * seconds for share in SHARES]
    print(f"| instance | {' | '.join(f'{mark:.3g} s' for mark in marks)} | rounds |\n|{'---|' * (len(marks) + 2)}")
    for path in instances:
        problem = index_instance(read_instance(path))
        if path == instances[0]:
            warm_up_bound(problem)
        trace = trace_bound(problem, seconds)
        cells = [f"{min(value for at, value, _ in trace if at <= mark):,.10g}" for mark in marks]
        rounds = max(rounds for at, _, rounds in trace if at <= seconds)
        print(f"| {path.name} | {' | '.join(cells)} | {rounds} |", flush=True)


def trace_bound(problem: Problem, seconds: float) -> list[tuple[float, float, int]]:
    """The seconds, the bound and the rounds after each batch."""
    bound, began = Bound(problem), time.thread_time()
    bound.count_antenna_time()
    trace = [(0.0, bound.value, 0)]
    trace += [(time.thread_time() - began, value, 0) for value in bound.sequence_bounds()]
    while trace[-1][0] < seconds and not bound.converged:
        bound.tighten(0.0)
        trace.append((time.thread_time() - began, bound.value, bound.rounds))
    return trace


if __name__ == "__main__":
    typer.run(main)
