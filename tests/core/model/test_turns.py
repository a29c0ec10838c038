"""Tasks that are both released and due inside one window, where a contact may need any order, against brute force."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from bookable import ranks_of_all
from instances import Task, Window, build_instance
from local_islands import LocalIslands

import skerry
from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode, encode
from skerry.core.indexing.building import index_instance
from skerry.core.model.accounts import NO_TERMS
from skerry.core.model.instance import _take
from skerry.core.schedule.placement import schedule_of, tally, value_of
from skerry.islands.model.elites import Elite

SEEDS = range(60)


@cache
def case(seed):
    """Return an instance whose windows its tasks fill, the fewest mandatory tasks missed, and the best net then."""
    rng = random.Random(seed)
    windows = [Window("W0", "A", "G", 0, 90), Window("W1", "B", "G", 70, 110)]
    tasks = [Task("other", "B", 30, 2)]
    for number in range(5):
        size = 10 * rng.randint(1, 3)
        release = 10 * rng.randint(0, 5)
        life = (release, release + size + 10 * rng.randint(0, 2)) if rng.random() < 0.4 else ()
        tasks.append(Task(f"T{number}", "A", size, rng.randint(1, 9), *life))
    instance = build_instance(tasks, windows).under(mid_pass=True)
    mandatory = np.array([rng.random() < 0.3 for _ in tasks])
    instance = replace(instance, tasks=_take(replace(instance.tasks, mandatory=mandatory), np.arange(len(tasks))))
    ranks = ranks_of_all(instance, NO_TERMS)
    return instance, min(ranks)[0], ranks[min(ranks)]


def test_the_search_finds_the_order_that_is_needed_and_nothing_loses_it():
    shifted = 0
    for seed in SEEDS:
        instance, missed, net = case(seed)
        problem = index_instance(instance)
        islands = LocalIslands(problem, seed=seed).run("constructing")
        for _ in range(30):
            best = decode(problem, islands.breed(4).best.permutation)
            reached = tally(problem, best).missed, tally(problem, best).worth
            if reached == (missed, net):
                break
        assert reached == (missed, net), seed
        assert violations(instance, schedule_of(problem, best)) == []
        restored = Elite.restored(problem, Elite.of(problem, best).stored()).placement
        assert value_of(problem, decode(problem, encode(problem, restored))) == value_of(problem, best)
        shifted += best.shifts.any()
    assert shifted > 10


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_a_solve_proves_the_best_and_a_replan_keeps_it(seed):
    instance, _, net = case(seed)
    result = skerry.solve(instance, mid_pass=True, islands=1, time_limit=20)
    assert (result.net, result.stopped_by) == (net, "optimal")
    assert skerry.solve(instance, start_from=result, generations=0, islands=1, bound=False).net == net
