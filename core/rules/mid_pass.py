"""The rule of `--mid-pass`: a task's own transmission lies between its release and its deadline.

A contact sends its tasks in order of the middle of the time that each may take. So those that are due come first, those
that are released late come last, and the others lie between. No order is better, unless a task is both released and
due inside the window. Such a span `has_any_order`: there, a schedule may give each task a `shift`, which moves its
turn. Only a task that may go in pieces has none, since its pieces would have to share it.

A task is *timed* in a span if its release or its deadline falls inside the window, or if its turn is shifted there.
`core/schedule/covers.py` works out what that asks of the contact's times.
"""

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis, Offsets, Records, read_only
from skerry.core.jit import inline, kernel
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.problem import TASK_TERMS, Problem, candidates


def fill_terms(instance: Instance, of_tasks: Records) -> None:
    of_tasks["release"] = instance.tasks.release if instance.mid_pass else -NEVER
    of_tasks["deadline"] = instance.tasks.deadline if instance.mid_pass else NEVER


@kernel
def spans_with_any_order(problem: Problem) -> Flags:
    found = np.zeros(len(problem.opens), np.bool_)
    for span in range(len(found)):
        tasks = candidates(problem, span)
        for place in range(len(tasks) - 1, -1, -1):  # They come in order of release.
            terms = problem.task_terms[tasks[place]]
            if terms.release <= problem.opens[span] or found[span]:
                break
            found[span] = terms.deadline < problem.due[span]
    return found


def with_shifts(problem: Problem, shifts: Millis) -> Problem:
    """Return the problem in which the tasks have these shifts."""
    if not shifts.any():
        return problem
    terms = problem.task_terms.copy()
    terms["shift"] = shifts
    return problem._replace(task_terms=read_only(terms, TASK_TERMS))


def shifts_in_use(problem: Problem, span_of: Indices, pieces: Records) -> Millis:
    """Return the problem's shifts, but 0 for a task in whose contact the order cannot matter."""
    shifts = np.zeros(len(span_of) * problem.is_mid_pass, np.int64)
    if problem.is_mid_pass and problem.task_terms["shift"].any():
        tasks = np.append(np.flatnonzero(span_of >= 0), pieces["task"])
        spans = np.append(span_of[span_of >= 0], pieces["span"])
        terms = problem.task_terms[tasks]
        is_bound = (terms["release"] > problem.opens[spans]) | (terms["deadline"] < problem.due[spans])
        matters = problem.span_terms["has_any_order"][spans] & np.isin(spans, spans[is_bound])
        shifts[tasks] = terms["shift"] * matters
    return shifts


@inline
def is_timed(problem: Problem, terms: Records, task: int, span: int) -> bool:
    if not problem.is_mid_pass:
        return False
    if terms[task].shift and problem.span_terms[span].has_any_order:
        return True
    return bool(terms[task].release > problem.opens[span] or terms[task].deadline < problem.due[span])


@inline
def time_for(problem: Problem, terms: Records, task: int, begin: int, end: int) -> int:
    """Return how many of the milliseconds from `begin` to `end` a task may take."""
    if not problem.is_mid_pass:
        return end - begin
    return int(min(terms[task].deadline, end) - max(terms[task].release, begin))


@inline
def turn_of(problem: Problem, terms: Records, task: int, span: int) -> tuple[int, int, int]:
    """Return the key by which a contact orders a task."""
    release = max(terms[task].release, problem.opens[span])
    deadline = min(terms[task].deadline, problem.due[span])
    return release + deadline + terms[task].shift * problem.span_terms[span].has_any_order, release, deadline


def turns_of(problem: Problem, tasks: Indices | Offsets, spans: Indices | Offsets) -> tuple[Millis, ...]:
    """Return `turn_of` for many pairs, as the keys of `np.lexsort`. There are none unless the rule holds."""
    if not problem.is_mid_pass:
        return ()
    terms = problem.task_terms[tasks]
    release = np.maximum(terms["release"], problem.opens[spans])
    deadline = np.minimum(terms["deadline"], problem.due[spans])
    return deadline, release, release + deadline + terms["shift"] * problem.span_terms["has_any_order"][spans]


def shifts_for(problem: Problem, tasks: Indices | Offsets, spans: Indices | Offsets, start: Millis) -> Millis:
    """Return the shifts with which each span sends its tasks in order of `start`, where that order can matter."""
    shifts = np.zeros(len(problem.size) * problem.is_mid_pass, np.int64)
    if not problem.is_mid_pass:
        return shifts
    rows = np.lexsort((start, spans))
    rows = rows[problem.span_terms["has_any_order"][spans[rows]]]
    for own in np.split(rows, np.flatnonzero(np.diff(spans[rows])) + 1):
        keys = turns_of(problem, tasks[own], spans[own])
        if (np.diff(np.lexsort(keys)) > 0).all():
            continue
        usual = keys[-1] - np.arange(len(own))  # If these do not fall, the turns rise.
        is_fixed = problem.task_terms["is_divisible"][tasks[own]]
        ceiling = np.minimum.accumulate(np.where(is_fixed, usual, 2 * NEVER)[::-1])[::-1]
        wanted = np.maximum.accumulate(np.minimum(usual, ceiling))
        shifts[tasks[own]] = (wanted - usual) * ~is_fixed
    return shifts
