"""What is still valid of an earlier plan, as a permutation to start a search from."""

import logging

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets, rows_of_runs
from skerry.core.check.eligibility import ELIGIBLE, judge_pairs
from skerry.core.decode.decoder import Permutation, decode, evaluate, within_budget
from skerry.core.errors import listed
from skerry.core.model.instance import Instance
from skerry.core.model.overlaps import meeting
from skerry.core.model.plan import Contacts, Plan
from skerry.core.model.problem import NONE, Problem
from skerry.core.rules.pieces import first_chunks
from skerry.core.warnings import warn

log = logging.getLogger("skerry")


def warm_start(instance: Instance, problem: Problem, plan: Plan, origin: str) -> Permutation:
    """It decodes to every task of a plan that is feasible. Of any other, it logs what is dropped and why."""
    window = plan.contacts.window[plan.contact]
    span = _spans_of(problem, plan.contacts)[plan.contact]
    known = np.flatnonzero((plan.task >= 0) & (window >= 0))
    eligible, first = np.zeros((2, len(window)), np.bool_)
    needed = np.zeros(len(window), np.int64)
    verdict, needed[known] = judge_pairs(instance, plan.task[known], window[known], plan.size[known])
    eligible[known] = verdict == ELIGIBLE
    row, token = _tokens(problem, plan, eligible)
    first[row] = True
    token = token[span[row] != NONE]
    row = row[span[row] != NONE]
    permutation = _best_permutation(problem, plan, row, token, span[row], needed[row] / np.bincount(row)[row])

    kept = np.zeros(len(window), np.bool_)
    kept[row] = decode(problem, permutation).span_of[token] >= 0
    log.info(f"Starting from {origin}: {kept.sum():,} of its {len(kept):,} tasks still to come are kept.")
    faults = {
        "it is not in the instance": plan.task < 0,
        "its window is not in the instance": window < 0,
        "it is not eligible for its window": ~eligible,
        "it is sent twice": ~first,
        "its window no longer has room for it" + " within the budget" * (problem.money.budget < np.inf): first,
    }
    for fault, flagged in faults.items():
        if len(rows := np.flatnonzero(flagged & ~kept)):
            warn(f"{origin}: dropped {listed(plan.name.take(rows).to_pylist())}: {fault}.")
        kept |= flagged
    return permutation


def _spans_of(problem: Problem, contacts: Contacts) -> Indices:
    """Return for each contact the span of its window that holds most of it, or NONE.

    That is the contact itself, if it can be kept: it comes first.
    """
    anytime = np.zeros(len(contacts), np.int64)
    always = np.zeros(len(problem.window), np.int64)
    contact, span = meeting((contacts.window, anytime, anytime), (problem.window, always, always))
    shared = np.minimum(problem.closes[span], contacts.end[contact])
    shared -= np.maximum(problem.earliest[span], contacts.start[contact])
    order = np.lexsort((-shared, contact))
    best = order[np.unique(contact[order], return_index=True)[1]]
    spans = np.full(len(contacts), NONE, np.int32)
    spans[contact[best]] = span[best]
    return spans


def _tokens(problem: Problem, plan: Plan, eligible: Flags) -> tuple[Offsets, Offsets]:
    """Return each row of the plan once for each of its chunks, and those chunks. What is sent twice gets none."""
    firsts = first_chunks(problem)
    rows = np.flatnonzero(eligible)
    rows = rows[np.argsort(plan.task[rows], kind="stable")]
    first = firsts[plan.task[rows]]
    chunks = np.diff(firsts, append=len(problem.size))[plan.task[rows]]
    share = np.where(chunks > 1, plan.size[rows] / np.where(chunks > 1, problem.size[first], 1), 1)
    before = np.cumsum(share) - share
    before -= before[first.searchsorted(first)]
    since, until = (np.minimum(np.rint(ends), chunks).astype(np.int64) for ends in (before, before + share))
    count = until - since
    return np.repeat(rows, count), rows_of_runs(first + since, count)


def _best_permutation(
    problem: Problem, plan: Plan, rows: Offsets, task: Offsets, span: Indices, needed: Floats
) -> Permutation:
    """Return the better of two tries: a contact whose tasks have grown pushes the next aside, or keeps its length."""
    start = plan.contacts.start[plan.contact[rows]]
    end = plan.contacts.end[plan.contact[rows]]
    # A lost piece costs more.
    is_whole = ~problem.task_terms["is_divisible"][task] if problem.has_pieces else rows >= 0
    order = np.lexsort((np.argsort(problem.densest_first)[task], is_whole, span, end, start))
    task = task[order]
    span = span[order]
    old_length = (end - start)[order]

    length = np.minimum(needed[order], old_length + 1)
    before = np.cumsum(length) - length
    contact_begins = np.maximum.accumulate(np.where(np.diff(span, prepend=NONE) != 0, np.arange(len(task)), 0))
    within = before + length - before[contact_begins] <= old_length + 0.5
    whole = _permutation(problem, task, span)
    if within.all():
        return whole
    trimmed = _permutation(problem, task[within], span[within])
    return max(whole, trimmed, key=lambda permutation: evaluate(problem, permutation).value)


def _permutation(problem: Problem, task: Offsets, span: Indices) -> Permutation:
    """Return the other tasks; then each contact in the order given, with its tasks; and then the other spans."""
    tasks = len(problem.size)
    begins = np.flatnonzero(np.diff(span, prepend=NONE))
    others = problem.densest_first[~np.isin(problem.densest_first, task)]
    idle = np.flatnonzero(np.bincount(span, minlength=len(problem.opens)) == 0)
    tokens = np.concatenate([others, np.insert(task, begins, tasks + span[begins]), tasks + idle], dtype=np.int32)
    return within_budget(problem, tokens)
