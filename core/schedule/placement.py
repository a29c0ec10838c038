"""A finished schedule, as it is kept, compared and valued. To change one, decode it or make a draft of it."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets, Records
from skerry.core.jit import inline, kernel
from skerry.core.model.accounts import DOUBT, rounded_up
from skerry.core.model.plan import NO_CONTACTS, Contacts, ContactTimes, Schedule
from skerry.core.model.problem import CUT, NONE, Problem, transfer_time
from skerry.core.references import by_reference
from skerry.core.rules.changes import fee, kept_spans
from skerry.core.rules.costs import cost, costs_of
from skerry.core.rules.half_life import worth
from skerry.core.rules.ledger import drawn_by_contacts, shortfall_charge
from skerry.core.rules.mandatory import bonus, required_tasks
from skerry.core.rules.max_gap import NO_CHECK_INS, are_heard, check_ins_among, excess_of
from skerry.core.rules.mid_pass import turns_of, with_shifts
from skerry.core.rules.pieces import NO_PIECES, pieces_from
from skerry.core.rules.steps import step_of, step_up, steps_of
from skerry.core.rules.storage import drawn_by_tasks

NO_TIMES: Millis = np.zeros(0, np.int64)

_LONGEST_WATCHES = 8  # A mandatory task outweighs the excess of so many watches.


@by_reference
class Placement(NamedTuple):
    span_of: Indices  # For each task: its span, or NONE, or CUT.
    carried: Indices  # For each span: its tasks and pieces, and one more for a contact that may be empty or is heard.
    start: Millis  # For each span that carries any: when its contact starts,
    end: Millis  # and that plus its load. See `held_until`.
    pieces: Records = NO_PIECES  # Those of the tasks that are CUT, by task, and then by when their windows close.
    held: Millis = NO_TIMES  # For each span, if the problem `has_covers`: its contact lasts at least so long.
    shifts: Millis = NO_TIMES  # For each sent task, if the problem `is_mid_pass`. See `core/rules/mid_pass.py`.


def empty_placement(problem: Problem) -> Placement:
    spans = len(problem.opens)
    return Placement(
        np.full(len(problem.size), NONE, np.int32),
        np.zeros(spans, np.int32),
        np.zeros(spans, np.int64),
        np.zeros(spans, np.int64),
        held=np.zeros(spans * problem.has_covers, np.int64),
        shifts=np.zeros(len(problem.size) * problem.is_mid_pass, np.int64),
    )


def with_pieces(problem: Problem, placement: Placement, pieces: Records) -> Placement:
    """Return the placement with these pieces, which its contacts must count already. Its arrays are changed.

    Pieces that do not add up to an unsent task are taken out, and one that is all of its task counts as whole.
    """
    pieces = pieces[np.lexsort((pieces["span"], problem.due[pieces["span"]], pieces["task"]))]
    task = pieces["task"]
    size = problem.size[task]
    missing = size - np.bincount(task, pieces["size"])[task]
    is_sent = (np.abs(missing) <= DOUBT * size) & (placement.span_of[task] == NONE)
    is_whole = (pieces["size"] == size) & (np.bincount(task)[task] == 1)
    carry(problem, placement, pieces[~is_sent], -1)
    placement.span_of[task[is_sent]] = np.where(is_whole, pieces["span"], CUT)[is_sent]
    return placement._replace(pieces=pieces[is_sent & ~is_whole])


@kernel
def carry(problem: Problem, placement: Placement, pieces: Records, times: int) -> None:
    """Count some pieces in their contacts, or with `times` of -1 take them out."""
    for piece in pieces:
        placement.carried[piece.span] += times
        placement.end[piece.span] += times * transfer_time(piece.size, problem.rate[piece.span])


def transfers(problem: Problem, placement: Placement) -> Records:
    """Return all that is sent, with each whole task as one piece."""
    whole = np.flatnonzero(placement.span_of >= 0)
    return np.concatenate([pieces_from(whole, placement.span_of[whole], problem.size[whole]), placement.pieces])


def assignment_of(placement: Placement) -> Indices:
    """Return a number for each task, which is the same in two schedules if they send it in the same spans."""
    assignment = placement.span_of.copy()
    np.subtract.at(assignment, placement.pieces["task"], (placement.pieces["span"] + 1) ** 2)
    return assignment


class Shortfall(NamedTuple):
    """A schedule misses this much of the requirements that it could meet. The lesser of two is the better."""

    tasks: int = 0
    excess: int = 0  # See `max_gap.py`.


class Tally(NamedTuple):
    worth: float
    cost: float
    charge: float  # The search pays this for changes that it could have avoided, and for lower limits that it misses.
    splits: int = 0  # So many more pieces than tasks are sent.
    missed: int = 0  # These two are the `Shortfall`.
    excess: int = 0

    @property
    def shortfall(self) -> Shortfall:
        return Shortfall(self.missed, self.excess)


def tally(problem: Problem, placement: Placement) -> Tally:
    sums = _add_up(problem, placement, last_spans(placement))
    if problem.money.stake:
        sums = sums._replace(missed=int((placement.span_of[required_tasks(problem)] == NONE).sum()))
    if len(problem.watches):
        sums = sums._replace(excess=excess_of(problem, *contact_times(problem, placement)))
    if np.isinf(problem.ledger["price"]).all():
        return sums
    return sums._replace(charge=sums.charge + shortfall_charge(problem.ledger, ledger_left(problem, placement)))


def value_of(problem: Problem, placement: Placement) -> float:
    return value_from(problem, tally(problem, placement))


def value_from(problem: Problem, sums: Tally) -> float:
    """Return what the search maximises. The requirements come first, and then `gain_from`."""
    lengths = np.sort(problem.watches["until"] - problem.watches["since"])
    stakes = sums.missed * (1 + int(lengths[-_LONGEST_WATCHES:].sum())) + sums.excess
    return gain_from(problem, sums) - problem.money.stake * stakes


def gain_from(problem: Problem, sums: Tally) -> float:
    """Return the net less its charges. Of equals, it favours the cheaper and then the less split."""
    money = problem.money
    return sums.worth - (money.weight + money.tie_break) * sums.cost - sums.charge - money.split_loss * sums.splits


def gain_of(problem: Problem, placement: Placement) -> float:
    return gain_from(problem, tally(problem, placement))


def money_left(problem: Problem, placement: Placement) -> float:
    budget = problem.money.budget
    return budget - tally(problem, placement).cost if budget < np.inf else budget


def ledger_left(problem: Problem, placement: Placement) -> Floats:
    """Return what the schedule leaves of each row of the ledger."""
    return np.asarray(problem.ledger["capacity"] - drawn_on_ledger(problem, placement))


def drawn_on_ledger(problem: Problem, placement: Placement) -> Floats:
    if not len(problem.ledger):
        return np.zeros(0)
    by_contacts = drawn_by_contacts(problem, *_lengths(problem, placement))
    return by_contacts + drawn_by_tasks(problem, transfers(problem, placement))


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
    return used, lengths_in(problem, placement, used)


def lengths_in(problem: Problem, placement: Placement, spans: Offsets | Indices) -> Millis:
    """Return how long the contacts in these spans last."""
    length: Millis = np.maximum(placement.end[spans] - placement.start[spans], problem.least[spans])
    if len(problem.span_terms):
        length = rounded_up(length, steps_of(problem, spans))
    return np.maximum(length, placement.held[spans]) if len(placement.held) else length


def contact_times(problem: Problem, placement: Placement) -> tuple[Offsets, Millis, Millis]:
    """Return the spans that have contacts, and when each contact starts and ends."""
    used, length = _lengths(problem, placement)
    return used, placement.start[used], placement.start[used] + length


def check_ins_of(problem: Problem, placement: Placement, salt: int = 0) -> Records:
    """Return the check-ins that the schedule's excess rests on. Contacts that idle are let off first, to save money."""
    if not len(problem.watches):
        return NO_CHECK_INS
    used, start, end = contact_times(problem, placement)
    load = placement.end[used] - start
    is_needed = end - start == np.maximum(rounded_up(load, steps_of(problem, used)), problem.least[used])
    has_tasks = placement.carried[used] > are_heard(problem, used, end - start)
    keenness = 2 * has_tasks + is_needed + np.random.default_rng(salt).random(len(used))
    return check_ins_among(problem, used, start, end, keenness)


