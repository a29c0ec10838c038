"""The one objective of the decoder, the search and the bound: what a task is worth, and what a contact costs."""

import numpy as np

from skerry.core.jit import inline
from skerry.core.model.problem import Problem, has_terms


@inline
def decayed(priority: float, decay: float, delay: int) -> float:
    return float(priority * np.exp2(-decay * delay)) if decay > 0 and delay > 0 else priority


@inline
def worth_at(problem: Problem, task: int, due: int) -> float:
    if not has_terms(problem):
        return float(problem.priority[task])
    terms = problem.task_terms[task]
    return decayed(problem.priority[task], terms.decay, due - terms.best_due)


@inline
def worth(problem: Problem, task: int, span: int) -> float:
    return worth_at(problem, task, problem.due[span])


@inline
def cost(problem: Problem, span: int, load: int) -> float:
    """The money for a contact that sends for so long."""
    if not has_terms(problem):
        return 0.0
    terms = problem.span_terms[span]
    return float(terms.pass_cost + terms.ms_cost * max(load, problem.least[span]))


@inline
def added_cost(problem: Problem, span: int, is_used: bool, load: int, more: int) -> float:
    """Of sending for `more` milliseconds beyond `load`."""
    return cost(problem, span, load + more) - (cost(problem, span, load) if is_used else 0.0)


@inline
def fee(problem: Problem, span: int) -> float:
    """What using a span adds to the charge for changes. To keep a contact takes from it."""
    return float(problem.span_terms[span].fee) if has_terms(problem) else 0.0


@inline
def may_be_empty(problem: Problem, span: int) -> bool:
    return has_terms(problem) and bool(problem.span_terms[span].may_be_empty)


def has_costs(problem: Problem) -> bool:
    return problem.money.tie_break > 0


def weighs_money(problem: Problem) -> bool:
    """Whether money can change the best net, and not only break ties."""
    return has_costs(problem) and (problem.money.weight > 0 or problem.money.budget < np.inf)


def decays(problem: Problem) -> bool:
    return bool(problem.task_terms["decay"].any())


def with_money(problem: Problem, **changes: float) -> Problem:
    return problem._replace(money=problem.money._replace(**changes))
