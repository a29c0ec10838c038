import numpy as np
import pytest
from instances import build_instance, tiny_instance
from local_islands import LocalIslands
from schedules import faults_of, fleet

from skerry.core.decode.decoder import encode, evaluate, lay_out
from skerry.core.indexing.building import index_instance
from skerry.core.schedule.placement import value_of
from skerry.islands.construction.dispatching import MOST_OPEN, Rule, dispatched, tuned_rule
from skerry.islands.search.work import Pace


def like_files():
    """A fleet whose files are all worth the same for their size, and whose antennas always see several satellites."""
    rng = np.random.default_rng(0)
    tasks = [(f"t{row}", f"S{row % 40}", 90, 1, row * 15 - 4_000, row * 15 + 6_000) for row in range(2_000)]
    passes = enumerate(rng.integers([0, 0, 0, 100], [40, 4, 28_000, 700], (2_000, 4)))
    windows = [(f"w{row}", f"S{one}", f"G{on}", at, at + lasts) for row, (one, on, at, lasts) in passes]
    return build_instance(tasks, windows, [(f"G{on}", 1, 1) for on in range(4)])


@pytest.mark.parametrize("parallel_downlinks", [False, True])
def test_any_rule_gives_a_feasible_schedule(parallel_downlinks):
    sending = 0
    for seed in range(300):
        instance = tiny_instance(seed, rules=seed % 2)
        problem = index_instance(instance, parallel_downlinks)
        placement = dispatched(problem, Rule(*np.random.default_rng(seed).normal(0, 2, 2)))
        permutation = encode(problem, placement)
        assert (lay_out(problem, permutation).span_of == placement.span_of).all(), seed
        assert faults_of(instance, problem, permutation, parallel_downlinks) == [], seed
        sending += placement.carried.any()
    assert sending > 250


def test_an_antenna_gets_round_to_every_window_of_a_crowd():
    rows = range(3 * MOST_OPEN)
    tasks, windows = [(f"t{n}", f"S{n}", 1) for n in rows], [(f"w{n}", f"S{n}", "G", 0, len(rows)) for n in rows]
    assert dispatched(index_instance(build_instance(tasks, windows)), Rule()).carried.all()


def test_a_rule_is_tuned_only_where_dispatching_suits(monkeypatch):
    problem, pace = index_instance(like_files()), Pace(None, None, bool)
    first, tuned = (value_of(problem, dispatched(problem, rule)) for rule in (Rule(), tuned_rule(problem, 0, pace)))
    assert tuned > first
    assert evaluate(problem, LocalIslands(problem).run("constructing").best.permutation).value >= first
    monkeypatch.delattr("skerry.islands.construction.constructing.tuned_rule")
    assert LocalIslands(index_instance(fleet())).run("constructing").best.value > 0
