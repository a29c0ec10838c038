"""The complete decoder and its encoder: permutations of tasks and spans, to schedules and back.

Token `t` is task `t`, and token `tasks + w` is span `w`.
For every feasible schedule `s`, `decode(encode(s))` is worth at least as much as `s`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core.arrays import Indices, Offsets
from skerry.core.decode.filling import fill
from skerry.core.decode.pieces import drop_unfinished
from skerry.core.decode.placement import (
    Placement,
    bills,
    contacts_in_order,
    empty_placement,
    held_until,
    time_to_add,
    value_of,
    worth_of_tasks,
)
from skerry.core.jit import kernel
from skerry.core.model.allowances import allows, growth_of, use
from skerry.core.model.objective import added_cost, cost, may_be_empty, with_money
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem, can_carry, overhang

Permutation: TypeAlias = Indices


class Individual(NamedTuple):
    permutation: Permutation
    value: float


def decode(problem: Problem, permutation: Permutation) -> Placement:
    """The feasible, saturated schedule that a permutation stands for."""
    placement = lay_out(problem, permutation)
    fill(problem, _writable(permutation), placement)
    return placement


def evaluate(problem: Problem, permutation: Permutation) -> Individual:
    return Individual(permutation, value_of(problem, decode(problem, permutation)))


def individual_of(problem: Problem, placement: Placement) -> Individual:
    return Individual(encode(problem, placement), value_of(problem, placement))


def lay_out(problem: Problem, permutation: Permutation) -> Placement:
    """The decoder's first half: each span opens after what its lanes already do, and takes the tasks behind it."""
    placement = empty_placement(problem)
    _lay_out(problem, _writable(permutation), placement)
    return placement


def encode(problem: Problem, placement: Placement) -> Permutation:
    """The tasks left out, densest first; then each contact in order of time, with its tasks; then the idle spans."""
    return _encode(problem, placement, contacts_in_order(placement))


def greedy_permutation(problem: Problem) -> Permutation:
    """Decodes to a window-first pass that takes tasks by priority per size."""
    return encode(problem, empty_placement(problem))


def _writable(permutation: Permutation) -> Permutation:
    # A read-only one, from Ray or Arrow, would be compiled for a second time.
    return np.require(permutation, np.int32, ["C", "W"])


@kernel
def _lay_out(problem: Problem, permutation: Permutation, placement: Placement) -> None:
    tasks = len(problem.size)
    resources = 0
    for span in range(len(problem.opens)):
        resources = max(resources, problem.resource[ANTENNA, span], problem.resource[TRANSMITTER, span])
    busy_until = np.full((2, resources + 1), -(2**62))
    has_contact = np.zeros(problem.window[-1] + 1 if len(problem.window) else 0, np.bool_)  # in any of its spans
    span, left, allowance = NONE, problem.money.budget, problem.allowance.copy()
    last, place = NONE, 0  # the row that was added last, and its place in its piece
    for token in permutation:
        length, task, size = 0, NONE, 0.0
        if token >= tasks:
            span = token - tasks
            antenna, transmitter = problem.resource[ANTENNA, span], problem.resource[TRANSMITTER, span]
            start = max(problem.earliest[span], busy_until[ANTENNA, antenna] + problem.turnaround[span])
            if transmitter != NONE:
                start = max(start, busy_until[TRANSMITTER, transmitter])
            placement.start[span], placement.end[span] = start, start + overhang(problem, span)
            is_taken = start + problem.least[span] > problem.closes[span] or has_contact[problem.window[span]]
            span = NONE if is_taken or cost(problem, span, 0) > left else span
            if span == NONE or not may_be_empty(problem, span):
                continue
        elif span != NONE and can_carry(problem, span, token):
            task, size = token, problem.size[token]
            length, place = time_to_add(problem, placement, task, span, place * (last == task - 1))
        else:
            continue
        load = placement.end[span] - placement.start[span]
        money = added_cost(problem, span, placement.carried[span] > 0, load, length)
        growth, last = growth_of(problem, span, placement.carried[span] > 0, load, length), NONE
        fits = placement.end[span] + length <= problem.closes[span] and money <= left
        if fits and allows(problem, allowance, task, span, size, growth):
            use(problem, allowance, task, span, size, growth)
            if task != NONE:
                placement.span_of[task], last = span, task
            placement.carried[span] += 1
            placement.end[span] += length
            left, has_contact[problem.window[span]] = left - money, True
            for lane in range(1 + (problem.resource[TRANSMITTER, span] != NONE)):
                busy_until[lane, problem.resource[lane, span]] = held_until(problem, placement, span)
    if problem.money.split_loss > 0:
        drop_unfinished(problem, placement)


@kernel
def _encode(problem: Problem, placement: Placement, contacts: Offsets) -> Permutation:
    tasks, spans = len(problem.size), len(problem.opens)
    permutation = np.empty(tasks + spans, np.int32)
    length, next_slot = 0, np.zeros(spans, np.int64)  # at first, how many tasks it takes
    for task in problem.densest_first:
        if placement.span_of[task] == NONE:
            permutation[length] = task
            length += 1
    for holder in placement.span_of:
        if holder >= 0:
            next_slot[holder] += 1
    for span in contacts:
        permutation[length] = tasks + span
        next_slot[span], length = length + 1, length + 1 + next_slot[span]
    for task in range(tasks):
        holder = placement.span_of[task]
        if holder >= 0:
            permutation[next_slot[holder]] = task
            next_slot[holder] += 1
    for idle in range(spans):
        if placement.carried[idle] == 0:
            permutation[length] = tasks + idle
            length += 1
    return permutation


def within_budget(problem: Problem, permutation: Permutation) -> Permutation:
    """Without the contacts that give least for their money. The decoder would drop the last ones instead."""
    if problem.money.budget == np.inf:
        return permutation
    placement = lay_out(with_money(problem, budget=np.inf), permutation)
    (money, fees), sent = bills(problem, placement), placement.span_of >= 0
    worth = np.bincount(placement.span_of[sent], worth_of_tasks(problem, placement)[sent], len(money)) - fees
    paid = np.flatnonzero(money)
    paid = paid[np.argsort(-worth[paid] / money[paid], kind="stable")]
    placement.carried[paid[np.cumsum(money[paid]) > problem.money.budget]] = 0
    placement.span_of[np.append(placement.carried, 0)[placement.span_of] == 0] = NONE
    return encode(problem, placement)
