import numpy as np
import pyarrow as pa
import pytest
from cases import CASES
from instances import build_instance, tiny_instance
from local_islands import LocalIslands
from reference import brute_force
from schedules import faults_of, fleet

import skerry
from skerry.core.decode.decoder import decode, encode, evaluate, greedy_permutation
from skerry.core.indexing.building import index_instance
from skerry.core.schedule.placement import empty_placement, value_of
from skerry.islands.gssa import Gssa
from skerry.islands.model.epochs import Epoch
from skerry.islands.model.population import schedule_distance, select_by_rank, vacant_population
from skerry.islands.model.settings import SearchSettings, default_population
from skerry.islands.model.state import Phase
from skerry.islands.search.rng import seeded_rng
from skerry.islands.search.work import Pace, group_size


def run(problem, generations, seed=0, population=4):
    return LocalIslands(problem, seed=seed, population=population).breed(generations)


@pytest.mark.parametrize("name", CASES)
def test_the_cases_are_solved_to_their_optimum(name):
    assert run(index_instance(CASES[name].instance), 10).best.value == CASES[name].optimum


@pytest.mark.parametrize("parallel_downlinks", [False, True])
def test_tiny_instances_are_solved_as_well_as_by_brute_force(parallel_downlinks):
    for seed in range(200):
        instance = tiny_instance(seed)
        problem = index_instance(instance, parallel_downlinks)
        optimum = pytest.approx(brute_force(instance, parallel_downlinks))
        best = run(problem, 1, seed).best
        if best.value != optimum:  # most need no more, which keeps the test quick
            best = run(problem, 60, seed).best
        assert best.value == optimum, seed
        assert faults_of(instance, problem, best.permutation, parallel_downlinks) == [], seed


@pytest.mark.parametrize("spread", [1000, 100, 0])
def test_a_knapsack_comes_within_a_fiftieth_of_a_percent_of_dynamic_programming(spread):
    rng = np.random.default_rng(3)
    sizes = rng.integers(1, 1000, 300)
    priorities = np.maximum(1, sizes + 100 + rng.integers(-spread, spread + 1, 300))
    best = np.zeros(sizes.sum() // 3 + 1, int)
    for size, priority in zip(sizes, priorities, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + priority)
    tasks = [(f"t{row}", "A", *task) for row, task in enumerate(zip(sizes, priorities, strict=True))]
    problem = index_instance(build_instance(tasks, [("w", "A", "G", 0, len(best) - 1)]))
    assert 0.9998 * best[-1] <= run(problem, 10).best.value <= best[-1]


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
    members = [decode(problem, member).span_of for member in run(problem, 30, population=8).members()]
    assert len(members) > 1
    assert all(schedule_distance(one, other) for index, one in enumerate(members) for other in members[:index])


def test_a_part_of_a_generation_gains_something_and_more_of_them_gain_more():
    problem = index_instance(fleet(1500, 500))
    little, much = (run(problem, generations).best.value for generations in (0.25, 3))
    assert evaluate(problem, greedy_permutation(problem)).value < little < much


def test_a_child_has_the_better_part_of_each_parent():
    """Each parent sends in one half of the horizon alone, and a child is cooled too briefly to make that up."""
    problem = index_instance(fleet(4000, 2000))
    whole, settings = decode(problem, greedy_permutation(problem)), SearchSettings("gssa", 0, 2, "ring", 1, 10**7)
    method, middle = Gssa(problem, settings), np.median(whole.start[whole.carried > 0])
    values = []
    for seed in range(6):
        population = vacant_population(2, method.tokens, len(problem.size))
        for half in (whole.start < middle, whole.start >= middle):
            span_of = np.where(np.append(half, False)[whole.span_of], whole.span_of, -1).astype(np.int32)
            parent = encode(problem, whole._replace(span_of=span_of, carried=(whole.carried * half).astype(np.int32)))
            population.add(parent, *method.assess(parent))
        assert population.values.max() < 0.7 * value_of(problem, whole)
        method.advance(population, seeded_rng(seed), Pace(0.01, None, bool))
        values.append(population.values.max())
    assert max(values) > 0.95 * value_of(problem, whole)


@pytest.mark.parametrize(("topology", "senders"), [("ring", [[2], [0], [1]]), ("full", [[1, 2], [0, 2], [0, 1]])])
def test_an_island_ends_an_epoch_no_worse_than_it_and_its_senders_began_it(topology, senders):
    islands = LocalIslands(index_instance(fleet(300, 100)), 3, "paper-ga", population=30, topology=topology).breed(1)
    for _ in range(4):
        before = [island.best for island in islands.state.islands]
        after = [island.best for island in islands.breed(1).state.islands]
        assert all(after[own] >= max(before[each] for each in (own, *senders[own])) for own in range(3))


def test_the_elite_takes_the_gains_of_several_islands():
    islands = LocalIslands(
        index_instance(fleet(4000, 2000)), 4, scan_work=1_000_000, most_stretches=2, most_regions=2
    ).breed(0.25)
    assert islands.best.value > max(island.best for island in islands.state.islands)


def test_in_a_brief_phase_members_are_of_one_region_and_neighbours_trade_them():
    problem = index_instance(fleet(8000, 4000))
    islands = LocalIslands(problem, 4, scan_work=10_000_000, most_stretches=8, most_regions=8)
    phase = Phase("breeding", 0.04, 0, 0)
    islands.go(Epoch(0, 0.02, None, phase, 0.5)).go(Epoch(1, 0.02, None, phase._replace(progress=0.5)))
    assert all(len(member) < 12_000 / 4 for island in range(4) for member in islands.members(island))
    assert {each[:2] for each in islands.outcome.migrations} == {(0, 1), (1, 0), (2, 3), (3, 2)}
    assert [island.generations for island in islands.state.islands] == pytest.approx([0.04] * 4)


def test_the_default_population_grows_with_the_budget():
    problem = index_instance(skerry.read_instance(**skerry.generate("paper", tasks=500, windows=20)))
    sizes = [default_population(problem, "gssa", None, generations) for generations in (3, 200, 10_000)]
    assert 1 < sizes[0] < sizes[1] < sizes[2] == 48


@pytest.mark.parametrize(("alike", "in_contact", "expected"), [(1, 700, 1), (10, 700, 10), (10, 28, 4), (10, 3, 1)])
def test_groups_are_no_larger_than_the_runs_of_like_tasks_and_several_fill_a_contact(alike, in_contact, expected):
    tables = skerry.generate("paper", tasks=50, windows=20)
    sizes = np.repeat(np.arange(1, 21), alike)
    tasks = pa.table({"task": [f"T{row}" for row in range(len(sizes))], "size": sizes, "priority": sizes})
    problem = index_instance(skerry.read_instance(tasks=tasks, windows=tables["windows"]))
    placement = empty_placement(problem)
    placement.carried[0] = in_contact
    assert group_size(problem, placement) == expected


def test_selection_favours_the_better_and_skips_vacancies():
    population, rng, row = vacant_population(5, 1, 1), seeded_rng(0), np.zeros(1, np.int32)
    for value in (2.0, 9.0, 5.0):
        population.add(row, row, value)
    picks = np.bincount([select_by_rank(population.values, rng) for _ in range(3000)], minlength=5)
    assert picks[1] > picks[2] > picks[0] > picks[3] == picks[4] == 0
