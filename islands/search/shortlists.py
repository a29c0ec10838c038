"""Which tasks a draft holds, and the few spans that it may try for each. They are drawn afresh for every draft.

A task's shortlist is the spans nearest its own, so it can travel any distance in a few drafts, and the search costs
the same whether files wait on board for an hour or for ever.
"""

from typing import Any, NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets, Records, read_only, rows_of_runs
from skerry.core.jit import inline, kernel, step
from skerry.core.model.instance import NEVER
from skerry.core.model.problem import CUT, NONE, TASK_TERMS, Problem, first_from, options, transfer_time
from skerry.core.rules.eligibility import is_alike, suits
from skerry.core.rules.ledger import first_short
from skerry.core.rules.mandatory import with_bonus
from skerry.core.rules.mid_pass import is_timed
from skerry.core.rules.pieces import is_divisible, pieces_from, whole_fineness
from skerry.core.schedule.placement import Placement, last_spans, worth_of_tasks
from skerry.islands.search.guide import PIECE_NOTE, TASK
from skerry.islands.search.rng import hashed
from skerry.islands.search.tuning import LISTS, PIECES

_NO_NOTES = np.zeros(0, PIECE_NOTE)


class Shortlists(NamedTuple):
    """These are the rows of a draft: whole tasks, then bundles of pinned ones, and then leads and their pieces."""

    tasks: Records
    terms: Records
    pieces: Records
    option: Indices


class Numbering(NamedTuple):
    tasks: Offsets  # These are the problem's tasks that take part whole,
    row: Offsets  # and this is the draft's row for each.
    cut: Offsets  # For each of the draft's leads and pieces: its task in the problem.


def shortlist(
    problem: Problem, placement: Placement, left: Floats, salt: int, most_copies: int
) -> tuple[Shortlists, Numbering]:
    """Choose the rows of a draft. Up to `most_copies` tasks that are alike share one, and move together.

    `left` is what the placement leaves of the ledger.
    """
    home, copies = _find_homes(problem, placement, last_spans(placement), left, salt, most_copies, PIECES.cutting)
    in_pieces = np.flatnonzero((copies == CUT) & (home != NONE))
    pinned = np.flatnonzero(_thin_out(problem, placement, home, copies, salt))
    firsts = np.flatnonzero((copies > 0) & (home != NONE))
    lists = _whole_tasks(problem, placement, firsts, copies[firsts], home)
    tasks = rows_of_runs(firsts, copies[firsts])
    row = np.repeat(np.arange(len(firsts)), copies[firsts])
    cut = np.zeros(0, np.int64)
    if len(pinned):
        holders, bundle = np.unique(placement.span_of[pinned], return_inverse=True)
        lists = _joined(lists, _bundles(problem, placement, pinned, bundle, holders))
        tasks = np.append(tasks, pinned)
        row = np.append(row, len(firsts) + bundle)
    if len(in_pieces):
        split, cut = _leads_and_pieces(problem, placement, in_pieces, home)
        lists = _joined(lists, split)
    lists.tasks["task"] = np.arange(len(lists.tasks))
    return lists._replace(terms=read_only(lists.terms, TASK_TERMS)), Numbering(tasks, row, cut)


def _whole_tasks(problem: Problem, placement: Placement, firsts: Offsets, copies: Indices, home: Offsets) -> Shortlists:
    terms = problem.task_terms[:0]
    if len(problem.task_terms):
        terms = problem.task_terms[firsts]
        terms["priority"] *= copies
        terms["bonus"] *= copies
    offset, option = _nearest_options(problem, firsts, home)
    worth = with_bonus(copies * problem.priority[firsts], terms)
    tasks = _rows(placement.span_of[firsts], problem.size[firsts], copies, worth, offset[:-1], offset[1:])
    return Shortlists(tasks, terms, _NO_NOTES, option)


