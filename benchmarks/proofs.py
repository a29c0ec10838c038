"""Every source of a bound against brute force, on seeded small instances of several kinds.

python benchmarks/proofs.py [--count 6000]
"""

import dataclasses
import sys
import threading
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
import typer
from instances import (
    in_other_units,
    request_instance,
    tiny_instance,
    varied_requests,
    with_pieces_and_limits,
    with_terms,
)
from reference import best_of_requests, best_schedule, brute_force, cost_of
from runs import print_header, print_row

from skerry.core.arrays import read_only
from skerry.core.bound.exact import ExactSolver
from skerry.core.bound.pairs import pairs_for_exact_model
from skerry.core.bound.relaxation import Bound
from skerry.core.bound.tuning import EFFORT
from skerry.core.indexing.building import index_instance


def plain(seed: int, rules: bool = False) -> tuple:
    return index_instance(instance := tiny_instance(seed, rules)), brute_force(instance)


def wide_priorities(seed: int) -> tuple:
    instance = tiny_instance(seed, rules=seed % 2)
    priority = read_only(10 ** np.random.default_rng(seed).uniform(0, 6, len(instance.tasks)), np.float64)
    instance = dataclasses.replace(instance, tasks=dataclasses.replace(instance.tasks, priority=priority))
    return index_instance(instance), brute_force(instance)


def requests(seed: int) -> tuple:
    return index_instance(request_instance(rows := varied_requests(seed))), best_of_requests(rows)


def money_and_time(seed: int, pieces: bool = False) -> tuple:
    """The search never sees what bookings cost."""
    instance, terms = with_terms(tiny_instance(seed, rules=seed % 2), seed)
    instance = with_pieces_and_limits(instance, seed) if pieces else instance
    net = best_schedule(instance, terms=terms)[0] + terms.cost_weight * cost_of(instance, {})
    return index_instance(instance, terms=terms), max(net - 1e-12, 0.0)


def extreme_scales(seed: int) -> tuple:
    """It has all the rules, sizes in a unit from 1e-15 to 1e15, and priorities over twelve orders of magnitude."""
    rng = np.random.default_rng(seed)
    instance, terms = with_terms(tiny_instance(seed, rules=seed % 2), seed)
    instance = with_pieces_and_limits(instance, seed)
    priority = read_only(10 ** rng.uniform(-3, 9, len(instance.tasks)), np.float64)
    instance = dataclasses.replace(instance, tasks=dataclasses.replace(instance.tasks, priority=priority))
    net = best_schedule(instance, terms=terms)[0] + terms.cost_weight * cost_of(instance, {})
    return index_instance(in_other_units(instance, 10 ** rng.uniform(-15, 15)), terms=terms), max(net - 1e-12, 0.0)


KINDS = {
    "plain": plain,
    "all rules": lambda seed: plain(seed, True),
    "wide": wide_priorities,
    "requests": requests,
    "money and time": money_and_time,
    "pieces and limits": lambda seed: money_and_time(seed, True),
    "extreme scales": extreme_scales,
}


def main(count: int = 6000) -> None:
    columns = "instances", "bounds", "under the optimum", "cores alone fall short"
    print_header("kind", *columns)
    faults = 0
    for name, make in KINDS.items():
        counts = Counter[str]()
        for seed in range(count // len(KINDS)):
            problem, optimum = make(seed)
            bounds, by_cores = bounds_of(problem, optimum)
            under = sum(bound < optimum * (1 - 1e-14) for bound in bounds)
            counts.update(
                dict(zip(columns, (1, len(bounds), under, int(by_cores < optimum * (1 - 1e-9))), strict=True))
            )
        print_row(name, *map(counts.get, columns))
        faults += counts["under the optimum"]
    sys.exit(int(faults > 0))


def bounds_of(problem, optimum: float) -> tuple[list[float], float]:
    """With them comes the value that cores alone call optimal."""
    relaxation = Bound(problem)
    relaxation.count_antenna_time()
    while not relaxation.converged and relaxation.rounds < 1.3 * EFFORT.fractional_rounds:
        relaxation.tighten(optimum)
    if (pairs := pairs_for_exact_model(problem)) is None:
        return [relaxation.value], optimum
    cores, cuts = (ExactSolver(problem, pairs, relaxation.precision.unit, len) for _ in range(2))
    by_cores = cores.best if solve_briefly(cores, "cores") else optimum
    solve_briefly(cores, "clauses")
    solve_briefly(cuts, "cuts")
    return [relaxation.value, cores.bound, cuts.bound], by_cores


def solve_briefly(solver: ExactSolver, strategy: str) -> bool:
    """With pieces a proof can take minutes, and a bound must hold whenever it is stopped."""
    (timer := threading.Timer(1.0, solver.stop)).start()
    has_ended = solver.solve(strategy)
    timer.cancel()
    return has_ended


if __name__ == "__main__":
    typer.run(main)
