"""The draft's incremental bookkeeping, against working it all out afresh."""

import itertools

import numpy as np
import pytest
from instances import build_instance, tiny_instance, with_pieces_and_limits, with_terms
from reference import milliseconds
from schedules import fleet, random_permutation

from skerry.core.decode.decoder import decode, encode, greedy_permutation, lay_out
from skerry.core.indexing.building import index_instance
from skerry.core.schedule.placement import ledger_left, money_left, transfers
from skerry.islands.search.drafting import LONGEST_CHAIN, draft_of, placement_of
from skerry.islands.search.rng import seeded_rng
from skerry.islands.search.scanning import scan
from skerry.islands.search.scratch import SCRATCH
from skerry.islands.search.sequencing import _extend, share_cells
from skerry.islands.search.tuning import LISTS


def heated(problem, seed):
    """It is hot enough that every kind of move is made, and cool enough that many are taken back."""
    draft, numbering = draft_of(problem, decode(problem, random_permutation(problem, seed)))
    scratch = np.zeros(1, SCRATCH)[0]
    scratch["rng"], scratch["room_weight"], scratch["size"] = seeded_rng(seed), 0.8, problem.size.mean() + 1
    scratch["temperature"], scratch["price"], scratch["pooling"] = 0.3, 1 / scratch["size"], 1.0
    scratch["cutoff"] = scratch["price"]
    listed = draft.guide.notes["leads_to"] > draft.guide.notes["candidates_from"]
    scan(draft, scratch, np.flatnonzero(listed).astype(np.int32), 10)
    return draft, numbering


def heated_drafts():
    tiny = (tiny_instance(seed, rules=seed % 2) for seed in range(400))
    for seed, instance in enumerate([*tiny, fleet(seed=1), fleet(seed=2), fleet(kind="mixed-orbits")]):
        problem = index_instance(instance)
        draft, numbering = heated(problem, seed)
        yield instance, problem, draft, numbering, placement_of(draft, numbering)


def test_a_draft_stays_feasible_and_true_to_its_tasks():
    for instance, problem, draft, numbering, placement in heated_drafts():
        tasks, contacts = draft.tasks, draft.contacts
        assert (contacts["is_open"] == (contacts["count"] > 0)).all()
        assert not draft.guide.notes["is_pending"].any()
        for contact, row in zip(contacts, problem.window, strict=True):
            members, task = [], contact["weakest"]
            while task >= 0:
                members.append(task)
                task = tasks["denser"][task]
            assert sorted(members) == list(np.flatnonzero(tasks["holder"] == contact["span"]))
            assert (np.diff(tasks["density"][members]) >= 0).all()
            assert contact["load"] == sum(
                milliseconds(instance, task, row) for task in numbering.tasks[np.isin(numbering.row, members)]
            )
        assert placement.carried.sum() == (tasks["holder"] >= 0).sum()
        assert (lay_out(problem, encode(problem, placement)).span_of == placement.span_of).all()


def test_a_drafts_accounts_are_those_of_its_schedule_under_all_rules():
    drawn = 0
    for seed in range(300):
        instance, terms = with_terms(tiny_instance(seed, rules=seed % 2), seed)
        problem = index_instance(with_pieces_and_limits(instance, seed), terms=terms)
        draft, numbering = heated(problem, seed)
        placement = placement_of(draft, numbering)
        assert draft.left == pytest.approx(ledger_left(problem, placement), abs=1e-6), seed
        assert draft.move["money_left"] - draft.move["cost"] == pytest.approx(money_left(problem, placement)), seed
        assert draft.move["breaches"] == 0
        laid_out = lay_out(problem, encode(problem, placement))
        assert np.array_equal(transfers(problem, laid_out), transfers(problem, placement)), seed
        assert len(transfers(problem, placement)) == (draft.tasks["holder"] >= 0).sum(), seed
        drawn += (draft.left < problem.ledger["capacity"]).any()
    assert drawn > 100


def test_heads_tails_and_gaps_are_those_of_a_fresh_draft():
    compared = 0
    for _, problem, draft, _, placement in heated_drafts():
        used, (fresh, _) = draft.contacts["is_open"], draft_of(problem, placement)
        limits = problem.earliest, problem.closes
        uncut = all(
            (each.contacts[end] == limit).all()
            for each in (draft, fresh)
            for end, limit in zip(("earliest", "closes"), limits, strict=True)
        )
        if uncut and (draft.contacts["load"][used] > 0).all():  # contacts of no length may swap places
            compared += 1
            for field in ("head", "tail", "free_after", "before", "after"):
                assert (fresh.contacts[field][used] == draft.contacts[field][used]).all(), field
    assert compared > 300


