"""The bound against the CPU time spent on it.

python benchmarks/bounds.py INSTANCE... [--seconds 8]
"""

import time
from pathlib import Path

import typer

from skerry.core.bound.relaxation import Bound
from skerry.core.formats.instances import read_instance
from skerry.core.model.indexing import index_instance

SHARES = (0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)


def main(instances: list[Path], seconds: float = 8.0) -> None:
    marks = [share * seconds for share in SHARES]
    print(
        f"| instance | {' | '.join(f'{mark:.3g} s' for mark in marks)} | longest step |\n|{'---|' * (len(marks) + 2)}"
    )
    for path in instances:
        problem = index_instance(read_instance(path))
        if path == instances[0]:
            Bound(problem).tighten(0.0)  # compiles
        bound, spent, longest = Bound(problem), 0.0, 0.0
        trace = [(spent, bound.value)]
        while spent < seconds and not bound.converged:
            began = time.thread_time()
            bound.tighten(0.0)
            longest = max(longest, step := time.thread_time() - began)
            trace.append((spent := spent + step, bound.value))
        cells = [f"{min(value for at, value in trace if at <= mark):,.10g}" for mark in marks]
        print(f"| {path.name} | {' | '.join(cells)} | {longest:.2f} s |", flush=True)


if __name__ == "__main__":
    typer.run(main)
