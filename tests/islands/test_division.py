import itertools
from dataclasses import replace

import numpy as np
import pytest
from instances import build_instance, tiny_instance, with_pieces_and_limits, with_terms
from local_islands import LocalIslands
from schedules import faults_of, fleet, random_permutation

import skerry
from skerry.core.decode.decoder import decode, encode, greedy_permutation, lay_out
from skerry.core.decode.merging import with_gains_of
from skerry.core.indexing.building import index_instance
from skerry.core.model.accounts import Terms
from skerry.core.model.problem import ANTENNA, NONE, options, rivals
from skerry.core.schedule.patches import patched
from skerry.core.schedule.placement import ledger_left, money_left, transfers, value_of
from skerry.islands.model.settings import SearchSettings, fitted, most_stretches
from skerry.islands.regions.division import Division
from skerry.islands.regions.groups import Groups
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.search.rng import seeded_rng
from skerry.islands.search.work import Pace


def greedy(problem):
    return decode(problem, greedy_permutation(problem))


def regions_of(problem, placement, division):
    return list(division.regions(problem, placement, range(sum(division.groups))))


def cooled(region, work):
    """Return the region's changes and its value, from a cooling that ends while it is still warm."""
    annealed = anneal(region.problem, region.placement, Cooling(0, 0.5, 0.05), work, seeded_rng(0), Pace(1, None, bool))
    return region.changes(annealed.placement), value_of(region.problem, annealed.placement)


def is_feasible(problem, placement):
    """The contacts must also be apart as they stand, since the next division begins from their times."""
    used = np.flatnonzero(placement.carried)
    used = used[np.lexsort((placement.end[used], placement.start[used]))]
    free_from = {}
    for span in used:
        until = max(placement.end[span], placement.start[span] + problem.least[span])
        if placement.start[span] < problem.earliest[span] or until > problem.closes[span]:
            return False
        for lane, resource in enumerate(problem.resource[:, span]):
            begin = placement.start[span] - problem.turnaround[span] * (lane == ANTENNA)
            if resource != NONE and begin < free_from.get((lane, resource), begin):
                return False
            free_from[lane, resource] = until
    within_limits = ledger_left(problem, placement).min(initial=0) > -1e-6 and money_left(problem, placement) > -1e-6
    laid_out = lay_out(problem, encode(problem, placement))
    return within_limits and np.array_equal(transfers(problem, placement), transfers(problem, laid_out))


@pytest.mark.parametrize("groups", [[1, 1], [1] * 12, [4], [2, 3, 3]])
@pytest.mark.parametrize("parallel_downlinks", [False, True])
def test_the_gains_of_regions_add_up(groups, parallel_downlinks):
    instance = fleet()
    problem = index_instance(instance, parallel_downlinks)
    placement = first = greedy(problem)
    for salt, turn in enumerate((0.0, 0.3, 0.99)):
        regions = regions_of(problem, placement, Division(groups, turn, salt))
        patches, values = zip(*(cooled(region, 100_000) for region in regions), strict=True)
        placement = patched(problem, placement, patches)
        assert value_of(problem, placement) == sum(values)
        assert is_feasible(problem, placement)
        assert faults_of(instance, problem, encode(problem, placement), parallel_downlinks) == []
    assert value_of(problem, placement) > value_of(problem, first)


def test_any_of_the_patches_fit_together_under_all_rules_and_with_shared_tasks():
    for seed in range(600):
        instance = tiny_instance(seed, rules=seed % 3)
        terms = Terms()
        if seed % 2:
            instance, terms = with_terms(instance, seed)
            instance = with_pieces_and_limits(instance, seed)
        problem = index_instance(instance, terms=terms)
        placement = decode(problem, random_permutation(problem, seed))
        rng = np.random.default_rng(seed)
        division = Division(rng.integers(1, 4, 1 + seed % 4).tolist(), rng.random(), seed, draws=3)
        patches = [cooled(region, 2000)[0] for region in regions_of(problem, placement, division)]
        for chosen in (patches, patches[1:], patches[:1]):
            assert is_feasible(problem, patched(problem, placement, chosen)), seed


