"""The complete decoder and its encoder: permutations of tasks and spans, to schedules and back.

Token `t` is task `t`, and token `tasks + w` is span `w`.
For every feasible schedule `s`, `decode(encode(s))` is worth at least as much as `s`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core.arrays import Indices, Offsets
from skerry.core.decode.filling import fill
from skerry.core.decode.laying_out import blank_draft, lay_out_on, placement_of
from skerry.core.decode.timetable import Timetable, empty_timetable
from skerry.core.jit import kernel
from skerry.core.model.problem import NONE, Problem
from skerry.core.rules.costs import with_money
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.placement import (
    Placement,
    bills,
    contacts_in_order,
    empty_placement,
    value_of,
    worth_of_tasks,
)

Permutation: TypeAlias = Indices


class Individual(NamedTuple):
    permutation: Permutation
    value: float


def decode(problem: Problem, permutation: Permutation) -> Placement:
    """Return the feasible, saturated schedule that a permutation stands for."""
    draft, timetable = _laid_out(problem, permutation)
    fill(draft, timetable, _writable(permutation))
    return placement_of(draft)


def filled(problem: Problem, permutation: Permutation, placement: Placement) -> Placement:
    """Return a feasible placement with its room filled. A contact that takes no task keeps its times."""
    draft, timetable = _laid_out(problem, encode(problem, placement))
    draft.contacts["head"] = placement.start
    fill(draft, timetable, _writable(permutation))
    return placement_of(draft)


def evaluate(problem: Problem, permutation: Permutation) -> Individual:
    return Individual(permutation, value_of(problem, decode(problem, permutation)))


def individual_of(problem: Problem, placement: Placement) -> Individual:
    return Individual(encode(problem, placement), value_of(problem, placement))


def lay_out(problem: Problem, permutation: Permutation) -> Placement:
    """Return what the decoder's first half makes of a permutation. It is feasible, but may not be saturated."""
    draft, _ = _laid_out(problem, permutation)
    return placement_of(draft)


def encode(problem: Problem, placement: Placement) -> Permutation:
    """Return the unsent tasks, densest first; each contact in order of time, with its tasks; and the idle spans."""
    return _encode(problem, placement, contacts_in_order(placement))


def greedy_permutation(problem: Problem) -> Permutation:
    """Return the permutation that fills each window in turn with the tasks of most priority for their size."""
    return encode(problem, empty_placement(problem))


def _laid_out(problem: Problem, permutation: Permutation) -> tuple[Draft, Timetable]:
    draft = blank_draft(problem)
    timetable = empty_timetable(problem)
    lay_out_on(draft, timetable, _writable(permutation))
    return draft, timetable


def _writable(permutation: Permutation) -> Permutation:
    # Kernels would be compiled a second time for a read-only array, such as Ray's or Arrow's.
    return np.require(permutation, np.int32, ["C", "W"])


@kernel
def _encode(problem: Problem, placement: Placement, contacts: Offsets) -> Permutation:
    tasks = len(problem.size)
    spans = len(problem.opens)
    permutation = np.empty(tasks + spans, np.int32)
    length = 0
    next_slot = np.zeros(spans, np.int64)  # At first this counts each span's tasks.
    for task in problem.densest_first:
        if placement.span_of[task] == NONE:
            permutation[length] = task
            length += 1
    for holder in placement.span_of:
        if holder >= 0:
            next_slot[holder] += 1
    for span in contacts:
        permutation[length] = tasks + span
        carried = next_slot[span]
        next_slot[span] = length + 1
        length += 1 + carried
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
    """Return a permutation without the contacts that give least for their money. The decoder would drop the last."""
    if problem.money.budget == np.inf:
        return permutation
    placement = lay_out(with_money(problem, budget=np.inf), permutation)
    money, fees = bills(problem, placement)
    sent = placement.span_of >= 0
    worth = np.bincount(placement.span_of[sent], worth_of_tasks(problem, placement)[sent], len(money)) - fees
    paid = np.flatnonzero(money)
    paid = paid[np.argsort(-worth[paid] / money[paid], kind="stable")]
    placement.carried[paid[np.cumsum(money[paid]) > problem.money.budget]] = 0
    placement.span_of[np.append(placement.carried, 0)[placement.span_of] == 0] = NONE
    return encode(problem, placement)
