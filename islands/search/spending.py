"""What the local search holds money to be worth: its weight, and a shadow price that makes a budget go far.

No move may break the budget. The price keeps spending a little under it, so that moves have room.
"""

import math

import numpy as np

from skerry.core.model.problem import Money
from skerry.islands.search.draft import Draft

THRIFT = 0.2
"""In typical tasks: the least that a typical contact's cost counts for, so that the cheaper of equals is found."""

RESERVE, MOST_RESERVE = 1.0, 0.05  # in typical contacts; and as a share of the budget
STEP = 0.05  # the share by which the price moves in a scan, at most
FIRST_GUESS = 0.4  # of the worth that a unit of money has brought so far

_ROUNDING = 2e-13


class Spending:
    def __init__(self, money: Money, draft: Draft) -> None:
        self._money, self._draft, self.shadow_price = money, draft, money.shadow_price
        windows, contacts = draft.windows, draft.contacts
        costs = windows["pass_cost"] + windows["ms_cost"] * (contacts["closes"] - contacts["earliest"])
        self._typical = float(np.median(costs[costs > 0])) if costs.any() else math.inf
        self.spent = self._count()
        if not self.shadow_price and self.spent > money.budget * (1 - MOST_RESERVE):
            worth = draft.tasks["worth"][(draft.tasks["holder"] >= 0) | (draft.tasks["size"] == 0)].sum()
            self.shadow_price = FIRST_GUESS * max(0.0, float(worth) / self.spent - money.weight)

    def adjust(self, task_value: float, faith: float, scans: float) -> None:
        """Before so many scans. As `faith` falls to 0, the weight alone comes to count."""
        money, move = self._money, self._draft.move
        least = max(0.0, THRIFT * task_value / self._typical - money.weight)
        if money.budget < math.inf:
            self.spent = self._count()
            move["cost"], move["money_left"] = 0.0, money.budget * (1 - _ROUNDING) - self.spent
            reserve = min(RESERVE * self._typical, MOST_RESERVE * money.budget)
            if reserve and faith == 1:
                change = math.exp(STEP * min(scans, 1.0) * max(1 - move["money_left"] / reserve, -1.0))
                self.shadow_price = max(self.shadow_price, least, STEP * money.weight) * change
        move["money_price"] = money.weight + money.tie_break + faith * max(self.shadow_price, least)

    def _count(self) -> float:
        linked = self._draft.contacts["linked"]
        windows, contacts = self._draft.windows, self._draft.contacts
        held = np.maximum(contacts["load"][linked], contacts["least"][linked])
        return float((windows["pass_cost"][linked] + windows["ms_cost"][linked] * held).sum())
