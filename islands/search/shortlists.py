"""Which tasks a draft holds, and the few spans that it may try for each. They are drawn afresh for every draft.

A task's shortlist is the spans nearest its own, so it can travel any distance in a few drafts, and the search costs
the same whether files wait on board for an hour or for ever.
"""

from typing import Any, NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets, Records, read_only, rows_of_runs
from skerry.core.jit import inline, kernel
from skerry.core.model.problem import NONE, TASK_TERMS, Problem, first_from, options, transfer_time
from skerry.core.rules.eligibility import is_alike, suits
from skerry.core.rules.pieces import chunks_end, chunks_in, follows, is_chunk, whole_size
from skerry.core.schedule.placement import Placement, worth_of_tasks
from skerry.islands.search.guide import PIECE, TASK
from skerry.islands.search.rng import hashed
from skerry.islands.search.tuning import LISTS, PIECES

MOST_NEW_PIECES = 48


class Shortlists(NamedTuple):
    """These are the rows of a draft: whole tasks, then bundles of pinned ones, and then leads and their pieces."""

    tasks: Records
    terms: Records
    pieces: Records
    option: Indices


class Numbering(NamedTuple):
    tasks: Offsets  # These are the problem's tasks that take part whole,
    row: Offsets  # and this is the draft's row for each.
    first_chunk: Offsets  # For each of the draft's leads and pieces: its task's first row in the problem.


def shortlist(problem: Problem, placement: Placement, salt: int, most_copies: int) -> tuple[Shortlists, Numbering]:
    """Choose the rows of a draft. Up to `most_copies` tasks that are alike share one, and move together."""
    home, copies = _find_homes(problem, placement, salt, most_copies)
    in_pieces = np.flatnonzero((copies < 0) & (home != NONE))
    pinned = np.flatnonzero(_thin_out(problem, placement, home, copies, salt))
    firsts = np.flatnonzero((copies > 0) & (home != NONE))
    lists = _whole_tasks(problem, placement, firsts, copies[firsts], home)
    tasks = rows_of_runs(firsts, copies[firsts])
    row = np.repeat(np.arange(len(firsts)), copies[firsts])
    first_chunk = np.zeros(0, np.int64)
    if len(pinned):
        holders, bundle = np.unique(placement.span_of[pinned], return_inverse=True)
        lists = _joined(lists, _bundles(problem, placement, pinned, bundle, holders))
        tasks = np.append(tasks, pinned)
        row = np.append(row, len(firsts) + bundle)
    if len(in_pieces):
        split, first_chunk = _leads_and_pieces(problem, placement, in_pieces, -copies[in_pieces], home)
        lists = _joined(lists, split)
    lists.tasks["task"] = np.arange(len(lists.tasks))
    return lists._replace(terms=read_only(lists.terms, TASK_TERMS)), Numbering(tasks, row, first_chunk)


def _whole_tasks(problem: Problem, placement: Placement, firsts: Offsets, copies: Indices, home: Offsets) -> Shortlists:
    size = problem.size[firsts]
    priority = problem.priority[firsts]
    terms = problem.task_terms[:0]
    if len(problem.task_terms):
        terms = problem.task_terms[firsts]
        copies = np.where(terms["is_divisible"], 1, copies)
        size = terms["size"]
        priority = terms["priority"].copy()
        terms["priority"] *= copies
    offset, option = _nearest_options(problem, firsts, home)
    tasks = _rows(placement.span_of[firsts], size, copies, copies * priority, offset[:-1], offset[1:])
    return Shortlists(tasks, terms, np.zeros(0, PIECE), option)


def _bundles(problem: Problem, placement: Placement, pinned: Offsets, bundle: Offsets, holders: Indices) -> Shortlists:
    """The tasks of a huge contact that are not searched this time share one row, which lists that contact alone."""
    size = np.maximum(_loads(problem, pinned, bundle, holders) - 0.5, 0) * problem.rate[holders] / 1000
    worth = np.bincount(bundle, worth_of_tasks(problem, placement)[pinned])
    terms = np.zeros(len(holders) if len(problem.task_terms) else 0, TASK_TERMS)
    terms["priority"] = worth[: len(terms)]
    terms["stored_from"] = len(problem.ledger)
    offset = np.arange(len(holders) + 1)
    return Shortlists(_rows(holders, size, 1, worth, offset[:-1], offset[1:]), terms, np.zeros(0, PIECE), holders)


