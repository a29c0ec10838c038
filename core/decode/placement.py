"""A schedule as the kernels see it."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.allowances import use
from skerry.core.model.chunks import chunks_end, chunks_in, follows, is_chunk, piece_time
from skerry.core.model.objective import cost, decayed, fee, worth
from skerry.core.model.plan import NO_CONTACTS, Contacts, Schedule
from skerry.core.model.problem import NONE, Problem, duration, kept_spans, transfer_time
from skerry.core.references import by_reference


@by_reference
class Placement(NamedTuple):
    span_of: Indices  # for each task: its span, or NONE
    carried: Indices  # for each span: how many tasks it carries, and one more for a contact that `may_be_empty`
    start: Millis  # for each span that carries any: when its first task starts
    end: Millis  # and when its last task ends; see `held_until`


def empty_placement(problem: Problem) -> Placement:
    tasks, spans = len(problem.size), len(problem.opens)
    return Placement(
        np.full(tasks, NONE, np.int32),
        np.zeros(spans, np.int32),
        np.zeros(spans, np.int64),
        np.zeros(spans, np.int64),
    )


class Tally(NamedTuple):
    worth: float
    cost: float
    charge: float  # for the changes that could have been avoided
    splits: int = 0  # how many more pieces than tasks are sent


@inline
def whole_worth(problem: Problem, placement: Placement, task: int) -> float:
    """Of a task that is sent, given its first row."""
    if not is_chunk(problem, task):
        return worth(problem, task, placement.span_of[task])
    terms, end, latest = problem.task_terms[task], chunks_end(problem, task), problem.task_terms[task].best_due
    for span in placement.span_of[task:end]:
        latest = max(latest, problem.due[span])
    return decayed(terms.priority * ((end - task) / terms.chunks), terms.decay, latest - terms.best_due)


@kernel
def tally(problem: Problem, placement: Placement) -> Tally:
    """The worth's sum is compensated, so that one huge priority hides no small one."""
    total = lost = money = charge = 0.0
    splits, last_in = 0, np.full(len(problem.span_terms), NONE)  # the last task that each span has a piece of
    for task in range(len(problem.size)):
        if placement.span_of[task] == NONE or follows(problem, task):
            continue
        value = whole_worth(problem, placement, task)
        if is_chunk(problem, task):
            for span in placement.span_of[task : chunks_end(problem, task)]:
                splits, last_in[span] = splits + (last_in[span] != task), task
            splits -= 1
        lost += min(total, value) - (total + value - max(total, value))
        total += value
    for span in range(len(problem.span_terms)):
        is_used, is_first = placement.carried[span] > 0, problem.sibling[span - 1] != span or span == 0
        money += cost(problem, span, placement.end[span] - placement.start[span]) if is_used else 0.0
        charge += fee(problem, span) * is_used - min(fee(problem, span), 0.0) * is_first
    return Tally(total + lost, money, charge, splits)


def value_of(problem: Problem, placement: Placement) -> float:
    """What the search maximises: the net, less the charge for changes; then what is cheaper, and in fewer pieces."""
    value, money, charge, splits = tally(problem, placement)
    return value - (problem.money.weight + problem.money.tie_break) * money - charge - problem.money.split_loss * splits


def money_left(problem: Problem, placement: Placement) -> float:
    budget = problem.money.budget
    return budget - tally(problem, placement).cost if budget < np.inf else budget


@kernel
def worth_of_tasks(problem: Problem, placement: Placement) -> Floats:
    found = np.zeros(len(problem.size))
    for task, span in enumerate(placement.span_of):
        if follows(problem, task):
            found[task] = found[task - 1]
        elif span >= 0:
            found[task] = whole_worth(problem, placement, task) / (chunks_end(problem, task) - task)
    return found


@kernel
def allowance_left(problem: Problem, placement: Placement) -> Floats:
    left = problem.allowance.copy()
    for task in range(len(problem.size) * (len(left) > 0)):
        if placement.span_of[task] != NONE:
            use(problem, left, task, placement.span_of[task], problem.size[task], 0)
    for span in range(len(problem.opens) * (len(left) > 0)):
        if placement.carried[span] > 0:
            use(problem, left, NONE, span, 0.0, held_until(problem, placement, span) - placement.start[span])
    return left


@inline
def time_to_add(problem: Problem, placement: Placement, task: int, span: int, before: int) -> tuple[int, int]:
    """How much longer a row makes a contact, and its place in its piece. `before` is that of a row just added."""
    if not is_chunk(problem, task):
        return duration(problem, task, span), 0
    if not (before and follows(problem, task) and placement.span_of[task - 1] == span):
        before = chunks_in(problem, placement.span_of, task, span)
    return piece_time(problem, task, before + 1, span) - piece_time(problem, task, before, span), before + 1


@kernel
def bills(problem: Problem, placement: Placement) -> tuple[Floats, Floats]:
    """For each span, the money for its contact and the fee."""
    money, fees = np.zeros(len(problem.opens)), np.zeros(len(problem.opens))
    for span in range(len(problem.span_terms)):
        if placement.carried[span] > 0:
            money[span] = cost(problem, span, placement.end[span] - placement.start[span])
            fees[span] = fee(problem, span)
    return money, fees


def contacts_in_order(placement: Placement) -> Offsets:
    """The spans that carry tasks, in an order that holds on every lane."""
    used = np.flatnonzero(placement.carried > 0)
    return used[np.lexsort((placement.end[used], placement.start[used]))]


@inline
def held_until(problem: Problem, placement: Placement, span: int) -> int:
    """When a contact gives up its lanes."""
    return int(max(placement.end[span], placement.start[span] + problem.least[span]))


def schedule_of(problem: Problem, placement: Placement, earlier: Contacts = NO_CONTACTS) -> Schedule:
    """The contacts in order of time, and in each the densest task first, since a link that fails loses the last."""
    task = problem.densest_first[placement.span_of[problem.densest_first] >= 0]
    span = placement.span_of[task]
    order = np.lexsort((span, placement.start[span]))
    task, span, size = task[order], span[order], problem.size[task[order]]
    if len(problem.task_terms):  # the chunks of a task in one span are one piece
        terms = problem.task_terms[task]
        first = np.flatnonzero((np.diff(terms["task"], prepend=-1) != 0) | (np.diff(span, prepend=-1) != 0))
        count, terms = np.diff(first, append=len(task)), terms[first]
        task, span = terms["task"].astype(np.int32), span[first]
        size = np.where(count == terms["chunks"], terms["size"], terms["size"] * count / terms["chunks"])
    kept = np.isin(earlier.window, problem.window[kept_spans(problem) & (placement.carried > 0)])
    times = _back_to_back(problem, placement, span, size)
    return Schedule(task, problem.window[span], *times, earlier.take(np.flatnonzero(kept)), size)


@kernel
def _back_to_back(problem: Problem, placement: Placement, spans: Indices, size: Floats) -> tuple[Millis, Millis]:
    start, end = np.empty(len(size), np.int64), np.empty(len(size), np.int64)
    clock = placement.start.copy()
    for row, span in enumerate(spans):
        start[row] = max(clock[span], problem.opens[span])  # a kept contact may begin before its window
        clock[span] = end[row] = start[row] + transfer_time(size[row], problem.rate[span])
    return start, end
