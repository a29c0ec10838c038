"""Each part of the construction against a plain reference, and the whole against the greedy schedule."""

import itertools

import numpy as np
import pytest
from instances import build_instance, tiny_instance
from local_islands import LocalIslands
from numba import njit
from schedules import faults_of, fleet

from skerry.core.decode.decoder import encode, evaluate, greedy_permutation, lay_out
from skerry.core.indexing.building import index_instance
from skerry.core.schedule.patches import patched
from skerry.core.schedule.placement import empty_placement, value_of
from skerry.islands.construction import chains, logarithms, prices
from skerry.islands.construction.beliefs import Propagation
from skerry.islands.construction.homes import homes
from skerry.islands.construction.loading import loaded
from skerry.islands.construction.sections import Begin, Section
from skerry.islands.construction.tuning import STARTS
from skerry.islands.model.jobs import Site
from skerry.islands.search.work import Pace

weigh = njit(lambda nodes, setup: chains.weigh(nodes, len(nodes) - 1, setup))


@pytest.fixture(autouse=True)
def _with_beliefs(monkeypatch):
    """Dispatching alone would do for many a tiny instance."""
    monkeypatch.setattr("skerry.islands.construction.sections.STARTS", STARTS._replace(enough=np.inf))


def constructed(problem, seed=0):
    """Return the likely spans, loaded, with no other schedule to fall back on."""
    spans = len(problem.opens)
    progress = Begin(0, [Section(0, 0, spans, spans)], seed, 0, None)(Site(problem, bool, {}))
    patch, value = loaded(problem, np.concatenate([np.empty((0, 3), np.int64), *progress.contacts]))
    placement = patched(problem, empty_placement(problem), [patch])
    assert value_of(problem, placement) == pytest.approx(value)
    permutation = encode(problem, placement)
    assert (lay_out(problem, permutation).span_of == placement.span_of).all()
    return permutation


def test_powers_and_logarithms_are_within_a_hundredth():
    both = njit(lambda exponent: (logarithms.exp2(exponent), logarithms.log2(2.0**exponent)))
    for exponent in np.random.default_rng(0).uniform(-150, 150, 2000):
        power, logarithm = both(exponent)
        assert power == pytest.approx(2**exponent, rel=0.01)
        assert logarithm == pytest.approx(exponent, abs=0.01)


def every_sequence(nodes, setup):
    """Its weight, and for each of its windows the time given at the beginning and at the end."""
    for size in range(len(nodes) + 1):
        for sequence in itertools.combinations(range(len(nodes)), size):
            given, possible = {index: [0.0, 0.0] for index in sequence}, True
            for one, other in itertools.pairwise(sequence):
                overlap = max(0.0, nodes[one]["end"] + setup - nodes[other]["begin"])
                possible &= overlap < nodes[one]["spare"] + nodes[other]["spare"]
                for index, side in sorted([(one, 1), (other, 0)], key=lambda each: nodes[each[0]]["worth_per_ms"]):
                    given[index][side] = min(overlap, nodes[index]["spare"])
                    overlap -= given[index][side]
            worth = sum(nodes[index]["worth"] - nodes[index]["worth_per_ms"] * sum(given[index]) for index in sequence)
            yield possible * 2**worth, given


def test_the_chances_are_those_of_counting_every_sequence():
    for seed in range(60):
        rng, nodes, setup = np.random.default_rng(seed), np.zeros(9, chains.NODE), seed % 3 * 10.0
        windows, middle, length = nodes[1:], np.sort(rng.uniform(0, 400, 8)), rng.uniform(30, 200, 8)
        windows["begin"], windows["end"], windows["spare"] = middle - length / 2, middle + length / 2, 0.45 * length
        windows["worth_per_ms"] = rng.uniform(0.01, 0.06, 8)
        windows["worth"] = windows["worth_per_ms"] * length - 2
        expected, total = np.zeros((8, 3)), 0.0
        for weight, given in every_sequence(windows, setup):
            total += weight
            for index, times in given.items():
                expected[index] += weight * np.array([1, *times])
        weigh(nodes, setup)
        assert windows["chance"] == pytest.approx(expected[:, 0] / total, abs=0.02), seed
        assert windows["late"] == pytest.approx(expected[:, 1] / total, abs=1.5), seed
        assert windows["early"] == pytest.approx(expected[:, 2] / total, abs=1.5), seed


@pytest.mark.parametrize("worths", [(3000, 300), (300, 3000), (9000, 8000)])
def test_of_two_that_clash_the_better_wins_however_much_they_are_worth(worths):
    nodes = np.zeros(3, chains.NODE)
    nodes["end"][1:], nodes["worth"][1:] = 100, worths
    weigh(nodes, 0.0)
    assert nodes["chance"][1:] == pytest.approx([float(worth == max(worths)) for worth in worths], abs=1e-6)


