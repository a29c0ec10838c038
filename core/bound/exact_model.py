"""A model for CP-SAT: an optional interval for each span, and no overlap on each antenna and transmitter."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from skerry.core.arrays import Offsets
from skerry.core.bound.pairs import Pairs
from skerry.core.model.problem import ANTENNA, NONE, SPAN_TERMS, TRANSMITTER, Problem
from skerry.core.schedule.placement import Placement, empty_placement

_LARGEST_SUM = 2**50
_FINE = 2**16  # shares of a task whose pieces may have any size


class _Amount(NamedTuple):
    """A variable, what a unit of it comes to, and its greatest value."""

    variable: IntVar
    each: float
    most: int


class ExactModel:
    """Whatever is rounded is rounded in favour of the schedule, which keeps a bound valid.

    With `any_pieces`, pieces need not be whole chunks. Such a model gives a bound, and the other gives schedules.
    """

    def __init__(self, problem: Problem, pairs: Pairs, unit: Fraction | None, any_pieces: bool) -> None:
        """`unit` divides every net."""
        self._problem, self._pairs, self._any_pieces = problem, pairs, any_pieces
        self.model = cp_model.CpModel()
        self._send = [self.model.new_bool_var("") for _ in pairs.task]
        self._origin = int(problem.earliest[pairs.span].min())
        self._terms = problem.span_terms if len(problem.span_terms) else np.zeros(len(problem.opens), SPAN_TERMS)
        columns = problem.earliest - self._origin, problem.closes - self._origin, problem.turnaround, problem.least
        self._times = np.stack([*columns, self._terms["overhang"]])
        self._tick = max(1, int(np.gcd.reduce(np.append(self._times[:, pairs.span], pairs.millis))))
        self._shares: dict[int, IntVar] = {}  # by pair, for the tasks in pieces
        self._start: dict[int, IntVar] = {}
        self._paid: list[_Amount] = []
        self._drawn: dict[int, list[_Amount]] = defaultdict(list)  # by row of the ledger
        self._tick = 1 if problem.has_pieces else self._tick
        self._add_contacts([self._length_of(pair) for pair in range(len(pairs.task))])

        tasks, money = np.unique(pairs.task), problem.money
        priority = problem.task_terms["priority"] if problem.has_pieces else problem.priority
        most_money = _most(self._paid)
        self.unit = unit or _unit_for(priority[tasks].sum() + money.weight * most_money)
        weights = (np.rint if unit else np.ceil)(priority[tasks] / float(self.unit)).astype(np.int64)
        lost = np.floor((1 - pairs.worth / problem.priority[pairs.task]) * priority[pairs.task] / float(self.unit))
        sent, losses = zip(
            *(self._add_task(own, lost[own].astype(np.int64)) for own in _groups(pairs.task)), strict=True
        )
        self.net, self.most = LinearExpr.weighted_sum(sent, weights.tolist()), int(weights.sum())
        if lost.any():
            self.net -= LinearExpr.sum(losses)
        if money.weight > 0:
            self.net -= _sum_of(self._paid, money.weight / float(self.unit))
        self.coin = float(_unit_for(most_money))
        self.cost = _sum_of(self._paid, 1 / self.coin)
        self.pieces = LinearExpr.sum([self._send[pair] for pair in self._shares])
        # A lower limit is left out, which keeps the bound valid.
        rows = [row for row in self._drawn if problem.ledger["price"][row] == np.inf]
        limits = [(self._drawn[row], problem.ledger["capacity"][row]) for row in rows]
        for amounts, limit in [(self._paid, money.budget), *limits]:
            if limit < _most(amounts):
                grain = float(_unit_for(_most(amounts)))
                self.model.add(_sum_of(amounts, 1 / grain) <= math.ceil(limit / grain))
        self.is_plain = not (self._paid or self._shares or self._drawn)

    def placement_of(self, values: Offsets) -> Placement:
        """Its times only tell the order of the contacts."""
        pairs, placement, given = self._pairs, empty_placement(self._problem), defaultdict[int, int](int)
        for pair in np.flatnonzero(values[: len(self._send)]).tolist():
            task, span = pairs.task[pair], pairs.span[pair]
            count = values[self._shares[pair].index] if pair in self._shares else 1
            placement.span_of[task + given[task] : task + given[task] + count] = span
            placement.carried[span] += count
            placement.start[span] = self._origin + self._tick * values[self._start[span].index]
            given[task] += count
        np.add.at(placement.end, pairs.span, pairs.millis * values[: len(self._send)])
        placement.end[:] += placement.start
        return placement

    def _parts_of(self, task: int) -> int:
        return _FINE if self._any_pieces else int(self._problem.task_terms["chunks"][task])

    def _length_of(self, pair: int) -> LinearExprT:
        """In ticks. This adds what the pair takes of its satellite's storage too."""
        problem, send = self._problem, self._send[pair]
        task, span, millis = self._pairs.task[pair], self._pairs.span[pair], int(self._pairs.millis[pair])
        length: LinearExprT = millis // self._tick * send
        if not len(problem.task_terms):
            return length
        stored = _Amount(send, float(problem.size[task]), 1)
        if problem.task_terms["is_divisible"][task]:
            length, stored = self._add_piece(pair)
        for row in range(problem.task_terms["stored_from"][task], self._terms["stored_to"][span]):
            self._drawn[row].append(stored)
        return length

    def _add_piece(self, pair: int) -> tuple[IntVar, _Amount]:
        """Return the length of the pair's piece, and its size."""
        problem = self._problem
        model = self.model
        send = self._send[pair]
        span = self._pairs.span[pair]
        terms = problem.task_terms[self._pairs.task[pair]]
        parts = self._parts_of(self._pairs.task[pair])
        room = int(problem.closes[span] - problem.earliest[span])
        time = terms["size"] * 1000 / problem.rate[span] / parts
        fewest = math.floor(terms["least_size"] / terms["size"] * parts) if self._any_pieces else int(terms["fewest"])
        self._shares[pair] = shares = model.new_int_var(0, parts, "")
        length = model.new_int_var(0, room, "")
        model.add(shares >= fewest * send)
        model.add(shares <= parts * send)
        model.add(length >= int(self._pairs.millis[pair]) * send)
        model.add(_FINE * length >= math.floor(_FINE * min(time, 2 * room + 1)) * shares)
        return length, _Amount(shares, float(terms["size"] / parts), parts)

    def _add_task(self, pairs: Offsets, lost: Offsets) -> tuple[IntVar, LinearExprT]:
        """Whether it is sent, and what it loses by its latest span."""
        model, send = self.model, [self._send[pair] for pair in pairs]
        sent = model.new_bool_var("")
        if pairs[0] not in self._shares:
            model.add_exactly_one(~sent, *send)
            return sent, LinearExpr.weighted_sum(send, lost.tolist())
        # Pieces of any size are rounded down to shares, and each may lose one so.
        shares, parts = (
            LinearExpr.sum([self._shares[pair] for pair in pairs]),
            self._parts_of(self._pairs.task[pairs[0]]),
        )
        model.add_linear_constraint(shares - parts * sent, -len(pairs) * self._any_pieces, 0)
        is_later = sent
        steps: list[LinearExprT] = []
        for place, step in zip(np.argsort(lost), np.diff(np.sort(lost), prepend=0).tolist(), strict=True):
            if step:
                is_later, before = model.new_bool_var(""), is_later
                model.add_implication(is_later, before)
                steps.append(step * is_later)
            model.add_implication(send[place], is_later)
        return sent, LinearExpr.sum(steps)

    def _add_contacts(self, lengths: list[LinearExprT]) -> None:
        problem, pairs, model = self._problem, self._pairs, self.model
        lanes, by_window = defaultdict(list), defaultdict(list)
        for own in _groups(pairs.span):
            span = int(pairs.span[own[0]])
            earliest, closes, turnaround, least, overhang = (self._times[:, span] // self._tick).tolist()
            shortest = max(least, int(pairs.millis[own].min()) // self._tick + overhang)
            start = self._start[span] = model.new_int_var(earliest, closes - shortest, "")
            terms = self._terms[span]
            draws = problem.draws[span][problem.draws["first"][span] < problem.draws["last"][span]]
            longer = []
            if len(own) == 1 and own[0] not in self._shares:
                used, length, end = self._send[own[0]], shortest, start + shortest
            else:
                used, load = model.new_bool_var(""), LinearExpr.sum([lengths[pair] for pair in own])
                length = model.new_int_var(shortest, closes - earliest, "")
                end = model.new_int_var(earliest + shortest, closes, "")
                model.add_max_equality(used, [self._send[pair] for pair in own])
                model.add(load + overhang <= length)
                if terms["ms_cost"] or draws["per_ms"].any():
                    longer = [_Amount(model.new_int_var(0, most := closes - earliest - shortest, ""), self._tick, most)]
                    model.add(length == shortest + longer[0].variable)
                    model.add(load <= shortest * used + longer[0].variable)  # for the cuts
            held = [_Amount(used, shortest * self._tick, 1), *longer]
            self._paid += _linear(used, held, terms["pass_cost"], terms["ms_cost"])
            for draw in draws:
                for row in range(draw["first"], draw["last"]):
                    self._drawn[row] += _linear(used, held, draw["per_contact"], draw["per_ms"])
            by_window[problem.window[span]].append(used)
            for lane, lead in ((ANTENNA, turnaround), (TRANSMITTER, 0)):
                if (resource := problem.resource[lane, span]) != NONE:
                    lanes[lane, resource].append((own, (start - lead, length + lead, end, used)))
        for contacts in lanes.values():
            if self._shares or len({task for own, _ in contacts for task in pairs.task[own]}) > 1:
                model.add_no_overlap(model.new_optional_interval_var(*contact, "") for _, contact in contacts)
        for siblings in by_window.values():
            if len(siblings) > 1:
                model.add_at_most_one(siblings)


def _linear(used: IntVar, held: list[_Amount], per_contact: float, per_ms: float) -> list[_Amount]:
    """Return what a contact comes to, given the amounts that its length is made of."""
    amounts = [_Amount(used, float(per_contact), 1), *(part._replace(each=part.each * per_ms) for part in held)]
    return [amount for amount in amounts if amount.each]


def _most(amounts: list[_Amount]) -> float:
    return sum(amount.each * amount.most for amount in amounts)


def _sum_of(amounts: list[_Amount], scale: float) -> LinearExpr:
    return LinearExpr.weighted_sum(
        [each.variable for each in amounts], [math.floor(each.each * scale) for each in amounts]
    )


def _unit_for(total: float) -> Fraction:
    """The finest in which sums up to a total are whole numbers that CP-SAT can hold."""
    return Fraction(2) ** math.frexp(total / _LARGEST_SUM)[1]


def _groups(keys: Offsets) -> list[Offsets]:
    """The positions that share each key, in order of key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
