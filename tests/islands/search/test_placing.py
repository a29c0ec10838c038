"""Shapes on which contacts are short beside their windows, each with an optimum that is known."""

import numpy as np
from instances import build_instance
from local_islands import LocalIslands
from schedules import faults_of

from skerry.core.indexing.building import index_instance


def share_reached(instance, optimum, generations=2):
    problem = index_instance(instance)
    islands = LocalIslands(problem)
    assert islands.best.value < 0.95 * optimum
    best = islands.run("cooling", generations).best
    assert faults_of(instance, problem, best.permutation) == []
    return best.value / optimum


def test_an_antenna_that_sees_everything_is_filled_like_a_knapsack():
    sizes, priorities = np.random.default_rng(0).integers([20, 1], [200, 11], (300, 2)).T
    best = np.zeros(15_001, int)
    for size, priority in zip(sizes + 10, priorities, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + priority)
    tasks = [(f"t{row}", f"S{row}", *task) for row, task in enumerate(zip(sizes, priorities, strict=True))]
    windows = [(f"w{row}", f"S{row}", "G", 0, 15_000) for row in range(300)]
    assert share_reached(build_instance(tasks, windows, [("G", 1, 10)]), best[-1]) > 0.99


def test_requests_that_all_just_fit_are_nearly_all_served():
    rng, tasks, windows = np.random.default_rng(0), [], []
    for antenna in range(3):
        sizes = rng.integers(100, 500, 40)
        for size, end in zip(sizes, np.cumsum(sizes + 20), strict=True):
            tasks.append((name := f"R{len(tasks)}", name, size, rng.integers(1, 10)))
            places = [(antenna, end), *zip(rng.integers(3, size=2), rng.integers(600, 12_000, 2), strict=True)]
            windows += [(f"{name}.{n}", name, f"G{on}", at - size - 50, at + 50) for n, (on, at) in enumerate(places)]
    assert share_reached(build_instance(tasks, windows), sum(task[3] for task in tasks)) > 0.99


def test_a_long_contact_moves_to_where_the_short_ones_are_worth_least():
    priority = [1 if 120 <= row < 160 else 5 for row in range(200)]
    tasks = [(f"t{row}", f"S{row}", 100, priority[row]) for row in range(200)]
    windows = [(f"w{row}", f"S{row}", "G", 100 * row, 100 * row + 100) for row in range(200)]
    tasks += [(f"g{row}", "GEO", 400, 24) for row in range(10)]
    instance = build_instance(tasks, [("long", "GEO", "G", -1, 20_000), *windows])
    assert share_reached(instance, 160 * 5 + 240) == 1


def test_a_window_that_outages_cut_up_gets_its_best_load():
    tasks = [(f"t{row}", f"S{row % 20}", *((100, 5) if row < 40 else (110, 6))) for row in range(60)]
    windows = [(f"w{row}", f"S{row}", "G", 0, 200_000) for row in range(20)]
    outages = [(None, "G", 230 * row, 230 * row + 30) for row in range(870)]
    assert share_reached(build_instance(tasks, windows, outages=outages), 20 * 10) == 1
