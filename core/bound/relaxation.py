"""An upper bound on the value of every schedule, by Lagrangian relaxation.

Put a price on each task, and on each moment of each antenna and transmitter. Let each window buy the contact that pays
it best, whatever the others buy. A feasible schedule is one way to buy, and takes nothing twice, so it is worth no more
than the windows' profits plus the price of everything. That holds for any prices; the rounds look for those that make
the sum least.
"""

from collections.abc import Generator, Iterator

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.bound.cells import Cells, cut_cells
from skerry.core.bound.contacts import Round, book_contacts, new_round, scratch_for
from skerry.core.bound.duals import AVERAGE, CURRENT, Duals, adjust, first_duals, step_size
from skerry.core.bound.precision import Precision
from skerry.core.model.problem import Problem

ROUNDS = 8_000

FALL = 0.5
"""Of a step; see `Round.fall`."""

IDLE_PER_REST, LONGEST_REST = 2, 16
"""A window that has bought nothing for so many rounds is asked one round less often, down to once in the longest."""

FRACTIONAL_ROUNDS = 256
"""Whole tasks give a lower bound than fractions do, but take longer, so long lists wait until prices have settled."""

LEAST_PATIENCE, PATIENCE = 16, 300_000
"""Steps of branch and bound: for each window at first, and later for a round, shared among the windows."""

WORK_PER_STEP, ROUND_WORK = 200_000, 2_000
"""In tasks and cells that windows look at."""


class Bound:
    """`value` is valid at all times, and never rises."""

    def __init__(self, problem: Problem) -> None:
        self.precision = Precision(problem.priority[problem.sendable])
        self.value = self.precision.total
        self.converged = self.value == 0
        self.rounds = 0
        self.prospect = 0.0
        """A hopeful guess at what `value` will come to, by twice its fall in the latter half of the rounds."""
        self._history: list[tuple[int, float]] = []
        self._trusted_from = FRACTIONAL_ROUNDS * 3 // 2 if len(problem.opens) < PATIENCE // LEAST_PATIENCE else 32
        self._work = self._run(problem)

    def tighten(self, incumbent_value: float) -> None:
        """Take one short, deterministic step. `converged` turns true when further steps are of no use."""
        spent = 0
        while not self.converged and spent < WORK_PER_STEP:
            work = next(self._work, None)
            spent += work or 0
            self.converged = work is None or self.precision.meets(incumbent_value, self.value)

    def _run(self, problem: Problem) -> Iterator[int]:
        """Lower `value` round by round, pausing often to say how much work was done."""
        cells = cut_cells(problem)
        yield len(problem.opens)
        duals = first_duals(problem, cells)
        usable = np.flatnonzero(problem.candidates_to > problem.candidates_from).astype(np.int32)
        rounds = Rounds(problem, cells, duals, usable)
        yield len(problem.opens)
        while self.rounds < ROUNDS:
            for _ in range(min(4, max(self.rounds, 1)) + self.rounds // 10):
                yield from rounds.explore(self.rounds)
                self.rounds += 1
            profit = yield from rounds.certify(self.rounds)
            supply = (problem.priority - duals.margin[AVERAGE])[problem.sendable].sum()
            self._lower(profit + supply + (duals.price[AVERAGE] * cells.length).sum())

    def _lower(self, total: float) -> None:
        self.value = min(self.value, self.precision.floor(total))
        self._history.append((self.rounds, min([total, *(best for _, best in self._history[-1:])])))
        earlier, latest = [best for rounds, best in self._history if 2 * rounds <= self.rounds], self._history[-1][1]
        if earlier and self.rounds > self._trusted_from:
            self.prospect = self.precision.floor(latest - 2 * (earlier[-1] - latest))


class Rounds:
    """Passes through some windows. Each pauses often, to say how much work it has done."""

    def __init__(self, problem: Problem, cells: Cells, duals: Duals, windows: Indices) -> None:
        self._problem, self._cells, self._duals, self._windows = problem, cells, duals, windows
        self._scratch = scratch_for(problem, cells)
        self._turn = np.random.default_rng(0).integers(0, 2**20, len(windows), np.int32)

    def explore(self, number: int) -> Iterator[int]:
        """Ask the windows that may buy at the current prices, and adjust those."""
        duals, windows = self._duals, self._windows
        rest = np.clip(duals.idle[windows] // IDLE_PER_REST, 1, LONGEST_REST)
        duals.idle[:] += 1
        round_ = yield from self._book(
            CURRENT, FALL * step_size(number), number, windows[(number + self._turn) % rest == 0]
        )
        adjust(self._problem, self._cells, duals, round_.copies, round_.booked, number)

    def certify(self, number: int) -> Generator[int, None, float]:
        """Ask every window at the average prices, and return their profit."""
        round_ = yield from self._book(AVERAGE, 0.0, number, self._windows)
        first_siblings = np.flatnonzero(np.diff(self._problem.origin, prepend=-1))  # only one of them can be used
        return float(np.maximum.reduceat(round_.profit, first_siblings).sum() + round_.error[0])

    def _book(self, row: int, fall: float, number: int, windows: Indices) -> Generator[int, None, Round]:
        patience = max(LEAST_PATIENCE, PATIENCE // len(self._problem.opens) * (number > FRACTIONAL_ROUNDS))
        round_ = new_round(self._duals.margin[row], self._duals.price[row], fall, patience, self._scratch)
        while len(windows):
            done, work = book_contacts(self._problem, self._cells, round_, self._scratch, windows, WORK_PER_STEP)
            windows = windows[done:]
            yield work + ROUND_WORK
        self._duals.idle[round_.profit > 0] = 0
        return round_
