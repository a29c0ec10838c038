import numpy as np
import pytest
from reference import CASES, brute_force, build_instance, tiny_instance
from schedules import faults_of, fleet, random_permutation

import skerry
from skerry.core.decode.decoder import decode, encode, evaluate, greedy_permutation, lay_out
from skerry.core.model.indexing import index_instance
from skerry.islands.epoch import Epoch
from skerry.islands.island import evolve, new_island
from skerry.islands.migration import senders_to
from skerry.islands.population import replace_worst, schedule_distance, select_by_rank, vacant_population
from skerry.islands.rng import seeded_rng
from skerry.islands.settings import SearchSettings, default_population
from skerry.islands.stretches import split, stitch
from skerry.islands.variation import cross, mutate


def run(problem, generations, seed=0, population=None, **arrivals):
    population = population or default_population(problem, "gssa", None, generations)
    settings = SearchSettings("gssa", seed, islands=1, population=population, topology="ring", migrants=1)
    return evolve(problem, settings, new_island(settings, 0), Epoch(0, generations, None, (0.0, 1.0)), **arrivals)


@pytest.mark.parametrize("name", CASES)
def test_the_cases_are_solved_to_their_optimum(name):
    assert run(index_instance(CASES[name].instance), 10).best.value == CASES[name].optimum


@pytest.mark.parametrize("parallel_downlinks", [False, True])
def test_tiny_instances_are_solved_as_well_as_by_brute_force(parallel_downlinks):
    for seed in range(300):
        instance = tiny_instance(seed)
        problem = index_instance(instance, parallel_downlinks)
        optimum = pytest.approx(brute_force(instance, parallel_downlinks))
        best = run(problem, 1, seed).best
        if best.value != optimum:  # most need no more, which keeps the test quick
            best = run(problem, 60, seed).best
        assert best.value == optimum, seed
        assert faults_of(instance, problem, best.permutation, parallel_downlinks) == [], seed


