"""A schedule by a dispatching rule: whenever an antenna is free, it turns to the open span that scores best.

It leaves hardly a second unused, which is what counts where tasks are worth about the same for their size.
"""

import heapq
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.instance import NEVER
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem, candidates, duration
from skerry.core.rules import half_life
from skerry.core.rules.eligibility import is_eligible
from skerry.core.schedule.placement import Placement, empty_placement, gain_of
from skerry.islands.construction.tuning import STARTS
from skerry.islands.search.work import Pace

MOST_OPEN = 48  # An antenna chooses among so many spans.
MOST_WAITING = 512  # A span looks at so many tasks.


class Rule(NamedTuple):
    """A rule has two weights, as logarithms.

    They say how much each reason to serve a span counts beside its closing.
    """

    backlog: float = -1.0  # This weighs the time that the waiting tasks need.
    speed: float = 0.0  # Beside that, this weighs the worth that a contact sends in a second.


def tuned_rule(problem: Problem, seed: int, pace: Pace) -> Rule:
    """Return the best rule that a random climb finds."""
    rng = np.random.default_rng(seed)
    rule = Rule()
    step = np.zeros(2)
    best = gain_of(problem, dispatched(problem, rule))
    for trial in range(STARTS.rule_trials):
        if pace.interrupted():
            break
        step = -step if trial % 2 else rng.normal(0, (0.7, 0.2))
        if (value := gain_of(problem, dispatched(problem, other := Rule(*(rule + step))))) > best:
            rule = other
            best = value
            step = -step
    return rule


def dispatched(problem: Problem, rule: Rule) -> Placement:
    """Return the rule's schedule. It sends tasks whole, may not be saturated, and knows of no later rule."""
    placement = empty_placement(problem)
    antenna = problem.resource[ANTENNA]
    if len(antenna):
        length = np.median(problem.closes - problem.earliest)
        backlog, speed = length * np.exp([rule.backlog, rule.backlog + rule.speed])
        order = np.lexsort((problem.earliest, antenna))
        ends = np.cumsum(np.bincount(antenna))
        _dispatch(problem, order, ends, backlog, speed, placement)
    return placement


@kernel
def _dispatch(problem: Problem, order: Offsets, ends: Offsets, backlog: float, speed: float, out: Placement) -> None:
    """Fill `out`. An antenna's open spans are gathered in `order`, from its `first` place to before its `last`."""
    first = np.zeros(len(ends), np.int64)
    first[1:] = ends[:-1]
    last = first.copy()
    has_contact = np.zeros(problem.window[-1] + 1, np.bool_)
    sends_until = np.full(problem.resource.max() + 2, -2 * NEVER)  # The last entry stands for NONE.
    free = [(-2 * NEVER, antenna) for antenna in range(len(ends))]
    while free:
        now, antenna = heapq.heappop(free)
        most = min(ends[antenna], first[antenna] + MOST_OPEN)
        while last[antenna] < most and problem.earliest[order[last[antenna]]] <= now:
            last[antenna] += 1
        best = NONE
        best_score = -np.inf
        again = 2 * NEVER
        listed = first[antenna]
        for place in range(first[antenna], last[antenna]):
            span = order[place]
            if sends_until[problem.resource[TRANSMITTER, span]] > now and now < problem.closes[span]:
                again = min(again, sends_until[problem.resource[TRANSMITTER, span]])
                continue
            load, worth, waiting = _load(problem, out, span, now, False)
            if worth == 0 or now + problem.least[span] > problem.closes[span] or has_contact[problem.window[span]]:
                order[place] = order[first[antenna]]
                first[antenna] += 1
                continue
            score = backlog * np.log(waiting + 1) + speed * np.log(worth / (load + problem.turnaround[span] + 1))
            if score - problem.closes[span] > best_score:
                best = span
                best_score = score - problem.closes[span]
        if best != NONE:
            out.start[best] = now
            out.end[best] = now + _load(problem, out, best, now, True)[0]
            held_until = max(out.end[best], now + problem.least[best])
            has_contact[problem.window[best]] = True
            if problem.resource[TRANSMITTER, best] != NONE:
                sends_until[problem.resource[TRANSMITTER, best]] = held_until
            again = held_until + problem.turnaround[best]
        elif last[antenna] < ends[antenna] and (last[antenna] < most or first[antenna] > listed):
            again = min(again, max(now, problem.earliest[order[last[antenna]]]))
        if again < 2 * NEVER:
            heapq.heappush(free, (again, antenna))


@inline
def _load(problem: Problem, placement: Placement, span: int, now: int, sends: bool) -> tuple[int, float, float]:
    """Return the length and worth of a contact from now on, and the time that all its waiting tasks would need."""
    load = 0
    worth = 0.0
    waiting = 0.0
    for task in candidates(problem, span)[-MOST_WAITING:]:
        if placement.span_of[task] == NONE and is_eligible(problem, span, task):
            length = duration(problem, task, span)
            waiting += length
            if now + load + length <= problem.closes[span]:
                load += length
                worth += half_life.worth(problem, task, span)
                if sends:
                    placement.span_of[task] = span
                    placement.carried[span] += 1
    return load, worth, waiting
