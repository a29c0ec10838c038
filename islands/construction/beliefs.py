"""Which spans to use, and for how long: antennas and transmitters exchange beliefs until each span is decided."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skerry.core.arrays import Floats, Millis, Offsets
from skerry.core.indexing.building import LONG_SPAN
from skerry.core.jit import inline, kernel, record_type
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem
from skerry.islands.construction.chains import NODE, Nodes, log_odds, weigh
from skerry.islands.construction.prices import Prices, balance, price_of
from skerry.islands.construction.tuning import BALANCING, BELIEFS
from skerry.islands.search.rng import hashed
from skerry.islands.search.work import Pace

STRONGEST_MESSAGE = 80.0  # This is in temperatures.
SETTLING_ROUNDS = 10
ROUNDS_PER_PRUNING = 5

Beliefs: TypeAlias = NDArray[Any]
BELIEF = record_type(
    [
        ("begin", "f8"),
        ("length", "f4"),
        ("spare", "f4"),
        ("turnaround", "f4"),
        ("log_odds", "f4"),  # These are the odds that it is used.
        ("rate", "f8"),  # It sends this size in a millisecond.
        ("worth_per_ms", "f8"),  # This is at the span's price.
        ("bias", "f8"),  # This is added to its worth, to push it the way that it leans.
        ("pass_cost", "f4"),  # These two are in money.
        ("ms_cost", "f4"),
        ("money_loss", "f8"),  # The money for the pass is worth so much.
        ("message", "f8"),  # The satellite's other spans would lose so much by it.
        ("late", "f4"),  # Its contact would begin so much after it does,
        ("early", "f4"),  # and end so much before it does.
        ("resource", "i4", 2),
        ("span", "i4"),
    ],
)


class Propagation:
    """This holds the beliefs about a problem's spans until they settle. Some task must be worth room."""

    def __init__(self, problem: Problem, salt: int) -> None:
        self.problem = problem
        spans = _competitors(problem)
        self._typical = (
            float(np.median((np.maximum(problem.closes - problem.earliest, 1) * problem.rate)[spans])) / 1000
        )
        self._beliefs = beliefs = _first_beliefs(problem, spans)
        beliefs["bias"] = self._typical * BELIEFS.noise * _noise(problem, beliefs, salt)
        satellite = beliefs["resource"][:, TRANSMITTER]
        by_satellite = np.lexsort((beliefs["begin"] + beliefs["length"] / 2, satellite))
        self._by_satellite = by_satellite[(satellite == NONE).sum() :]
        most = max(np.bincount(lane[lane != NONE]).max(initial=0) for lane in beliefs["resource"].T)
        self._nodes = np.zeros(most + 1, NODE)
        self.room = np.zeros(len(problem.opens))
        """This is the size that each span is expected to carry."""
        _ask_antennas(beliefs, self._nodes, self._typical * BELIEFS.first_temperature, 0.0, self.room)
        self.shadow_price = 0.0
        self._progress = self._stride = 0.0
        self._rounds = 0

    def settle(self, prices: Prices, slope: float, until: float, pace: Pace) -> None:
        """Run rounds until that progress, or until told to stop. Short of time, it takes fewer rounds."""
        since = self._progress
        while self._progress < until - 1e-9 and not pace.should_stop():
            self._round(prices, slope)
            due = since + (until - since) * pace.elapsed() / pace.seconds if pace.seconds else 0.0
            self._stride = max(1 / BELIEFS.rounds, min(due, until) - self._progress)
            self._progress += self._stride

    def contacts(self) -> Millis:
        """Return a row for each likely contact: its span, its start and its end."""
        likely = self._beliefs[self._beliefs["log_odds"] > BELIEFS.likely]
        times = likely["begin"] + likely["late"], likely["begin"] + likely["length"] - likely["early"]
        return np.stack([likely["span"], *times], axis=1).astype(np.int64)

    def _round(self, prices: Prices, slope: float) -> None:
        beliefs = self._beliefs
        money = self.problem.money
        cooling = (BELIEFS.last_temperature / BELIEFS.first_temperature) ** self._progress
        temperature = self._typical * BELIEFS.first_temperature * cooling
        _ask_transmitters(beliefs, self._by_satellite, self._nodes, temperature)
        balance(self.problem, prices, self.room)
        if money.budget < np.inf:
            self.shadow_price = _shadow_price(beliefs, money.budget, self.shadow_price, prices.typical * self._typical)
        _appraise(beliefs, prices, slope, (money.weight + self.shadow_price) / prices.typical)
        reinforcement = BELIEFS.reinforcement * self._stride * self._progress**2
        _ask_antennas(beliefs, self._nodes, temperature, reinforcement, self.room)
        if self._rounds >= SETTLING_ROUNDS and self._rounds % ROUNDS_PER_PRUNING == 0:
            stays = beliefs["log_odds"] > BELIEFS.hopeless
            self._beliefs = beliefs[stays]
            self._by_satellite = (np.cumsum(stays) - 1)[self._by_satellite[stays[self._by_satellite]]]
        self._rounds += 1


def _shadow_price(beliefs: Beliefs, budget: float, price: float, span_worth: float) -> float:
    """Moved by how far the expected cost lies from the budget."""
    costs = beliefs["pass_cost"] + beliefs["ms_cost"] * (beliefs["length"] - beliefs["late"] - beliefs["early"])
    if not costs.any():
        return price
    expected = float((costs / (1 + np.exp2(-np.maximum(beliefs["log_odds"], -100.0)))).sum(dtype=np.float64))
    least = BALANCING.least_shadow * span_worth / float(costs[costs > 0].mean())
    excess = min(max(expected / (budget + 1e-30), 0.5), 2.0)
    return float(max(0.0, (price + least) * excess**BALANCING.shadow_step - least))