@pytest.mark.parametrize("spread", [1000, 100, 0])
def test_a_knapsack_is_solved_as_well_as_by_dynamic_programming(spread):
    rng = np.random.default_rng(3)
    sizes = rng.integers(1, 1000, 300)
    priorities = np.maximum(1, sizes + 100 + rng.integers(-spread, spread + 1, 300))
    best = np.zeros(sizes.sum() // 3 + 1, int)
    for size, priority in zip(sizes, priorities, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + priority)
    tasks = [(f"t{row}", "A", *task) for row, task in enumerate(zip(sizes, priorities, strict=True))]
    problem = index_instance(build_instance(tasks, [("w", "A", "G", 0, len(best) - 1)]))
    assert run(problem, 10).best.value == best[-1]


def test_the_search_beats_greedy_and_repeats_itself():
    instance = fleet()
    problem = index_instance(instance)
    first, again, other = run(problem, 3, seed=1), run(problem, 3, seed=1), run(problem, 3, seed=2)
    assert first.best.value > 1.03 * evaluate(problem, greedy_permutation(problem)).value
    assert faults_of(instance, problem, first.best.permutation) == []
    assert (first.best.permutation == again.best.permutation).all()
    assert (first.best.permutation != other.best.permutation).any()


def test_a_population_holds_no_two_members_with_one_schedule():
    problem = index_instance(CASES["share-the-overlap"].instance)
    members = [decode(problem, member).window_of for member in run(problem, 30, population=8).state.permutations]
    assert len(members) > 1
    assert all(schedule_distance(one, other) for index, one in enumerate(members) for other in members[:index])


def test_a_better_migrant_joins_once():
    problem = index_instance(fleet())
    elite = run(problem, 2, population=2).emigrants
    outcome = run(problem, 0, population=3, origin=greedy_permutation(problem), immigrants=[elite, elite])
    assert outcome.accepted == (1, 0)
    assert outcome.best.value == elite.values[0]


def test_a_lone_search_reports_the_value_of_the_saturated_schedule():
    problem = index_instance(fleet())
    settings = SearchSettings("gssa", 0, islands=1, population=1, topology="ring", migrants=1)
    still_hot = evolve(problem, settings, new_island(settings, 0), Epoch(0, 1, None, (0.0, 0.1)))
    assert still_hot.best.value == evaluate(problem, still_hot.best.permutation).value
    assert still_hot.best.value > still_hot.emigrants.values[0]


def test_the_default_population_grows_from_one_with_the_budget():
    problem = index_instance(skerry.read_instance(**skerry.generate("paper", tasks=500, windows=20)))
    sizes = [default_population(problem, "gssa", None, generations) for generations in (3, 60, 10_000)]
    assert sizes == [1, 5, 48]


def test_topologies():
    assert [senders_to(island, [0, 2, 5], "ring") for island in (0, 2, 5)] == [[5], [0], [2]]
    assert senders_to(2, [0, 2, 5], "full") == [0, 5]
    assert senders_to(2, [0, 2, 5], "none") == senders_to(0, [0], "ring") == []


def test_selection_favours_the_better_and_skips_vacancies():
    population, rng, row = vacant_population(5, 1, 1), seeded_rng(0), np.zeros(1, np.int32)
    for value in (2.0, 9.0, 5.0):
        replace_worst(population, row, row, value)
    picks = np.bincount([select_by_rank(population, rng) for _ in range(3000)], minlength=5)
    assert picks[1] > picks[2] > picks[0] > picks[3] == picks[4] == 0


def test_a_child_takes_one_span_from_one_parent_and_the_rest_from_the_other():
    problem, rng, mixed = index_instance(fleet()), seeded_rng(0), 0
    parents = [encode(problem, decode(problem, random_permutation(problem, seed))) for seed in (1, 2)]
    host, guest = (lay_out(problem, parent).window_of for parent in parents)
    for _ in range(20):
        child = cross(problem, *parents, rng)
        assert sorted(mutate(child, rng)) == sorted(child) == sorted(parents[0])
        sent = lay_out(problem, child)
        assert ((sent.window_of == host) | (sent.window_of == guest) | (sent.window_of < 0)).all()
        from_guest = sent.window_of[(sent.window_of != host) & (sent.window_of >= 0)]
        from_host = sent.window_of[(sent.window_of != guest) & (sent.window_of >= 0)]
        if len(from_guest) and len(from_host):
            mixed += 1
            since, until = problem.closes[from_guest].min(), problem.opens[from_guest].max()
            assert not ((problem.opens[from_host] > since) & (problem.closes[from_host] < until)).any()
    assert mixed > 10


@pytest.mark.parametrize("count", [2, 12])
def test_the_gains_of_stretches_add_up(count):
    instance = fleet()
    problem = index_instance(instance)
    current = encode(problem, decode(problem, greedy_permutation(problem)))
    for epoch in range(2):
        stretches = split(problem, current, count, epoch)
        unchanged = stitch(problem, [stretch.permutation for stretch in stretches]).permutation
        assert (lay_out(problem, unchanged).window_of == lay_out(problem, current).window_of).all()

        parts = [run(problem, 1, origin=stretch).best.permutation for stretch in stretches]
        current = stitch(problem, parts).permutation
        assert sorted(current) == sorted(unchanged)
        sent_by_parts = np.max([lay_out(problem, part).window_of for part in parts], axis=0)
        assert (lay_out(problem, current).window_of == sent_by_parts).all()
        assert faults_of(instance, problem, current) == []


def test_a_stretch_may_be_empty():
    tasks = [(f"t{row}", "A", 7, 1 + row % 3) for row in range(20)]
    problem = index_instance(build_instance(tasks, [(f"w{row}", "A", f"G{row}", 0, 30) for row in range(4)]))
    empty = split(problem, encode(problem, decode(problem, greedy_permutation(problem))), 2, 0)[0]
    assert len(empty.permutation) == 0
    assert run(problem, 30, population=3, origin=empty).best.value == 0
