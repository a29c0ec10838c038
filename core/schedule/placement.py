"""A finished schedule, as it is kept, compared and valued. To change one, decode it or make a draft of it."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.plan import NO_CONTACTS, Contacts, Schedule
from skerry.core.model.problem import NONE, Problem, transfer_time
from skerry.core.references import by_reference
from skerry.core.rules.changes import fee, kept_spans
from skerry.core.rules.costs import cost, costs_of
from skerry.core.rules.half_life import worth, worth_at
from skerry.core.rules.ledger import drawn_by_contacts, shortfall_charge
from skerry.core.rules.pieces import chunks_end, follows, is_chunk
from skerry.core.rules.storage import drawn_by_tasks


@by_reference
class Placement(NamedTuple):
    span_of: Indices  # For each task: its span, or NONE.
    carried: Indices  # For each span: how many tasks it carries, and one more for a contact that may be empty.
    start: Millis  # For each span that carries any: when its first task starts,
    end: Millis  # and when its last task ends. See `held_until`.


def empty_placement(problem: Problem) -> Placement:
    spans = len(problem.opens)
    return Placement(
        np.full(len(problem.size), NONE, np.int32),
        np.zeros(spans, np.int32),
        np.zeros(spans, np.int64),
        np.zeros(spans, np.int64),
    )


class Tally(NamedTuple):
    worth: float
    cost: float
    charge: float  # The search pays this for changes that it could have avoided, and for lower limits that it misses.
    splits: int = 0  # So many more pieces than tasks are sent.


def tally(problem: Problem, placement: Placement) -> Tally:
    sums = _add_up(problem, placement)
    if np.isinf(problem.ledger["price"]).all():
        return sums
    return sums._replace(charge=sums.charge + shortfall_charge(problem.ledger, ledger_left(problem, placement)))


def value_of(problem: Problem, placement: Placement) -> float:
    return value_from(problem, tally(problem, placement))


def value_from(problem: Problem, sums: Tally) -> float:
    """Return what the search maximises: the net less its charges, and of equals the cheaper and the less split."""
    money = problem.money
    return sums.worth - (money.weight + money.tie_break) * sums.cost - sums.charge - money.split_loss * sums.splits


def money_left(problem: Problem, placement: Placement) -> float:
    budget = problem.money.budget
    return budget - tally(problem, placement).cost if budget < np.inf else budget


def ledger_left(problem: Problem, placement: Placement) -> Floats:
    """Return what the schedule leaves of each row of the ledger."""
    if not len(problem.ledger):
        return np.zeros(0)
    drawn = drawn_by_contacts(problem, *_lengths(problem, placement)) + drawn_by_tasks(problem, placement.span_of)
    return np.asarray(problem.ledger["capacity"] - drawn)


def bills(problem: Problem, placement: Placement) -> tuple[Floats, Floats]:
    """Return for each span the money for its contact, and its fee."""
    money, fees = np.zeros((2, len(problem.opens)))
    if len(problem.span_terms):
        used, held = _lengths(problem, placement)
        money[used] = costs_of(problem, used, held)
        fees[used] = problem.span_terms["fee"][used]
    return money, fees


def _lengths(problem: Problem, placement: Placement) -> tuple[Offsets, Millis]:
    """Return the spans that have contacts, and how long each contact lasts."""
    used = np.flatnonzero(placement.carried)
    return used, np.maximum(placement.end[used] - placement.start[used], problem.least[used])


@kernel
def _add_up(problem: Problem, placement: Placement) -> Tally:
    total = 0.0
    lost = 0.0  # The sum is compensated, so that one huge priority hides no small one.
    splits = 0
    last_in = np.full(len(problem.span_terms), NONE)  # This is the last task that each span has a piece of.
    for task in range(len(problem.size)):
        if placement.span_of[task] == NONE or follows(problem, task):
            continue
        value = _whole_worth(problem, placement, task)
        lost += min(total, value) - (total + value - max(total, value))
        total += value
        if is_chunk(problem, task):
            splits -= 1
            for span in placement.span_of[task : chunks_end(problem, task)]:
                splits += last_in[span] != task
                last_in[span] = task
    money = 0.0
    charge = 0.0
    for span in range(len(problem.span_terms)):
        if placement.carried[span] > 0:
            money += cost(problem, span, held_until(problem, placement, span) - placement.start[span])
            charge += fee(problem, span)
        if span == 0 or problem.sibling[span - 1] != span:  # A kept contact is the first span of its window.
            charge -= min(fee(problem, span), 0.0)
    return Tally(total + lost, money, charge, splits)


@kernel
def worth_of_tasks(problem: Problem, placement: Placement) -> Floats:
    """Return what each row adds to the value. The chunks of a task have equal shares of its worth."""
    found = np.zeros(len(problem.size))
    for task, span in enumerate(placement.span_of):
        if follows(problem, task):
            found[task] = found[task - 1]
        elif span >= 0:
            found[task] = _whole_worth(problem, placement, task) / (chunks_end(problem, task) - task)
    return found


@inline
def _whole_worth(problem: Problem, placement: Placement, task: int) -> float:
    """Return the worth of a task that is sent, given its first row.

    A region with some of its chunks gets their share.
    """
    if not is_chunk(problem, task):
        return worth(problem, task, placement.span_of[task])
    terms = problem.task_terms[task]
    end = chunks_end(problem, task)
    latest = terms.best_due
    for span in placement.span_of[task:end]:
        latest = max(latest, problem.due[span])
    return float(worth_at(terms, latest) * ((end - task) / terms.chunks))


def contacts_in_order(placement: Placement) -> Offsets:
    """Return the spans that have contacts, in an order that holds on every lane."""
    used = np.flatnonzero(placement.carried > 0)
    return used[np.lexsort((placement.end[used], placement.start[used]))]


@inline
def held_until(problem: Problem, placement: Placement, span: int) -> int:
    """Return when a contact gives up its lanes."""
    return int(max(placement.end[span], placement.start[span] + problem.least[span]))


def schedule_of(problem: Problem, placement: Placement, earlier: Contacts = NO_CONTACTS) -> Schedule:
    """Return the contacts in order of time. Each sends its densest task first, since a failing link loses the last."""
    task = problem.densest_first[placement.span_of[problem.densest_first] >= 0]
    span = placement.span_of[task]
    order = np.lexsort((span, placement.start[span]))
    task = task[order]
    span = span[order]
    size = problem.size[task]
    if problem.has_pieces:
        terms = problem.task_terms[task]
        first = np.flatnonzero((np.diff(terms["task"], prepend=-1) != 0) | (np.diff(span, prepend=-1) != 0))
        count = np.diff(first, append=len(task))
        terms = terms[first]
        task = terms["task"].astype(np.int32)
        span = span[first]
        size = np.where(count == terms["chunks"], terms["size"], terms["size"] * count / terms["chunks"])
    kept = np.isin(earlier.window, problem.window[kept_spans(problem) & (placement.carried > 0)])
    times = _back_to_back(problem, placement, span, size)
    return Schedule(task, problem.window[span], *times, earlier.take(np.flatnonzero(kept)), size)


@kernel
def _back_to_back(problem: Problem, placement: Placement, spans: Indices, size: Floats) -> tuple[Millis, Millis]:
    start = np.empty(len(size), np.int64)
    end = np.empty(len(size), np.int64)
    for row, span in enumerate(spans):
        if row and span == spans[row - 1]:
            start[row] = end[row - 1]
        else:  # A kept contact may begin before its window.
            start[row] = max(placement.start[span], problem.opens[span])
        end[row] = start[row] + transfer_time(size[row], problem.rate[span])
    return start, end
