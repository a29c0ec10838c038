import dataclasses
from fractions import Fraction

import numpy as np
import pytest
from cases import CASES, RULE_CASES
from instances import TEN_REQUESTS, request_instance, tiny_instance, varied_requests
from reference import best_of_requests, brute_force

from skerry import generate, read_instance
from skerry.core.arrays import read_only
from skerry.core.bound.exact import ExactSolver
from skerry.core.bound.pairs import pairs_for_exact_model
from skerry.core.bound.precision import Precision
from skerry.core.decode.decoder import evaluate
from skerry.core.indexing.building import index_instance
from skerry.core.model.spans import usable_spans


def assert_proves(instance, optimum, strategy="cores", parallel_downlinks=False):
    problem, schedules = index_instance(instance, parallel_downlinks, usable_spans(instance, parallel_downlinks)), []
    pairs, precision = pairs_for_exact_model(problem), Precision(problem.priority[problem.sendable])
    if pairs is None:
        assert optimum == 0
        return
    solver = ExactSolver(problem, pairs, precision.unit, schedules.append)
    solver.solve(strategy)
    if strategy == "cores":
        solver.solve("clauses")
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


def test_ten_requests_are_worth_26_and_their_variations_are_proved_truly():
    assert_proves(request_instance(TEN_REQUESTS), 26)
    for requests in map(varied_requests, range(100)):
        assert_proves(request_instance(requests), best_of_requests(requests))


def test_cores_alone_give_no_bound():
    problem = index_instance(request_instance(TEN_REQUESTS))
    solver = ExactSolver(problem, pairs_for_exact_model(problem), Fraction(1), lambda _: None)
    assert solver.solve("cores")
    assert not solver.finished and solver.bound == problem.priority.sum()


@pytest.mark.parametrize("strategy", ["clauses", "cuts"])
@pytest.mark.parametrize("incumbent", [25, 26])
def test_it_looks_only_for_what_beats_the_incumbent(strategy, incumbent):
    problem, schedules = index_instance(request_instance(TEN_REQUESTS)), []
    solver = ExactSolver(problem, pairs_for_exact_model(problem), Fraction(1), schedules.append)
    solver.solve(strategy, incumbent)
    assert (solver.finished, solver.bound, len(schedules)) == (True, 26, 26 - incumbent)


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
