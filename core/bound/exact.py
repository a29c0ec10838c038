"""The exact solver: CP-SAT's searches over the model, and the bound that they prove."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np
from ortools.sat.python import cp_model

from skerry.core.bound.exact_model import ExactModel
from skerry.core.bound.pairs import Pairs
from skerry.core.decode.decoder import Permutation, encode
from skerry.core.model.problem import Problem
from skerry.core.schedule.placement import Shortfall

Strategy: TypeAlias = Literal["cores", "clauses", "cuts"]
"""Cores are quick where few tasks must be left out, but CP-SAT 9.15 may call their result optimal when it is not.

So they give schedules and never a bound. Plain clause learning then shows that nothing is better, or finds it. Cuts, in
a linear relaxation, suit antennas that are overbooked.
"""

_SLACK = Fraction(1, 2)  # of a unit; a sum in floating point may fall just short
_DOUBT = Fraction(1, 10**12)
_LOWEST = 2**52  # To meet a requirement, a net may have to be negative.


class ExactSolver:
    """`bound` is valid at all times and never rises. `stop` may be called from any thread."""

    def __init__(
        self, problem: Problem, pairs: Pairs, unit: Fraction | None, offer: Callable[[Permutation], None]
    ) -> None:
        """`unit` divides every net. `offer` gets each better schedule."""
        self._problem, self._offer, self._solver = problem, offer, cp_model.CpSolver()
        self._exact = ExactModel(problem, pairs, unit)
        self._unit = self._exact.unit
        self._most = self._exact.most
        self._found = self._floor = -_LOWEST if problem.money.stake else 0
        self.finished = False

    @property
    def bound(self) -> float:
        return float(self._most * self._unit)

    @property
    def best(self) -> float:
        """The net of the best schedule that it has found, or was told of."""
        return float(self._found * self._unit)

    def least_shortfall(self) -> Shortfall | None:
        """Offer a schedule that misses least of the requirements, and return how much. None if `stop` came first."""
        exact = self._exact
        model = exact.model.clone()
        least = []
        for missing in (exact.missed, exact.excess):
            solver = self._new_solver("clauses")
            model.minimize(missing)
            if solver.solve(model, _Listener(self._offer_found)) != cp_model.OPTIMAL:
                return None
            least.append(solver.value(missing))
            model.add(missing <= least[-1])
        return Shortfall(*least)

    def require(self, shortfall: Shortfall) -> None:
        """From now on, look only at the schedules that miss no more of the requirements than this."""
        exact = self._exact
        misses_as_many = exact.model.new_bool_var("")
        exact.model.add(exact.missed <= shortfall.tasks - 1 + misses_as_many)
        exact.model.add(exact.excess <= shortfall.excess).only_enforce_if(misses_as_many)

    def solve(self, strategy: Strategy, incumbent: float = 0.0) -> bool:
        """Look for a schedule better than any so far, on this thread alone. Return False if `stop` ended the search."""
        self._found = self._floor = max(self._found, math.floor(Fraction(incumbent) / self._unit + _SLACK))
        proves, solver = strategy in ("clauses", "cuts"), self._new_solver(strategy)
        exact = self._exact
        model = exact.model.clone()
        model.maximize(exact.net)
        model.add(exact.net > self._floor)
        if proves:
            solver.best_bound_callback = self._lower
        status = solver.solve(model, _Listener(self._take))
        has_ended = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        if has_ended and proves:
            self._lower(solver.value(exact.net) if status == cp_model.OPTIMAL else self._found)
            self.finished = True
        return has_ended

    def least_cost(self, net: float) -> float | None:
        """Of the schedules that reach a net; it offers the cheapest that it can. None if `stop` ended the search."""
        exact = self._exact
        model = exact.model.clone()
        solver = self._new_solver("cuts")
        model.add(
            exact.net >= math.floor(Fraction(net) / self._unit - abs(Fraction(net)) / self._unit * _DOUBT + _SLACK)
        )
        model.minimize(exact.cost + exact.pieces)
        if solver.solve(model, _Listener(self._offer_found)) != cp_model.OPTIMAL:
            return None
        return float(solver.value(exact.cost) * exact.coin)

    def stop(self) -> None:
        """It has no effect on a `solve` that has yet to begin."""
        self._solver.stop_search()

    def _new_solver(self, strategy: Strategy) -> cp_model.CpSolver:
        self._solver = solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.catch_sigint_signal = False
        solver.parameters.optimize_with_core = strategy == "cores"
        solver.parameters.linearization_level = 2 if strategy == "cuts" else 0
        solver.parameters.max_cut_rounds_at_level_zero, solver.parameters.root_lp_iterations = 50, 20_000
        if not self._exact.is_plain or self._exact.most > 2**30:
            # With large coefficients, this part of CP-SAT 9.15's presolve can cut off the optimum.
            solver.parameters.presolve_inclusion_work_limit = 0
        return solver

    def _lower(self, bound: float) -> None:
        """The solver's bound holds only for what is better than the floor that it was given."""
        self._most = min(self._most, math.ceil(max(bound, self._floor)))

    def _take(self, found: cp_model.CpSolverSolutionCallback) -> None:
        if found.objective_value > self._found:
            self._found = round(found.objective_value)
            self._offer_found(found)

    def _offer_found(self, found: cp_model.CpSolverSolutionCallback) -> None:
        self._offer(encode(self._problem, self._exact.placement_of(np.array(found.response_proto.solution))))


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, take: Callable[[cp_model.CpSolverSolutionCallback], None]) -> None:
        super().__init__()
        self._take = take

    def on_solution_callback(self) -> None:
        self._take(self)
