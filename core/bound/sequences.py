"""A quick bound: each satellite pays one price for a unit of size, and each antenna serves the best payers in turn.

A task is worth at most its satellite's price for its size, plus whatever its priority is over that. An antenna earns at
most what its best sequence of contacts does, set-ups included. That holds for any prices.
"""

from collections.abc import Callable, Iterator

import numpy as np

from skerry.core.arrays import Floats, Millis, Offsets
from skerry.core.bound.antenna_time import TOLERANCE_MILLIS
from skerry.core.bound.tuning import SEQUENCES
from skerry.core.indexing.restriction import satellites_of
from skerry.core.jit import kernel
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, LONG, Problem, marginal_density

_ROUNDING = 1e-15  # relative, for each span


def suits_sequences(problem: Problem) -> bool:
    """A round takes time in proportion to the pairs of spans that overlap on an antenna."""
    rivals = (problem.rivals_to[ANTENNA::LONG] - problem.rivals_from[ANTENNA::LONG]).sum(dtype=np.int64)
    return bool(problem.sendable.any() and rivals <= SEQUENCES.most_rivals * len(problem.opens))


class Sequences:
    """The problem must have a task that can be sent."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        spans = np.flatnonzero(problem.candidates_to > problem.candidates_from)
        spans = spans[by_owner(problem.resource[ANTENNA, spans])]
        begin = problem.earliest - problem.turnaround
        self._antennas = [
            (own[np.argsort(begin[own], kind="stable")], np.unique(np.append(begin[own], problem.closes[own])))
            for own in np.split(spans, np.flatnonzero(np.diff(problem.resource[ANTENNA, spans])) + 1)
        ]

        # The tasks come by satellite, and then densest first. Satellite 0 is the one that has no name.
        tasks = problem.densest_first[problem.sendable[problem.densest_first]]
        tasks = tasks[by_owner(satellites_of(problem, tasks))]
        self._owner = satellites_of(problem, tasks) + 1
        self._size = problem.size[tasks]
        self._priority = problem.priority[tasks]
        self._size_before = np.append(0, np.cumsum(self._size))
        self._first = self._owner.searchsorted(np.arange(problem.satellite.max() + 3))

    def bounds(self, should_stop: Callable[[], bool]) -> Iterator[float]:
        """Yield the bound at one price for all, and then at prices that share out the antennas' time more evenly."""
        sent = self._best_sizes(np.ones(len(self._first) - 1))
        prices = np.full(len(sent), marginal_density(self._problem, sent.sum()))
        yield self._bound(prices, sent)
        expected = np.bincount(self._owner, self._size * (self._surplus(prices) > 0), len(sent)).astype(np.float64)
        for number in range(SEQUENCES.rounds):
            if should_stop():
                return
            sent = SEQUENCES.samples * self._best_sizes(self._marginal_densities(expected), sample=number)
            expected += SEQUENCES.first_step / (1 + number / SEQUENCES.halving_rounds) * (sent - expected)
        prices = self._marginal_densities(expected)
        yield self._bound(prices, self._best_sizes(prices))

    def _bound(self, prices: Floats, sent: Floats) -> float:
        rounded_down = TOLERANCE_MILLIS * len(self._size) * prices.max() * self._problem.rate.max() / 1000
        earned = (prices * sent).sum() * (1 + _ROUNDING * len(self._problem.opens)) + rounded_down
        return float(np.maximum(self._surplus(prices), 0).sum() + earned)

    def _surplus(self, prices: Floats) -> Floats:
        return np.asarray(self._priority - prices[self._owner] * self._size)

    def _marginal_densities(self, sizes: Floats) -> Floats:
        """Return for each satellite the priority per size of the last task that fits in so much, or of its weakest."""
        last = self._size_before.searchsorted(self._size_before[self._first[:-1]] + sizes, "right") - 1
        last = np.minimum(last, self._first[1:] - 1)
        return np.asarray(self._priority[last] / np.maximum(self._size[last], 1e-100) * (np.diff(self._first) > 0))

    def _best_sizes(self, prices: Floats, sample: int | None = None) -> Floats:
        """Return how much each satellite sends if every antenna earns all that it can, perhaps in a sample of time."""
        sent = np.zeros(len(prices))
        for antenna, (spans, moments) in enumerate(self._antennas):
            if sample is not None:
                spans = np.array_split(spans, SEQUENCES.samples)[(sample + antenna) % SEQUENCES.samples]
            _add_best_sequence(self._problem, spans, moments, prices, sent)
        return sent


@kernel
def _add_best_sequence(problem: Problem, spans: Offsets, moments: Millis, prices: Floats, sent: Floats) -> None:
    """Earnings are linear in time, so some best sequence changes spans only at the `moments` where one opens or closes.

    The spans come in the order in which their set-ups can begin. Each that is open has a row, which says what the
    antenna has earned if it is now sending there, and at which moment that contact began.
    """
    open_spans = np.empty(len(spans), np.int64)
    closes = np.empty(len(spans), np.int64)
    began = np.empty(len(spans), np.int64)
    earned = np.empty(len(spans))
    slope = np.empty(len(spans))
    setup = np.empty(len(spans))
    last_span = np.full(len(moments), -1)  # The best sequence up to each moment ends with a contact here, if any.
    last_began = np.empty(len(moments), np.int64)
    best = 0.0
    count = 0
    arrived = 0
    for now, moment in enumerate(moments):
        if arrived == len(spans) and not count:
            break
        passed = moment - moments[max(now - 1, 0)]
        for row in range(count):
            earned[row] += slope[row] * passed
            if earned[row] > best:
                best = earned[row]
                last_span[now] = open_spans[row]
                last_began[now] = began[row]
        while arrived < len(spans) and problem.earliest[spans[arrived]] - problem.turnaround[spans[arrived]] <= moment:
            span = spans[arrived]
            open_spans[count] = span
            closes[count] = problem.closes[span]
            slope[count] = prices[problem.satellite[span] + 1] * problem.rate[span] / 1000
            setup[count] = slope[count] * problem.turnaround[span]
            earned[count] = -np.inf
            count += 1
            arrived += 1
        for row in range(count - 1, -1, -1):
            if closes[row] <= moment:
                count -= 1
                open_spans[row], closes[row], began[row] = open_spans[count], closes[count], began[count]
                earned[row], slope[row], setup[row] = earned[count], slope[count], setup[count]
            elif best - setup[row] > earned[row]:
                earned[row] = best - setup[row]
                began[row] = now

    now = len(moments) - 1
    while now > 0:
        span = last_span[now]
        if span < 0:
            now -= 1
            continue
        length = moments[now] - moments[last_began[now]] - problem.turnaround[span]
        sent[problem.satellite[span] + 1] += length * problem.rate[span] / 1000
        now = last_began[now]
