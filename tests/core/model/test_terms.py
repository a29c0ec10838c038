"""Costs, half-lives and bands, mixed with the older rules, against brute force."""

import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from instances import tiny_instance, with_terms
from local_islands import LocalIslands
from reference import best_schedule, cost_of, first_free_time, is_eligible, milliseconds, worth_in
from schedules import random_permutation

from skerry import solve
from skerry.core.arrays import read_only
from skerry.core.bound.exact import ExactSolver
from skerry.core.bound.pairs import list_pairs
from skerry.core.bound.relaxation import Bound
from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode, lay_out
from skerry.core.indexing.building import index_instance
from skerry.core.model.accounts import Terms
from skerry.core.model.contacts import contacts_of
from skerry.core.schedule.placement import schedule_of, tally, value_of


def cases(count):
    for seed in range(count):
        instance, terms = with_terms(tiny_instance(seed, rules=seed % 2), seed)
        yield seed, instance, terms, index_instance(instance, terms=terms)


def net_and_cost(instance, terms, problem, placement):
    """By the reference, of a schedule that the checker has passed."""
    schedule, loads = schedule_of(problem, placement), Counter()
    assert violations(instance, schedule, terms=terms) == []
    for window, length in zip(schedule.window.tolist(), schedule.end - schedule.start, strict=True):
        loads[window] += length
    value, cost = (
        sum(map(worth_in, [instance] * len(schedule), schedule.task, schedule.window)),
        cost_of(instance, loads),
    )
    assert tally(problem, placement)[:2] == pytest.approx((value, cost - cost_of(instance, {})))
    assert cost <= max(terms.budget, cost_of(instance, {})) + 1e-9
    return value - terms.cost_weight * cost, cost


def test_the_decoder_is_complete_and_any_permutation_decodes_to_a_sound_schedule():
    for seed, instance, terms, problem in cases(250):
        net, contacts, cost = best_schedule(instance, terms=terms)
        tokens, tasks = [], len(instance.tasks)
        for window, (start, end, sent) in sorted(contacts.items(), key=lambda contact: contact[1][:2]):
            (span,) = np.flatnonzero((problem.window == window) & (problem.earliest <= start) & (end <= problem.closes))
            tokens += [tasks + span, *sent]
        rest = [token for token in range(tasks + len(problem.opens)) if token not in tokens]
        best = decode(problem, np.array([*(t for t in rest if t < tasks), *tokens, *(t for t in rest if t >= tasks)]))
        assert net_and_cost(instance, terms, problem, best) == pytest.approx((net, cost)), seed

        permutation = random_permutation(problem, seed)
        assert net_and_cost(instance, terms, problem, decode(problem, permutation))[0] <= net + 1e-9, seed
        assert (
            value_of(problem, decode(problem, permutation)) >= value_of(problem, lay_out(problem, permutation)) - 1e-6
        )


def test_the_search_finds_the_best_net_at_its_least_cost():
    for seed, instance, terms, problem in cases(120):
        islands, best = LocalIslands(problem, seed=seed).run("constructing"), best_schedule(instance, terms=terms)[::2]
        children = (decode(problem, islands.breed(4).best.permutation) for _ in range(20))
        assert any(net_and_cost(instance, terms, problem, each) == pytest.approx(best) for each in children), seed


def test_the_relaxation_is_valid_and_mostly_close():
    close = []
    for seed, instance, terms, problem in cases(200):
        optimum = best_schedule(instance, terms=terms)[0] + terms.cost_weight * cost_of(instance, {})
        bound = Bound(problem)
        bound.count_antenna_time()
        while bound.rounds < 300 and not bound.converged:
            bound.tighten(optimum)
        assert bound.value >= optimum - 1e-9, seed
        close.append(bound.value <= 1.02 * optimum + 0.01)
    assert np.mean(close) > 0.5


def test_the_exact_solver_proves_the_best_net_and_its_least_cost():
    for seed, instance, terms, problem in cases(150):
        if not len((pairs := list_pairs(problem, 1000)).task):
            continue
        (net, _, cost), booked, found = best_schedule(instance, terms=terms), cost_of(instance, {}), []
        solver = ExactSolver(problem, pairs, Bound(problem).precision.unit, found.append)
        assert solver.solve("cuts")
        assert solver.bound - terms.cost_weight * booked == pytest.approx(net, abs=1e-7), seed
        assert solver.least_cost(solver.best) + booked == pytest.approx(cost, abs=1e-6), seed
        assert net_and_cost(instance, terms, problem, decode(problem, found[-1])) == pytest.approx((net, cost)), seed


def test_a_reported_bound_holds_beside_one_huge_priority():
    for seed, instance, terms, _ in cases(60):
        priority = np.append(10.0 ** (9 + seed % 6), instance.tasks.priority[1:])
        instance = replace(instance, tasks=replace(instance.tasks, priority=read_only(priority, np.float64)))
        optimum = best_schedule(instance, terms=Terms(terms.cost_weight))[0]
        result = solve(instance, generations=0, islands=1, cost_weight=terms.cost_weight)
        assert result.bound >= optimum - max(1e-6, 4 * math.ulp(optimum)), seed


def can_gain(instance, terms, schedule):
    """Whether a task that is left out fits an unused window, for money that is there and worth spending."""
    contacts = contacts_of(instance, schedule)
    held = dict(zip(contacts.window.tolist(), zip(contacts.start, contacts.end, strict=True), strict=True))
    for task in set(range(len(instance.tasks))) - set(schedule.task.tolist()):
        for window in set(range(len(instance.windows))) - held.keys():
            length = milliseconds(instance, task, window)
            if is_eligible(instance, task, window) and first_free_time(instance, window, length, held):
                money = cost_of(instance, {window: length}) - cost_of(instance, {})
                gain = worth_in(instance, task, window) - terms.cost_weight * money
                if not money or (gain > 1e-6 and contacts.cost.sum() + money < terms.budget - 1e-6):
                    return True
    return False


def test_the_checker_sees_money_left_unspent_and_a_budget_that_is_broken():
    seen = Counter()
    for seed, instance, terms, problem in cases(400):
        schedule = schedule_of(problem, decode(problem, random_permutation(problem, seed)))
        assert not can_gain(instance, terms, schedule), seed
        other = Terms(random.Random(seed).choice([0, 0.05]), random.Random(seed).choice([np.inf, 15]))
        faults, cost = violations(instance, schedule, terms=other), contacts_of(instance, schedule).cost.sum()
        is_over = cost > max(other.budget, cost_of(instance, {})) + 1e-9
        assert is_over == any("over the budget" in fault for fault in faults), seed
        if not is_over and can_gain(instance, other, schedule):
            assert "Not saturated" in faults[0], seed
            seen["loose"] += 1
        seen["over"] += is_over
    assert min(seen.values()) > 20