def last_spans(placement: Placement) -> Indices:
    """Return for each task the span in which it ends, which decides its worth, or NONE."""
    if not len(placement.pieces):
        return placement.span_of
    last = placement.pieces[np.diff(placement.pieces["task"], append=NONE) != 0]
    spans = placement.span_of.copy()
    spans[last["task"]] = last["span"]
    return spans


@kernel
def _add_up(problem: Problem, placement: Placement, ends_in: Indices) -> Tally:
    total = 0.0
    lost = 0.0  # The sum is compensated, so that one huge priority hides no small one.
    splits = len(placement.pieces)
    for task, span in enumerate(ends_in):
        if span != NONE:
            value = worth(problem, task, span)
            lost += min(total, value) - (total + value - max(total, value))
            total += value
            splits -= placement.span_of[task] == CUT
    money = 0.0
    charge = 0.0
    for span in range(len(problem.span_terms)):
        if placement.carried[span] > 0:
            money += cost(problem, span, held_until(problem, placement, span) - placement.start[span])
            charge += fee(problem, span)
        if span == 0 or problem.sibling[span - 1] != span:  # A kept contact is the first span of its window.
            charge -= min(fee(problem, span), 0.0)
    return Tally(total + lost, money, charge, splits, 0, 0)


def worth_of_tasks(problem: Problem, placement: Placement) -> Floats:
    """Return what each task adds to the value, with its bonus."""
    return _worths(problem, last_spans(placement))