def _competitors(problem: Problem) -> Offsets:
    """Return the longest span of each window that has tasks on board. A very long one is left for the decoder."""
    length = problem.closes - problem.earliest
    spans: Offsets = np.flatnonzero(problem.candidates_to > problem.candidates_from)
    spans = spans[length[spans] <= LONG_SPAN * np.median(length[spans])]
    spans = spans[np.lexsort((-length[spans], problem.window[spans]))]
    longest: Offsets = spans[np.unique(problem.window[spans], return_index=True)[1]]
    return longest


def _first_beliefs(problem: Problem, spans: Offsets) -> Beliefs:
    """Return the beliefs to begin with, by antenna and then by their middles."""
    beliefs = np.zeros(len(spans), BELIEF)
    beliefs["span"] = spans
    beliefs["resource"] = problem.resource.T[spans]
    beliefs["begin"] = problem.earliest[spans]
    beliefs["length"] = problem.closes[spans] - problem.earliest[spans]
    beliefs["spare"] = np.minimum(
        BELIEFS.spare_for_antenna * beliefs["length"], (beliefs["length"] - problem.least[spans]) / 2
    )
    beliefs["turnaround"] = problem.turnaround[spans]
    beliefs["rate"] = beliefs["worth_per_ms"] = problem.rate[spans] / 1000
    if len(problem.span_terms):
        beliefs["pass_cost"], beliefs["ms_cost"] = (
            problem.span_terms[name][spans] for name in ("pass_cost", "ms_cost")
        )
    beliefs = beliefs[beliefs["spare"] >= 0]
    return beliefs[np.lexsort((beliefs["begin"] + beliefs["length"] / 2, beliefs["resource"][:, ANTENNA]))]


@kernel
def _noise(problem: Problem, beliefs: Beliefs, salt: int) -> Floats:
    """Return noise for each belief, which is the same for a window in every section that holds it."""
    noise = np.empty(len(beliefs))
    for row, belief in enumerate(beliefs):
        noise[row] = hashed(salt, problem.window[belief.span]) - 0.5
    return noise


@kernel
def _appraise(beliefs: Beliefs, prices: Prices, slope: float, money_weight: float) -> None:
    for belief in beliefs:
        room = belief.rate * (belief.length - belief.late - belief.early)
        belief.worth_per_ms = belief.rate * price_of(prices, slope, belief.span, room)
        belief.worth_per_ms -= money_weight * belief.ms_cost
        belief.money_loss = money_weight * belief.pass_cost - min(belief.worth_per_ms, 0.0) * belief.length
        belief.worth_per_ms = max(belief.worth_per_ms, 0.0)


@kernel
def _ask_antennas(beliefs: Beliefs, nodes: Nodes, temperature: float, reinforcement: float, room: Floats) -> None:
    """Update the odds, and the `room` that each span is expected to have."""
    first = 0
    coldness = 1 / temperature
    for span in range(len(room)):
        room[span] = 0.0
    while first < len(beliefs):
        count = 0
        while first + count < len(beliefs) and _is_on(beliefs[first + count], beliefs[first], ANTENNA):
            belief = beliefs[first + count]
            node = nodes[count + 1]
            node.spare = belief.spare
            node.end = belief.begin + belief.length
            node.begin = belief.begin
            node.worth_per_ms = belief.worth_per_ms * coldness
            node.worth = (
                belief.worth_per_ms * belief.length + belief.bias - belief.message - belief.money_loss
            ) * coldness
            count += 1
        weigh(nodes, count, float(beliefs[first].turnaround))
        for index in range(count):
            belief = beliefs[first + index]
            node = nodes[index + 1]
            belief.log_odds = log_odds(node)
            belief.late = node.late / max(node.chance, 1e-30)
            belief.early = node.early / max(node.chance, 1e-30)
            belief.bias += reinforcement * temperature * belief.log_odds
            room[belief.span] = belief.rate * (node.chance * belief.length - node.late - node.early)
        first += count


@kernel
def _ask_transmitters(beliefs: Beliefs, order: Offsets, nodes: Nodes, temperature: float) -> None:
    """Update the messages."""
    first = 0
    coldness = 1 / temperature
    while first < len(order):
        count = 0
        while first + count < len(order) and _is_on(beliefs[order[first + count]], beliefs[order[first]], TRANSMITTER):
            belief = beliefs[order[first + count]]
            node = nodes[count + 1]
            node.end = belief.begin + belief.length - belief.early
            node.begin = belief.begin + belief.late
            node.spare = BELIEFS.spare_for_transmitter * (node.end - node.begin)
            node.worth_per_ms = belief.worth_per_ms * coldness
            node.worth = belief.log_odds + belief.message * coldness  # This is the antenna's own view.
            count += 1
        weigh(nodes, count, 0.0)
        for index in range(count):
            belief = beliefs[order[first + index]]
            node = nodes[index + 1]
            message = min(max(node.worth - log_odds(node), 0.0), STRONGEST_MESSAGE) * temperature
            belief.message += (1 - BELIEFS.message_inertia) * (message - belief.message)
        first += count


@inline
def _is_on(belief: Any, other: Any, lane: int) -> bool:
    return bool(belief.resource[lane] == other.resource[lane])
