import math
import random

import numpy as np
import pytest
from reference import CASES, brute_force, build_instance, tiny_instance

from skerry.core.bound import relaxation as bound_module
from skerry.core.bound.cells import cut_cells
from skerry.core.bound.contacts import Market, book_contacts, desk_for
from skerry.core.bound.relaxation import Bound
from skerry.core.model.indexing import index_instance
from skerry.core.model.problem import ANTENNA, TRANSMITTER, candidates


def settled(instance, parallel_downlinks=False, incumbent=0.0):
    bound = Bound(index_instance(instance, parallel_downlinks))
    while not bound.converged:
        before = bound.value
        bound.tighten(incumbent)
        assert bound.value <= before
    return bound.value


@pytest.fixture
def few_rounds(monkeypatch):
    monkeypatch.setattr(bound_module, "ROUNDS", 100)
    monkeypatch.setattr(bound_module, "FRACTIONAL_ROUNDS", 40)
    monkeypatch.setattr(bound_module, "PATIENCE", 10_000)


@pytest.mark.parametrize("parallel_downlinks", [False, True])
def test_is_never_under_the_optimum_and_mostly_on_it(few_rounds, parallel_downlinks):
    exact = 0
    for seed in range(parallel_downlinks, 300, 2):
        instance = tiny_instance(seed)
        value, optimum = settled(instance, parallel_downlinks), brute_force(instance, parallel_downlinks)
        assert value >= optimum * (1 - 1e-14), seed
        exact += value <= optimum * 1.001
    assert exact >= 90


@pytest.mark.parametrize("name", CASES)
def test_is_close_on_the_cases(name):
    instance, optimum, _ = CASES[name]
    assert optimum <= settled(instance, incumbent=optimum) <= 1.1 * optimum


def plain_profit(problem, cells, market, window, whole):
    """The best of every span that starts and ends on a millisecond, with the best load for its length."""
    moments = np.arange(problem.opens[window], problem.closes[window])

    def paid_until(lane):
        first, last = cells.first[lane, window], cells.last[lane, window]
        if first == last:
            return np.zeros(len(moments) + 1)
        cell = first + np.maximum(np.searchsorted(cells.edge[first:last], moments, "right") - 1, 0)
        return np.append(0, np.cumsum(market.price[cell]))

    antenna, transmitter, setup = paid_until(ANTENNA), paid_until(TRANSMITTER), problem.setup[window]
    earned = np.zeros(len(moments) + 1)
    for task in candidates(problem, window):
        length = math.ceil(problem.size[task] * 1000 / problem.rate[window] - 1e-6)
        for piece in [length] if whole else [1] * length:
            earned[piece:] = np.maximum(earned[piece:], earned[:-piece] + market.margin[task] * piece / length)
    start, end = np.add(np.triu_indices(len(moments) + 1 - setup), setup)
    cost = antenna[end] - antenna[start - setup] + transmitter[end] - transmitter[start]
    return max(0, (earned[end - start] - cost).max())


@pytest.mark.parametrize("whole", [False, True])
def test_each_window_buys_the_best_contact_at_any_prices(whole):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        starts, lengths = rng.integers(-100, 100, 6) / 1000, rng.integers(15, 200, 6) / 1000
        tasks = [(f"T{n}", "AB"[n % 2], rng.integers(1, 60) / 1000) for n in range(14)]
        windows = [(f"W{n}", "AB"[n % 2], "GGGGH"[n % 5], starts[n], starts[n] + lengths[n]) for n in range(6)]
        problem = index_instance(build_instance(tasks, windows, [("G", 1, 0.007), ("H", 2, 0)]))
        cells = cut_cells(problem)
        price = rng.random(len(cells.edge)) * rng.integers(2, size=len(cells.edge)) * rng.choice([0.01, 0.1])
        for window in range(6):
            market = Market(rng.random(14), price, np.zeros(14), np.zeros_like(price))
            profit = book_contacts(problem, cells, market, desk_for(problem, cells), window, window + 1, whole * 10**6)
            assert profit == pytest.approx(plain_profit(problem, cells, market, window, whole), abs=1e-9)
            assert profit == pytest.approx(market.copies @ market.margin - market.booked @ price, abs=1e-9)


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


def test_does_not_depend_on_the_length_of_a_step(few_rounds, monkeypatch):
    usual = settled(crowded(worth=math.pi))
    monkeypatch.setattr(bound_module, "WORK_PER_STEP", 1_000)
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


@pytest.mark.parametrize(("tasks", "windows"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_next_to_nothing(few_rounds, tasks, windows):
    assert settled(build_instance([("T", None, 0)][:tasks], [("W", None, "G", 0, 9)][:windows])) == tasks * windows
