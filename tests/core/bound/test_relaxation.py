import math
import random

import numpy as np
import pytest
from cases import CASES, RULE_CASES
from instances import build_instance, tiny_instance
from reference import brute_force

from skerry import generate, read_instance
from skerry.core.bound import relaxation as bound_module
from skerry.core.bound import rounds as rounds_module
from skerry.core.bound.antenna_time import antenna_time_bound
from skerry.core.bound.cells import cut_cells, open_time
from skerry.core.bound.duals import first_duals
from skerry.core.bound.parts import Part, total_demand
from skerry.core.bound.relaxation import Bound
from skerry.core.bound.rounds import Rounds
from skerry.core.bound.sequences import Sequences
from skerry.core.bound.tuning import EffortTuning
from skerry.core.indexing.building import index_instance
from skerry.core.model.spans import usable_spans


def settled(instance, parallel_downlinks=False, incumbent=0.0):
    problem = index_instance(instance, parallel_downlinks, usable_spans(instance, parallel_downlinks))
    bound = Bound(problem)
    bound.count_antenna_time()
    while not bound.converged:
        before = bound.value
        bound.tighten(incumbent)
        assert bound.value <= before
    return bound.value


@pytest.fixture
def few_rounds(monkeypatch):
    monkeypatch.setattr(bound_module, "EFFORT", EffortTuning(most_rounds=150, fractional_rounds=40, patience=10_000))


@pytest.mark.parametrize("rules", [False, True])
def test_is_never_under_the_optimum_and_mostly_on_it(few_rounds, rules):
    exact = 0
    for seed in range(150):
        instance, parallel_downlinks = tiny_instance(seed, rules), seed % 2 == 1
        optimum = brute_force(instance, parallel_downlinks)
        value = settled(instance, parallel_downlinks, optimum)
        assert value >= optimum * (1 - 1e-14), seed
        exact += value <= optimum * 1.001
    assert exact >= 90


def test_the_quick_bounds_are_never_under_the_optimum_and_often_on_it():
    exact = 0
    for seed in range(300):
        instance = tiny_instance(seed, rules=seed % 2 == 1)
        optimum = brute_force(instance, seed % 3 == 0)
        values = list(Bound(index_instance(instance, seed % 3 == 0)).sequence_bounds())
        assert min(values, default=optimum) >= optimum * (1 - 1e-14), seed
        exact += min(values, default=optimum) <= optimum * 1.001
    assert exact >= 90


def test_an_antennas_best_sequence_is_that_of_trying_every_second():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        setup = seed % 4
        rows = rng.integers([0, 5, 1], [40, 25, 5], (6, 3)).tolist()
        windows = [(f"W{n}", f"S{n}", "G", at, at + length, rate) for n, (at, length, rate) in enumerate(rows)]
        tasks = [(f"T{n}", f"S{n}", 1) for n in range(6)]
        best = np.zeros(70)
        for end in range(1, 70):
            contacts = [
                best[begin] + rate * (end - begin - setup)
                for at, length, rate in rows
                for begin in range(at, end - setup)
                if end <= at + length
            ]
            best[end] = max([best[end - 1], *contacts])
        sequences = Sequences(index_instance(build_instance(tasks, windows, [("G", 1, setup)])))
        assert sequences._best_sizes(np.ones(7)).sum() == pytest.approx(best[-1]), seed


def test_prices_by_satellite_tighten_the_quick_bound():
    tasks = [(f"T{n}", "rich" if n < 50 else "poor", 10, 5 if n < 50 else 1) for n in range(550)]
    windows = [(f"W{n}", "poor" if n % 8 else "rich", "G", 100 * n, 100 * n + 30) for n in range(64)]
    uniform, by_satellite = Bound(index_instance(build_instance(tasks, windows))).sequence_bounds()
    assert 24 * 5 + 168 <= by_satellite < 0.8 * uniform


@pytest.mark.parametrize("rules", [{}, {"limits": True, "costs": True, "pieces": True}])
def test_the_demands_of_the_parts_add_up_to_that_of_the_whole(rules):
    tables = generate("constellation", tasks=1_500, windows=300, antennas=2, satellites=7, **rules)
    problem = index_instance(read_instance(**tables))
    bound = Bound(problem)
    parts = [Part(problem, bound.cells, number, 3) for number in range(3)]

    def ask_both(prices):
        whole = bound._whole.buyers.demand(prices, bool)
        total = total_demand(prices, [part.demand(prices, bool) for part in parts])
        for ours, theirs in zip(total[:3], whole[:3], strict=True):
            assert ours == pytest.approx(theirs, abs=1e-6)
        assert total.error >= whole.error * (1 - 1e-9)
        return total

    bound.tighten(0.0, ask=ask_both)
    assert bound.rounds > 0


@pytest.mark.parametrize("name", CASES | RULE_CASES)
def test_is_close_on_the_cases(few_rounds, name):
    instance, optimum, *_ = (CASES | RULE_CASES)[name]
    assert optimum <= settled(instance, incumbent=optimum) <= (1.2 if name == "outage-in-a-window" else 1.1) * optimum


def crowded(seconds=1.0, worth=1.0):
    rng = random.Random(0)
    tasks = [(f"T{n}", f"S{n % 4}", rng.randint(10, 80) * seconds, rng.randint(1, 9) * worth) for n in range(150)]
    starts = [rng.randint(0, 2000) for _ in range(20)]
    windows = [(f"W{n}", f"S{n % 4}", "G", at * seconds, (at + 300) * seconds) for n, at in enumerate(starts)]
    return build_instance(tasks, windows, [("G", 1, 20 * seconds)])


