"""An upper bound on the value of every schedule."""

import numpy as np

from skerry.core.problem import Problem


class Bound:
    """`value` is valid at all times, and never rises."""

    def __init__(self, problem: Problem) -> None:
        self.value = float(problem.priority[np.diff(problem.option_offset) > 0].sum())
        self.converged = False

    def tighten(self, incumbent_value: float) -> None:
        """Take one short, deterministic step. `converged` turns true when further steps are of no use."""
        self.converged = True
