"""A section is a part of the horizon for which one island chooses the spans.

It overlaps its neighbours, so that they mostly agree on the spans near their border. A long section counts on the tasks
whose home it is. A short one would have too few of those, so it bids for every task in reach against the other
sections, which tell it every few rounds what they offer.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.bound.antenna_time import antenna_time_bound
from skerry.core.indexing.restriction import restricted
from skerry.core.jit import kernel
from skerry.core.model.problem import Problem, marginal_density
from skerry.core.rules.costs import with_money
from skerry.core.schedule.placement import gain_of
from skerry.islands.construction.beliefs import Propagation
from skerry.islands.construction.dispatching import Rule, dispatched
from skerry.islands.construction.homes import homes
from skerry.islands.construction.prices import Prices, first_prices, reach, slope_of
from skerry.islands.construction.tuning import STARTS
from skerry.islands.model.jobs import Site
from skerry.islands.search.work import Pace


class Section(NamedTuple):
    """A section owns the spans from `first` to before `last`.

    With the overlap, it has those from `since` to `until`.
    """

    since: int
    first: int
    last: int
    until: int


class Offer(NamedTuple):
    """This is what one section's own spans offer to the tasks."""

    tasks: Indices
    reach: NDArray[np.float32]  # See `prices.reach`. It is in units of the section's room, which keeps it in range.
    room: float


class Progress(NamedTuple):
    """An island's answer has offers until its sections are decided, and then their contacts."""

    offers: list[Offer]
    contacts: list[Millis]  # See `Propagation.contacts`.
    shadow_prices: list[float]
    dispatched: float = 0.0  # The first answer guesses what plain dispatching would reach in the island's sections.


class _Deciding:
    """This is a section whose spans are being decided."""

    def __init__(self, problem: Problem, section: Section, tasks: Indices, salt: int) -> None:
        self._section = section
        self._tasks = tasks
        self._problem = problem
        self.propagation = Propagation(self._problem, salt)
        self._is_own = np.zeros(section.until - section.since, np.bool_)
        self._is_own[section.first - section.since : section.last - section.since] = True
        self._prices: Prices | None = None
        self._slope = 0.0

    @property
    def has_prices(self) -> bool:
        return self._prices is not None

    def offer(self) -> Offer:
        room = self.propagation.room * self._is_own
        prices = self._prices or first_prices(self._problem, room, 1.0)
        total = float(room.sum()) or 1.0
        return Offer(self._tasks, (reach(self._problem, prices, room) / total).astype(np.float32), total)

    def settle(self, typical: float, offered: Floats | None, until: float, pace: Pace) -> None:
        """Run rounds up to a progress of `until`.

        `offered` has each task's reach in all sections, this one included.
        """
        room = self.propagation.room
        prices = self._prices or first_prices(self._problem, room, typical)
        if offered is not None:
            prices.elsewhere[:] = np.maximum(offered[self._tasks] - reach(self._problem, prices, room), 0)
        self._slope = self._slope or slope_of(self._problem, prices, room)
        self._prices = prices
        self.propagation.settle(prices, self._slope, until, pace)

    def settle_alone(self, pace: Pace) -> None:
        self.settle(marginal_density(self._problem, self.propagation.room.sum()), None, 1.0, pace)

    def contacts(self) -> Millis:
        contacts = self.propagation.contacts()
        contacts = contacts[self._is_own[contacts[:, 0]]]
        contacts[:, 0] += self._section.since
        return contacts


@dataclass(frozen=True)
class Begin:
    """This job sets up an island's sections. If they are long, it decides them too.

    It leaves them alone if plain dispatching comes so close to a bound that the beliefs could add next to nothing.
    """

    island: int
    sections: list[Section]
    salt: int
    reach: int  # A task counts in so many spans round its home. It is 0 for long sections.
    seconds: float | None

    def __call__(self, site: Site) -> Progress:
        problem = site.problem
        pace = Pace(None, self.seconds, site.should_stop)
        home = homes(problem, self.salt)
        first = self.sections[0]
        sample = with_home_tasks(problem, first, home)
        value = gain_of(sample, dispatched(sample, Rule()))
        guess = value * (self.sections[-1].last - first.first) / len(sample.opens)
        if value and not len(sample.span_terms) and value > STARTS.enough * antenna_time_bound(sample):
            site.held["sections", self.island] = []
            return Progress([], [], [], guess)
        if self.reach:
            site.held["sections", self.island] = deciding = list(self._set_up(problem, home, site.should_stop))
            return Progress([each.offer() for each in deciding], [], [], guess)
        progress = Progress([], [], [], guess)
        for each, turn in zip(
            self._set_up(problem, home, site.should_stop), pace.in_turns(len(self.sections)), strict=False
        ):
            each.settle_alone(turn)
            progress.contacts.append(each.contacts())
            progress.shadow_prices.append(each.propagation.shadow_price)
        return progress

    def _set_up(self, problem: Problem, home: Floats, should_stop: Callable[[], bool]) -> Iterator[_Deciding]:
        """Yield the island's sections, but for those with no task that is worth any room."""
        tasks = np.flatnonzero(problem.sendable).astype(np.int32)
        first = problem.option[problem.options_from[tasks]]
        last = problem.option[problem.options_to[tasks] - 1] + 1
        since = np.maximum(first, np.minimum(home[tasks] - self.reach / 2, last - self.reach))
        until = np.minimum(last, since + self.reach)
        for section in self.sections:
            if should_stop():
                return
            own = tasks[(section.since <= until) & (since <= section.until)]
            part = _part_of(problem, section, own)
            if marginal_density(part, 0.0):
                yield _Deciding(part, section, own, self.salt)


@dataclass(frozen=True)
class Settle:
    """This job takes an island's short sections a few rounds further. Its inputs are those of the sections in reach."""

    island: int
    room: float  # The sections expected so much in all when they were set up.
    until: float
    seconds: float | None

    def __call__(self, site: Site, *others: Progress) -> Progress | None:
        """Return None if the island's sections are not here."""
        deciding: Sequence[_Deciding] | None = site.held.pop(("sections", self.island), None)
        if deciding is None:
            return None
        pace = Pace(None, self.seconds, site.should_stop)
        offered = np.zeros((len(site.problem.size), 2))
        for offer in (offer for other in others for offer in other.offers):
            _add(offered, *offer)
        typical = 0.0 if all(each.has_prices for each in deciding) else marginal_density(site.problem, self.room)
        for each, turn in zip(deciding, pace.in_turns(len(deciding)), strict=True):
            each.settle(typical, offered, self.until, turn)
        if self.until < 1:
            site.held["sections", self.island] = deciding
            return Progress([each.offer() for each in deciding], [], [])
        return Progress(
            [], [each.contacts() for each in deciding], [each.propagation.shadow_price for each in deciding]
        )


@kernel
def _add(offered: Floats, tasks: Indices, reach: NDArray[np.float32], room: float) -> None:
    for row, task in enumerate(tasks):
        for column in range(2):
            offered[task, column] += room * reach[row, column]


def with_home_tasks(whole: Problem, section: Section, home: Floats) -> Problem:
    tasks = np.flatnonzero((section.since <= home) & (home <= section.until))
    return _part_of(whole, section, tasks.astype(np.int32))


def _part_of(whole: Problem, section: Section, tasks: Indices) -> Problem:
    spans = np.arange(section.since, section.until, dtype=np.int32)
    part = restricted(whole, spans, tasks, whole.earliest[spans], whole.closes[spans])
    return with_money(part, budget=whole.money.budget * (len(spans) / len(whole.opens)))