@pytest.mark.parametrize(("seconds", "worth"), [(0.001, 1), (100_000, 1), (1, 1e9), (1, math.pi * 1e-9)])
def test_does_not_depend_on_the_units(few_rounds, seconds, worth):
    assert settled(crowded(seconds, worth)) / worth == pytest.approx(settled(crowded()), rel=0.01)


@pytest.mark.parametrize("unit", [1, 50, 0.25])
def test_is_a_multiple_of_the_unit_that_the_priorities_share(few_rounds, unit):
    multiple = settled(crowded(worth=unit)) / unit
    assert multiple == pytest.approx(round(multiple), abs=1e-9)


def test_does_not_depend_on_the_length_of_a_call(few_rounds, monkeypatch):
    usual = settled(crowded(worth=math.pi))
    monkeypatch.setattr(rounds_module, "WORK_PER_CALL", 100)
    assert settled(crowded(worth=math.pi)) == pytest.approx(usual, rel=1e-12)


def test_proves_the_optimum_of_a_plain_knapsack():
    rng, best = random.Random(0), np.zeros(5_001)
    tasks = [(f"T{n}", None, rng.randint(10, 100), rng.randint(1, 1000)) for n in range(1000)]
    for _, _, size, priority in tasks:
        best[size:] = np.maximum(best[size:], best[:-size] + priority)
    assert settled(build_instance(tasks, [("W", None, "G", 0, 5_000)]), incumbent=best[-1]) == best[-1]


def test_two_antennas_do_not_double_what_one_transmitter_sends(few_rounds):
    tasks = [(f"T{n}", "A", 10) for n in range(50)]
    instance = build_instance(tasks, [("W1", "A", "G", 0, 100), ("W2", "A", "H", 0, 100)])
    assert (settled(instance), settled(instance, parallel_downlinks=True)) == (10, 20)


def test_a_window_of_days_shares_its_antenna_with_short_ones(few_rounds):
    tasks = [(f"T{n}", "LEO" if n < 200 else "GEO", 500, 3 if n < 200 else 1) for n in range(800)]
    passes = [(f"W{n}", "LEO", "G", 1000 * n, 1000 * n + 500) for n in range(200)]
    # Every pass is used, and the last gap holds the one contact of the long window; 800 is the antenna always busy.
    assert 601 <= settled(build_instance(tasks, [*passes, ("long", "GEO", "G", 0, 200_000)])) <= 808


def test_a_window_that_outages_cut_up_counts_once(few_rounds):
    tasks = [(f"T{n}", f"S{n % 3}", 40, 1 + n // 3) for n in range(15)]
    windows = [(f"W{n}", f"S{n}", "G", 0, 10_000) for n in range(3)]
    outages = [(None, "G", 110 * n, 110 * n + 10) for n in range(100)]
    assert settled(build_instance(tasks, windows, outages=outages)) == 3 * (5 + 4)


def test_tasks_that_fit_one_window_alone_count_whole(few_rounds):
    tasks = [(f"T{n}", "A", 700, 1 + n % 10) for n in range(100)] + [("small", "A", 100, 3)]
    windows = [(f"W{n}", "A", "G", 2000 * n, 2000 * n + (1000 if n == 50 else 600)) for n in range(100)]
    assert settled(build_instance(tasks, windows)) == 10 + 3


def test_antenna_time_goes_first_to_the_tasks_that_gain_most_by_it():
    tasks = [(f"T{n}", "fast" if n < 5 else "slow", 40, 1) for n in range(100)]
    windows = [("W1", "fast", "G", 0, 200, 4), ("W2", "slow", "G", 100, 300), ("W3", "slow", "H", 0, 150)]
    assert antenna_time_bound(index_instance(build_instance(tasks, windows))) == pytest.approx(5 + (450 - 50) / 40)


def test_open_time_counts_each_covered_millisecond_once():
    for seed in range(50):
        begin, length = np.random.default_rng(seed).integers([0, 0], [80, 20], (6, 2)).T
        covered = ((begin[:, None] <= np.arange(100)) & (np.arange(100) < (begin + length)[:, None])).any(axis=0)
        assert list(open_time(begin, begin + length, np.arange(101))) == [0, *np.cumsum(covered)]


@pytest.mark.parametrize(("tasks", "windows"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_next_to_nothing(few_rounds, tasks, windows):
    assert settled(build_instance([("T", None, 0)][:tasks], [("W", None, "G", 0, 9)][:windows])) == tasks * windows


def test_a_huge_priority_hides_no_small_gain():
    tasks = [("must", None, 10, 1e12), ("small", None, 40, 1), ("better", None, 40, 2)]
    bound = Bound(index_instance(build_instance(tasks, [("W", None, "G", 0, 50)])))
    while bound.rounds < 50:
        bound.tighten(1e12 + 1)
        assert not bound.converged
    assert bound.value == 1e12 + 2


def work_of_ten_rounds(days):
    rng = random.Random(0)
    tasks = [(f"T{n}", "A", rng.randint(10, 80), rng.randint(1, 9), 1000 * n / 10) for n in range(800 * days)]
    passes = [(f"W{n}", "A", "G", 1000 * n, 1000 * n + 300) for n in range(80 * days)]
    problem = index_instance(build_instance(tasks, passes))
    cells = cut_cells(problem)
    rounds = Rounds(problem, cells, first_duals(problem, cells))
    for number in range(10):
        rounds.explore(number, 0, lambda prices: rounds.buyers.demand(prices, bool))
    return rounds.buyers.work


def test_work_without_deadlines_grows_with_the_horizon_and_not_with_its_square():
    assert work_of_ten_rounds(days=16) < 5 * work_of_ten_rounds(days=4)
