"""Which tasks a draft holds, and the few spans that it may try for each. They are drawn afresh for every draft.

A task's shortlist is the spans nearest its own, so it can travel any distance in a few drafts, and the search costs
the same whether files wait on board for an hour or for ever.
"""

from typing import Any, NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets, Records
from skerry.core.decode.placement import Placement, worth_of_tasks
from skerry.core.jit import inline, kernel
from skerry.core.model.chunks import chunks_end, chunks_in, follows, has_chunks, is_chunk, whole_time
from skerry.core.model.objective import decays
from skerry.core.model.problem import NONE, Problem, first_from, is_alike, options, suits, transfer_time
from skerry.core.references import by_reference
from skerry.islands.search.draft import PIECE_DENSITY, TERMS
from skerry.islands.search.rng import hashed
from skerry.islands.search.tuning import LISTS, PIECES

MOST_NEW_PIECES = 48


@by_reference
class Shortlists(NamedTuple):
    """A row for each task of the draft."""

    holder: Indices
    size: Floats  # of each copy
    priority: Floats
    copies: Indices  # a row may stand for several tasks that are alike, and move together
    offset: Indices  # into `option`
    option: Indices
    terms: Records


class Numbering(NamedTuple):
    tasks: Offsets  # the problem's tasks that take part whole
    row: Offsets  # and the draft's task that stands for each
    chunks: Offsets  # the problem's rows of the tasks in pieces, in the order of their leads


def shortlist(problem: Problem, placement: Placement, salt: int, most_copies: int) -> tuple[Shortlists, Numbering]:
    """The tasks of a huge contact that are not searched this time share one row, which lists that contact alone."""
    home, copies = _find_homes(problem, placement, salt, most_copies)
    in_pieces = np.flatnonzero((copies < 0) & (home != NONE))
    split_home, home[in_pieces] = home.copy() if len(in_pieces) else home, NONE
    pinned = _thin_out(problem, placement, home, copies, salt)
    firsts, fixed = np.flatnonzero(home != NONE), np.flatnonzero(pinned)
    offset, option = _nearest_options(problem, firsts, home)
    row = np.repeat(np.arange(len(firsts)), copies[firsts])
    tasks = np.arange(len(row)) + (firsts - np.cumsum(copies[firsts]) + copies[firsts])[row]

    holders, bundle = np.unique(placement.span_of[fixed], return_inverse=True)
    load = _loads(problem, fixed, bundle, holders)
    worth, size, priority, count = (
        problem.priority[fixed],
        problem.size[firsts],
        problem.priority[firsts],
        copies[firsts],
    )
    terms = np.zeros(0, TERMS)
    if decays(problem) or has_chunks(problem) or len(problem.allowance):
        worth, own = worth_of_tasks(problem, placement)[fixed], problem.task_terms[firsts]
        size, priority, count = own["size"], own["priority"], np.where(own["is_divisible"], 1, count)
        terms = np.zeros(len(firsts) + len(holders), TERMS)
        terms["lead"], terms["stored_from"] = NONE, len(problem.allowance)
        for name in ("decay", "best_due", "stored_from"):
            terms[name][: len(firsts)] = own[name]
    lists = Shortlists(
        np.append(placement.span_of[firsts], holders),
        np.append(size, np.maximum(load - 0.5, 0) * problem.rate[holders] / 1000),
        np.append(priority, np.bincount(bundle, worth)),
        np.append(count, np.ones_like(holders)),
        np.append(offset, offset[-1] + np.arange(1, len(holders) + 1, dtype=np.int32)),
        np.append(option, holders) if len(holders) else option,
        terms,
    )
    chunks = np.zeros(0, np.int64)
    if len(in_pieces):
        lists, chunks = _with_pieces(problem, placement, lists, in_pieces, -copies[in_pieces], split_home)
    return lists, Numbering(np.append(tasks, fixed), np.append(row, len(firsts) + bundle), chunks)


