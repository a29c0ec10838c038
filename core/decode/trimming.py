"""A schedule that was made with no regard to the budget, cut down to it."""

import numpy as np

from skerry.core.decode.decoder import Permutation, encode, lay_out
from skerry.core.decode.placement import bills, worth_of_tasks
from skerry.core.model.objective import with_money
from skerry.core.model.problem import NONE, Problem


def within_budget(problem: Problem, permutation: Permutation) -> Permutation:
    """Without the contacts that give least for their money. The decoder would drop the last ones instead."""
    if problem.money.budget == np.inf:
        return permutation
    placement = lay_out(with_money(problem, budget=np.inf), permutation)
    (money, fees), sent = bills(problem, placement), placement.window_of >= 0
    worth = np.bincount(placement.window_of[sent], worth_of_tasks(problem, placement)[sent], len(money)) - fees
    paid = np.flatnonzero(money)
    paid = paid[np.argsort(-worth[paid] / money[paid], kind="stable")]
    placement.carried[paid[np.cumsum(money[paid]) > problem.money.budget]] = 0
    placement.window_of[np.append(placement.carried, 0)[placement.window_of] == 0] = NONE
    return encode(problem, placement)
