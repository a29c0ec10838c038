"""How an island keeps its members, trades them, saves them and gets them back."""

import numpy as np
import pytest
from local_islands import LocalIslands
from schedules import fleet

from skerry.core.decode.decoder import evaluate
from skerry.core.indexing.building import index_instance
from skerry.islands.breeding import senders_to
from skerry.islands.model.jobs import Site
from skerry.islands.model.members import NO_REFERENCE, Members, differences_from, members_of, permutation_of, restore


@pytest.fixture(scope="module")
def problem():
    return index_instance(fleet(300, 100))


def as_bytes(members):
    return [member.tobytes() for member in members]


def test_a_difference_gives_its_permutation_back_and_is_small_where_little_differs():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        reference = rng.permutation(seed).astype(np.int32)
        pieces = np.split(reference, np.sort(rng.integers(0, seed + 1, 3)))
        near, far = np.concatenate(pieces[::-1]), rng.permutation(reference)
        for origin in (reference, NO_REFERENCE):
            differences = differences_from(origin, [near, far])
            assert as_bytes(permutation_of(origin, each) for each in differences) == as_bytes([near, far])
        assert differences_from(reference, [near])[0].size <= 8


def test_a_population_stays_with_its_island_from_epoch_to_epoch(problem):
    islands = LocalIslands(problem).breed(4)
    first = islands.members()
    assert as_bytes(islands.breed(0).members()) == as_bytes(first)
    island = islands.breed(4).state.islands[0]
    assert (island.generations, len(islands.members())) == (8, 4)
    assert evaluate(problem, first[-1]).value <= island.mean <= island.best
    assert 0 < island.diversity < 1


def test_a_better_migrant_joins_once_and_comes_by_no_way_of_the_drivers():
    problem = index_instance(fleet())
    islands = LocalIslands(problem, 2).breed(2)
    emigrant = islands.members(1)[0]
    assert [each.accepted for each in islands.breed(0).outcome.migrations] == [1, 1]
    assert emigrant.tobytes() in as_bytes(islands.members(0))
    assert islands.outcome.bytes_between_islands > 0
    assert [each.accepted for each in islands.breed(0).outcome.migrations] == [0, 0]


def test_an_island_whose_members_are_gone_is_reported(problem):
    islands = LocalIslands(problem, 3).breed(1)
    islands.held[0].clear()
    assert islands.breed(1).outcome.lost == {0}
    assert islands.outcome.islands.keys() == {1, 2}


def test_a_population_that_is_saved_and_restored_elsewhere_breeds_on_the_same(problem):
    stayed, moved = (LocalIslands(problem).breed(5) for _ in range(2))
    bred_in = moved.state.islands[0].bred_in
    members = members_of(0, bred_in, Site(problem, bool, moved.held[0]))
    moved.held[0] = {}
    assert members_of(0, bred_in, Site(problem, bool, moved.held[0])) is None
    restore(
        0, bred_in, Members.from_bytes(members.reference, members.to_bytes()), 1, Site(problem, bool, moved.held[0])
    )
    assert as_bytes(moved.breed(5).members()) == as_bytes(stayed.breed(5).members())


def test_topologies():
    assert [senders_to(island, [0, 2, 5], "ring") for island in (0, 2, 5)] == [[5], [0], [2]]
    assert senders_to(2, [0, 2, 5], "full") == [0, 5]
    assert senders_to(2, [0, 2, 5], "none") == senders_to(0, [0], "ring") == []