def _with_pieces(
    problem: Problem, placement: Placement, lists: Shortlists, firsts: Offsets, count: Indices, home: Offsets
) -> tuple[Shortlists, Offsets]:
    """Add the rows of `splitting.py` for the tasks that begin at `firsts`, and return their chunks too."""
    task, own, spans = np.repeat(np.arange(len(firsts)), count), problem.task_terms[firsts], len(problem.opens)
    chunks = np.arange(len(task)) + (firsts - np.cumsum(count) + count)[task]
    holder = placement.span_of[chunks]
    pieces, held = np.unique((task * spans + holder)[holder != NONE], return_counts=True)
    of_piece, (offset, option) = pieces // spans, _nearest_options(problem, firsts, home)
    used = np.bincount(of_piece, minlength=len(firsts))
    rows = 1 + np.maximum(used, np.minimum(np.minimum(count // own["fewest"], np.diff(offset)), used + MOST_NEW_PIECES))

    lead, of_row = np.cumsum(rows) - rows, np.repeat(np.arange(len(firsts)), rows)
    terms = np.zeros(len(of_row), TERMS)
    terms["lead"], terms["stored_from"], terms["density"] = (
        len(lists.holder) + lead[of_row],
        own["stored_from"][of_row],
        PIECE_DENSITY,
    )
    for name, column in {
        "decay": own["decay"],
        "best_due": own["best_due"],
        "density": own["priority"] / own["size"],
        "rows": rows,
        "chunks": count,
        "all_chunks": own["chunks"],
        "fewest": own["fewest"],
        "whole_size": own["size"],
    }.items():
        terms[name][lead] = column
    holder, size, listed = np.full(len(of_row), NONE, np.int32), np.zeros(len(of_row)), np.zeros(len(of_row), np.int32)
    place, whole = lead[of_piece] + 1 + np.arange(len(pieces)) - of_piece.searchsorted(of_piece), own[of_piece]
    holder[place], listed[lead] = pieces % spans, np.diff(offset)
    size[place] = np.where(held == whole["chunks"], whole["size"], whole["size"] * held / whole["chunks"])
    ends = lists.offset[-1] + np.cumsum(listed, dtype=np.int32)
    added: tuple[Any, ...] = holder, size, np.zeros(len(size)), np.ones_like(holder), ends, option, terms
    return Shortlists._make(np.append(old, new) for old, new in zip(list[Any](lists), added, strict=True)), chunks


@kernel
def _find_homes(problem: Problem, placement: Placement, salt: int, most_copies: int) -> tuple[Offsets, Indices]:
    """For the first of each row's tasks: a place among its options, round which they are listed, and their number.

    That of chunks is negative if they are to go in pieces this time.
    """
    tasks, leader = len(problem.size), 0
    home, copies = np.full(tasks, NONE, np.int64), np.zeros(tasks, np.int32)
    for task in range(tasks):
        first, last, holder = problem.options_from[task], problem.options_to[task], placement.span_of[task]
        if follows(problem, task):
            continue
        if 0 < copies[leader] < most_copies and holder == placement.span_of[leader] and is_alike(problem, task, leader):
            copies[leader] += 1
            continue
        leader, copies[task] = task, chunks_end(problem, task) - task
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
        if whole_time(problem, task, span) <= problem.closes[span] - problem.earliest[span]:
            return True
    return bool(holder != NONE)


@kernel
def _thin_out(problem: Problem, placement: Placement, home: Offsets, copies: Indices, salt: int) -> Flags:
    """Where a span has very many, keep its weakest tasks and the densest unsent ones, and ever fewer of the rest.

    Return the tasks that are left out, and must stay in their contacts.
    """
    pinned = np.zeros(len(home), np.bool_)
    held, offered = np.zeros(len(problem.opens), np.int64), np.zeros(len(problem.opens), np.int64)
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
    offset, option, pairs = np.zeros(len(tasks) + 1, np.int32), np.empty(pairs, np.int32), 0
    for row in range(len(tasks)):
        task = tasks[row]
        first, last = problem.options_from[task], problem.options_to[task]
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
