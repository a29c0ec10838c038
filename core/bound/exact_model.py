"""A model for CP-SAT: an optional interval for each span, and no overlap on each antenna and transmitter."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from skerry.core.arrays import Offsets, Record, Records
from skerry.core.bound.exact_pieces import SHARES, Piece, add_cutting, add_shares, sizes_of
from skerry.core.bound.exact_rules import Contact, Transfer, add_turns, add_watch
from skerry.core.bound.pairs import Pairs
from skerry.core.model.instance import NEVER
from skerry.core.model.problem import ANTENNA, CUT, NONE, SPAN_TERMS, TRANSMITTER, Problem
from skerry.core.rules.mandatory import required_tasks
from skerry.core.rules.mid_pass import shifts_for
from skerry.core.rules.pieces import NO_PIECES, pieces_from
from skerry.core.schedule.placement import Placement, empty_placement

_LARGEST_SUM = 2**50


class _Amount(NamedTuple):
    """A variable, what a unit of it comes to, and its greatest value."""

    variable: IntVar
    each: float
    most: int


class ExactModel:
    """Whatever is rounded is rounded in favour of the schedule, which keeps a bound valid."""

    def __init__(self, problem: Problem, pairs: Pairs, unit: Fraction | None) -> None:
        """`unit` divides every net."""
        self._problem = problem
        self._pairs = pairs
        self.model = cp_model.CpModel()
        self._send = [self.model.new_bool_var("") for _ in pairs.task]
        self._terms = problem.span_terms if len(problem.span_terms) else _plain_terms(len(problem.opens))
        self._spans = np.union1d(pairs.span, np.flatnonzero(self._terms["watch"] != NONE))
        self._origin = int(problem.earliest[self._spans].min())
        self._origin -= self._origin % int(np.lcm.reduce(self._terms["step"]))
        columns = problem.earliest - self._origin, problem.closes - self._origin, problem.turnaround, problem.least
        self._times = np.stack([*columns, self._terms["overhang"]])
        self._tick = 1 if problem.has_pieces else max(1, int(np.gcd.reduce(self._all_times())))
        self._pieces: dict[int, Piece] = {}  # The keys are the pairs of the tasks that may go in pieces.
        self._contacts: dict[int, Contact] = {}
        self._length: dict[int, IntVar] = {}  # Only a contact whose length is a choice has one.
        self._turns = np.zeros((len(pairs.task), 2), np.int64)  # See `add_turns`.
        self._paid: list[_Amount] = []
        self._drawn: dict[int, list[_Amount]] = defaultdict(list)  # by row of the ledger
        self._add_contacts([self._length_of(pair) for pair in range(len(pairs.task))])

        tasks, money = np.unique(pairs.task), problem.money
        priority = problem.priority
        most_money = _most(self._paid)
        self.unit = unit or _unit_for(priority[tasks].sum() + money.weight * most_money)
        weights = (np.rint if unit else np.ceil)(priority[tasks] / float(self.unit)).astype(np.int64)
        lost = np.floor((priority[pairs.task] - pairs.worth) / float(self.unit))
        added = [self._add_task(own, lost[own].astype(np.int64)) for own in _groups(pairs.task)]
        sent = [is_sent for is_sent, _ in added]
        is_required = required_tasks(problem)
        self.missed = int(is_required.sum()) - LinearExpr.weighted_sum(sent, is_required[tasks].astype(int).tolist())
        self.excess = self._tick * LinearExpr.sum([self._add_watch(watch) for watch in problem.watches])
        self.net, self.most = LinearExpr.weighted_sum(sent, weights.tolist()), int(weights.sum())
        if lost.any():
            self.net -= LinearExpr.sum([loss for _, loss in added])
        if money.weight > 0:
            self.net -= _sum_of(self._paid, money.weight / float(self.unit))
        self.coin = float(_unit_for(most_money))
        self.cost = _sum_of(self._paid, 1 / self.coin)
        self.pieces = LinearExpr.sum([self._send[pair] for pair in self._pieces])
        # A lower limit is left out, which keeps the bound valid.
        rows = [row for row in self._drawn if problem.ledger["price"][row] == np.inf]
        limits = [(self._drawn[row], problem.ledger["capacity"][row]) for row in rows]
        for amounts, limit in [(self._paid, money.budget), *limits]:
            if limit < _most(amounts):
                grain = float(_unit_for(_most(amounts)))
                self.model.add(_sum_of(amounts, 1 / grain) <= math.ceil(limit / grain))
        self.is_plain = not (self._paid or self._pieces or self._drawn or problem.has_covers)

    def placement_of(self, values: Offsets) -> Placement:
        """Return the schedule of a solution. Its pieces may be shorter than their contacts allow for."""
        problem = self._problem
        pairs = self._pairs
        placement = empty_placement(problem)
        chosen = np.flatnonzero(values[: len(self._send)])
        chosen = chosen[np.argsort(problem.due[pairs.span[chosen]], kind="stable")]
        pieces = [NO_PIECES]
        for places in _groups(pairs.task[chosen]):
            own = chosen[places]
            task = pairs.task[own[0]]
            spans = pairs.span[own]
            placement.span_of[task] = spans[0] if len(own) == 1 else CUT
            placement.carried[spans] += 1
            if len(own) > 1:
                lengths = values[[self._pieces[pair].length.index for pair in own]]
                sizes = sizes_of(lengths, problem.rate[spans], *self._sizes(task))
                pieces.append(pieces_from(pairs.task[own], spans, sizes))
        for span, contact in self._contacts.items():
            placement.start[span] = self._origin + self._tick * values[contact.start.index]
            if problem.has_covers and values[contact.is_used.index]:
                placement.held[span] = self._tick * values[self._length[span].index]
                placement.carried[span] += placement.held[span] >= self._terms["ttc_length"][span]
        np.add.at(placement.end, pairs.span[chosen], pairs.millis[chosen])
        placement.end[:] += placement.start
        turns = values[self._turns[chosen]].sum(axis=1)
        shifts = shifts_for(problem, pairs.task[chosen], pairs.span[chosen], turns)
        return placement._replace(pieces=np.concatenate(pieces), shifts=shifts)

    def _all_times(self) -> Offsets:
        """Return every time and length that the model has. Their greatest common divisor is its tick."""
        problem = self._problem
        terms = self._terms[self._spans]
        watches = problem.watches
        steps = np.append(terms["step"], terms["billing_step"])
        moments = [watches["since"], watches["until"]]
        if problem.is_mid_pass:
            moments += [problem.task_terms[name][self._pairs.task] for name in ("release", "deadline")]
            moments += [problem.opens[self._spans], problem.due[self._spans]]
        times = np.concatenate([*moments, [self._origin]])
        lengths = np.concatenate([self._pairs.millis, steps[steps > 1], watches["max_gap"], terms["ttc_length"]])
        finite = [times[np.abs(times) < NEVER] - self._origin, lengths[lengths < NEVER]]
        return np.concatenate([self._times[:, self._spans].ravel(), *finite])

    def _ticks(self, time: int) -> int:
        return int(time - self._origin) // self._tick

    def _add_watch(self, watch: Record) -> LinearExprT:
        lengths = self._terms["ttc_length"]
        contacts = [
            (contact, int(lengths[span]) // self._tick)
            for span, contact in self._contacts.items()
            if self._problem.satellite[span] == watch["satellite"]
            and lengths[span] < NEVER
            and watch["since"] < self._problem.closes[span]
            and self._problem.earliest[span] - watch["max_gap"] < watch["until"]
        ]
        times = self._ticks(watch["since"]), self._ticks(watch["until"]), int(watch["max_gap"]) // self._tick
        return add_watch(self.model, contacts, *times)

    def _sizes(self, task: int) -> tuple[float, float]:
        """Return the size of a task, and that of its least piece."""
        return float(self._problem.size[task]), float(self._problem.task_terms["least_size"][task])

    def _length_of(self, pair: int) -> LinearExprT:
        """Return the ticks that a pair takes."""
        problem = self._problem
        send = self._send[pair]
        task = self._pairs.task[pair]
        span = self._pairs.span[pair]
        millis = int(self._pairs.millis[pair])
        if not (problem.has_pieces and problem.task_terms["is_divisible"][task]):
            return millis // self._tick * send
        rate = float(problem.rate[span])
        most = math.ceil(min(problem.closes[span] - problem.earliest[span], problem.size[task] * 1000 / rate))
        length = self.model.new_int_var(0, most := max(most, millis), "")
        self.model.add(length >= max(millis, 1) * send)
        self.model.add(length <= most * send)
        self._pieces[pair] = Piece(send, length, rate)
        return length

    def _store(self, pairs: Offsets, sent: IntVar) -> None:
        """Draw on the recorder for one task's pairs."""
        if not len(self._problem.task_terms):
            return
        task = self._pairs.task[pairs[0]]
        first = self._problem.task_terms["stored_from"][task]
        lasts = self._terms["stored_to"][self._pairs.span[pairs]]
        size, least = self._sizes(task)
        amounts = [_Amount(self._send[pair], size, 1) for pair in pairs]
        if pairs[0] in self._pieces and first < lasts.max():
            shares = add_shares(self.model, sent, [self._pieces[pair] for pair in pairs], size, least)
            amounts = [_Amount(share, size / SHARES, SHARES) for share in shares]
        for amount, last in zip(amounts, lasts, strict=True):
            for row in range(first, last):
                self._drawn[row].append(amount)

    def _add_task(self, pairs: Offsets, lost: Offsets) -> tuple[IntVar, LinearExprT]:
        """Return whether a task is sent, and what it loses by its latest span."""
        model = self.model
        send = [self._send[pair] for pair in pairs]
        sent = model.new_bool_var("")
        self._store(pairs, sent)
        if pairs[0] not in self._pieces:
            model.add_exactly_one(~sent, *send)
            return sent, LinearExpr.weighted_sum(send, lost.tolist())
        add_cutting(model, sent, [self._pieces[pair] for pair in pairs], *self._sizes(self._pairs.task[pairs[0]]))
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
        problem = self._problem
        pairs = self._pairs
        lanes = defaultdict(list)
        by_window = defaultdict(list)
        for span in self._spans.tolist():
            own = np.arange(*pairs.span.searchsorted([span, span + 1]))
            used, start, end = self._contacts[span] = self._add_contact(span, own, lengths)
            length = self._length.get(span, end - start)
            by_window[problem.window[span]].append(used)
            for lane, lead in ((ANTENNA, int(problem.turnaround[span]) // self._tick), (TRANSMITTER, 0)):
                if (resource := problem.resource[lane, span]) != NONE:
                    lanes[lane, resource].append((own, (start - lead, length + lead, end, used)))
            if problem.is_mid_pass:
                self._add_turns(span, own, lengths)
        for contacts in lanes.values():
            tasks = {task for own, _ in contacts for task in pairs.task[own]}
            if self._pieces or len(problem.watches) or len(tasks) > 1:
                self.model.add_no_overlap(self.model.new_optional_interval_var(*each, "") for _, each in contacts)
        for siblings in by_window.values():
            if len(siblings) > 1:
                self.model.add_at_most_one(siblings)

    def _add_contact(self, span: int, own: Offsets, lengths: list[LinearExprT]) -> Contact:
        """Add the contact of a span, whose pairs are `own`, with what it costs and draws."""
        problem = self._problem
        model = self.model
        terms = self._terms[span]
        earliest, closes, _, least, overhang = (self._times[:, span] // self._tick).tolist()
        step = max(int(terms["step"]) // self._tick, 1)
        may_idle = terms["watch"] != NONE
        shortest = max(least, 0 if may_idle else int(self._pairs.millis[own].min()) // self._tick + overhang)
        shortest += -shortest % step
        start = model.new_int_var(earliest, closes - shortest, "")
        draws = problem.draws[span][problem.draws["first"][span] < problem.draws["last"][span]]
        longer = []
        if len(own) == 1 and own[0] not in self._pieces and not problem.has_covers:
            contact = Contact(self._send[own[0]], start, start + shortest)
        else:
            contact = Contact(model.new_bool_var(""), start, model.new_int_var(earliest + shortest, closes, ""))
            load = LinearExpr.sum([lengths[pair] for pair in own])
            length = self._length[span] = model.new_int_var(shortest, closes - earliest, "")
            model.add(start + length == contact.end)
            is_needed = [model.new_bool_var("")] if may_idle else []
            model.add_max_equality(contact.is_used, [*(self._send[pair] for pair in own), *is_needed])
            model.add(load + overhang <= length)
            if terms["ms_cost"] or draws["per_ms"].any():
                longer = [_Amount(model.new_int_var(0, most := closes - earliest - shortest, ""), self._tick, most)]
                model.add(length == shortest + longer[0].variable)
                model.add(load <= shortest * contact.is_used + longer[0].variable)  # This is for the cuts.
        for time in (start, contact.end) if step > 1 else ():
            model.add(time == step * model.new_int_var(earliest // step, closes // step, ""))

        held = billed = [_Amount(contact.is_used, shortest * self._tick, 1), *longer]
        if terms["ms_cost"] and (unit := int(terms["billing_step"])) > 1:
            units = math.ceil(_most(held) / unit)
            billed = [_Amount(model.new_int_var(0, units, ""), unit, units)]
            model.add(_sum_of(billed, 1) >= _sum_of(held, 1))
        self._paid += _linear(contact.is_used, billed, terms["pass_cost"], terms["ms_cost"])
        for draw in draws:
            for row in range(draw["first"], draw["last"]):
                self._drawn[row] += _linear(contact.is_used, held, draw["per_contact"], draw["per_ms"])
        return contact

    def _add_turns(self, span: int, own: Offsets, lengths: list[LinearExprT]) -> None:
        problem = self._problem
        opens = self._ticks(problem.opens[span])
        due = self._ticks(problem.due[span])
        transfers = [
            Transfer(self._send[pair], lengths[pair], self._ticks(terms["release"]), self._ticks(terms["deadline"]))
            for pair, terms in zip(own, problem.task_terms[self._pairs.task[own]], strict=True)
        ]
        if any(transfer.release > opens or transfer.deadline < due for transfer in transfers):
            self._turns[own] = add_turns(self.model, self._contacts[span], transfers, opens, due)


def _plain_terms(spans: int) -> Records:
    terms = np.zeros(spans, SPAN_TERMS)
    terms["step"] = terms["billing_step"] = 1
    terms["ttc_length"] = NEVER
    terms["watch"] = NONE
    return terms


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
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
