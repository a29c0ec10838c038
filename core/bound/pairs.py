"""The eligible pairs of a task and a span, listed for the instances on which an exact model pays."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Millis, Offsets
from skerry.core.jit import kernel
from skerry.core.model.problem import Problem, candidates, transfer_time
from skerry.core.rules.changes import overhang
from skerry.core.rules.costs import cost
from skerry.core.rules.eligibility import least_size, suits
from skerry.core.rules.half_life import worth
from skerry.core.rules.mandatory import bonus

FEW_PAIRS = 300

MOST_SUCCESSIONS = 4_000
"""The model has a variable for each pair of spans in a watch."""

MOST_ALTERNATIVES, PAIRS_PER_ALTERNATIVE = 12_000, 1.5
"""Requests with alternatives are many spans, each for about one task."""


class Pairs(NamedTuple):
    """By span. Tasks that can be of no use are left out, and so are contacts that could never be paid for."""

    span: Offsets
    task: Offsets
    millis: Millis  # That of its least piece, if the task may go in pieces.
    worth: Floats


def list_pairs(problem: Problem, most: int) -> Pairs | None:
    """None if there are more than `most`."""
    rows, worths = np.empty((3, most + 1), np.int64), np.empty(most + 1)
    count = _list_pairs(problem, rows, worths)
    return Pairs(rows[0, :count], rows[1, :count], rows[2, :count], worths[:count]) if count <= most else None


def pairs_for_exact_model(problem: Problem) -> Pairs | None:
    """None unless the instance is small, or is one of requests with alternatives."""
    pairs = list_pairs(problem, MOST_ALTERNATIVES)
    watched = np.bincount(problem.span_terms["watch"] + 1)[1:] if len(problem.watches) else np.zeros(0)
    if pairs is None or not (len(pairs.task) or len(watched)) or (watched**2).sum() > MOST_SUCCESSIONS:
        return None
    return pairs if len(pairs.task) <= max(FEW_PAIRS, PAIRS_PER_ALTERNATIVE * len(np.unique(pairs.span))) else None


@kernel
def _list_pairs(problem: Problem, rows: Offsets, worths: Floats) -> int:
    count, most = 0, problem.money.budget
    if problem.money.weight > 0 and not problem.money.stake:
        most = min(most, problem.priority.sum() / problem.money.weight)
    for span in range(len(problem.opens)):
        for task in candidates(problem, span):
            # Under `--mid-pass`, a worthless task may fill the time between two others.
            is_of_use = problem.priority[task] + bonus(problem, task) > 0 or problem.is_mid_pass
            if is_of_use and suits(problem, span, task):
                worths[count], length = (
                    worth(problem, task, span),
                    transfer_time(least_size(problem, task), problem.rate[span]),
                )
                if cost(problem, span, max(length + overhang(problem, span), problem.least[span])) > most:
                    continue
                rows[0, count], rows[1, count], rows[2, count] = span, task, length
                count += 1
                if count == rows.shape[1]:
                    return count
    return count
