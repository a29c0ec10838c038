import numpy as np
import pytest
from instances import build_instance, tiny_instance
from schedules import faults_of, fleet, random_permutation

from skerry.core.decode.decoder import decode, encode, greedy_permutation, lay_out
from skerry.core.decode.merging import with_gains_of
from skerry.core.decode.placement import value_of
from skerry.core.model.indexing import index_instance
from skerry.islands.division import cut, patched
from skerry.islands.island import Epoch, cool
from skerry.islands.search.annealing import Cooling
from skerry.islands.settings import SearchSettings, most_stretches

SETTINGS = SearchSettings("gssa", 0, 1, "ring", 1, scan_work=1)


def laid_out(problem, permutation):
    return lay_out(problem, encode(problem, decode(problem, permutation)))


def patches_of(problem, placement, stretches, generations):
    epoch, elite = Epoch(0, generations, None, Cooling(0.0, 0.5, 0.1)), encode(problem, placement)
    return [(stretch, cool(problem, bool, SETTINGS, epoch, 0, elite, stretch).patch) for stretch in set(stretches)]


def is_feasible(problem, placement):
    return (lay_out(problem, encode(problem, placement)).window_of == placement.window_of).all()


@pytest.mark.parametrize("count", [2, 12])
def test_the_gains_of_stretches_add_up(count):
    instance = fleet()
    problem = index_instance(instance)
    placement = laid_out(problem, greedy_permutation(problem))
    for turn in (0.0, 0.3, 0.99):
        patches = patches_of(problem, placement, cut(problem, placement, count, turn, salt=count), 300)
        placement = patched(problem, placement, patches)
        assert value_of(problem, placement) == sum(problem.priority[patch.tasks].sum() for _, patch in patches)
        assert is_feasible(problem, placement)
        assert faults_of(instance, problem, encode(problem, placement)) == []
        placement = lay_out(problem, encode(problem, placement))


def test_any_of_the_patches_fit_together_under_all_rules_and_with_shared_tasks():
    for seed in range(600):
        problem, rng = index_instance(tiny_instance(seed, rules=seed % 3)), np.random.default_rng(seed)
        placement = laid_out(problem, random_permutation(problem, seed))
        patches = patches_of(problem, placement, cut(problem, placement, 2 + seed % 3, rng.random(), seed, draws=3), 5)
        for chosen in (patches, patches[1:], patches[:1]):
            assert is_feasible(problem, patched(problem, placement, chosen)), seed


def test_crossover_keeps_the_gains_of_both_parents():
    problem = index_instance(fleet(4000, 2000))
    start = laid_out(problem, greedy_permutation(problem))
    stretches = cut(problem, start, 8, 0.0)
    first, second = (patched(problem, start, patches_of(problem, start, [stretches[at]], 500)) for at in (0, 4))
    child = with_gains_of(problem, first, second)
    assert is_feasible(problem, child)
    assert value_of(problem, child) > max(value_of(problem, first), value_of(problem, second))


@pytest.mark.parametrize(("life", "most"), [(1000, 6), (2000, 2), (10_000, 1)])
def test_stretches_are_no_shorter_than_the_tasks_lives_allow(life, most):
    tasks = [(f"t{row}", "A", 1, 1, release, release + life) for row, release in enumerate(range(0, 10_001 - life, 50))]
    windows = [(f"w{row}", "A", "G", 500 * row, 500 * row + 400) for row in range(20)]
    assert most_stretches(index_instance(build_instance(tasks, windows)), contacts=10**6) == pytest.approx(
        most, rel=0.1
    )