def _bundles(problem: Problem, placement: Placement, pinned: Offsets, bundle: Offsets, holders: Indices) -> Shortlists:
    """The tasks of a huge contact that are not searched this time share one row, which lists that contact alone."""
    size = np.maximum(_loads(problem, pinned, bundle, holders) - 0.5, 0) * problem.rate[holders] / 1000
    worth = np.bincount(bundle, worth_of_tasks(problem, placement)[pinned])
    terms = np.zeros(len(holders) if len(problem.task_terms) else 0, TASK_TERMS)
    terms["priority"] = worth[: len(terms)]
    terms["stored_from"] = len(problem.ledger)
    terms["release"] = -NEVER
    terms["deadline"] = NEVER
    offset = np.arange(len(holders) + 1)
    return Shortlists(_rows(holders, size, 1, worth, offset[:-1], offset[1:]), terms, _NO_NOTES, holders)


def _leads_and_pieces(
    problem: Problem, placement: Placement, tasks: Offsets, home: Offsets
) -> tuple[Shortlists, Offsets]:
    """Return the rows of `cutting.py` for these tasks, and `Numbering.cut`."""
    whole = tasks[placement.span_of[tasks] >= 0]
    sent = np.concatenate([placement.pieces, pieces_from(whole, placement.span_of[whole], problem.size[whole])])
    sent = sent[np.argsort(sent["task"], kind="stable")]
    owner = tasks.searchsorted(sent["task"])
    used = np.bincount(owner, minlength=len(tasks))

    # A task lists the spans that it has pieces in, however far apart they lie.
    spans = len(problem.opens)
    ends, nearest = _nearest_options(problem, tasks, home)
    pairs = np.union1d(np.repeat(np.arange(len(tasks)), np.diff(ends)) * spans + nearest, owner * spans + sent["span"])
    offset = pairs.searchsorted(np.arange(len(tasks) + 1) * spans)
    option = (pairs % spans).astype(np.int32)

    room = (problem.closes - problem.earliest)[option] * problem.rate[option] / 1000
    all_room = np.bincount(pairs // spans, room, len(tasks))
    fewest = np.diff(offset) * problem.size[tasks] / np.maximum(all_room, problem.size[tasks])
    most = np.minimum(problem.size[tasks] / problem.task_terms["least_size"][tasks] + 1, np.diff(offset))
    rows = 1 + np.maximum(used, np.minimum(used + LISTS.new_pieces + 2 * fewest, most).astype(np.int64))

    leads = np.cumsum(rows) - rows
    task = np.repeat(np.arange(len(tasks)), rows)
    notes = np.zeros(len(task), PIECE_NOTE)
    notes["lead"] = leads[task]
    notes["rows"] = rows[task]
    is_piece = notes["lead"] != np.arange(len(task))
    terms = problem.task_terms[tasks[task]]
    is_cut_whole = np.bincount(owner, sent["size"] % 1, len(tasks))[task] == 0
    terms["fineness"][is_cut_whole] = whole_fineness(terms, problem.size[tasks[task]])[is_cut_whole]
    terms["priority"][is_piece] = terms["decay"][is_piece] = terms["bonus"][is_piece] = 0.0

    places = rows_of_runs(leads + 1, used)
    holder = np.full(len(task), NONE)
    holder[places] = sent["span"]
    # The pieces of a plan from elsewhere may add up to a hair more or less than their task.
    size = np.where(used > 0, np.bincount(owner, sent["size"], len(tasks)), problem.size[tasks])[task]
    size[places] = sent["size"]
    records = _rows(holder, size, is_piece, with_bonus(terms["priority"], terms), offset[:-1][task], offset[1:][task])
    return Shortlists(records, terms, notes, option), tasks[task]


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
    whole = np.zeros(len(first.tasks) if len(second.pieces) else 0, PIECE_NOTE)
    whole["lead"] = NONE
    pairs = zip(list[Any](first._replace(pieces=whole)), list[Any](second), strict=True)
    return Shortlists._make(np.concatenate(pair, dtype=pair[0].dtype) for pair in pairs)


@kernel
def _find_homes(
    problem: Problem, placement: Placement, ends_in: Indices, left: Floats, salt: int, most_copies: int, cutting: float
) -> tuple[Offsets, Indices]:
    """Return for the first task of each row its home, a place among its options, and how many tasks the row has.

    That number is CUT for a task that goes in pieces this time.
    """
    tasks = len(problem.size)
    leader = 0
    home = np.full(tasks, NONE, np.int64)
    copies = np.zeros(tasks, np.int32)
    for task, holder in enumerate(placement.span_of):
        if 0 < copies[leader] < most_copies and holder == placement.span_of[leader] and is_alike(problem, task, leader):
            copies[leader] += 1
            continue
        leader = task
        copies[task] = 1
        if is_divisible(problem, task):
            copies[task] = CUT if hashed(salt - 2, task) < _chance_of_cutting(problem, task, holder, cutting) else 1
        first = problem.options_from[task]
        if holder != NONE:
            home[task] = first_from(problem.option, first, problem.options_to[task], ends_in[task])
        elif problem.sendable[task] and _options_in_reach(problem, left, task):
            home[task] = first + int(_options_in_reach(problem, left, task) * hashed(salt, task))
    return home, copies


@step
def _options_in_reach(problem: Problem, left: Floats, task: int) -> int:
    """Return how many of an unsent task's options count: not those long after the recorder has no room for it."""
    spans = options(problem, task)
    if not len(left):
        return len(spans)
    terms = problem.task_terms[task]
    full = first_short(left, terms.stored_from, terms.stored_to, problem.size[task])
    count = 0
    while count < len(spans) and problem.span_terms[spans[count]].stored_to <= full + LISTS.spans_per_task // 2:
        count += 1
    return count


@inline
def _chance_of_cutting(problem: Problem, task: int, holder: int, cutting: float) -> float:
    """Return how likely a task is to be searched in pieces. That is far more work, and a small one gains little."""
    if holder == CUT:
        return 1.0
    longest = 0.0
    for span in options(problem, task)[: LISTS.spans_per_task]:
        longest = max(longest, (problem.closes[span] - problem.earliest[span]) * problem.rate[span] / 1000)
    if holder == NONE and problem.size[task] > longest:
        return 1.0
    return min(1 - PIECES.whole_chance, cutting * (problem.size[task] / longest) ** 2)


@kernel
def _thin_out(problem: Problem, placement: Placement, home: Offsets, copies: Indices, salt: int) -> Flags:
    """Where a span has very many, keep its weakest tasks and the densest unsent ones, and ever fewer of the rest.

    Return the tasks that are left out, and must stay in their contacts.
    """
    pinned = np.zeros(len(home), np.bool_)
    held = np.zeros(len(problem.opens), np.int64)
    offered = np.zeros(len(problem.opens), np.int64)
    for task in problem.densest_first:
        if home[task] == NONE or is_divisible(problem, task):
            continue
        span = problem.option[home[task]]
        if placement.span_of[task] == NONE:
            offered[span] += 1
            rank = offered[span]
        elif is_timed(problem, problem.task_terms, task, span):  # It could not share a row with others.
            continue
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
        first, last = _around(problem, task, home[task])
        pairs += last - first
    offset = np.zeros(len(tasks) + 1, np.int32)
    option = np.empty(pairs, np.int32)
    pairs = 0
    for row, task in enumerate(tasks):
        first, last = _around(problem, task, home[task])
        for span in problem.option[first:last]:
            option[pairs] = span
            pairs += suits(problem, span, task)
        offset[row + 1] = pairs
    return offset, option[:pairs]


@step
def _around(problem: Problem, task: int, home: int) -> tuple[int, int]:
    """Return the places of the options nearest to a task's home. One in pieces gets enough to carry it twice over."""
    lowest = problem.options_from[task]
    highest = problem.options_to[task]
    count = LISTS.spans_per_task
    while True:
        first = max(lowest, min(home - count // 2, highest - count))
        last = min(highest, first + count)
        if count >= highest - lowest or not is_divisible(problem, task):
            return first, last
        room = 0.0
        for span in problem.option[first:last]:
            room += (problem.closes[span] - problem.earliest[span]) * problem.rate[span] / 1000
        if room >= 2 * problem.size[task]:
            return first, last
        count *= 2


@kernel
def _loads(problem: Problem, tasks: Offsets, bundle: Offsets, spans: Indices) -> Offsets:
    load = np.zeros(len(spans), np.int64)
    for index in range(len(tasks)):
        load[bundle[index]] += transfer_time(problem.size[tasks[index]], problem.rate[spans[bundle[index]]])
    return load
