"""The draft's incremental bookkeeping, against working it all out afresh."""

import itertools

import numpy as np
from reference import build_instance, milliseconds, tiny_instance
from schedules import fleet, random_permutation

from skerry.core.decode.decoder import decode, encode, greedy_permutation, lay_out
from skerry.core.model.indexing import index_instance
from skerry.islands.rng import seeded_rng
from skerry.islands.search.drafting import LONGEST_CHAIN, draft_of, placement_of
from skerry.islands.search.scratch import SCRATCH
from skerry.islands.search.sequencing import _extend, share_cells
from skerry.islands.search.sweeping import sweep


def heated_drafts():
    """Hot enough that every kind of move is made, and cool enough that many are taken back."""
    for seed, instance in enumerate([*map(tiny_instance, range(200)), fleet(seed=1), fleet(seed=2)]):
        problem = index_instance(instance)
        draft = draft_of(problem, decode(problem, random_permutation(problem, seed)))
        scratch = np.zeros(1, SCRATCH)[0]
        scratch["rng"], scratch["credit"], scratch["size"] = seeded_rng(seed), 0.8, problem.size.mean() + 1
        scratch["temperature"], scratch["price"] = 0.3, 1 / scratch["size"]
        scratch["pooling"] = 1.0
        sweep(problem, draft, scratch, np.flatnonzero(np.diff(problem.candidate_offset)).astype(np.int32), 10)
        yield instance, problem, draft


def test_a_draft_stays_feasible_and_true_to_its_tasks():
    for instance, problem, draft in heated_drafts():
        tasks, contacts = draft.tasks, draft.contacts
        assert (contacts["linked"] == (contacts["count"] > 0)).all()
        assert not contacts["pending"].any()
        for contact in contacts:
            members, task = [], contact["weakest"]
            while task >= 0:
                members.append(task)
                task = tasks["denser"][task]
            assert sorted(members) == list(np.flatnonzero(tasks["holder"] == contact["window"]))
            assert (np.diff(tasks["density"][members]) >= 0).all()
            assert contact["load"] == sum(milliseconds(instance, task, contact["window"]) for task in members)
        assert (lay_out(problem, encode(problem, placement_of(draft))).window_of == tasks["holder"]).all()


def test_heads_tails_and_gaps_are_those_of_a_fresh_draft():
    for _, problem, draft in heated_drafts():
        used = draft.contacts["linked"]
        if (draft.contacts["load"][used] > 0).all():  # contacts of no length may swap places
            fresh = draft_of(problem, placement_of(draft))
            assert (draft.contacts["earliest"] == problem.earliest).all()  # no chain here is long enough to be cut
            for field in ("head", "tail", "gap", "before", "after"):
                assert (fresh.contacts[field][used] == draft.contacts[field][used]).all(), field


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
    contacts = draft_of(problem, placement).contacts
    assert (contacts["head"] == placement.start).all()
    assert (contacts["head"] + contacts["load"] <= contacts["tail"]).all()
    assert np.diff(np.flatnonzero(contacts["head"] == contacts["earliest"]), append=100).max() <= LONGEST_CHAIN + 1