def test_a_draft_of_huge_contacts_holds_a_few_of_their_tasks_and_loses_none():
    rng = np.random.default_rng(0)
    tasks = [(f"t{row}", "A", size, priority) for row, (size, priority) in enumerate(rng.integers(1, 99, (60_000, 2)))]
    problem = index_instance(
        build_instance(tasks, [(f"w{n}", "A", "G", n * 10**6, n * 10**6 + 400_000) for n in range(4)])
    )
    placement = decode(problem, greedy_permutation(problem))
    draft, numbering = draft_of(problem, placement)
    assert len(draft.tasks) < 4 * 2.5 * LISTS.tasks_per_contact
    assert (draft.contacts["load"] == placement.end - placement.start).all()
    again = placement_of(draft, numbering)
    assert (again.span_of == placement.span_of).all()


def test_tasks_that_are_alike_move_in_groups_whose_lengths_are_exact():
    tasks = [(f"t{row}", "A", 1 + row // 20 / 7, 1 + row // 20 % 3) for row in range(400)]
    instance = build_instance(tasks, [(f"w{row}", "A", "G", 80 * row, 80 * row + 100, 0.7 + row) for row in range(3)])
    problem = index_instance(instance)
    placement = decode(problem, greedy_permutation(problem))
    draft, numbering = draft_of(problem, placement, most_copies=6)
    assert len(draft.tasks) < 100
    assert (draft.contacts["load"] == placement.end - placement.start).all()
    again = placement_of(draft, numbering)
    assert (again.span_of == placement.span_of).all()


def test_without_deadlines_a_task_lists_only_the_windows_near_its_own():
    tasks = [(f"t{row}", "A", 5, 1) for row in range(1000)]
    problem = index_instance(
        build_instance(tasks, [(f"w{row}", "A", "G", 10 * row, 10 * row + 5) for row in range(900)])
    )
    draft, _ = draft_of(problem, decode(problem, greedy_permutation(problem)))
    assert len(draft.guide.option) == 1000 * LISTS.spans_per_task
    for task in draft.tasks[draft.tasks["holder"] >= 0]:
        assert task["holder"] in draft.guide.option[task["options_from"] : task["options_to"]]


def test_cells_are_shared_as_well_as_by_trying_every_way(monkeypatch):
    monkeypatch.setitem(share_cells.py_func.__globals__, "_extend", _extend.py_func)
    for seed in range(40):
        rng, scratch, stages, cells = np.random.default_rng(seed), np.zeros(1, SCRATCH).view(np.recarray)[0], 3, 7
        choices = []
        for stage in range(stages):
            first, last = np.sort(rng.choice(cells + 1, 2, replace=False))
            scratch.first_cell[stage], scratch.last_cell[stage] = first, last
            scratch.curve[stage, : cells + 1] = [-np.inf, *np.cumsum(rng.integers(0, 5, cells)) - 2]
            choices.append([None, *itertools.combinations(range(first, last + 1), 2)])

        def worth(plan, curve=scratch.curve):
            spans = [span for span in plan if span]
            if any(one[1] > other[0] for one, other in itertools.pairwise(spans)):
                return -np.inf
            return sum(curve[stage, span[1] - span[0]] for stage, span in enumerate(plan) if span)

        share_cells.py_func(scratch, stages, cells)
        spans = zip(scratch.first_cell, scratch.last_cell, strict=True)
        plan = [span if scratch.chosen[stage] else None for stage, span in zip(range(stages), spans, strict=False)]
        assert worth(plan) == max(map(worth, itertools.product(*choices)))


def test_a_long_chain_is_cut_without_moving_or_spoiling_a_contact():
    tasks = [(f"t{row}", f"S{row}", 10, 1) for row in range(100)]
    problem = index_instance(build_instance(tasks, [(f"w{row}", f"S{row}", "G", 0, 1000) for row in range(100)]))
    placement = decode(problem, greedy_permutation(problem))
    contacts = draft_of(problem, placement)[0].contacts
    assert (contacts["head"] == placement.start).all()
    assert (contacts["head"] + contacts["load"] <= contacts["tail"]).all()
    assert np.diff(np.flatnonzero(contacts["head"] == contacts["earliest"]), append=100).max() <= LONGEST_CHAIN + 1
