import dataclasses

import numpy as np
import pytest
from cases import CASES, RULE_CASES
from instances import build_instance, tiny_instance
from reference import brute_force

from skerry import generate, read_instance
from skerry.core.arrays import read_only
from skerry.core.bound.exact import ExactSolver
from skerry.core.bound.pairs import pairs_for_exact_model
from skerry.core.bound.precision import Precision
from skerry.core.decode.decoder import evaluate
from skerry.core.model.indexing import index_instance
from skerry.core.model.spans import usable_spans


def assert_proves(instance, optimum, strategy="cores", parallel_downlinks=False):
    problem, schedules = index_instance(instance, parallel_downlinks, usable_spans(instance, parallel_downlinks)), []
    pairs, precision = pairs_for_exact_model(problem), Precision(problem.priority[problem.sendable])
    if pairs is None:
        assert optimum == 0
        return
    solver = ExactSolver(problem, pairs, precision.unit, schedules.append)
    solver.solve(strategy)
    value = evaluate(problem, schedules[-1]).value
    assert solver.finished
    assert value == pytest.approx(optimum, rel=1e-15)
    assert solver.bound >= optimum * (1 - 1e-15)
    assert precision.meets(value, solver.bound) or (optimum > 1e12 and not precision.unit)


@pytest.mark.parametrize("strategy", ["cores", "cuts"])
@pytest.mark.parametrize("rules", [False, True])
def test_finds_and_proves_the_optimum_of_tiny_instances(strategy, rules):
    for seed in range(strategy == "cuts", 160, 2):
        instance, parallel_downlinks = tiny_instance(seed, rules), seed % 3 == 0
        assert_proves(instance, brute_force(instance, parallel_downlinks), strategy, parallel_downlinks)


def test_cores_prove_no_false_optimum_on_ten_requests():
    requests = [  # satellite, size, priority and windows
        (1, 52, 5, [(68, 156)]),
        (2, 48, 5, [(12, 70), (126, 210)]),
        (0, 56, 2, [(99, 165)]),
        (3, 55, 1, [(101, 166), (28, 93)]),
        (2, 29, 6, [(139, 178)]),
        (1, 36, 7, [(22, 68)]),
        (0, 41, 3, [(76, 149), (84, 142)]),
        (1, 22, 6, [(70, 102), (128, 160)]),
        (3, 56, 9, [(127, 193)]),
        (2, 28, 8, [(37, 75)]),
    ]
    tasks, windows, listed = [], [], []
    for row, (satellite, size, priority, times) in enumerate(requests):
        tasks.append((f"T{row}", f"S{satellite}", size, priority))
        windows += [(f"W{row}_{number}", f"S{satellite}", "G", *each) for number, each in enumerate(times)]
        listed += [(f"W{row}_{number}", f"T{row}") for number in range(len(times))]
    assert_proves(build_instance(tasks, windows, eligibility=listed), 26)


@pytest.mark.parametrize("name", CASES | RULE_CASES)
def test_finds_and_proves_the_optimum_of_the_cases(name):
    assert_proves(*(CASES | RULE_CASES)[name][:2])


def test_a_huge_priority_hides_no_small_gain():
    for seed in range(40):
        instance = tiny_instance(seed)
        priority = read_only(np.append(1e12, instance.tasks.priority[1:]), np.float64)
        instance = dataclasses.replace(instance, tasks=dataclasses.replace(instance.tasks, priority=priority))
        assert_proves(instance, brute_force(instance), "cuts" if seed % 2 else "cores")


@pytest.mark.parametrize(("kind", "pays"), [("requests", True), ("paper", False), ("constellation", False)])
def test_is_kept_for_the_shapes_on_which_it_pays(kind, pays):
    problem = index_instance(read_instance(**generate(kind, tasks=400)))
    assert (pairs_for_exact_model(problem) is not None) == pays
