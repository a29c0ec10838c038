"""The rule of half-lives: a task is worth less the later its window closes.

The search, the bound and the exact solver all ask `worth` or `worth_at`.
"""

import numpy as np

from skerry.core.arrays import Record, Records
from skerry.core.jit import inline
from skerry.core.model.instance import Instance
from skerry.core.model.problem import Problem, has_terms


def fill_terms(instance: Instance, of_tasks: Records) -> None:
    of_tasks["decay"] = 1 / instance.tasks.half_life


def decays(problem: Problem) -> bool:
    return bool(problem.task_terms["decay"].any())


@inline
def share_left(terms: Record, due: int) -> float:
    """Return the share of its best worth that a task keeps in a window that closes at `due`."""
    delay = due - terms.best_due
    return float(np.exp2(-terms.decay * delay)) if terms.decay > 0 and delay > 0 else 1.0


@inline
def worth_at(terms: Record, due: int) -> float:
    """Return what a whole task is worth to the search in a window that closes at `due`, with its bonus."""
    return float(terms.priority * share_left(terms, due) + terms.bonus)


@inline
def worth(problem: Problem, task: int, span: int) -> float:
    """Return what a task is worth if it ends in a span."""
    if not has_terms(problem):
        return float(problem.priority[task])
    return float(problem.priority[task] * share_left(problem.task_terms[task], problem.due[span]))
