import pytest
from cases import CASES, RULE_CASES
from instances import tiny_instance
from reference import brute_force


@pytest.mark.parametrize("name", CASES | RULE_CASES)
def test_brute_force_finds_the_proved_optimum(name):
    instance, optimum, *_ = (CASES | RULE_CASES)[name]
    assert brute_force(instance) == optimum


def test_tiny_instances_are_crowded_and_some_turn_on_the_transmitter():
    instances = [tiny_instance(seed) for seed in range(200)]
    optima = [(brute_force(each), brute_force(each, True), each.tasks.priority.sum()) for each in instances]
    assert all(serial <= parallel for serial, parallel, _ in optima)
    assert sum(serial < parallel for serial, parallel, _ in optima) >= 10
    assert sum(0 < serial < demand - 1e-9 for serial, _, demand in optima) >= 120
