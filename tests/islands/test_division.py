import itertools

import numpy as np
import pytest
from instances import build_instance, tiny_instance
from schedules import faults_of, fleet, random_permutation

from skerry.core.decode.decoder import decode, encode, greedy_permutation, lay_out
from skerry.core.decode.merging import gains_of, with_gains_of
from skerry.core.decode.patches import patched, patched_where_they_fit
from skerry.core.decode.placement import value_of
from skerry.core.model.indexing import index_instance
from skerry.core.model.problem import options, rivals
from skerry.islands.cooling import Cool
from skerry.islands.division import Subproblem, cut, divide
from skerry.islands.model.epochs import Epoch
from skerry.islands.model.jobs import Parcel, Site
from skerry.islands.model.settings import SearchSettings, most_stretches
from skerry.islands.model.state import Phase

SETTINGS = SearchSettings("gssa", 0, 1, "ring", 1, scan_work=1)


def laid_out(problem, permutation):
    return lay_out(problem, encode(problem, decode(problem, permutation)))


def cooled(problem, placement, stretches, generations, salt=0, draws=1):
    """An answer for each stretch, from a cooling that ends while it is still warm."""
    epoch = Epoch(salt, generations * len(stretches), None, Phase("cooling", 1, 0, 0), progress=0.5)
    excerpts = list(map(Parcel, divide(problem, placement, stretches, salt, draws)))
    return Cool(SETTINGS, epoch, 0, excerpts, 0.0)(Site(problem, bool, {}))


def patches_of(*arguments, **named):
    return [answer.changes for answer in cooled(*arguments, **named)]


def is_feasible(problem, placement):
    return (lay_out(problem, encode(problem, placement)).span_of == placement.span_of).all()


@pytest.mark.parametrize("count", [2, 12])
def test_the_gains_of_stretches_add_up(count):
    instance = fleet()
    problem = index_instance(instance)
    placement = laid_out(problem, greedy_permutation(problem))
    for turn in (0.0, 0.3, 0.99):
        answers = cooled(problem, placement, cut(problem, placement, count, turn), 300, salt=count)
        placement = patched(problem, placement, [answer.changes for answer in answers])
        assert value_of(problem, placement) == sum(answer.value for answer in answers)
        assert is_feasible(problem, placement)
        assert faults_of(instance, problem, encode(problem, placement)) == []
        placement = lay_out(problem, encode(problem, placement))


def test_any_of_the_patches_fit_together_under_all_rules_and_with_shared_tasks():
    for seed in range(600):
        problem, rng = index_instance(tiny_instance(seed, rules=seed % 3)), np.random.default_rng(seed)
        placement = laid_out(problem, random_permutation(problem, seed))
        patches = patches_of(problem, placement, cut(problem, placement, 2 + seed % 3, rng.random()), 5, seed, draws=3)
        for chosen in (patches, patches[1:], patches[:1]):
            assert is_feasible(problem, patched(problem, placement, chosen)), seed


def test_a_stretch_as_a_problem_has_the_pairs_and_rivals_that_it_has_in_the_whole():
    compared = 0
    for seed, instance in enumerate([*(tiny_instance(seed, rules=seed % 3) for seed in range(301)), fleet(1500, 1024)]):
        whole = index_instance(instance, parallel_downlinks=seed % 5 == 0)
        placement = laid_out(whole, random_permutation(whole, seed))
        for excerpt in divide(whole, placement, cut(whole, placement, 2 + len(whole.opens) // 200, 0.3), seed, 2):
            part, windows, tasks = Subproblem(whole, excerpt).problem, excerpt.spans, excerpt.contacts.tasks
            for row, task in enumerate(tasks):
                assert list(windows[options(part, row)]) == [each for each in options(whole, task) if each in windows]
                compared += 1
            for (row, window), lane in itertools.product(enumerate(windows), range(4)):
                assert set(windows[rivals(part, lane, row)]) == set(rivals(whole, lane, window)) & set(windows)
    assert compared > 500


def test_what_an_island_is_sent_follows_its_stretch():
    problem = index_instance(fleet(4000, 2000))
    placement = laid_out(problem, greedy_permutation(problem))
    sizes = [
        max(each.nbytes for each in divide(problem, placement, cut(problem, placement, n, 0), 0, 1)) for n in (1, 8)
    ]
    assert sizes[1] < sizes[0] / 5


def test_the_gains_of_rival_schedules_are_added_only_where_they_fit():
    gained = 0
    for seed in range(600):
        problem = index_instance(tiny_instance(seed, rules=seed % 3))
        start = lay_out(problem, random_permutation(problem, seed))
        others = [laid_out(problem, random_permutation(problem, seed + step)) for step in (1, 2, 3)]
        gains = [gain for other in others for gain in gains_of(problem, start, other)]
        merged = patched_where_they_fit(problem, start, [gain.patch for gain in gains])
        assert is_feasible(problem, merged), seed
        assert value_of(problem, merged) >= value_of(problem, with_gains_of(problem, start, others[0])) - 1e-9, seed
        gained += bool(gains)
    assert gained > 200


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
