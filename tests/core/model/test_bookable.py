"""Steps, requirements and tasks sent mid-pass, mixed with the older rules, against brute force."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from bookable import bill, bookable_instance, excess, ranks_of_all
from instances import with_pieces_and_limits
from local_islands import LocalIslands
from reference import bookings_of, worth_in
from schedules import random_permutation

import skerry
from skerry.core.bound.exact import ExactSolver
from skerry.core.bound.pairs import pairs_for_exact_model
from skerry.core.bound.relaxation import Bound
from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode, encode, greedy_permutation, lay_out
from skerry.core.indexing.building import index_instance
from skerry.core.model.accounts import Terms
from skerry.core.schedule.patches import patched
from skerry.core.schedule.placement import schedule_of, tally, value_of
from skerry.islands.model.elites import Elite
from skerry.islands.regions.division import Division
from skerry.islands.search.annealing import Cooling, anneal
from skerry.islands.search.rng import seeded_rng
from skerry.islands.search.work import Pace, scan_work

SEEDS = range(150)


@cache
def case(seed):
    instance, terms = bookable_instance(seed)
    return instance, terms, index_instance(instance, terms=terms), ranks_of_all(instance, terms)


def rank_of(instance, terms, problem, placement):
    """Return what a schedule misses and its net, by the reference. The checker must find no fault."""
    schedule = schedule_of(problem, placement)
    assert violations(instance, schedule, terms=terms) == []
    contacts = {w: (start, end) for w, start, end in zip(*schedule.contacts, strict=True)} | bookings_of(instance)
    missed = int(instance.tasks.mandatory.sum() - instance.tasks.mandatory[np.unique(schedule.task)].sum())
    worth = sum(worth_in(instance, *pair) for pair in zip(schedule.task, schedule.window, strict=True))
    return (missed, excess(instance, contacts)), worth - terms.cost_weight * bill(instance, contacts)


def best_net(instance, terms, ranks, shortfall):
    """Return the best net of the schedules that meet as much, as the search counts it: without the bookings."""
    best = max(net for missing, net in ranks.items() if missing <= shortfall)
    return best + terms.cost_weight * bill(instance, bookings_of(instance))


def test_any_permutation_decodes_to_a_sound_schedule_that_encoding_keeps():
    for seed in SEEDS:
        instance, terms, problem, ranks = case(seed)
        placement = decode(problem, random_permutation(problem, seed))
        shortfall, net = rank_of(instance, terms, problem, placement)
        assert net <= max(best for missing, best in ranks.items() if missing <= shortfall) + 1e-9, seed
        assert value_of(problem, decode(problem, encode(problem, placement))) >= value_of(problem, placement), seed


def test_the_search_alone_meets_what_can_be_met_and_nearly_always_nets_most():
    short = []
    for seed in SEEDS:
        instance, terms, problem, ranks = case(seed)
        islands = LocalIslands(problem, seed=seed).run("constructing")
        for _ in range(10):
            shortfall, net = rank_of(instance, terms, problem, decode(problem, islands.breed(4).best.permutation))
            if is_best := shortfall == min(ranks) and net >= ranks[shortfall] - 1e-6:
                break
        assert shortfall == min(ranks) or any(min(ranks)), seed
        short += [seed] * (not is_best)
    assert len(short) <= len(SEEDS) / 50, short


def test_the_relaxation_holds_for_all_that_meet_as_much():
    tighter = 0
    for seed in SEEDS:
        instance, terms, problem, ranks = case(seed)
        placement = decode(problem, greedy_permutation(problem))
        bound = Bound(problem)
        bound.require(tally(problem, placement).shortfall)
        while not bound.converged and bound.rounds < 80:
            bound.tighten(-np.inf)
        shortfall, _ = rank_of(instance, terms, problem, placement)
        assert bound.value >= best_net(instance, terms, ranks, shortfall) - 1e-9, seed
        tighter += bound.value < best_net(instance, terms, ranks, max(ranks)) - 1e-6
    assert tighter > 5


def test_the_exact_solver_finds_and_proves_the_best():
    for seed in SEEDS:
        instance, terms, problem, ranks = case(seed)
        if (pairs := pairs_for_exact_model(problem)) is None:
            continue
        offers = [greedy_permutation(problem)]
        solver = ExactSolver(problem, pairs, Bound(problem).precision.unit, offers.append)
        if problem.money.stake:
            solver.require(solver.least_shortfall())
        assert solver.solve("cuts", -1e6 * bool(problem.money.stake))
        assert solver.bound == pytest.approx(best_net(instance, terms, ranks, min(ranks)), abs=1e-6), seed
        shortfall, net = rank_of(instance, terms, problem, decode(problem, offers[-1]))
        assert (shortfall, net) == (min(ranks), pytest.approx(ranks[min(ranks)], abs=1e-6)), seed


def test_pieces_keep_the_new_rules_too():
    split = 0
    for seed in range(100):
        instance, terms = bookable_instance(seed)
        instance = with_pieces_and_limits(instance, seed)
        problem = index_instance(instance, terms=terms)
        placement = decode(problem, LocalIslands(problem, seed=seed).run("constructing").breed(3).best.permutation)
        assert violations(instance, schedule_of(problem, placement), terms=terms) == [], seed
        split += tally(problem, placement).splits > 0
    assert split > 3


@pytest.mark.parametrize("parallel", [False, True])
def test_regions_that_are_cooled_apart_fit_together_and_miss_no_more(parallel):
    rules = dict.fromkeys(["costs", "half_lives", "pieces", "steps", "gaps", "mandatory", "urgent"], True)
    tables = skerry.generate("constellation", tasks=1500, windows=700, antennas=4, satellites=20, **rules)
    instance = replace(skerry.read_instance(**tables), mid_pass=True)
    terms = Terms(0.2)
    problem = index_instance(instance, parallel, terms=terms)
    placement = decode(problem, greedy_permutation(problem))
    first = value_of(problem, placement)
    for salt in range(6):
        patches = []
        for region in Division([2, 2, 1], salt / 7, salt).regions(problem, placement, range(5)):
            work = scan_work(region.problem)
            cooled = anneal(
                region.problem, region.placement, Cooling(0, 1, 0.1), work, seeded_rng(salt), Pace(30, None, bool)
            )
            patches.append(region.changes(cooled.placement))
        before = tally(problem, placement).shortfall
        placement = patched(problem, placement, patches)
        assert tally(problem, placement).shortfall <= before
        assert value_of(problem, lay_out(problem, encode(problem, placement))) >= value_of(problem, placement) - 1e-6
        restored = Elite.restored(problem, Elite.of(problem, placement).stored())
        assert value_of(problem, restored.placement) == value_of(problem, placement)
    assert tally(problem, placement).shortfall == (0, 0)
    assert value_of(problem, placement) > first
    final = decode(problem, encode(problem, placement))
    assert violations(instance, schedule_of(problem, final), parallel, terms=terms) == []
