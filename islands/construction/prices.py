"""What room in each span is worth, if every task spread itself over its spans and leaned to the cheap ones.

This is Sinkhorn's scaling. A task's spans are one run of the pool of options, so two running sums serve them all.
Only a task with a half-life or a band weighs its spans one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skerry.core.arrays import Floats, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.instance import NO_BAND
from skerry.core.model.problem import Problem, has_terms
from skerry.core.references import by_reference
from skerry.core.rules.eligibility import is_eligible, is_in_time
from skerry.core.rules.half_life import worth
from skerry.core.rules.mandatory import bonus
from skerry.islands.construction.logarithms import exp2, log2
from skerry.islands.construction.tuning import BALANCING

MOST_WEIGHED = 64  # A task to which its options are not all alike weighs so many.
LOWEST = -2.5
HIGHEST = 2.0  # These two bound the logarithm of a price over the typical one, or it would swamp the running sums.
ROOM, WEIGHT, _DEMAND = range(3)


@by_reference
class Prices(NamedTuple):
    # For each span
    balanced: Floats  # At the price of this logarithm, its room would just be filled.
    logarithm: Floats  # This follows that slowly.
    room: Floats  # The price holds for so much room.
    # For each task
    options_to: Offsets  # This leaves out the last spans, which close after its deadline.
    unsent: Floats  # Staying unsent weighs so much, beside a span at the typical price.
    elsewhere: Floats  # This is a row of its `reach` in the other sections.
    # For each task that has a half-life or a band, from its offset on
    leaning: NDArray[np.float32]  # Each of its first options weighs so much, beside the best at the same price.
    offset: Offsets
    typical: float  # This is the typical price of a unit of size.


def first_prices(problem: Problem, room: Floats, typical: float) -> Prices:
    """Return prices that are all the typical one."""
    options_to, unsent = _bids(problem, typical)
    elsewhere = np.zeros((len(unsent), 2))
    leanings = _leanings(problem, options_to)
    return Prices(
        np.zeros_like(room), np.zeros_like(room), room.copy(), options_to, unsent, elsewhere, *leanings, typical
    )


def slope_of(problem: Problem, prices: Prices, room: Floats) -> float:
    """Return how much the logarithm of a price falls with a unit more of room. It is less where tasks reach more."""
    in_reach = (reach(problem, prices, room) + prices.elsewhere)[problem.sendable, ROOM]
    return BALANCING.elasticity / max(float(in_reach.mean()), float(np.median(room[room > 0])) if room.any() else 1.0)


@inline
def price_of(prices: Prices, slope: float, span: int, room: float) -> float:
    """Return a span's mean price if it had so much room. Its own odds then do not count against it."""
    return exp2(prices.logarithm[span] + min(max(slope * (prices.room[span] - room / 2), -1.0), 1.0))


@kernel
def _bids(problem: Problem, typical: float) -> tuple[Offsets, Floats]:
    options_to = np.empty(len(problem.size), np.int64)
    unsent = np.empty(len(problem.size))
    for task in range(len(problem.size)):
        first = problem.options_from[task]
        last = problem.options_to[task]
        while last > first and not is_in_time(problem, problem.option[last - 1], task):
            last -= 1
        options_to[task] = last if problem.sendable[task] else first
        density = (problem.priority[task] + bonus(problem, task)) / max(problem.size[task] * typical, 1e-300)
        unsent[task] = exp2(min(-BALANCING.sharpness * log2(density), 100.0))
    return options_to, unsent


@kernel
def _leanings(problem: Problem, options_to: Offsets) -> tuple[NDArray[np.float32], Offsets]:
    offset = np.zeros(len(problem.task_terms) + 1, np.int64)
    for task, terms in enumerate(problem.task_terms):
        is_choosy = terms.decay > 0 or terms.band != NO_BAND
        offset[task + 1] = offset[task] + is_choosy * min(options_to[task] - problem.options_from[task], MOST_WEIGHED)
    leaning = np.zeros(offset[-1], np.float32)
    for task in range(len(problem.task_terms)):
        for index in range(offset[task + 1] - offset[task]):
            span = problem.option[problem.options_from[task] + index]
            if is_eligible(problem, span, task) and problem.priority[task] > 0:
                leaning[offset[task] + index] = (
                    worth(problem, task, span) / problem.priority[task]
                ) ** BALANCING.sharpness
    return leaning, offset