def test_tasks_that_are_all_on_board_at_once_fill_every_contact():
    tasks = [(f"t{row}", "A", 10, 1 + row % 7) for row in range(900)]
    windows = [(f"w{row}", "A", "G", 100 * row, 100 * row + 50) for row in range(90)]
    problem = index_instance(build_instance(tasks, [*windows, ("long", "A", "G", 0, 9000), ("idle", "B", "G", 0, 50)]))
    assert lay_out(problem, constructed(problem)).carried.sum() == 5 * 90


def test_with_small_tasks_the_end_of_a_window_fills_a_gap():
    tasks = [(f"{name}{row}", name, 1, worth) for name, worth in (("A", 3), ("B", 2)) for row in range(150)]
    problem = index_instance(build_instance(tasks, [("a", "A", "G", 0, 100), ("b", "B", "G", 40, 140)], [("G", 1, 10)]))
    carried = LocalIslands(problem).run("constructing").run("cooling", 1).best.placement.carried
    assert carried[0] >= 88
    assert carried[1] >= 28


def test_a_price_settles_where_its_satellites_knapsack_cuts_off():
    priorities = np.geomspace(1, 10, 200)
    tasks = [(f"{name}{row}", name, 1, priority) for name in "AB" for row, priority in enumerate(priorities)]
    windows = [("a1", "A", "G", 0, 20), ("a2", "A", "G", 100, 130), ("b", "B", "G", 200, 350)]
    problem = index_instance(build_instance(tasks, windows))
    room = np.array([20.0, 30.0, 150.0])
    found = prices.first_prices(problem, room, priorities[100])
    for _ in range(200):
        prices.balance(problem, found, room)
    assert 2**found.logarithm * priorities[100] == pytest.approx(priorities[[150, 150, 50]], rel=0.05)


@pytest.mark.parametrize("parallel_downlinks", [False, True])
def test_any_instance_gets_a_feasible_schedule(parallel_downlinks):
    sending = 0
    for seed in range(300):
        instance = tiny_instance(seed, rules=seed % 2)
        problem = index_instance(instance, parallel_downlinks)
        if len(problem.opens):
            permutation = constructed(problem, seed)
            assert sorted(permutation) == list(range(len(problem.size) + len(problem.opens))), seed
            assert faults_of(instance, problem, permutation, parallel_downlinks) == [], seed
            sending += lay_out(problem, permutation).carried.any()
    assert sending > 200


@pytest.mark.parametrize("seed", range(3))
def test_a_crowded_fleet_starts_above_greedy_and_the_same_each_time(seed):
    problem = index_instance(fleet(6000, 2000, seed))
    permutation = constructed(problem)
    assert evaluate(problem, permutation).value > 1.02 * evaluate(problem, greedy_permutation(problem)).value
    assert (constructed(problem) == permutation).all()


@pytest.mark.parametrize(("most_stretches", "share"), [(64, 0.98), (2, 0.995)], ids=["long", "short"])
def test_sections_on_several_islands_are_nearly_as_good_as_the_whole_on_one(most_stretches, share, monkeypatch):
    monkeypatch.setattr("skerry.islands.construction.constructing.STARTS", STARTS._replace(fewest_spans=1))
    instance = fleet(6000, 2000)
    problem = index_instance(instance)
    limits = {"most_stretches": most_stretches, "most_regions": 8}
    whole, sections = (LocalIslands(problem, count, **limits).run("constructing").best for count in (1, 8))
    assert faults_of(instance, problem, sections.permutation) == []
    assert share * whole.value < sections.value != whole.value


def test_tasks_without_deadlines_are_at_home_all_over_the_horizon_and_never_before_their_release():
    tasks = [(f"t{row}", "A", 5, 1, row * 5, 10**6) for row in range(2000)]
    windows = [(f"w{row}", "A", "G", 20 * row, 20 * row + 5) for row in range(1000)]
    home = homes(index_instance(build_instance(tasks, windows)), salt=0)
    assert (20 * home >= 5 * np.arange(2000) - 1e-6).all()
    assert np.histogram(home, 4, (0, 1000))[0] == pytest.approx([500] * 4, rel=0.15)


@pytest.mark.parametrize(("seconds", "stops", "expected"), [(None, False, 100), (1e-9, False, 1), (None, True, 0)])
def test_it_hurries_when_time_is_short_and_stops_when_told(seconds, stops, expected):
    problem = index_instance(fleet())
    propagation = Propagation(problem, 0)
    first = prices.first_prices(problem, propagation.room, 1e-4)
    propagation.settle(first, 0.0, 1.0, Pace(None, seconds, lambda: stops))
    assert propagation._rounds == expected
