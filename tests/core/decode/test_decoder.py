import random

import numpy as np
import pytest
from cases import CASES
from instances import build_instance, tiny_instance
from reference import is_eligible, milliseconds
from schedules import faults_of, fleet, random_permutation

from skerry.core.decode.decoder import decode, encode, evaluate, greedy_permutation, lay_out
from skerry.core.indexing.building import index_instance
from skerry.core.schedule.placement import empty_placement, value_of
from skerry.core.sorting import sort_by_key


def random_feasible_placement(instance, problem, seed):
    """Contacts thrown down anywhere, in any order, by rejection; it owes nothing to the decoder."""
    rng, placement, windows = random.Random(seed), empty_placement(problem), instance.windows
    for window in rng.choices(range(len(windows)), k=4 * len(windows)):
        free = [task for task in np.flatnonzero(placement.span_of < 0) if is_eligible(instance, task, window)]
        if placement.carried[window] or not free:
            continue
        tasks = rng.sample(free, rng.randint(1, min(3, len(free))))
        setup, load = problem.turnaround[window], sum(milliseconds(instance, task, window) for task in tasks)
        first, last = windows.start[window] + setup, windows.end[window] - load
        if first > last:
            continue
        start = rng.choice([first, last, rng.randint(first, last)])
        same_antenna = windows.antenna == windows.antenna[window]
        same_satellite = (windows.satellite == windows.satellite[window]) & (windows.satellite >= 0)
        margin = setup * same_antenna
        clash = (placement.start - margin < start + load) & (start - margin < placement.end)
        if not (clash & (placement.carried > 0) & (same_antenna | same_satellite)).any():
            placement.span_of[tasks], placement.carried[window] = window, len(tasks)
            placement.start[window], placement.end[window] = start, start + load
    return placement


def test_decoding_an_encoded_schedule_loses_nothing():
    several_contacts = 0
    for seed in range(1500):
        instance = tiny_instance(seed // 3)
        problem = index_instance(instance)
        placement = random_feasible_placement(instance, problem, seed)
        permutation = encode(problem, placement)
        assert sorted(permutation) == list(range(len(instance.tasks) + len(instance.windows)))
        assert (lay_out(problem, permutation).span_of == placement.span_of).all()
        assert evaluate(problem, permutation).value >= value_of(problem, placement)
        several_contacts += (placement.carried > 0).sum() > 1
    assert several_contacts > 300


@pytest.mark.parametrize("parallel_downlinks", [False, True])
def test_every_permutation_decodes_to_a_feasible_saturated_schedule(parallel_downlinks):
    for seed, instance in enumerate([*map(tiny_instance, range(400)), fleet(seed=1), fleet(seed=2)]):
        problem = index_instance(instance, parallel_downlinks)
        for permutation in (random_permutation(problem, seed), greedy_permutation(problem)):
            assert faults_of(instance, problem, permutation, parallel_downlinks) == [], seed


@pytest.mark.parametrize("name", CASES)
def test_some_permutation_reaches_the_optimum(name):
    problem = index_instance(CASES[name].instance)
    assert max(evaluate(problem, random_permutation(problem, seed)).value for seed in range(500)) == CASES[name].optimum


def test_filling_takes_tasks_as_a_plain_scan_of_the_permutation_would():
    for seed in range(30):
        rng = random.Random(seed)
        lives = [(release := rng.randint(0, 900), release + rng.randint(50, 600)) for _ in range(150)]
        tasks = [(f"t{row}", "A", rng.randint(1, 30), 1, *life) for row, life in enumerate(lives)]
        instance = build_instance(tasks, [(f"w{row}", "A", "G", 100 * row, 100 * row + 70) for row in range(12)])
        order, expected = rng.sample(range(150), 150), np.full(150, -1)
        for window in range(12):
            room = 70_000
            for task in order:
                if expected[task] < 0 and is_eligible(instance, task, window):
                    fits = milliseconds(instance, task, window) <= room
                    expected[task], room = (window, room - milliseconds(instance, task, window)) if fits else (-1, room)
        assert (decode(index_instance(instance), np.array([*order, *range(150, 162)])).span_of == expected).all()


def test_a_huge_priority_hides_no_small_one():
    tasks = [("must", "A", 1, 1e15), *((f"t{row}", "A", 1, 0.01) for row in range(100))]
    problem = index_instance(build_instance(tasks, [("w", "A", "G", 0, 101)]))
    assert evaluate(problem, greedy_permutation(problem)).value == 1e15 + 1


@pytest.mark.parametrize("count", [0, 1, 5, 13, 100, 3000])
def test_the_kernels_sort_agrees_with_numpy(count):
    keys = np.random.default_rng(count).permutation(count + 3)
    sorted_keys, items = keys.copy(), np.arange(count + 3)
    sort_by_key.py_func(sorted_keys, items, count)
    assert list(items) == [*np.argsort(keys[:count]), count, count + 1, count + 2]
    assert (sorted_keys == keys[items]).all()