def _leads_and_pieces(
    problem: Problem, placement: Placement, firsts: Offsets, chunks: Indices, home: Offsets
) -> tuple[Shortlists, Offsets]:
    """Return the rows of `splitting.py` for the tasks that begin at `firsts`, and `Numbering.first_chunk`."""
    spans = len(problem.opens)
    chunk_holder = placement.span_of[rows_of_runs(firsts, chunks)]
    keys = np.repeat(np.arange(len(firsts)), chunks) * spans + chunk_holder
    sent, held = np.unique(keys[chunk_holder != NONE], return_counts=True)
    task_of_sent = sent // spans
    offset, option = _nearest_options(problem, firsts, home)

    used = np.bincount(task_of_sent, minlength=len(firsts))
    most = np.minimum(chunks // problem.task_terms["fewest"][firsts], np.diff(offset))
    rows = 1 + np.clip(most, used, used + MOST_NEW_PIECES)
    leads = np.cumsum(rows) - rows
    task = np.repeat(np.arange(len(firsts)), rows)
    pieces = np.zeros(len(task), PIECE)
    pieces["lead"] = leads[task]
    pieces["rows"] = rows[task]
    pieces["chunks"] = chunks[task]
    is_piece = pieces["lead"] != np.arange(len(task))
    terms = problem.task_terms[firsts[task]]
    terms["priority"][is_piece] = terms["decay"][is_piece] = 0.0

    places = rows_of_runs(leads + 1, used)
    holder = np.full(len(task), NONE)
    holder[places] = sent % spans
    size = terms["size"].copy()
    all_chunks = terms["chunks"][places]
    size[places] = np.where(held == all_chunks, size[places], size[places] * held / all_chunks)
    tasks = _rows(holder, size, is_piece, terms["priority"], offset[:-1][task], offset[1:][task])
    return Shortlists(tasks, terms, pieces, option), firsts[task]


def _rows(holder: Any, size: Floats, copies: Any, worth: Any, options_from: Any, options_to: Any) -> Records:
    tasks = np.zeros(len(holder), TASK)
    tasks["holder"] = holder
    tasks["copies"] = copies
    tasks["copy_size"] = size
    tasks["size"] = size * np.maximum(copies, 1)
    tasks["worth"] = worth
    tasks["options_from"] = options_from
    tasks["options_to"] = options_to
    return tasks


def _joined(first: Shortlists, second: Shortlists) -> Shortlists:
    """Return the rows of both. The second is changed, and the first must have no pieces."""
    second.tasks["options_from"] += len(first.option)
    second.tasks["options_to"] += len(first.option)
    second.pieces["lead"] += len(first.tasks)
    whole = np.zeros(len(first.tasks) if len(second.pieces) else 0, PIECE)
    whole["lead"] = NONE
    pairs = zip(list[Any](first._replace(pieces=whole)), list[Any](second), strict=True)
    return Shortlists._make(np.concatenate(pair, dtype=pair[0].dtype) for pair in pairs)


@kernel
def _find_homes(problem: Problem, placement: Placement, salt: int, most_copies: int) -> tuple[Offsets, Indices]:
    """Return for the first task of each row its home, a place among its options, and how many tasks the row has.

    That of chunks is negative if they are to go in pieces this time.
    """
    tasks = len(problem.size)
    leader = 0
    home = np.full(tasks, NONE, np.int64)
    copies = np.zeros(tasks, np.int32)
    for task in range(tasks):
        first = problem.options_from[task]
        last = problem.options_to[task]
        holder = placement.span_of[task]
        if follows(problem, task):
            continue
        if 0 < copies[leader] < most_copies and holder == placement.span_of[leader] and is_alike(problem, task, leader):
            copies[leader] += 1
            continue
        leader = task
        copies[task] = chunks_end(problem, task) - task
        if is_chunk(problem, task) and not (
            hashed(salt - 2, task) < PIECES.whole_chance and _can_go_whole(problem, placement, task)
        ):
            copies[task] = -copies[task]
        if holder != NONE:
            home[task] = first_from(problem.option, first, last, holder)
        elif problem.sendable[task]:
            home[task] = first + int((last - first) * hashed(salt, task))
    return home, copies


@inline
def _can_go_whole(problem: Problem, placement: Placement, task: int) -> bool:
    holder = placement.span_of[task]
    if chunks_in(problem, placement.span_of, task, holder) < problem.task_terms[task].chunks:
        return False
    for span in options(problem, task)[: LISTS.spans_per_task]:
        if (
            transfer_time(whole_size(problem, task), problem.rate[span])
            <= problem.closes[span] - problem.earliest[span]
        ):
            return True
    return bool(holder != NONE)


@kernel
def _thin_out(problem: Problem, placement: Placement, home: Offsets, copies: Indices, salt: int) -> Flags:
    """Where a span has very many, keep its weakest tasks and the densest unsent ones, and ever fewer of the rest.

    Return the tasks that are left out, and must stay in their contacts.
    """
    pinned = np.zeros(len(home), np.bool_)
    held = np.zeros(len(problem.opens), np.int64)
    offered = np.zeros(len(problem.opens), np.int64)
    for task in problem.densest_first:
        if home[task] == NONE or is_chunk(problem, task):
            continue
        span = problem.option[home[task]]
        if placement.span_of[task] == NONE:
            offered[span] += 1
            rank = offered[span]
        else:
            rank = (
                (placement.carried[span] - held[span])
                // copies[task]
                * (placement.carried[span] > LISTS.tasks_per_contact)
            )
            held[span] += copies[task]
        if hashed(salt - 1, task) * rank**2 > (LISTS.tasks_per_contact // 2) ** 2:
            home[task] = NONE
            for copy in range(task, task + copies[task]):
                pinned[copy] = placement.span_of[task] != NONE
    return pinned


@kernel
def _nearest_options(problem: Problem, tasks: Offsets, home: Offsets) -> tuple[Indices, Indices]:
    pairs = 1
    for task in tasks:
        pairs += min(LISTS.spans_per_task, problem.options_to[task] - problem.options_from[task])
    offset = np.zeros(len(tasks) + 1, np.int32)
    option = np.empty(pairs, np.int32)
    pairs = 0
    for row in range(len(tasks)):
        task = tasks[row]
        first = problem.options_from[task]
        last = problem.options_to[task]
        first = max(first, min(home[task] - LISTS.spans_per_task // 2, last - LISTS.spans_per_task))
        for span in problem.option[first : min(last, first + LISTS.spans_per_task)]:
            option[pairs] = span
            pairs += suits(problem, span, task)
        offset[row + 1] = pairs
    return offset, option[:pairs]


@kernel
def _loads(problem: Problem, tasks: Offsets, bundle: Offsets, spans: Indices) -> Offsets:
    load = np.zeros(len(spans), np.int64)
    for index in range(len(tasks)):
        load[bundle[index]] += transfer_time(problem.size[tasks[index]], problem.rate[spans[bundle[index]]])
    return load
