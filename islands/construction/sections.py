"""The construction, spread over the islands: each decides the spans of a section of the horizon, and the driver loads.

A section is worked out with an overlap on both sides, so that neighbours mostly agree on the spans near their border.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Millis
from skerry.core.decode.decoder import decode, encode, individual_of, lay_out, within_budget
from skerry.core.model.objective import with_money
from skerry.core.model.problem import Problem
from skerry.core.model.restriction import restricted
from skerry.islands.construction.beliefs import likely_contacts
from skerry.islands.construction.dispatching import Rule, dispatched, tuned_rule
from skerry.islands.construction.loading import loaded
from skerry.islands.construction.tuning import STARTS
from skerry.islands.model.epochs import Epoch, Exchange, Outcome
from skerry.islands.model.jobs import Site
from skerry.islands.model.state import beats, better

PERIODS, SAMPLE, BALANCING_ROUNDS = 256, 20_000, 40


class Constructed(NamedTuple):
    contacts: Millis  # see `likely_contacts`
    shadow_price: float
    rule: Rule | None  # if dispatching suits its first section


@dataclass(frozen=True)
class Construct:
    epoch: Epoch
    salt: int
    sections: list[tuple[int, int]]  # the first span of each, and the first after it
    overlap: int  # spans

    def __call__(self, site: Site) -> Constructed | None:
        """None if it is told to stop."""
        problem, pace, found, rule = site.problem, self.epoch.pace(site.should_stop), [], None
        home, prices = homes(problem, self.salt), []
        for (first, last), turn in zip(self.sections, pace.in_turns(len(self.sections)), strict=True):
            spans = np.arange(
                max(0, first - self.overlap), min(len(problem.opens), last + self.overlap), dtype=np.int32
            )
            tasks = np.flatnonzero((spans[0] <= home) & (home <= spans[-1] + 1)).astype(np.int32)
            part = restricted(problem, spans, tasks, problem.earliest[spans], problem.closes[spans])
            part = with_money(part, budget=problem.money.budget * (len(spans) / len(problem.opens)))
            if first == self.sections[0][0]:
                rule = tuned_rule(part, self.salt + first, turn)
            if (likely := likely_contacts(part, self.salt, turn)) is None:
                return None
            contacts, price = likely
            prices.append(price)
            contacts[:, 0] += spans[0]
            found.append(contacts[(first <= contacts[:, 0]) & (contacts[:, 0] < last)])
        return Constructed(np.concatenate(found), float(np.mean(prices)), rule)


class Construction(Exchange[Constructed | None]):
    def jobs(self) -> dict[int, Construct]:
        settings, spans = self.settings, len(self.problem.opens)
        team = self.team[: max(1, settings.most_stretches // STARTS.shortest_section)]
        sections = list(
            pairwise(np.linspace(0, spans, len(team) * settings.in_turn(len(team)) + 1, dtype=int).tolist())
        )
        overlap, salt = int(STARTS.overlap * spans / settings.most_stretches), self.epoch.salt(settings)
        return {
            island: Construct(self.epoch, salt, sections[place :: len(team)], overlap)
            for place, island in enumerate(team if spans else ())
        }

    def outcome(self, answers: Mapping[int, Constructed | None]) -> Outcome:
        """The greedy schedule stays if it is better."""
        problem, elites = self.problem, self.state.elites
        if not (found := [answer for _, answer in sorted(answers.items()) if answer]):
            return Outcome(elites)
        permutation = within_budget(problem, loaded(problem, np.concatenate([answer.contacts for answer in found])))
        constructed = individual_of(problem, lay_out(problem, permutation))
        if not beats(constructed.value, self.state.best):  # otherwise the first scan fills it, and side by side
            constructed = individual_of(problem, decode(problem, permutation))
        if rules := [answer.rule for answer in found if answer.rule]:
            permutation = within_budget(problem, encode(problem, dispatched(problem, Rule(*np.median(rules, axis=0)))))
            constructed = max(
                constructed, individual_of(problem, decode(problem, permutation)), key=lambda one: one.value
            )
        price = float(np.mean([answer.shadow_price for answer in found]))
        return Outcome([better(elite, constructed) or elite for elite in elites], shadow_price=price)


def homes(problem: Problem, salt: int) -> Floats:
    """For each task, a random place among the spans while it is on board: the sections that hold it may count on it.

    This is how sections trade prices. A task leans to the periods that are short of tasks, until all have like shares
    for their room. Evenly drawn, tasks without deadlines would crowd the end of the horizon.
    """
    home, tasks = np.full(len(problem.size), -1.0), np.flatnonzero(problem.sendable)
    if len(tasks):
        first, last = problem.option[problem.options_from[tasks]], problem.option[problem.options_to[tasks] - 1] + 1
        edges, sample = np.linspace(0, len(problem.opens), PERIODS + 1), slice(None, None, len(tasks) // SAMPLE + 1)
        room = np.diff(np.interp(edges, np.arange(edges[-1] + 1), np.cumsum(np.append(0, _room(problem)))))
        periods = (edges.searchsorted(first[sample], "right") - 1, edges.searchsorted(last[sample]))
        later = _weight_after(_balanced_weights(room, *periods, problem.size[tasks[sample]]))
        since, until = np.interp(first, edges, later), np.interp(last, edges, later)
        drawn = until + (since - until) * np.random.default_rng(salt).random(len(tasks))
        home[tasks] = np.interp(-drawn, -later, edges)
    return home


def _room(problem: Problem) -> Floats:
    return np.asarray((problem.closes - problem.earliest + 1) * problem.rate)


def _balanced_weights(room: Floats, first: Millis, last: Millis, size: Floats) -> Floats:
    """Sinkhorn's scaling over the periods."""
    weights, wanted = np.ones(PERIODS), room / room.sum() * size.sum()
    for _ in range(BALANCING_ROUNDS if size.any() else 0):
        later = _weight_after(weights)
        bids = size / (later[first] - later[last])
        demand = weights * np.cumsum(np.bincount(first, bids, PERIODS + 1) - np.bincount(last, bids, PERIODS + 1))[:-1]
        weights *= np.clip(wanted / np.maximum(demand, 1e-300), 0.5, 2.0)
        weights = np.maximum(weights / weights.max(), 1e-9)
    return weights


def _weight_after(weights: Floats) -> Floats:
    return np.append(np.cumsum(weights[::-1])[::-1], 0.0)
