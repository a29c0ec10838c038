"""The operators' rules as the search meets them, against a plain reading and brute force."""

import random

import numpy as np
import pytest
from cases import RULE_CASES
from instances import build_instance, tiny_instance
from reference import best_schedule, bookings_of, first_free_time

import skerry
from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode, evaluate
from skerry.core.indexing.building import index_instance
from skerry.core.model.overlaps import latest_so_far, meeting
from skerry.core.model.plan import NO_PAST, NO_PLAN, Past
from skerry.core.model.spans import usable_spans
from skerry.core.schedule.placement import schedule_of


def tiny_problem(seed):
    instance, parallel = tiny_instance(seed, rules=True), seed % 5 == 0
    past = Past(10_000 * (seed % 7), NO_PLAN) if seed % 3 == 0 else NO_PAST
    return instance, parallel, past, index_instance(instance, parallel, usable_spans(instance, parallel, past))


def test_spans_that_meet_are_found_whatever_their_order():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        ours, theirs = (
            (rng.integers(-1, 2, n), *np.sort(rng.integers(0, 9, (2, n)), 0)) for n in rng.integers(0, 9, 2)
        )
        expected = [
            (i, j)
            for i, (owner, start, end) in enumerate(zip(*ours, strict=True))
            for j, (other, since, until) in enumerate(zip(*theirs, strict=True))
            if owner == other and since <= end and start <= until
        ]
        assert sorted(zip(*meeting(ours, theirs), strict=True)) == expected, seed
        owner, times = np.sort(ours[0]), ours[2]
        latest = [times[: row + 1][owner[: row + 1] == owner[row]].max() for row in range(len(owner))]
        assert latest_so_far(owner, times).tolist() == latest, seed


def test_a_contact_alone_begins_where_the_rules_first_let_it():
    for seed in range(300):
        instance, parallel, past, _ = tiny_problem(seed)
        spans = usable_spans(instance, parallel, past)
        for window in range(len(instance.windows)):
            for load in (1, 10_000, 35_000):
                fits = (spans.window == window) & (spans.closes - spans.earliest >= np.maximum(load, spans.least))
                free = first_free_time(instance, window, load, bookings_of(instance), parallel, past.now)
                assert spans.earliest[fits][:1].tolist() == ([free[0]] if free else []), seed


def test_an_instance_without_rules_has_a_span_for_each_window():
    """Checkpoints hold permutations of them."""
    for seed in range(50):
        instance = tiny_instance(seed)
        assert usable_spans(instance).window.tolist() == list(range(len(instance.windows)))


def test_every_permutation_keeps_the_rules_and_one_reaches_the_optimum():
    for seed in range(300):
        instance, parallel, past, problem = tiny_problem(seed)
        tasks, tokens = len(instance.tasks), list(range(len(instance.tasks) + len(problem.opens)))
        for _ in range(2):
            random.Random(seed).shuffle(tokens)
            schedule = schedule_of(problem, decode(problem, np.array(tokens, np.int32)))
            assert violations(instance, schedule, parallel, past) == [], seed

        optimum, contacts, _ = best_schedule(instance, parallel, past.now)
        best = []
        for window, (start, end, carried) in sorted(contacts.items(), key=lambda contact: contact[1]):
            holds = (problem.window == window) & (problem.earliest <= start) & (end <= problem.closes)
            best += [tasks + holds.argmax(), *carried]
        rest = sorted(set(tokens) - set(best))
        permutation = [*(token for token in rest if token < tasks), *best, *(token for token in rest if token >= tasks)]
        assert evaluate(problem, np.array(permutation, np.int32)).value == pytest.approx(optimum), seed


def test_the_search_reaches_the_optimum_and_the_bound_holds():
    for seed in range(200):
        instance, parallel, past, _ = tiny_problem(seed)
        now = None if past is NO_PAST else past.now / 1000
        result = skerry.solve(instance, generations=40, islands=1, parallel_downlinks=parallel, now=now)
        optimum = best_schedule(instance, parallel, past.now)[0]
        assert result.value == pytest.approx(optimum), seed
        assert result.bound is not None and result.bound >= result.value, seed


@pytest.mark.parametrize("name", RULE_CASES)
def test_the_proved_optimum_of_each_rule_is_reached(name):
    instance, optimum = RULE_CASES[name]
    result = skerry.solve(instance, generations=10, islands=1)
    assert result.value == optimum <= result.bound


@pytest.mark.parametrize("algorithm", ["paper-gssa", "paper-ga"])
def test_the_papers_methods_keep_the_rules(algorithm):
    for seed in range(12):
        instance = tiny_instance(seed, rules=True)
        result = skerry.solve(instance, algorithm=algorithm, generations=3, islands=1, bound=False)
        assert result.value <= best_schedule(instance)[0] + 1e-9, seed
        assert result.summary["counts"]["booked"] == len(instance.bookings), seed


def test_the_spans_that_outages_cut_count_against_the_memory(monkeypatch):
    monkeypatch.setattr("skerry.core.limits.usable_memory", lambda: 1e9)
    windows = [(f"w{row}", f"S{row}", "G", 0, 10**6) for row in range(1_000)]
    instance = build_instance([("t", "S0", 1)], windows, outages=[(None, "G", 9 * n, 9 * n + 1) for n in range(2_000)])
    with pytest.raises(skerry.InputError, match=r"cut into 2,000,000 spans, would need about 1\.9 GB"):
        usable_spans(instance)
