"""Which tasks a draft holds, and the few windows that it may try for each. They are drawn afresh for every draft.

A task's shortlist is the windows nearest its own, so it can travel any distance in a few drafts, and the search costs
the same whether files wait on board for an hour or for ever.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.decode.placement import Placement, worth_of_tasks
from skerry.core.jit import kernel
from skerry.core.model.objective import decays
from skerry.core.model.problem import NONE, TASK_TERMS, Problem, first_from, is_alike, suits, transfer_time
from skerry.islands.rng import hashed
from skerry.islands.search.work import SHORTLIST

MOST_TASKS = 1024
"""About so many of a contact's own tasks, and of the unsent ones that it could take, are searched at a time."""


class Shortlists(NamedTuple):
    """A row for each task of the draft."""

    holder: Indices
    size: Floats  # of each copy
    priority: Floats
    decay: Floats  # these two are empty unless some task has a half-life
    best_due: Millis
    copies: Indices  # a row may stand for several tasks that are alike, and move together
    offset: Indices  # into `option`
    option: Indices


def shortlist(
    problem: Problem, placement: Placement, salt: int, most_copies: int
) -> tuple[Shortlists, Offsets, Offsets]:
    """With them come the problem's tasks that take part, and the row of each.

    The tasks of a huge contact that are not searched this time share one row, whose shortlist is that contact alone.
    """
    home, copies = _find_homes(problem, placement, salt, most_copies)
    pinned = _thin_out(problem, placement, home, copies, salt)
    firsts, fixed = np.flatnonzero(home != NONE), np.flatnonzero(pinned)
    offset, option = _nearest_options(problem, firsts, home)
    row = np.repeat(np.arange(len(firsts)), copies[firsts])
    tasks = np.arange(len(row)) + (firsts - np.cumsum(copies[firsts]) + copies[firsts])[row]

    holders, bundle = np.unique(placement.window_of[fixed], return_inverse=True)
    load = _loads(problem, fixed, bundle, holders)
    worth, terms = problem.priority[fixed], np.zeros(0, TASK_TERMS)
    if decays(problem):
        worth = worth_of_tasks(problem, placement)[fixed]
        terms = np.append(problem.task_terms[firsts], np.zeros(len(holders), TASK_TERMS))
    lists = Shortlists(
        np.append(placement.window_of[firsts], holders),
        np.append(problem.size[firsts], np.maximum(load - 0.5, 0) * problem.rate[holders] / 1000),
        np.append(problem.priority[firsts], np.bincount(bundle, worth)),
        terms["decay"].copy(),
        terms["best_due"].copy(),
        np.append(copies[firsts], np.ones_like(holders)),
        np.append(offset, offset[-1] + np.arange(1, len(holders) + 1, dtype=np.int32)),
        np.append(option, holders) if len(holders) else option,
    )
    return lists, np.append(tasks, fixed), np.append(row, len(firsts) + bundle)


@kernel
def _find_homes(problem: Problem, placement: Placement, salt: int, most_copies: int) -> tuple[Offsets, Indices]:
    """For the first of each row's tasks: a place among its options, round which they are listed, and their number."""
    tasks, leader = len(problem.size), 0
    home, copies = np.full(tasks, NONE, np.int64), np.zeros(tasks, np.int32)
    for task in range(tasks):
        first, last, holder = problem.options_from[task], problem.options_to[task], placement.window_of[task]
        if (
            0 < copies[leader] < most_copies
            and holder == placement.window_of[leader]
            and is_alike(problem, task, leader)
        ):
            copies[leader] += 1
            continue
        leader, copies[task] = task, 1
        if holder != NONE:
            home[task] = first_from(problem.option, first, last, holder)
        elif problem.sendable[task]:
            home[task] = first + int((last - first) * hashed(salt, task))
    return home, copies


@kernel
def _thin_out(problem: Problem, placement: Placement, home: Offsets, copies: Indices, salt: int) -> Flags:
    """Where a window has very many, keep its weakest tasks and the densest unsent ones, and ever fewer of the rest.

    Return the tasks that are left out, and must stay in their contacts.
    """
    pinned = np.zeros(len(home), np.bool_)
    held, offered = np.zeros(len(problem.opens), np.int64), np.zeros(len(problem.opens), np.int64)
    for task in problem.densest_first:
        if home[task] == NONE:
            continue
        window = problem.option[home[task]]
        if placement.window_of[task] == NONE:
            offered[window] += 1
            rank = offered[window]
        else:
            rank = (placement.carried[window] - held[window]) // copies[task] * (placement.carried[window] > MOST_TASKS)
            held[window] += copies[task]
        if hashed(salt - 1, task) * rank**2 > (MOST_TASKS // 2) ** 2:
            home[task] = NONE
            for copy in range(task, task + copies[task]):
                pinned[copy] = placement.window_of[task] != NONE
    return pinned


@kernel
def _nearest_options(problem: Problem, tasks: Offsets, home: Offsets) -> tuple[Indices, Indices]:
    pairs = 1
    for task in tasks:
        pairs += min(SHORTLIST, problem.options_to[task] - problem.options_from[task])
    offset, option, pairs = np.zeros(len(tasks) + 1, np.int32), np.empty(pairs, np.int32), 0
    for row in range(len(tasks)):
        task = tasks[row]
        first, last = problem.options_from[task], problem.options_to[task]
        first = max(first, min(home[task] - SHORTLIST // 2, last - SHORTLIST))
        for window in problem.option[first : min(last, first + SHORTLIST)]:
            option[pairs] = window
            pairs += suits(problem, window, task)
        offset[row + 1] = pairs
    return offset, option[:pairs]


@kernel
def _loads(problem: Problem, tasks: Offsets, bundle: Offsets, windows: Indices) -> Offsets:
    load = np.zeros(len(windows), np.int64)
    for index in range(len(tasks)):
        load[bundle[index]] += transfer_time(problem.size[tasks[index]], problem.rate[windows[bundle[index]]])
    return load