def test_regions_share_the_money_and_the_limits_that_are_left():
    rules = dict.fromkeys(("costs", "pieces", "limits"), True)
    tables = skerry.generate("constellation", tasks=1500, windows=1500, **rules)
    for tasks in (tables["tasks"], tables["tasks"].drop_columns("deadline")):
        problem = index_instance(skerry.read_instance(**tables | {"tasks": tasks}), terms=Terms(budget=6000.0))
        placement = lay_out(problem, greedy_permutation(problem))  # It is empty, so every region wants all that it can.
        for salt in range(4):
            regions = regions_of(problem, placement, Division([2, 2, 3], salt / 4, salt, draws=2))
            placement = patched(problem, placement, [cooled(region, 300_000)[0] for region in regions])
            assert is_feasible(problem, placement)
        assert money_left(problem, placement) < 1000


def test_islands_beyond_a_few_for_each_stretch_take_copies():
    wide = SearchSettings("gssa", 0, 4, "ring", 1, 1, most_stretches=6, most_groups=32, most_regions=192)
    assert [wide.side_by_side(islands) for islands in (16, 24, 32, 64)] == [16, 24, 16, 22]
    assert replace(wide, most_stretches=90).side_by_side(64) == 64


def test_an_island_finds_its_own_region_as_if_it_had_made_them_all():
    problem = index_instance(fleet(4000, 2000))
    placement = greedy(problem)
    division = Division([3, 2], 0.4, 7, draws=2)
    for number, region in enumerate(regions_of(problem, placement, division)):
        (alone,) = division.regions(problem, placement, [number])
        for one, other in [(alone.spans, region.spans), (alone.tasks, region.tasks)]:
            assert one.tolist() == other.tolist()
        assert alone.problem.closes.tolist() == region.problem.closes.tolist()
        assert 0 < len(region.spans) < len(problem.opens) / 3


