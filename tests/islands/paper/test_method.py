import random
from itertools import count, permutations

import numpy as np
import pytest
from cases import CASES
from instances import build_instance, tiny_instance
from local_islands import LocalIslands
from reference import brute_force

from skerry.core.decode.decoder import evaluate
from skerry.core.indexing.building import index_instance
from skerry.islands.paper import method as paper
from skerry.islands.paper.local_search import FNS, INSERT, MSNS, SNS, SWAP, continue_walk, new_walk, start_walk
from skerry.islands.paper.method import PaperMethod, cycle_crossover
from skerry.islands.paper.window_first import decode_window_first, workspace_for
from skerry.islands.search.rng import seeded_rng

both_algorithms = pytest.mark.parametrize("algorithm", ["paper-gssa", "paper-ga"])
both_neighbourhoods = pytest.mark.parametrize("neighbourhood", [SWAP, INSERT])


@pytest.fixture(scope="module")
def crowded():
    rng = random.Random(0)
    tasks = [(f"T{n}", None, rng.randint(10, 60), rng.randint(1, 9)) for n in range(60)]
    return index_instance(build_instance(tasks, [(f"W{n}", None, "G", 200 * n, 200 * n + 120) for n in range(5)]))


def run(problem, algorithm, generations, should_stop=bool):
    return LocalIslands(problem, algorithm=algorithm, population=10, scan_work=1).breed(generations, should_stop)


def best_for_its_decoder(islands):
    return PaperMethod(islands.problem, islands.settings).assess(islands.members()[0])[1]


def neighbours(order, neighbourhood):
    """In the order of a scan, without repeats."""
    found = {}
    for source, target in permutations(range(len(order)), 2):
        moved = list(order)
        if neighbourhood == SWAP:
            moved[source], moved[target] = moved[target], moved[source]
        else:
            moved.insert(target, moved.pop(source))
        found[tuple(moved)] = None
    return list(found)


def started(problem, strategy, neighbourhood, steps):
    walk, workspace = new_walk(problem, strategy, neighbourhood, steps), workspace_for(problem)
    start_walk(problem, walk, workspace)
    return walk, workspace


def score(problem, order):
    return decode_window_first(problem, np.array(order, np.int32), workspace_for(problem))


@both_neighbourhoods
def test_fns_equals_a_plain_first_improvement(neighbourhood):
    for seed in range(60):
        problem = index_instance(tiny_instance(seed))
        order, steps, refusals = tuple(range(len(problem.size))), 0, 0
        while refusals < len(around := neighbours(order, neighbourhood)):
            neighbour, steps, refusals = around[steps % len(around)], steps + 1, refusals + 1
            if score(problem, neighbour) > score(problem, order):
                order, refusals = neighbour, 0
        walk, workspace = started(problem, FNS, neighbourhood, 10_000)
        assert continue_walk(problem, walk, workspace, seeded_rng(0), 10_000) == steps
        assert tuple(walk.permutation) == order


@both_neighbourhoods
@pytest.mark.parametrize("strategy", [SNS, MSNS])
def test_random_searches_move_to_neighbours_that_are_no_worse(strategy, neighbourhood):
    sideways = 0
    for seed in range(20):
        problem, rng = index_instance(tiny_instance(seed)), seeded_rng(seed)
        walk, workspace = started(problem, strategy, neighbourhood, 30)
        while walk.steps_left[0]:
            before = tuple(walk.permutation)
            continue_walk(problem, walk, workspace, rng, 1)
            assert walk.value[0] == score(problem, walk.permutation) >= score(problem, before)
            if tuple(walk.permutation) != before:
                assert tuple(walk.permutation) in neighbours(before, neighbourhood)
                sideways += walk.value[0] == score(problem, before)
    assert sideways


@both_neighbourhoods
def test_memory_tries_each_neighbour_once(neighbourhood):
    # No window after the nth can carry task n, so every other order loses a task that is worth more than the last.
    tasks = [(f"T{n}", None, 10, 2 ** (4 - n)) for n in range(4)]
    windows = [(f"W{n}", None, "G", 20 * n, 20 * n + 10) for n in range(3)]
    listed = [(f"W{w}", f"T{t}") for w in range(3) for t in range(w, 4)]
    problem = index_instance(build_instance(tasks, windows, eligibility=listed))
    around = neighbours(range(4), neighbourhood)
    assert all(score(problem, order) < score(problem, range(4)) for order in around)

    walk, workspace = started(problem, MSNS, neighbourhood, 100)
    assert continue_walk(problem, walk, workspace, seeded_rng(0), 100) == len(around)
    assert len(set(walk.refused[: len(around)])) == len(around)
    walk, workspace = started(problem, SNS, neighbourhood, 100)
    assert continue_walk(problem, walk, workspace, seeded_rng(0), 100) == 100


