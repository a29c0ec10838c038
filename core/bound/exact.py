"""An exact model for CP-SAT: an optional interval for each window, and no overlap on each antenna and transmitter."""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np
from ortools.sat.python import cp_model

from skerry.core.arrays import Offsets
from skerry.core.bound.pairs import Pairs
from skerry.core.decode.decoder import Permutation, encode
from skerry.core.decode.placement import empty_placement
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, WINDOW_TERMS, Problem

Strategy: TypeAlias = Literal["cores", "clauses", "cuts"]
"""Cores are quick where few tasks must be left out, but CP-SAT 9.15 may call their result optimal when it is not.

So they give schedules and never a bound. Plain clause learning then shows that nothing is better, or finds it. Cuts, in
a linear relaxation, suit antennas that are overbooked.
"""

_LARGEST_SUM = 2**50
_SLACK = Fraction(1, 2)  # of a unit; a sum in floating point may fall just short
_DOUBT = Fraction(1, 10**12)


class ExactSolver:
    """`bound` is valid at all times and never rises. `stop` may be called from any thread."""

    def __init__(
        self, problem: Problem, pairs: Pairs, unit: Fraction | None, offer: Callable[[Permutation], None]
    ) -> None:
        """`unit` divides every net. `offer` gets each better schedule."""
        self._problem, self._pairs, self._offer = problem, pairs, offer
        self._model, self._solver = cp_model.CpModel(), cp_model.CpSolver()
        self._send = [self._model.new_bool_var("") for _ in pairs.task]
        self._origin = int(problem.earliest[pairs.window].min())
        terms = problem.window_terms if len(problem.window_terms) else np.zeros(len(problem.opens), WINDOW_TERMS)
        columns = problem.earliest - self._origin, problem.closes - self._origin, problem.setup, problem.least
        self._times, self._terms = np.stack([*columns, terms["overhang"]]), terms
        self._paid: list[
            tuple[cp_model.IntVar, float, int]
        ] = []  # a variable, the money for a unit of it, and its most
        self._tick = max(1, int(np.gcd.reduce(np.append(self._times[:, pairs.window], pairs.millis))))
        self._start: dict[int, cp_model.IntVar] = {}
        self._add_contacts()

        tasks, money = np.unique(pairs.task), problem.money
        most_money = sum(each * most for _, each, most in self._paid)
        self._unit = unit or _unit_for(problem.priority[tasks].sum() + money.weight * most_money)
        weights = (np.rint if unit else np.ceil)(problem.priority[tasks] / float(self._unit)).astype(np.int64)
        sent = [self._any_of(own) for own in _groups(pairs.task)]
        self._net = cp_model.LinearExpr.weighted_sum(sent, weights.tolist())
        if (lost := np.floor((problem.priority[pairs.task] - pairs.worth) / float(self._unit)).astype(np.int64)).any():
            self._net -= cp_model.LinearExpr.weighted_sum(self._send, lost.tolist())
        if money.weight > 0:
            self._net -= self._money(money.weight / float(self._unit))
        self._coin = float(_unit_for(most_money))
        if money.budget < most_money:
            self._model.add(self._money(1 / self._coin) <= math.ceil(money.budget / self._coin))
        self._model.maximize(self._net)
        self._most, self._found, self._floor = int(weights.sum()), 0, 0
        self._has_large_terms = bool(self._paid) or self._most > 2**30
        self.finished = False

    @property
    def bound(self) -> float:
        return float(self._most * self._unit)

    @property
    def best(self) -> float:
        """The net of the best schedule that it has found, or was told of."""
        return float(self._found * self._unit)

    def solve(self, strategy: Strategy, incumbent: float = 0.0) -> bool:
        """Look for a schedule better than any so far, on this thread alone. Return False if `stop` ended the search."""
        self._found = self._floor = max(self._found, math.floor(Fraction(incumbent) / self._unit + _SLACK))
        model = self._model.clone() if self._paid else self._model
        model.add(self._net > self._floor)
        solver = self._new_solver(strategy)
        if strategy != "cores":
            solver.best_bound_callback = self._lower
        has_ended = solver.solve(model, _Listener(self._take)) in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        if has_ended and strategy != "cores":
            self._lower(self._found)
            self.finished = True
        return has_ended

    def least_cost(self, net: float) -> float | None:
        """Of the schedules that reach a net, of which it offers the cheapest. None if `stop` ended the search."""
        model, solver = self._model.clone(), self._new_solver("cuts")
        model.add(self._net >= math.floor(Fraction(net) / self._unit * (1 - _DOUBT) + _SLACK))
        model.minimize(self._money(1 / self._coin))
        if solver.solve(model, _Listener(self._offer_found)) != cp_model.OPTIMAL:
            return None
        return float(solver.objective_value * self._coin)

    def _new_solver(self, strategy: Strategy) -> cp_model.CpSolver:
        self._solver = solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.catch_sigint_signal = False
        solver.parameters.optimize_with_core = strategy == "cores"
        solver.parameters.linearization_level = 2 if strategy == "cuts" else 0
        solver.parameters.max_cut_rounds_at_level_zero, solver.parameters.root_lp_iterations = 50, 20_000
        if self._has_large_terms:  # with those, this part of CP-SAT 9.15's presolve can cut off the optimum
            solver.parameters.presolve_inclusion_work_limit = 0
        return solver

    def stop(self) -> None:
        """It has no effect on a `solve` that has yet to begin."""
        self._solver.stop_search()

    def _add_contacts(self) -> None:
        problem, pairs, model = self._problem, self._pairs, self._model
        lanes, spans = defaultdict(list), defaultdict(list)
        for own in _groups(pairs.window):
            window, lengths = int(pairs.window[own[0]]), (pairs.millis[own] // self._tick).tolist()
            earliest, closes, setup, least, overhang = (self._times[:, window] // self._tick).tolist()
            shortest = max(least, min(lengths) + overhang)
            start = self._start[window] = model.new_int_var(earliest, closes - shortest, "")
            if len(own) == 1:
                used, length, end = self._send[own[0]], shortest, start + shortest
            else:
                used, send = model.new_bool_var(""), [self._send[pair] for pair in own]
                length = model.new_int_var(shortest, closes - earliest, "")
                end = model.new_int_var(earliest + shortest, closes, "")
                model.add_max_equality(used, send)
                model.add(cp_model.LinearExpr.weighted_sum(send, lengths) + overhang <= length)
            pass_cost, tick_cost = self._terms["pass_cost"][window], self._terms["ms_cost"][window] * self._tick
            if pass_cost or tick_cost:
                self._paid.append((used, float(pass_cost + tick_cost * shortest), 1))
            if tick_cost and len(own) > 1:
                longer = model.new_int_var(0, closes - earliest - shortest, "")
                model.add(length == shortest + longer)
                model.add(cp_model.LinearExpr.weighted_sum(send, lengths) <= shortest * used + longer)  # for the cuts
                self._paid.append((longer, float(tick_cost), closes - earliest - shortest))
            spans[problem.origin[window]].append(used)
            for lane, lead in ((ANTENNA, setup), (TRANSMITTER, 0)):
                if (resource := problem.resource[lane, window]) != NONE:
                    lanes[lane, resource].append((own, (start - lead, length + lead, end, used)))
        for contacts in lanes.values():
            if len({task for own, _ in contacts for task in pairs.task[own]}) > 1:
                model.add_no_overlap(model.new_optional_interval_var(*contact, "") for _, contact in contacts)
        for siblings in spans.values():
            if len(siblings) > 1:
                model.add_at_most_one(siblings)

    def _money(self, scale: float) -> cp_model.LinearExpr:
        """Rounded down, which keeps the bound valid."""
        variables = [variable for variable, _, _ in self._paid]
        return cp_model.LinearExpr.weighted_sum(variables, [math.floor(each * scale) for _, each, _ in self._paid])

    def _any_of(self, pairs: Offsets) -> cp_model.IntVar:
        sent = self._model.new_bool_var("")
        self._model.add_exactly_one(~sent, *(self._send[pair] for pair in pairs))
        return sent

    def _lower(self, bound: float) -> None:
        """The solver's bound holds only for what is better than the floor that it was given."""
        self._most = min(self._most, math.ceil(max(bound, self._floor)))

    def _take(self, found: cp_model.CpSolverSolutionCallback) -> None:
        if found.objective_value > self._found:
            self._found = round(found.objective_value)
            self._offer_found(found)

    def _offer_found(self, found: cp_model.CpSolverSolutionCallback) -> None:
        pairs, values = self._pairs, np.array(found.response_proto.solution)
        chosen, placement = values[: len(self._send)] > 0, empty_placement(self._problem)
        placement.window_of[pairs.task[chosen]] = pairs.window[chosen]
        np.add.at(placement.carried, pairs.window[chosen], 1)
        starts = values[[start.index for start in self._start.values()]]
        placement.start[list(self._start)] = placement.end[list(self._start)] = self._origin + self._tick * starts
        np.add.at(placement.end, pairs.window[chosen], pairs.millis[chosen])
        self._offer(encode(self._problem, placement))


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, take: Callable[[cp_model.CpSolverSolutionCallback], None]) -> None:
        super().__init__()
        self._take = take

    def on_solution_callback(self) -> None:
        self._take(self)


def _unit_for(total: float) -> Fraction:
    """The finest in which sums up to a total are whole numbers that CP-SAT can hold."""
    return Fraction(2) ** math.frexp(total / _LARGEST_SUM)[1]


def _groups(keys: Offsets) -> list[Offsets]:
    """The positions that share each key, in order of key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
