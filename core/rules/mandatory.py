"""The rule of `mandatory`: such a task is sent, whatever it is worth or costs.

Whatever builds or improves a schedule counts a `bonus` on top of its worth, which outweighs everything else. The bonus
is no part of a schedule's tally, which counts the tasks that are missed instead.
"""

import numpy as np

from skerry.core.arrays import Flags, Floats, Records
from skerry.core.jit import inline
from skerry.core.model.instance import Instance
from skerry.core.model.problem import Problem, has_terms


def fill_terms(instance: Instance, stake: float, of_tasks: Records) -> None:
    of_tasks["bonus"] = stake * instance.tasks.mandatory


def required_tasks(problem: Problem) -> Flags:
    """Return for each task whether it is mandatory, and some span could carry it."""
    if not problem.money.stake:
        return np.zeros(len(problem.size), np.bool_)
    return np.asarray((problem.task_terms["bonus"] > 0) & problem.sendable)


def with_bonus(worth: Floats, terms: Records) -> Floats:
    return np.asarray(worth + terms["bonus"]) if len(terms) else worth


@inline
def bonus(problem: Problem, task: int) -> float:
    return float(problem.task_terms[task].bonus) if has_terms(problem) else 0.0
