"""What the local search holds money to be worth: its weight, and a shadow price that makes a budget go far.

No move may break the budget. The price keeps spending a little under it, so that moves have room.
"""

import math

import numpy as np

from skerry.core.model.problem import Money
from skerry.core.rules.costs import costs_of
from skerry.core.schedule.draft import Draft
from skerry.islands.search.tuning import PRICING

_ROUNDING = 2e-13


class Spending:
    def __init__(self, money: Money, draft: Draft) -> None:
        self._money = money
        self._draft = draft
        self.shadow_price = money.shadow_price
        costs = costs_of(draft.problem, slice(None), draft.contacts["closes"] - draft.contacts["earliest"])
        self._typical = float(np.median(costs[costs > 0])) if costs.any() else math.inf
        self.spent = self._count()
        if not self.shadow_price and self.spent > money.budget * (1 - PRICING.most_reserve):
            # No contact holds the lead of a task in pieces, but it counts those that are sent.
            is_sent = (draft.tasks["holder"] >= 0) | (draft.tasks["denser"] > 0)
            worth = (draft.tasks["worth"] - draft.terms["bonus"])[is_sent].sum()
            self.shadow_price = PRICING.first_shadow * max(0.0, float(worth) / self.spent - money.weight)

    def adjust(self, task_value: float, guidance: float, scans: float) -> None:
        """Set what money is worth for the next so many scans.

        As `guidance` falls to 0, the weight alone comes to count.
        """
        money = self._money
        move = self._draft.move
        least = max(0.0, PRICING.thrift * task_value / self._typical - money.weight)
        if money.budget < math.inf:
            self.spent = self._count()
            move["cost"] = 0.0
            move["money_left"] = money.budget * (1 - _ROUNDING) - self.spent
            reserve = min(PRICING.reserve * self._typical, PRICING.most_reserve * money.budget)
            if reserve and guidance == 1:
                change = math.exp(PRICING.shadow_step * min(scans, 1.0) * max(1 - move["money_left"] / reserve, -1.0))
                self.shadow_price = max(self.shadow_price, least, PRICING.shadow_step * money.weight) * change
        move["money_weight"] = money.weight + money.tie_break + guidance * max(self.shadow_price, least)

    def _count(self) -> float:
        contacts = self._draft.contacts
        used = np.flatnonzero(contacts["is_open"])
        return float(costs_of(self._draft.problem, used, contacts["held"][used]).sum())
