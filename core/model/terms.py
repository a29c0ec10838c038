"""Costs, half-lives, bands, pieces, limits and the charge for changes, put as the kernels read them."""

import numpy as np

from skerry.core.arrays import Millis, Records, read_only
from skerry.core.jit import inline, kernel
from skerry.core.model.accounts import DOUBT, MINUTE, Terms, money, worth_at
from skerry.core.model.allowances import allowances
from skerry.core.model.contacts import fixed_contacts
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Past
from skerry.core.model.problem import NONE, SPAN_TERMS, TASK_TERMS, TRANSMITTER, Money, Problem, options, suits
from skerry.core.model.spans import Spans

_TIE_BREAK = 1e-8  # of all the priorities, for all the money that could be spent
_ROUNDING = 1e-12  # of the budget, by which costs that just meet it may add up to more


def with_terms(problem: Problem, instance: Instance, spans: Spans, past: Past, terms: Terms) -> Problem:
    tasks, fixed = instance.tasks, fixed_contacts(instance, past)
    of_tasks, of_spans = _task_terms(instance), _span_terms(instance, spans, terms.cost_weight)
    allowance = allowances(instance, past, fixed, spans.window, of_tasks, of_spans)
    problem = problem._replace(
        task_terms=read_only(of_tasks, TASK_TERMS),
        span_terms=read_only(of_spans, SPAN_TERMS),
        allowance=read_only(allowance, np.float64),
    )

    of_tasks["best_due"] = best_due = _soonest_due(problem)
    of_tasks["priority"] = priority = worth_at(instance, np.arange(len(tasks), dtype=np.int32), best_due)
    most = (of_spans["pass_cost"] + of_spans["ms_cost"] * (spans.closes - spans.earliest)).sum()
    if most:
        left = terms.budget * (1 + _ROUNDING) - money(fixed.cost)
        tie_break = _TIE_BREAK * (priority.sum() or 1.0) / most
        budget = max(left, 0.0) if left < most * (1 + _ROUNDING) else np.inf
        problem = problem._replace(money=Money(float(terms.cost_weight), float(tie_break), float(budget)))
    is_too_large = tasks.size > instance.limit("storage")[tasks.satellite] * (1 + DOUBT)
    is_too_large |= of_tasks["is_divisible"] & (best_due == NEVER)
    deadline = read_only(np.where(is_too_large, -NEVER, problem.deadline), np.int64)
    return problem._replace(priority=read_only(priority, np.float64), deadline=deadline)


def _task_terms(instance: Instance) -> Records:
    tasks, terms = instance.tasks, np.zeros(len(instance.tasks), TASK_TERMS)
    terms["decay"], terms["band"], terms["size"] = 1 / tasks.half_life, tasks.band, tasks.size
    terms["task"], terms["chunks"], terms["fewest"] = np.arange(len(tasks)), 1, 1
    terms["is_divisible"] = 2 * tasks.min_piece <= tasks.size * (1 + DOUBT / 8)
    terms["least_size"] = np.where(terms["is_divisible"], tasks.min_piece, tasks.size)
    return terms


def _span_terms(instance: Instance, spans: Spans, weight: float) -> Records:
    windows, window, terms = instance.windows, spans.window, np.zeros(len(spans.window), SPAN_TERMS)
    is_paid_for = ~np.isin(window, instance.bookings.window)
    terms["bands"], terms["fee"], terms["is_kept"] = windows.bands[window], spans.fee, spans.is_kept
    terms["pass_cost"] = windows.cost_per_pass[window] * is_paid_for
    terms["ms_cost"] = windows.cost_per_minute[window] / MINUTE * is_paid_for
    before, after = windows.start[window] - spans.earliest, spans.closes - windows.end[window]
    terms["overhang"] = np.maximum(before, 0) + np.maximum(after, 0)
    terms["may_be_empty"] = spans.is_kept & (
        weight * (terms["pass_cost"] + terms["ms_cost"] * spans.least) < -spans.fee
    )
    return terms


@kernel
def _soonest_due(problem: Problem) -> Millis:
    """Of a window in which a task can be finished. It is NEVER also for a whole one that keeps its worth."""
    soonest = np.full(len(problem.size), NEVER)
    for task in range(len(soonest)):
        terms, choices = problem.task_terms[task], options(problem, task)
        if terms.is_divisible or terms.decay > 0:
            for span in choices[_spans_too_few(problem, task) if terms.is_divisible else 0 :]:
                if problem.opens[span] >= soonest[task]:
                    break
                if suits(problem, span, task):
                    soonest[task] = min(soonest[task], problem.due[span])
    return soonest


@inline
def _spans_too_few(problem: Problem, task: int) -> int:
    """How many of its first options could not carry all its pieces, were it alone.

    Spans that overlap or draw on one row of max_transmit form a group, whose time counts once, at its best rate.
    """
    choices = options(problem, task)
    before = size = room = time = rate = 0.0
    reach, last_row = -NEVER, 0
    for place, span in enumerate(choices):
        if suits(problem, span, task):
            terms, length = problem.span_terms[span], problem.closes[span] - problem.earliest[span]
            if problem.opens[span] >= reach and terms.duty_from >= last_row:
                before, room, time, rate, last_row = before + size, 0.0, 0.0, 0.0, terms.duty_to
            room, rate = room + length * problem.rate[span], max(rate, problem.rate[span])
            is_parallel = problem.resource[TRANSMITTER, span] == NONE
            time += length if is_parallel else max(problem.due[span] - max(reach, problem.opens[span]), 0)
            reach, last_row = max(reach, problem.due[span]), min(last_row, terms.duty_to)
            allowed = problem.allowance[terms.duty_from] if terms.duty_from < last_row else time
            size = min(room, min(time, allowed) * rate) / 1000
            if before + size >= problem.size[task] * (1 - DOUBT):
                return place
    return len(choices)
