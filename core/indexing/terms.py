"""Where the rules of `core/rules/` are put into a problem."""

import numpy as np

from skerry.core.arrays import Millis, read_only
from skerry.core.jit import kernel
from skerry.core.model.accounts import Terms, worth_at
from skerry.core.model.contacts import fixed_contacts
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Past
from skerry.core.model.problem import SPAN_TERMS, TASK_TERMS, Problem, options
from skerry.core.model.spans import Spans
from skerry.core.rules import (
    changes,
    costs,
    eligibility,
    half_life,
    mandatory,
    max_gap,
    max_transmit,
    mid_pass,
    pieces,
    steps,
    storage,
)
from skerry.core.rules.eligibility import suits
from skerry.core.rules.ledger import Limit, with_ledger
from skerry.core.rules.pieces import options_too_few


def with_terms(problem: Problem, instance: Instance, spans: Spans, past: Past, terms: Terms) -> Problem:
    """Return the problem with what each rule adds to it."""
    fixed = fixed_contacts(instance, past)
    of_tasks = np.zeros(len(instance.tasks), TASK_TERMS)
    of_spans = np.zeros(len(spans.window), SPAN_TERMS)
    eligibility.fill_terms(instance, spans, of_tasks, of_spans)
    half_life.fill_terms(instance, of_tasks)
    pieces.fill_terms(instance, of_tasks)
    mid_pass.fill_terms(instance, of_tasks)
    steps.fill_terms(spans, of_spans)
    costs.fill_terms(instance, spans, of_spans)
    changes.fill_terms(instance, spans, terms.cost_weight, of_spans)
    problem = problem._replace(
        task_terms=read_only(of_tasks, TASK_TERMS),
        span_terms=read_only(of_spans, SPAN_TERMS),
        watches=max_gap.watches_of(instance, spans, fixed, of_spans),
        is_mid_pass=instance.mid_pass,
        has_covers=instance.mid_pass or len(instance.gap_limits) > 0,
    )

    if instance.mid_pass:
        of_spans["has_any_order"] = mid_pass.spans_with_any_order(problem)

    recorders = storage.capacities(instance, spans.window, fixed, past.frozen, of_tasks, of_spans)
    transmitting = max_transmit.limit(instance, spans.window, fixed)
    limits = [transmitting]
    problem = with_ledger(problem, recorders, [limit for limit in limits if limit])
    if len(problem.ledger):
        problem = problem._replace(is_basic=False)

    # A task's priority becomes the most that it can be worth, which makes every bound tighter.
    no_rows = np.zeros(len(spans.window), np.int64)
    of_tasks["best_due"] = best_due = _soonest_due(problem, transmitting or Limit(np.zeros(0), no_rows, no_rows))
    of_tasks["priority"] = priority = worth_at(instance, np.arange(len(of_tasks), dtype=np.int32), best_due)
    is_hopeless = storage.is_too_large(instance) | (of_tasks["is_divisible"] & (best_due == NEVER))
    problem = problem._replace(
        priority=read_only(priority, np.float64),
        deadline=read_only(np.where(is_hopeless, -NEVER, problem.deadline), np.int64),
    )
    problem = problem._replace(money=costs.money_of(problem, terms, fixed))
    stake = _stake(problem) if instance.has_requirements else 0.0
    mandatory.fill_terms(instance, stake, of_tasks)
    return costs.with_money(problem, stake=stake)


def _stake(problem: Problem) -> float:
    """Return `Money.stake`. It is a power of two, so that sums of it are exact."""
    money = costs.costs_of(problem, slice(None), problem.closes - problem.earliest).sum()
    most = problem.priority.sum() + np.abs(problem.span_terms["fee"]).sum()
    most += (problem.money.weight + problem.money.tie_break) * money
    return float(np.ldexp(4.0, np.frexp(most)[1]))


@kernel
def _soonest_due(problem: Problem, transmitting: Limit) -> Millis:
    """Return for each task when the first window closes in which it can be finished.

    It is NEVER where there is none, and also for a task that goes whole and keeps its worth.
    """
    soonest = np.full(len(problem.size), NEVER)
    for task in range(len(soonest)):
        terms = problem.task_terms[task]
        if not (terms.is_divisible or terms.decay > 0):
            continue
        passed_over = options_too_few(problem, task, transmitting) if terms.is_divisible else 0
        for span in options(problem, task)[passed_over:]:
            if problem.opens[span] >= soonest[task]:
                break
            if suits(problem, span, task):
                soonest[task] = min(soonest[task], problem.due[span])
    return soonest