def test_a_region_as_a_problem_has_the_pairs_and_rivals_that_it_has_in_the_whole():
    compared = 0
    for seed, instance in enumerate([*(tiny_instance(seed, rules=seed % 3) for seed in range(301)), fleet(1500, 1024)]):
        whole = index_instance(instance, parallel_downlinks=seed % 5 == 0)
        placement = decode(whole, random_permutation(whole, seed))
        for region in regions_of(whole, placement, Division([1, 2] * (1 + len(whole.opens) // 400), 0.3, seed, 2)):
            part = region.problem
            spans = region.spans
            for row, task in enumerate(region.tasks):
                assert list(spans[options(part, row)]) == [each for each in options(whole, task) if each in spans]
                compared += 1
            for (row, span), lane in itertools.product(enumerate(spans), range(4)):
                assert set(spans[rivals(part, lane, row)]) == set(rivals(whole, lane, span)) & set(spans)
    assert compared > 500


def test_a_gap_goes_to_the_contact_that_can_grow_into_it():
    satellites = [f"S{number}" for number in range(40)]
    tasks = [(f"T{name}", name, 50) for name in satellites]
    windows = [(f"W{name}", name, "G", 80 * number, 80 * number + 80) for number, name in enumerate(satellites)]
    problem = index_instance(build_instance(tasks, windows))
    regions = regions_of(problem, greedy(problem), Division([4], 0.0, 0))
    assert sum(len(region.spans) > 0 for region in regions) == 4
    for region in regions:
        assert (region.problem.closes == problem.closes[region.spans]).all()


def test_groups_are_even_and_keep_most_neighbours_on_an_antenna_together():
    tables = skerry.generate("constellation", tasks=8000, windows=4000, satellites=200, antennas=12)
    problem = index_instance(skerry.read_instance(**tables))
    placement = greedy(problem)
    groups = Groups(problem, placement, np.arange(len(problem.opens), dtype=np.int32), 4, salt=0)
    used = np.flatnonzero(placement.carried)
    used = used[np.lexsort((placement.start[used], problem.resource[ANTENNA, used]))]
    group = groups.of_satellite[problem.satellite[used]]
    assert (group[1:] == group[:-1]).mean() > 0.55  # At random it would be a quarter.
    assert np.bincount(group) == pytest.approx([len(used) / 4] * 4, rel=0.2)


@pytest.mark.parametrize(
    ("kind", "counts", "is_thinned"),
    [("constellation", {"satellites": 150, "antennas": 30}, True), ("requests", {}, False)],
)
def test_idle_spans_are_sampled_only_where_the_tasks_have_plenty(kind, counts, is_thinned):
    problem = index_instance(
        skerry.read_instance(
            **skerry.generate(kind, tasks=1000, windows=6000 if kind == "requests" else 20_000, **counts)
        )
    )
    placement = greedy(problem)
    one, other = (regions_of(problem, placement, Division([1], 0.0, salt))[0] for salt in (0, 1))
    assert set(np.flatnonzero(placement.carried)) <= set(one.spans)
    assert (len(one.spans) < 0.8 * len(problem.opens)) == is_thinned
    assert (len(np.union1d(one.spans, other.spans)) > 1.1 * len(one.spans)) == is_thinned


def test_islands_keep_the_elite_and_only_one_that_has_lost_it_is_sent_all_of_it():
    problem = index_instance(fleet(4000, 2000))
    islands = LocalIslands(problem, 4, most_stretches=2, most_groups=2, most_regions=4)
    for _ in range(3):
        before = islands.state.elites[0]
        islands.run("cooling", 0.05)
    assert islands.sent_whole == [0, 1, 2, 3]
    for island, held in enumerate(islands.held):
        assert (held["elite", island][1].span_of == before.placement.span_of).all()
    islands.held[2].clear()
    assert islands.run("cooling", 0.05).sent_whole[4:] == [2]


def test_crossover_keeps_the_gains_of_both_parents():
    problem = index_instance(fleet(4000, 2000))
    start = greedy(problem)
    regions = Division([1] * 8, 0.0, 0).regions(problem, start, [0, 4])
    first, second = (patched(problem, start, [cooled(region, 200_000)[0]]) for region in regions)
    child = with_gains_of(problem, first, second)
    assert is_feasible(problem, child)
    assert value_of(problem, child) > max(value_of(problem, first), value_of(problem, second))


def test_a_child_is_feasible_and_no_worse_than_its_first_parent():
    gained = 0
    for seed in range(600):
        problem = index_instance(tiny_instance(seed, rules=seed % 3))
        first = lay_out(problem, random_permutation(problem, seed))
        child = with_gains_of(problem, first, decode(problem, random_permutation(problem, seed + 1)))
        assert is_feasible(problem, child), seed
        assert value_of(problem, child) >= value_of(problem, first) - 1e-9, seed
        gained += value_of(problem, child) > value_of(problem, first)
    assert gained > 200


@pytest.mark.parametrize(("life", "most"), [(1000, 6), (2000, 2), (10_000, 1)])
def test_stretches_are_no_shorter_than_the_tasks_lives_allow(life, most):
    tasks = [(f"t{row}", "A", 1, 1, release, release + life) for row, release in enumerate(range(0, 10_001 - life, 50))]
    windows = [(f"w{row}", "A", "G", 500 * row, 500 * row + 400) for row in range(20)]
    assert most_stretches(index_instance(build_instance(tasks, windows)), contacts=5) == pytest.approx(most, rel=0.1)


@pytest.mark.parametrize(("kind", "has_groups"), [("wide-fleet", True), ("requests", False)])
def test_a_wide_fleet_is_divided_by_satellites_too_and_requests_are_not(kind, has_groups):
    problem = index_instance(skerry.read_instance(**skerry.generate(kind, tasks=50_000)))
    settings = fitted(SearchSettings("gssa", 0, 4, "ring", 1, 1), problem, greedy(problem))
    for regions in range(1, min(settings.most_regions, 40) + 1):
        groups = settings.groups(regions)
        assert sum(groups) == regions
        assert len(groups) <= settings.most_stretches
        assert max(groups) <= settings.most_groups
    assert settings.most_regions >= 16
    assert (max(settings.groups(16)) > 1) == has_groups
