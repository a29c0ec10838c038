"""The relaxation's bound against the CPU time spent on it.

python benchmarks/bounds.py INSTANCE... [--seconds 8] [--parts 1]

Parts run one after another here, so their seconds add up; on a cluster each has an island.
"""

import time
from pathlib import Path

import typer

from skerry.core.bound.parts import run_part
from skerry.core.bound.relaxation import Bound
from skerry.core.formats.instances import read_instance
from skerry.core.model.indexing import index_instance
from skerry.core.model.problem import Problem

SHARES = (0, 1 / 8, 1 / 4, 1 / 2, 1)


def main(instances: list[Path], seconds: float = 8.0, parts: int = 1) -> None:
    marks = [share * seconds for share in SHARES]
    print(f"| instance | {' | '.join(f'{mark:.3g} s' for mark in marks)} | rounds |\n|{'---|' * (len(marks) + 2)}")
    for path in instances:
        problem = index_instance(read_instance(path))
        if path == instances[0]:
            Bound(problem).tighten(0.0)  # compiles
        trace = trace_bound(problem, seconds, parts)
        cells = [f"{min(value for at, value, _ in trace if at <= mark):,.10g}" for mark in marks]
        rounds = max(rounds for at, _, rounds in trace if at <= seconds)
        print(f"| {path.name} | {' | '.join(cells)} | {rounds} |", flush=True)


def trace_bound(problem: Problem, seconds: float, parts: int) -> list[tuple[float, float, int]]:
    """The seconds, the bound and the rounds after each batch."""
    bound, began = Bound(problem), time.thread_time()
    bound.count_antenna_time()
    trace = [(0.0, bound.value, 0)]
    while trace[-1][0] < seconds and not bound.converged:
        if parts == 1:
            bound.tighten(0.0)
        else:
            bound.tighten_in_parts(0.0, parts, lambda each: [run_part(problem, bool, part) for part in each])
        trace.append((time.thread_time() - began, bound.value, bound.rounds))
    return trace


if __name__ == "__main__":
    typer.run(main)
