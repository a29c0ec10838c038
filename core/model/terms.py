"""Costs, half-lives, bands, pieces, limits and the charge for changes, put as the kernels read them."""

import numpy as np

from skerry.core.arrays import Floats, Millis, Records, read_only
from skerry.core.jit import kernel
from skerry.core.model.accounts import DOUBT, MINUTE, Terms, money, worth_at
from skerry.core.model.allowances import allowances
from skerry.core.model.contacts import fixed_contacts
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Past
from skerry.core.model.problem import TASK_TERMS, WINDOW_TERMS, Money, Problem, options, suits
from skerry.core.model.spans import Spans

_TIE_BREAK = 1e-8  # of all the priorities, for all the money that could be spent
_ROUNDING = 1e-12  # of the budget, by which costs that just meet it may add up to more


def with_terms(problem: Problem, instance: Instance, spans: Spans, past: Past, terms: Terms) -> Problem:
    tasks, fixed = instance.tasks, fixed_contacts(instance, past)
    of_tasks, of_windows = _task_terms(instance), _window_terms(instance, spans, terms.cost_weight)
    allowance = allowances(instance, past, fixed, spans.window, of_tasks, of_windows)
    is_too_large = tasks.size > instance.limit("storage")[tasks.satellite] * (1 + DOUBT)
    problem = problem._replace(
        deadline=read_only(np.where(is_too_large, -NEVER, problem.deadline), np.int64),
        task_terms=read_only(of_tasks, TASK_TERMS),
        window_terms=read_only(of_windows, WINDOW_TERMS),
        allowance=read_only(allowance, np.float64),
    )

    of_tasks["best_due"] = best_due = _soonest_due(problem)
    of_tasks["priority"] = priority = worth_at(instance, np.arange(len(tasks), dtype=np.int32), best_due)
    most = (of_windows["pass_cost"] + of_windows["ms_cost"] * (spans.closes - spans.earliest)).sum()
    if most:
        left = terms.budget * (1 + _ROUNDING) - money(fixed.cost)
        tie_break = _TIE_BREAK * (priority.sum() or 1.0) / most
        budget = max(left, 0.0) if left < most * (1 + _ROUNDING) else np.inf
        problem = problem._replace(money=Money(float(terms.cost_weight), float(tie_break), float(budget)))
    if instance.has_pieces:
        is_too_large |= of_tasks["is_divisible"] & (_room_in_all(problem) < tasks.size * (1 - DOUBT))
        problem = problem._replace(deadline=read_only(np.where(is_too_large, -NEVER, problem.deadline), np.int64))
    return problem._replace(priority=read_only(priority, np.float64))


def _task_terms(instance: Instance) -> Records:
    tasks, terms = instance.tasks, np.zeros(len(instance.tasks), TASK_TERMS)
    terms["decay"], terms["band"], terms["size"] = 1 / tasks.half_life, tasks.band, tasks.size
    terms["task"], terms["chunks"], terms["fewest"] = np.arange(len(tasks)), 1, 1
    terms["is_divisible"] = 2 * tasks.min_piece <= tasks.size * (1 + DOUBT / 8)
    terms["least_size"] = np.where(terms["is_divisible"], tasks.min_piece, tasks.size)
    return terms


def _window_terms(instance: Instance, spans: Spans, weight: float) -> Records:
    windows, origin, terms = instance.windows, spans.window, np.zeros(len(spans.window), WINDOW_TERMS)
    is_paid_for = ~np.isin(origin, instance.bookings.window)
    terms["bands"], terms["fee"], terms["is_kept"] = windows.bands[origin], spans.fee, spans.is_kept
    terms["pass_cost"] = windows.cost_per_pass[origin] * is_paid_for
    terms["ms_cost"] = windows.cost_per_minute[origin] / MINUTE * is_paid_for
    before, after = windows.start[origin] - spans.earliest, spans.closes - windows.end[origin]
    terms["overhang"] = np.maximum(before, 0) + np.maximum(after, 0)
    terms["may_be_empty"] = spans.is_kept & (
        weight * (terms["pass_cost"] + terms["ms_cost"] * spans.least) < -spans.fee
    )
    return terms


@kernel
def _soonest_due(problem: Problem) -> Millis:
    soonest = np.full(len(problem.size), NEVER)
    for task in range(len(soonest)):
        for window in options(problem, task):
            if problem.task_terms[task].decay == 0 or problem.opens[window] >= soonest[task]:
                break
            if suits(problem, window, task):
                soonest[task] = min(soonest[task], problem.due[window])
    return soonest


@kernel
def _room_in_all(problem: Problem) -> Floats:
    """For each task that may go in pieces: the size that its windows could carry together, or enough."""
    room = np.zeros(len(problem.size))
    for task in range(len(room)):
        for window in options(problem, task):
            if not problem.task_terms[task].is_divisible or room[task] >= problem.size[task]:
                break
            if suits(problem, window, task):
                room[task] += (problem.closes[window] - problem.earliest[window]) * problem.rate[window] / 1000
    return room
