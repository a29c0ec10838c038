import numpy as np
import pytest
from instances import tiny_instance, with_pieces_and_limits, with_terms

from skerry.core.decode.decoder import decode, greedy_permutation
from skerry.core.indexing.building import index_instance
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.search.rng import seeded_rng
from skerry.islands.search.work import Pace


def annealed(problem, seed):
    first = decode(problem, greedy_permutation(problem))
    return anneal(problem, first, Cooling(0.0, 1.0, 0.1), 20_000, seeded_rng(seed), Pace(1, None, bool)).placement


@pytest.mark.parametrize("has_terms", [False, True])
def test_a_basic_instance_gets_the_schedule_that_all_the_moves_would_give(has_terms):
    for seed in range(60):
        instance = tiny_instance(seed, rules=seed % 2)
        if has_terms:
            instance, terms = with_terms(instance, seed)
        problem = index_instance(instance, terms=terms) if has_terms else index_instance(instance)
        assert problem.is_basic
        for basic, full in zip(annealed(problem, seed), annealed(problem._replace(is_basic=False), seed), strict=True):
            np.testing.assert_array_equal(basic, full)


def test_pieces_limits_and_mid_pass_need_all_the_moves():
    for seed in range(30):
        problem = index_instance(with_pieces_and_limits(tiny_instance(seed), seed))
        assert not (problem.is_basic and (problem.has_pieces or len(problem.ledger)))
        assert not index_instance(tiny_instance(seed).under(mid_pass=True)).is_basic
