"""The rule of `--mid-pass`: a task's own transmission lies between its release and its deadline.

A task is *timed* in a span if one of the two falls inside the window. A contact sends its tasks in order of the middle
of the time that each may take. So those that are due come first, those that are released late come last, and the others
lie between. No order is better, unless a task has both its release and its deadline inside one window.

`core/schedule/covers.py` works out what that asks of the contact's times.
"""

import numpy as np

from skerry.core.arrays import Indices, Millis, Records
from skerry.core.jit import inline
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.problem import Problem


def fill_terms(instance: Instance, of_tasks: Records) -> None:
    of_tasks["release"] = instance.tasks.release if instance.mid_pass else -NEVER
    of_tasks["deadline"] = instance.tasks.deadline if instance.mid_pass else NEVER


@inline
def is_timed(problem: Problem, terms: Records, task: int, span: int) -> bool:
    if not problem.is_mid_pass:
        return False
    return bool(terms[task].release > problem.opens[span] or terms[task].deadline < problem.due[span])


@inline
def time_for(problem: Problem, terms: Records, task: int, begin: int, end: int) -> int:
    """Return how many of the milliseconds from `begin` to `end` a task may take."""
    if not problem.is_mid_pass:
        return end - begin
    return int(min(terms[task].deadline, end) - max(terms[task].release, begin))


@inline
def turn_of(problem: Problem, terms: Records, task: int, span: int) -> tuple[int, int]:
    """Return the key by which a contact orders a task."""
    release = max(terms[task].release, problem.opens[span])
    return release + min(terms[task].deadline, problem.due[span]), release


def turns_of(problem: Problem, tasks: Indices, spans: Indices) -> tuple[Millis, ...]:
    """Return `turn_of` for many pairs, as the keys of `np.lexsort`. There are none unless the rule holds."""
    if not problem.is_mid_pass:
        return ()
    release = np.maximum(problem.task_terms["release"][tasks], problem.opens[spans])
    return release, release + np.minimum(problem.task_terms["deadline"][tasks], problem.due[spans])
