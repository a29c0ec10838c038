"""All the rules at once, against brute force."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from instances import build_instance, in_other_units, tiny_instance, with_pieces_and_limits, with_terms
from local_islands import LocalIslands
from reference import best_schedule, cost_of, first_free_time, keeps_limits, milliseconds, ways_to_send, worth_in
from schedules import random_permutation

from skerry.core.bound.exact import ExactSolver
from skerry.core.bound.pairs import list_pairs
from skerry.core.bound.relaxation import Bound
from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode, encode, individual_of, lay_out
from skerry.core.indexing.building import index_instance
from skerry.core.model.accounts import NO_TERMS
from skerry.core.model.contacts import contacts_of
from skerry.core.model.instance import NO_LIMITS, Limits
from skerry.core.schedule.placement import schedule_of, tally, value_of


@cache
def case(seed):
    instance, terms = tiny_instance(seed, rules=seed % 2), NO_TERMS
    if seed % 3:
        instance, terms = with_terms(instance, seed)
    instance = with_pieces_and_limits(instance, seed)
    return instance, terms, index_instance(instance, terms=terms), best_schedule(instance, terms=terms)[0]


def pieces_of(schedule):
    sent = defaultdict(dict)
    for task, window, size in zip(schedule.task.tolist(), schedule.window.tolist(), schedule.size, strict=True):
        assert window not in sent[task]
        sent[task][window] = size
    return sent


def net_of(instance, terms, problem, placement):
    """By the reference, which holds it to the rules of pieces and limits; the checker has the rest."""
    schedule, loads, value = schedule_of(problem, placement), Counter(), 0.0
    assert violations(instance, schedule, terms=terms) == []
    sent = pieces_of(schedule)
    assert keeps_limits(instance, sent)
    for task, way in sent.items():
        assert sum(way.values()) == pytest.approx(instance.tasks.size[task])
        assert len(way) == 1 or min(way.values()) >= instance.tasks.min_piece[task] - 1e-6
        loads.update({window: milliseconds(instance, task, window, size) for window, size in way.items()})
        value += min(worth_in(instance, task, window) for window in way)
    assert tally(problem, placement).worth == pytest.approx(value)
    return value - terms.cost_weight * cost_of(instance, loads)


def test_any_permutation_decodes_to_a_sound_schedule_that_encoding_keeps():
    for seed in range(400):
        instance, terms, problem, _ = case(seed)
        placement = decode(problem, random_permutation(problem, seed))
        net_of(instance, terms, problem, placement)
        assert individual_of(problem, decode(problem, encode(problem, placement))).value >= value_of(problem, placement)


def test_the_search_is_as_good_as_brute_force():
    split = 0
    for seed in range(150):
        instance, terms, problem, best = case(seed)
        islands = LocalIslands(problem, seed=seed).run("constructing")
        children = (decode(problem, islands.breed(4).best.permutation) for _ in range(10))
        found = next((each for each in children if net_of(instance, terms, problem, each) >= best - 1e-6), None)
        assert found, seed
        split += tally(problem, found).splits > 0
    assert split > 5


def test_the_relaxation_is_valid():
    for seed in range(400):
        instance, terms, problem, best = case(seed)
        bound = Bound(problem)
        bound.count_antenna_time()
        while bound.rounds < 100 and not bound.converged:
            bound.tighten(0.0)
        assert bound.value - terms.cost_weight * cost_of(instance, {}) >= best - 1e-9, seed


def test_the_exact_solver_finds_as_much_and_its_bound_is_valid():
    proved = []
    for seed in range(5, 140):  # about one proof in fifty takes many seconds, and these have none such
        instance, terms, problem, best = case(seed)
        if len((pairs := list_pairs(problem, 1000)).task):
            found = []
            solver = ExactSolver(problem, pairs, Bound(problem).precision.unit, found.append)
            assert solver.solve("cuts")
            booked = terms.cost_weight * cost_of(instance, {})
            net = net_of(instance, terms, problem, decode(problem, found[-1])) if found else -booked
            bound = solver.bound - booked
            assert bound + 1e-6 >= net >= best - 1e-6, seed
            proved.append(bound < net + 1e-3)
    assert np.mean(proved) > 0.9


def test_the_checker_sees_a_broken_limit_and_a_limit_that_is_lifted():
    seen = Counter()
    for seed in range(0, 900, 3):
        instance, _, problem, _ = case(seed)
        free = replace(instance, limits=NO_LIMITS)
        careless = schedule_of(other := index_instance(free), decode(other, random_permutation(other, seed)))
        is_over = not keeps_limits(instance, pieces_of(careless))
        assert is_over == any("max_transmit" in each or "storage" in each for each in violations(instance, careless))

        careful = schedule_of(problem, decode(problem, random_permutation(problem, seed)))
        assert not can_add(instance, careful), seed
        if is_loose := can_add(free, careful):
            assert "Not saturated" in violations(free, careful)[0], seed
        seen.update(over=is_over, loose=is_loose)
    assert min(seen.values()) > 20


def test_a_task_moves_to_an_earlier_window_with_the_time_that_it_frees():
    """The limit is used up, so the first window has no room for any task but the one that is sent."""
    windows = [("early", "A", "G", 0, 50), ("late", "A", "G", 100, 150)]
    limits = Limits(np.zeros(1, np.int32), np.full(1, 30_000.0), np.full(1, 200_000), np.full(1, np.inf))
    instance = replace(build_instance([("sent", "A", 30, 2), ("other", "A", 10, 1)], windows), limits=limits)
    problem = index_instance(instance)
    late = np.array([1, 3, 0, 2], np.int32)
    (fault,) = violations(instance, schedule_of(problem, lay_out(problem, late)))
    assert "'sent', which is sent in the later window" in fault
    assert schedule_of(problem, decode(problem, late)).window.tolist() == [0]


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_the_unit_of_size_changes_neither_the_rules_nor_the_bound(scale):
    for seed in range(60):
        instance, terms, _, best = case(seed)
        instance = in_other_units(instance, scale)
        problem = index_instance(instance, terms=terms)
        found = decode(problem, LocalIslands(problem, seed=seed).run("constructing").breed(2).best.permutation)
        assert violations(instance, schedule_of(problem, found), terms=terms) == [], seed
        bound = Bound(problem)
        while bound.rounds < 60 and not bound.converged:
            bound.tighten(0.0)
        assert bound.value - terms.cost_weight * cost_of(instance, {}) >= best - 1e-9, seed


def can_add(instance, schedule):
    """Whether a task that is left out fits an unused window whole."""
    contacts, sent = contacts_of(instance, schedule), pieces_of(schedule)
    held = dict(zip(contacts.window.tolist(), zip(contacts.start, contacts.end, strict=True), strict=True))
    return any(
        first_free_time(instance, window, milliseconds(instance, task, window), held)
        and ways_to_send(instance, task, [window])
        and keeps_limits(instance, sent | {task: {window: instance.tasks.size[task]}})
        for task in set(range(len(instance.tasks))) - sent.keys()
        for window in set(range(len(instance.windows))) - held.keys()
    )