@kernel
def _running_sums(problem: Problem, prices: Prices, room: Floats) -> Floats:
    """Return a row for each place of the options: the room before it, that room's weight, and a blank for demand."""
    sums = np.empty((len(problem.option) + 1, 3))
    sums[0, ROOM] = sums[0, WEIGHT] = sums[0, _DEMAND] = 0.0
    for place, span in enumerate(problem.option):
        sums[place + 1, ROOM] = sums[place, ROOM] + room[span]
        sums[place + 1, WEIGHT] = sums[place, WEIGHT] + room[span] * exp2(-BALANCING.sharpness * prices.balanced[span])
        sums[place + 1, _DEMAND] = 0.0
    return sums


@inline
def _is_choosy(problem: Problem, prices: Prices, task: int) -> bool:
    return has_terms(problem) and bool(prices.offset[task + 1] > prices.offset[task])


@inline
def _reach_of(problem: Problem, prices: Prices, sums: Floats, task: int) -> tuple[float, float]:
    first = problem.options_from[task]
    last = prices.options_to[task]
    weight = max(sums[last, WEIGHT] - sums[first, WEIGHT], 0.0)
    if _is_choosy(problem, prices, task):
        leaning = prices.leaning[prices.offset[task] : prices.offset[task + 1]]
        last = first + len(leaning)
        weight = 0.0
        for index in range(len(leaning)):
            weight += leaning[index] * (sums[first + index + 1, WEIGHT] - sums[first + index, WEIGHT])
    return sums[last, ROOM] - sums[first, ROOM], weight


@kernel
def reach(problem: Problem, prices: Prices, room: Floats) -> Floats:
    """Return a row for each task: the room in its spans, and the same weighted by how cheap each span is."""
    sums = _running_sums(problem, prices, room)
    found = np.empty((len(problem.size), 2))
    for task in range(len(found)):
        found[task, ROOM], found[task, WEIGHT] = _reach_of(problem, prices, sums, task)
    return found


@kernel
def balance(problem: Problem, prices: Prices, room: Floats) -> None:
    """Move each span's price towards that at which its `room` would just be filled."""
    places = len(problem.option)
    sums = _running_sums(problem, prices, room)
    for task, size in enumerate(problem.size):
        first = problem.options_from[task]
        if prices.options_to[task] == first or size == 0:
            continue
        own_room, weight = _reach_of(problem, prices, sums, task)
        unsent = prices.unsent[task] * (own_room + prices.elsewhere[task, ROOM] + size)
        bid = size / (unsent + weight + prices.elsewhere[task, WEIGHT] + 1e-3 * size)
        if _is_choosy(problem, prices, task):
            for index, leaning in enumerate(prices.leaning[prices.offset[task] : prices.offset[task + 1]]):
                sums[first + index, _DEMAND] += bid * leaning
                sums[first + index + 1, _DEMAND] -= bid * leaning
        else:
            sums[first, _DEMAND] += bid
            sums[prices.options_to[task], _DEMAND] -= bid
    bids = np.zeros(len(room))
    running = 0.0
    for place in range(places):
        running += sums[place, _DEMAND]
        bids[problem.option[place]] += running
    for span in range(len(room)):
        prices.balanced[span] = min(max(log2(max(bids[span], 1e-30)) / BALANCING.sharpness, LOWEST), HIGHEST)
        prices.logarithm[span] += (1 - BALANCING.inertia) * (prices.balanced[span] - prices.logarithm[span])
        prices.room[span] += (1 - BALANCING.inertia) * (room[span] - prices.room[span])