def test_cycle_crossover_gives_every_choice_of_cycles():
    mother, father = np.arange(6, dtype=np.int32), np.array([1, 2, 0, 3, 5, 4], np.int32)
    child, rng, children = np.empty_like(mother), seeded_rng(0), set()
    for _ in range(50):
        cycle_crossover(mother, father, child, np.empty_like(mother), np.empty(6, bool), rng)
        children.add(tuple(child))
    assert children == {(*front, 3, *back) for front in [(0, 1, 2), (1, 2, 0)] for back in [(4, 5), (5, 4)]}


@both_algorithms
@pytest.mark.parametrize("name", CASES)
def test_reaches_the_best_of_its_decoder_though_nearly_every_child_is_a_duplicate(algorithm, name):
    outcome = run(index_instance(CASES[name].instance), algorithm, 200)
    assert outcome.state.islands[0].generations == 200
    assert best_for_its_decoder(outcome) == CASES[name].window_first_best


@both_algorithms
def test_publishes_what_the_complete_decoder_reproduces(algorithm):
    for seed in range(40):
        instance = tiny_instance(seed)
        problem = index_instance(instance)
        outcome = run(problem, algorithm, 5)
        assert evaluate(problem, outcome.best.permutation).value == outcome.best.value
        assert best_for_its_decoder(outcome) - 1e-9 <= outcome.best.value <= brute_force(instance) + 1e-9


@both_algorithms
def test_the_outcome_does_not_depend_on_the_length_of_calls(crowded, algorithm, monkeypatch):
    usual = run(crowded, algorithm, 40)
    for work in (1, 7_500):
        monkeypatch.setattr(paper, "WORK_PER_CALL", work)
        chunked = run(crowded, algorithm, 40)
        assert np.array_equal(chunked.members(), usual.members())


@both_algorithms
def test_breeding_improves_on_the_founders(crowded, algorithm):
    islands = run(crowded, algorithm, 0)
    founder = best_for_its_decoder(islands)
    assert best_for_its_decoder(islands.breed(300)) > founder
    assert (np.sort(islands.members()) == np.arange(60)).all()


@pytest.mark.parametrize(("mutation", "crossover"), [(0, 0), (1, 0), (0, 1)])
def test_the_ga_gains_by_either_operator_and_not_without_both(crowded, mutation, crossover):
    islands = LocalIslands(crowded, algorithm="paper-ga", population=10, mutation=mutation, crossover=crossover)
    founder = best_for_its_decoder(islands.breed(0))
    assert (best_for_its_decoder(islands.breed(300)) > founder) == bool(mutation or crossover)


def test_the_ga_admits_no_duplicate(crowded):
    islands = run(crowded, "paper-ga", 2_000)
    method = PaperMethod(crowded, islands.settings)
    assert len({method.assess(member)[0].tobytes() for member in islands.members()}) == 10


def test_a_generation_that_is_cut_short_keeps_its_gains(crowded, monkeypatch):
    monkeypatch.setattr(paper, "WORK_PER_CALL", 1)
    islands, calls = run(crowded, "paper-gssa", 0), count()
    founder = best_for_its_decoder(islands)
    islands.breed(1, should_stop=lambda: next(calls) >= 90)
    assert islands.state.islands[0].generations == 0
    assert best_for_its_decoder(islands) > founder


def test_a_stop_before_the_start_leaves_one_member(crowded):
    assert len(run(crowded, "paper-gssa", 10, should_stop=lambda: True).members()) == 1


def test_an_adopted_schedule_keeps_its_value_where_no_windows_overlap(crowded):
    islands = run(crowded, "paper-gssa", 20)
    method = PaperMethod(crowded, islands.settings)
    assert method.assess(method.adopt(islands.best.permutation, None))[1] >= islands.best.value


@both_algorithms
@pytest.mark.parametrize(("tasks", "windows"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_next_to_nothing(algorithm, tasks, windows):
    instance = build_instance([("T", None, 5)][:tasks], [("W", None, "G", 0, 9)][:windows])
    assert run(index_instance(instance), algorithm, 3).best.value == tasks * windows
