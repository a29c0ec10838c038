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
from skerry.core.rules.pieces import is_chunk
from skerry.core.schedule.placement import Placement, empty_placement, value_of
from skerry.islands.construction.tuning import STARTS
from skerry.islands.search.work import Pace

MOST_OPEN, MOST_WAITING = 48, 512  # the spans that an antenna chooses among, and the tasks that each looks at


class Rule(NamedTuple):
    """What counts against closing late, as logarithms. Were the second 0, it would be the worth that waits."""

    backlog: float = -1.0  # the time that the waiting tasks need
    speed: float = 0.0  # and beside that, the worth that a contact sends in a second


def tuned_rule(problem: Problem, seed: int, pace: Pace) -> Rule:
    """Return the best rule that a random climb finds."""
    rng, rule, step = np.random.default_rng(seed), Rule(), np.zeros(2)
    best = value_of(problem, dispatched(problem, rule))
    for trial in range(STARTS.rule_trials):
        if pace.interrupted():
            break
        step = -step if trial % 2 else rng.normal(0, (0.7, 0.2))
        if (value := value_of(problem, dispatched(problem, other := Rule(*(rule + step))))) > best:
            rule, best, step = other, value, -step
    return rule


def dispatched(problem: Problem, rule: Rule) -> Placement:
    """Tasks go whole, in order of release. It may not be saturated, and knows of no budget or limit."""
    placement, antenna = empty_placement(problem), problem.resource[ANTENNA]
    if len(antenna):
        length = np.median(problem.closes - problem.earliest)
        backlog, speed = length * np.exp([rule.backlog, rule.backlog + rule.speed])
        order, ends = np.lexsort((problem.earliest, antenna)), np.cumsum(np.bincount(antenna))
        _dispatch(problem, order, ends, backlog, speed, placement)
    return placement


@kernel
def _dispatch(problem: Problem, order: Offsets, ends: Offsets, backlog: float, speed: float, out: Placement) -> None:
    """An antenna's open spans are gathered in `order`, from its `first` place to before its `last`."""
    first = np.zeros(len(ends), np.int64)
    first[1:] = ends[:-1]
    last, has_contact = first.copy(), np.zeros(problem.window[-1] + 1, np.bool_)
    sends_until = np.full(problem.resource.max() + 2, -2 * NEVER)  # the last entry stands for NONE
    free = [(-2 * NEVER, antenna) for antenna in range(len(ends))]
    while free:
        now, antenna = heapq.heappop(free)
        most = min(ends[antenna], first[antenna] + MOST_OPEN)
        while last[antenna] < most and problem.earliest[order[last[antenna]]] <= now:
            last[antenna] += 1
        best, best_score, again, listed = NONE, -np.inf, 2 * NEVER, first[antenna]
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
                best, best_score = span, score - problem.closes[span]
        if best != NONE:
            out.start[best], out.end[best] = now, now + _load(problem, out, best, now, True)[0]
            held_until, has_contact[problem.window[best]] = max(out.end[best], now + problem.least[best]), True
            if problem.resource[TRANSMITTER, best] != NONE:
                sends_until[problem.resource[TRANSMITTER, best]] = held_until
            again = held_until + problem.turnaround[best]
        elif last[antenna] < ends[antenna] and (last[antenna] < most or first[antenna] > listed):
            again = min(again, max(now, problem.earliest[order[last[antenna]]]))
        if again < 2 * NEVER:
            heapq.heappush(free, (again, antenna))


@inline
def _load(problem: Problem, placement: Placement, span: int, now: int, sends: bool) -> tuple[int, float, float]:
    """The length and worth of a contact from now on, and the time that all its waiting tasks would need."""
    load, worth, waiting = 0, 0.0, 0.0
    for task in candidates(problem, span)[-MOST_WAITING:]:
        if placement.span_of[task] == NONE and is_eligible(problem, span, task) and not is_chunk(problem, task):
            length = duration(problem, task, span)
            waiting += length
            if now + load + length <= problem.closes[span]:
                load, worth = load + length, worth + half_life.worth(problem, task, span)
                if sends:
                    placement.span_of[task] = span
                    placement.carried[span] += 1
    return load, worth, waiting
