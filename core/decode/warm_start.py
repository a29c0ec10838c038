"""What is still valid of an earlier plan, as a permutation to start a search from."""

import logging

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis, Offsets, Records
from skerry.core.check.eligibility import ELIGIBLE, judge_pairs
from skerry.core.decode.decoder import Permutation, decode, evaluate, permutation_from, within_budget
from skerry.core.errors import listed
from skerry.core.model.instance import Instance
from skerry.core.model.overlaps import meeting
from skerry.core.model.plan import Contacts, Plan
from skerry.core.model.problem import NONE, Problem
from skerry.core.rules.max_gap import NO_CHECK_INS, check_ins_among
from skerry.core.rules.mid_pass import shifts_for
from skerry.core.rules.pieces import pieces_from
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
    first[_first_of_each(problem, plan, eligible)] = True
    rows = np.flatnonzero(first & (span != NONE))
    permutation = _best_permutation(problem, plan, rows, span[rows], needed[rows])

    kept = np.zeros(len(window), np.bool_)
    kept[rows] = decode(problem, permutation).span_of[plan.task[rows]] != NONE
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


def _first_of_each(problem: Problem, plan: Plan, eligible: Flags) -> Offsets:
    """Return the eligible rows, but for those that repeat a task, or a piece of it in the same contact."""
    rows = np.flatnonzero(eligible)
    contact = np.where(_is_piece(problem, plan, rows), plan.contact[rows], NONE)
    return rows[np.unique(np.stack([plan.task[rows], contact]), axis=1, return_index=True)[1]]


def _is_piece(problem: Problem, plan: Plan, rows: Offsets) -> Flags:
    """A task's only row is all of it, since its size may have been corrected, or a frozen piece may have failed."""
    if not problem.has_pieces:
        return np.zeros(len(rows), np.bool_)
    task = plan.task[rows]
    is_part = (np.bincount(task)[task] > 1) & (plan.size[rows] < problem.size[task])
    return np.asarray(problem.task_terms["is_divisible"][task] & is_part)


def _best_permutation(problem: Problem, plan: Plan, rows: Offsets, span: Indices, needed: Millis) -> Permutation:
    """Return the better of two tries: a contact whose tasks have grown pushes the next aside, or keeps its length."""
    start = plan.contacts.start[plan.contact[rows]]
    end = plan.contacts.end[plan.contact[rows]]
    is_piece = _is_piece(problem, plan, rows)
    # Pieces come first in a contact, since to lose one costs more.
    order = np.lexsort((np.argsort(problem.densest_first)[plan.task[rows]], ~is_piece, span, end, start))
    sent = pieces_from(plan.task[rows], span, plan.size[rows])[order]
    is_piece = is_piece[order]
    old_length = (end - start)[order]

    length = np.minimum(needed[order], old_length + 1)
    before = np.cumsum(length) - length
    contact_begins = np.maximum.accumulate(np.where(np.diff(sent["span"], prepend=NONE), np.arange(len(sent)), 0))
    within = before + length - before[contact_begins] <= old_length
    shifts = shifts_for(problem, plan.task[rows], span, 2 * plan.start[rows] + (needed > 0))
    whole = _permutation(problem, plan.contacts, sent, is_piece, shifts)
    if within.all():
        return whole
    trimmed = _permutation(problem, plan.contacts, sent[within], is_piece[within], shifts)
    return max(whole, trimmed, key=lambda permutation: evaluate(problem, permutation).value)


def _permutation(problem: Problem, contacts: Contacts, sent: Records, is_piece: Flags, shifts: Millis) -> Permutation:
    """Return the other tasks; then each contact in order of time, with its tasks as given; and then the other spans."""
    tasks = len(problem.size)
    spans = _spans_of(problem, contacts)
    rows = np.lexsort((spans, contacts.end, contacts.start))
    rows = rows[spans[rows] != NONE]
    rows = rows[np.sort(np.unique(spans[rows], return_index=True)[1])]
    used = spans[rows].astype(np.int64)
    check_ins = NO_CHECK_INS
    if len(problem.watches):
        start = np.maximum(contacts.start[rows], problem.earliest[used])
        end = np.minimum(contacts.end[rows], problem.closes[used])
        check_ins = check_ins_among(problem, used, start, end, contacts.tasks[rows] + 0.0)
    used = used[np.isin(used, sent["span"]) | np.isin(used, check_ins["span"])]
    place = np.full(len(problem.opens), len(used))
    place[used] = np.arange(len(used))

    whole = sent[~is_piece]
    others = problem.densest_first[~np.isin(problem.densest_first, whole["task"])]
    tokens = np.append(tasks + np.arange(len(place)), whole["task"])
    tokens = tokens[np.argsort(np.append(place, place[whole["span"]]), kind="stable")]
    order = np.concatenate([others, tokens], dtype=np.int32)
    return within_budget(problem, permutation_from(order, sent[is_piece], check_ins, shifts))