@kernel
def _worths(problem: Problem, ends_in: Indices) -> Floats:
    found = np.zeros(len(ends_in))
    for task, span in enumerate(ends_in):
        if span != NONE:
            found[task] = worth(problem, task, span) + bonus(problem, task)
    return found


def by_span(problem: Problem, placement: Placement, of_tasks: Floats) -> Floats:
    """Return for each span the sum of these numbers over its tasks. A piece has its share of its task's."""
    whole = placement.span_of >= 0
    pieces = placement.pieces
    shares = of_tasks[pieces["task"]] * pieces["size"] / problem.size[pieces["task"]]
    spans = np.append(placement.span_of[whole], pieces["span"])
    return np.bincount(spans, np.append(of_tasks[whole], shares), len(problem.opens)).astype(np.float64)


def contacts_in_order(placement: Placement) -> Offsets:
    """Return the spans that have contacts, in an order that holds on every lane."""
    used = np.flatnonzero(placement.carried > 0)
    length = placement.held[used] if len(placement.held) else 0
    return used[np.lexsort((placement.end[used] + length, placement.start[used]))]


@inline
def held_until(problem: Problem, placement: Placement, span: int) -> int:
    """Return when a contact gives up its lanes."""
    length = step_up(max(placement.end[span] - placement.start[span], problem.least[span]), step_of(problem, span))
    return int(placement.start[span] + (max(length, placement.held[span]) if len(placement.held) else length))


def schedule_of(problem: Problem, placement: Placement, earlier: Contacts = NO_CONTACTS) -> Schedule:
    """Return the contacts in order of time. Each sends its densest task first, since a failing link loses the last."""
    sent = transfers(problem, placement)
    rank = np.empty_like(problem.densest_first)
    rank[problem.densest_first] = np.arange(len(rank))
    turns = turns_of(with_shifts(problem, placement.shifts), sent["task"], sent["span"])
    sent = sent[np.lexsort((rank[sent["task"]], *turns, sent["span"], placement.start[sent["span"]]))]
    task, span, size = (sent[name].copy() for name in ("task", "span", "size"))
    kept = np.isin(earlier.window, problem.window[kept_spans(problem) & (placement.carried > 0)])
    start, end = _back_to_back(problem, placement, span, size)
    if problem.is_mid_pass:  # A contact waits until none of its tasks would start before its release.
        wait = np.zeros(len(problem.opens), np.int64)
        np.maximum.at(wait, span, problem.task_terms["release"][task] - start)
        start += wait[span]
        end += wait[span]
    used, *times = contact_times(problem, placement)
    contacts = ContactTimes(problem.window[used], *times)
    return Schedule(task, problem.window[span], start, end, earlier.take(np.flatnonzero(kept)), size, contacts)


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
