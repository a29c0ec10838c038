"""The rule of a re-plan: the search pays a fee for each contact that it books, cancels or moves.

An earlier contact is a span of its own, with exactly its times (see `core/model/spans.py`). Its fee is negative, since
to use it saves a change. The fees are no part of the net, so the bound and the exact solver ignore them.
"""

import numpy as np

from skerry.core.arrays import Flags, Records
from skerry.core.jit import inline
from skerry.core.model.accounts import rounded_up
from skerry.core.model.instance import Instance
from skerry.core.model.problem import Problem, has_terms
from skerry.core.model.spans import Spans


def fill_terms(instance: Instance, spans: Spans, cost_weight: float, of_spans: Records) -> None:
    """The costs must have been filled in."""
    before = instance.windows.start[spans.window] - spans.earliest
    after = spans.closes - instance.windows.end[spans.window]
    money = of_spans["pass_cost"] + of_spans["ms_cost"] * rounded_up(spans.least, of_spans["billing_step"])
    of_spans["fee"] = spans.fee
    of_spans["is_kept"] = spans.is_kept
    of_spans["overhang"] = np.maximum(before, 0) + np.maximum(after, 0)
    of_spans["may_be_empty"] = spans.is_kept & (cost_weight * money < -spans.fee)


def kept_spans(problem: Problem) -> Flags:
    return problem.span_terms["is_kept"] if len(problem.span_terms) else np.zeros(len(problem.opens), np.bool_)


@inline
def fee(problem: Problem, span: int) -> float:
    """Return what using a span adds to the charge for changes."""
    return float(problem.span_terms[span].fee) if has_terms(problem) else 0.0


@inline
def may_be_empty(problem: Problem, span: int) -> bool:
    """Return whether it is better to keep the span's contact with nothing to send than to cancel it."""
    return has_terms(problem) and bool(problem.span_terms[span].may_be_empty)


@inline
def overhang(problem: Problem, span: int) -> int:
    """Return the time of a kept contact that lies outside its window. It counts as load."""
    return int(problem.span_terms[span].overhang) if has_terms(problem) else 0
