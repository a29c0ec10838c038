"""The rule of costs: a contact is paid for by the pass and by its length, and a budget caps the sum.

For its cost, the length is rounded up to the antenna's `billing_step`. The search asks `cost`. The bound and the exact
solver take the two prices and the step of `SPAN_TERMS`.
"""

import numpy as np

from skerry.core.arrays import Floats, Millis, Offsets, Records
from skerry.core.jit import inline
from skerry.core.model.accounts import MINUTE, Terms, money, rounded_up
from skerry.core.model.instance import Instance
from skerry.core.model.plan import Contacts
from skerry.core.model.problem import Money, Problem, has_terms
from skerry.core.model.spans import Spans
from skerry.core.rules.steps import step_up

_TIE_BREAK = 1e-8  # All the money that could be spent counts for this share of all the priorities.
_ROUNDING = 1e-12  # Costs that just meet the budget may add up to this share more.


def fill_terms(instance: Instance, spans: Spans, of_spans: Records) -> None:
    """A booking costs the search nothing, since it is paid for whatever it carries."""
    is_paid_for = ~np.isin(spans.window, instance.bookings.window)
    of_spans["pass_cost"] = instance.windows.cost_per_pass[spans.window] * is_paid_for
    of_spans["ms_cost"] = instance.windows.cost_per_minute[spans.window] / MINUTE * is_paid_for
    of_spans["billing_step"] = instance.windows.billing_step[spans.window]


def money_of(problem: Problem, terms: Terms, fixed: Contacts) -> Money:
    """Return what money is worth to the search, and how much is left once the `fixed` contacts are paid for."""
    most = costs_of(problem, slice(None), problem.closes - problem.earliest).sum()
    if not most:
        return Money()
    left = terms.budget * (1 + _ROUNDING) - money(fixed.cost)
    return Money(
        has_costs=True,
        weight=float(terms.cost_weight),
        tie_break=float(_TIE_BREAK * (problem.priority.sum() or 1.0) / most),
        budget=float(max(left, 0.0) if left < most * (1 + _ROUNDING) else np.inf),
    )


@inline
def cost(problem: Problem, span: int, held: int) -> float:
    """Return the money for a contact that lasts `held` milliseconds."""
    if not has_terms(problem):
        return 0.0
    terms = problem.span_terms[span]
    return float(terms.pass_cost + terms.ms_cost * step_up(held, terms.billing_step))


def costs_of(problem: Problem, spans: Offsets | slice, held: Floats | Millis) -> Floats:
    """Return `cost` for many contacts at once."""
    if not len(problem.span_terms):
        return np.zeros(len(held))
    terms = problem.span_terms
    billed = rounded_up(np.ceil(held).astype(np.int64), terms["billing_step"][spans])
    return np.asarray(terms["pass_cost"][spans] + terms["ms_cost"][spans] * billed)


def weighs_money(problem: Problem) -> bool:
    """Return whether money can change the best net, and not only break ties."""
    return problem.money.has_costs and (problem.money.weight > 0 or problem.money.budget < np.inf)


def with_money(problem: Problem, **changes: float) -> Problem:
    return problem._replace(money=problem.money._replace(**changes))  # type: ignore[arg-type]
