"""The complete decoder and its encoder: permutations of tasks and spans, to schedules and back.

Token `t` is task `t`, and token `tasks + w` is span `w`. An order cannot say where a task is cut, so the pieces follow
the tokens in the same array. Each is four numbers, and a last one counts them, negated so that it is no token. A
check-in stands among them as two pieces of no task, whose sizes are the two times that it promises. A task's shift
(see `core/rules/mid_pass.py`) stands there as one such piece, with the task in place of a span.

For every feasible schedule `s`, `decode(encode(s))` is worth at least as much as `s`.
The one exception is named in `core/rules/mid_pass.py`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets, Records
from skerry.core.decode.attending import attend
from skerry.core.decode.filling import fill
from skerry.core.decode.laying_out import blank_draft, lay_out_on, placement_of, rows_for_new_pieces
from skerry.core.decode.pieces import add_in_pieces
from skerry.core.decode.timetable import Timetable, empty_timetable
from skerry.core.jit import kernel
from skerry.core.model.problem import Problem
from skerry.core.rules.costs import with_money
from skerry.core.rules.max_gap import CHECK_IN, NO_CHECK_INS
from skerry.core.rules.mid_pass import with_shifts
from skerry.core.rules.pieces import PIECE, pieces_from
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.patches import apply, patch_of
from skerry.core.schedule.placement import (
    NO_TIMES,
    Placement,
    bills,
    by_span,
    check_ins_of,
    contacts_in_order,
    empty_placement,
    value_of,
    worth_of_tasks,
)

Permutation: TypeAlias = Indices

_START_BY, _LAST_UNTIL, _SHIFT = -1, -2, -3


class Individual(NamedTuple):
    permutation: Permutation
    value: float


def decode(problem: Problem, permutation: Permutation) -> Placement:
    """Return the feasible, saturated schedule that a permutation stands for."""
    draft, timetable = laid_out(problem, permutation)
    order, pieces, *_ = parts_of(permutation)
    if len(pieces):  # A task whose pieces no longer fit has the first claim to the room that they have left.
        add_in_pieces(draft, timetable, np.unique(pieces["task"]))
    has_new_check_ins = len(problem.watches) and attend(draft, timetable)
    fill(draft, timetable, order)
    if has_new_check_ins:  # The contacts that filling has added may make some of those needless.
        draft, timetable = laid_out(problem, encode(problem, placement_of(draft)))
        fill(draft, timetable, order)
    return placement_of(draft)


def evaluate(problem: Problem, permutation: Permutation) -> Individual:
    return Individual(permutation, value_of(problem, decode(problem, permutation)))


def individual_of(problem: Problem, placement: Placement) -> Individual:
    return Individual(encode(problem, placement), value_of(problem, placement))


def lay_out(problem: Problem, permutation: Permutation) -> Placement:
    """Return what the decoder's first half makes of a permutation. It is feasible, but may not be saturated."""
    draft, _ = laid_out(problem, permutation)
    return placement_of(draft)


def encode(problem: Problem, placement: Placement) -> Permutation:
    """Return the other tasks, densest first; each contact in order of time, with its whole ones; and the idle spans."""
    order = _encode(problem, placement, contacts_in_order(placement))
    return permutation_from(order, placement.pieces, check_ins_of(problem, placement), placement.shifts)


def permutation_from(
    order: Indices, pieces: Records, check_ins: Records = NO_CHECK_INS, shifts: Millis = NO_TIMES
) -> Permutation:
    shifted = np.flatnonzero(shifts)
    if not (len(pieces) or len(check_ins) or len(shifted)):
        return order
    promises = (
        pieces_from(np.full(len(check_ins), code), check_ins["span"], check_ins[name])
        for code, name in ((_START_BY, "start_by"), (_LAST_UNTIL, "last_until"))
    )
    turns = pieces_from(np.full(len(shifted), _SHIFT), shifted, shifts[shifted].astype(np.float64))
    rows = np.concatenate([pieces[np.argsort(pieces["span"], kind="stable")], *promises, turns])
    return np.concatenate([order, rows.view(np.int32), [-len(rows)]], dtype=np.int32)


def tokens_in(permutation: Permutation) -> int:
    pieces = -int(permutation[-1:].min(initial=0))
    return len(permutation) - (4 * pieces + 1 if pieces else 0)


def parts_of(permutation: Permutation) -> tuple[Indices, Records, Records, Records]:
    """Return a permutation's tokens, its pieces, its check-ins, and the pieces that stand for its shifts."""
    # Kernels would be compiled a second time for an array that is read-only, as Ray's are, or that is not aligned.
    tokens = tokens_in(permutation)
    order = np.require(permutation[:tokens], np.int32, ["C", "W"])
    rows = permutation[tokens:-1].astype(np.int32).view(PIECE)
    starts = rows[rows["task"] == _START_BY]
    check_ins = np.zeros(len(starts), CHECK_IN)
    check_ins["span"] = starts["span"]
    check_ins["start_by"] = starts["size"]
    check_ins["last_until"] = rows["size"][rows["task"] == _LAST_UNTIL]
    return order, rows[rows["task"] >= 0], check_ins, rows[rows["task"] == _SHIFT]


def greedy_permutation(problem: Problem) -> Permutation:
    """Return the permutation that fills each window in turn with the tasks of most priority for their size."""
    return encode(problem, empty_placement(problem))


def laid_out(problem: Problem, permutation: Permutation) -> tuple[Draft, Timetable]:
    order, pieces, check_ins, shifted = parts_of(permutation)
    shifts = np.zeros(len(problem.size) if len(shifted) else 0, np.int64)
    shifts[shifted["span"]] = shifted["size"]
    draft = blank_draft(with_shifts(problem, shifts), len(pieces) + rows_for_new_pieces(problem))
    timetable = empty_timetable(problem)
    lay_out_on(draft, timetable, order, pieces, check_ins)
    return draft, timetable


@kernel
def _encode(problem: Problem, placement: Placement, contacts: Offsets) -> Permutation:
    tasks = len(problem.size)
    spans = len(problem.opens)
    permutation = np.empty(tasks + spans, np.int32)
    length = 0
    next_slot = np.zeros(spans, np.int64)  # At first this counts each span's tasks.
    for task in problem.densest_first:
        if placement.span_of[task] < 0:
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
    worth = by_span(problem, placement, worth_of_tasks(problem, placement)) - fees
    worth[check_ins_of(problem, placement)["span"]] += problem.money.stake / 2
    paid = np.flatnonzero(money)
    paid = paid[np.argsort(-worth[paid] / money[paid], kind="stable")]
    is_dropped = np.zeros(len(money), np.bool_)
    is_dropped[paid] = np.cumsum(money[paid]) > problem.money.budget
    return encode(problem, apply(problem, placement, [patch_of(empty_placement(problem), is_dropped)]))
