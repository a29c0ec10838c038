"""Limits that no rule has. The decoder, the search, the bound and the exact solver know only the ledger."""

from itertools import product

import numpy as np
import pytest
from instances import build_instance
from local_islands import LocalIslands
from schedules import random_permutation

from skerry.core.bound.exact import ExactSolver
from skerry.core.bound.pairs import list_pairs
from skerry.core.bound.relaxation import Bound
from skerry.core.decode.decoder import decode
from skerry.core.indexing.building import index_instance
from skerry.core.indexing.terms import with_terms
from skerry.core.model.accounts import NO_TERMS
from skerry.core.model.plan import NO_PAST
from skerry.core.model.problem import ANTENNA
from skerry.core.model.spans import usable_spans
from skerry.core.rules.ledger import Limit, with_ledger
from skerry.core.schedule.placement import tally, value_of

WINDOWS = 6


def limited(seed, capacity, **draws):
    """Return a problem whose two antennas have a row each, and its best value by brute force.

    Each satellite has one task, and windows of 10 s that hold it and do not overlap.
    """
    rng = np.random.default_rng(seed)
    priorities = rng.integers(1, 20, 4)
    sender = rng.integers(4, size=WINDOWS)
    tasks = [(f"t{row}", f"S{row}", 10, priority) for row, priority in enumerate(priorities)]
    windows = [(f"w{row}", f"S{sender[row]}", "GH"[row % 2], 20 * row, 20 * row + 10) for row in range(WINDOWS)]
    instance = build_instance(tasks, windows)
    problem = with_terms(index_instance(instance), instance, usable_spans(instance), NO_PAST, NO_TERMS)
    antenna = problem.resource[ANTENNA].astype(np.int64)
    limit = Limit(np.array(capacity, float), antenna, antenna + 1, **draws)

    def value(used):
        left = limit.capacity - np.bincount(antenna[used], minlength=2) * (limit.per_contact + limit.per_ms * 10_000)
        if len(set(sender[used])) < used.sum():
            return -np.inf
        return priorities[sender[used]].sum() + sum(limit.price * short for short in left if short < 0)

    best = max(value(np.array(used)) for used in product([False, True], repeat=WINDOWS))
    return with_ledger(problem, np.zeros(0), [limit]), best


def searched(problem, seed):
    islands = LocalIslands(problem, 2, seed=seed, most_groups=2, most_regions=2)
    return islands.run("constructing").run("cooling", 1).breed(8).best


@pytest.mark.parametrize("draws", [{"per_contact": 1.0}, {"per_contact": 0.5, "per_ms": 5e-5}], ids=["count", "mixed"])
def test_an_upper_limit_that_satellites_share_is_kept_reached_and_bounded(draws):
    tighter = 0
    for seed in range(25):
        problem, best = limited(seed, [1, 1 + seed % 2], **draws)
        carried = decode(problem, random_permutation(problem, seed)).carried
        assert carried[::2].sum() <= 1 and carried[1::2].sum() <= 1 + seed % 2
        assert searched(problem, seed).value == best

        bound = Bound(problem)
        while bound.rounds < 100 and not bound.converged:
            bound.tighten(0.0)
        assert bound.value >= best
        tighter += bound.value == best < bound.precision.total

        solver = ExactSolver(problem, list_pairs(problem, 100), bound.precision.unit, lambda found: None)
        assert solver.solve("cuts") and solver.bound == best
    assert tighter > 5


def test_a_lower_limit_is_met_where_that_pays_and_is_otherwise_charged():
    charged = 0
    for seed in range(25):
        problem, best = limited(seed, [0, -2 - seed % 2], per_contact=-1.0, price=3.0)
        found = searched(problem, seed).placement
        assert value_of(problem, found) == best
        charged += tally(problem, found).charge > 0
        bound = Bound(problem)
        bound.tighten(0.0)
        assert bound.value >= tally(problem, found).worth
    assert 0 < charged < 25
