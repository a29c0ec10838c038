"""Which windows to use, and for how long: antennas and transmitters exchange beliefs until each window is decided."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skerry.core.arrays import Floats, Millis, Offsets
from skerry.core.jit import inline, kernel
from skerry.core.model.indexing import LONG_WINDOW
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem, marginal_density
from skerry.core.records import record_type
from skerry.islands.construction.chains import NODE, Nodes, log_odds, weigh
from skerry.islands.construction.prices import Prices, balance, first_prices, price_of, slope_of
from skerry.islands.pace import Pace
from skerry.islands.rng import hashed

ROUNDS = 100
FIRST_TEMPERATURE, LAST_TEMPERATURE = 0.06, 0.009  # with the next two, shares of a typical window's worth
NOISE = 0.005  # it lets twin antennas differ
CONTACT_BONUS = 0.04  # without it, fewer contacts are made than the local search would keep
MOST_BONUS, ROOM_LEFT = 2.0, 0.3  # in typical tasks; the second is what a contact leaves unused
END, TASKS_IN_END = 0.45, 8  # the first is a share of a window
REINFORCEMENT, MOST_REINFORCED = 10.0, 6.0
MESSAGE_INERTIA = 0.55
STRONGEST_MESSAGE = 80.0  # in temperatures
SPARE_FOR_ANTENNA, SPARE_FOR_TRANSMITTER = 0.48, 0.425  # of a window at each end, so that some of it is left
TRANSMITTER_LOSS = 0.85  # the antenna finds a use for some of the time that is given up for a transmitter
HOPELESS, LIKELY = -12.0, -1.6  # log odds
LEAST_SHADOW, SHADOW_STEP = 0.5, 0.15
SETTLING_ROUNDS, ROUNDS_PER_PRUNING = 10, 5

Beliefs: TypeAlias = NDArray[Any]
BELIEF = record_type(
    [
        ("begin", "f8"),
        ("length", "f4"),
        ("spare", "f4"),
        ("setup", "f4"),
        ("log_odds", "f4"),  # that it is used
        ("rate", "f8"),  # size in a millisecond
        ("worth_per_ms", "f8"),  # at the window's price
        ("bias", "f8"),  # what is added to its worth, to push it the way that it leans
        ("pass_cost", "f4"),  # in money
        ("ms_cost", "f4"),
        ("toll", "f8"),  # what the money for the pass is worth
        ("message", "f8"),  # from its transmitter: what the satellite's other windows would lose by it
        ("late", "f4"),  # by how much its contact would begin after it does
        ("early", "f4"),  # and end before it does
        ("resource", "i4", 2),
        ("window", "i4"),
    ],
)


def likely_contacts(problem: Problem, salt: int, pace: Pace) -> tuple[Millis, float] | None:
    """Rows of a window, a start and an end; and the budget's shadow price.

    Short of time, it takes fewer rounds; told to stop, it returns None.
    """
    if not marginal_density(problem, 0.0):  # no task is worth any room
        return np.empty((0, 3), np.int64), 0.0
    windows, task_size = _competitors(problem), float(np.median(problem.size[problem.sendable]))
    typical = float(np.median((np.maximum(problem.closes - problem.earliest, 1) * problem.rate)[windows])) / 1000
    beliefs = _first_beliefs(problem, windows, task_size)
    noise = NOISE * _noise(problem, beliefs, salt)
    bonus = min(CONTACT_BONUS * typical, MOST_BONUS * task_size)
    beliefs["bias"] = bonus + typical * noise - ROOM_LEFT * min(typical / 2, task_size)
    satellite = beliefs["resource"][:, TRANSMITTER]
    by_satellite = np.lexsort((beliefs["begin"] + beliefs["length"] / 2, satellite))[(satellite == NONE).sum() :]
    nodes = np.zeros(max(np.bincount(lane[lane != NONE]).max(initial=0) for lane in beliefs["resource"].T) + 1, NODE)
    room = np.zeros(len(problem.opens))
    _ask_antennas(beliefs, nodes, typical * FIRST_TEMPERATURE, 0.0, room)
    prices, slope = first_prices(problem, room), slope_of(problem, room)
    money, shadow_price = problem.money, 0.0

    number, progress, stride, pace = 0, 0.0, 0.0, pace.part(1)  # the rounds share what the setting up has left
    while progress < 1:
        if pace.should_stop():
            return None
        temperature = typical * FIRST_TEMPERATURE * (LAST_TEMPERATURE / FIRST_TEMPERATURE) ** progress
        _ask_transmitters(beliefs, by_satellite, nodes, temperature)
        balance(problem, prices, room)
        if money.budget < np.inf:
            shadow_price = _shadow_price(beliefs, money.budget, shadow_price, prices.typical * typical)
        _appraise(beliefs, prices, slope, (money.weight + shadow_price) / prices.typical)
        _ask_antennas(beliefs, nodes, temperature, REINFORCEMENT * stride * progress**2, room)
        if number >= SETTLING_ROUNDS and number % ROUNDS_PER_PRUNING == 0:
            stays = beliefs["log_odds"] > HOPELESS
            beliefs, by_satellite = beliefs[stays], (np.cumsum(stays) - 1)[by_satellite[stays[by_satellite]]]
        stride = max(1 / ROUNDS, pace.elapsed() / pace.seconds - progress if pace.seconds else 0.0)
        number, progress = number + 1, progress + stride
    likely = beliefs[beliefs["log_odds"] > LIKELY]
    times = likely["begin"] + likely["late"], likely["begin"] + likely["length"] - likely["early"]
    return np.stack([likely["window"], *times], axis=1).astype(np.int64), shadow_price


def _shadow_price(beliefs: Beliefs, budget: float, price: float, window_worth: float) -> float:
    """Moved by how far the expected cost lies from the budget."""
    costs = beliefs["pass_cost"] + beliefs["ms_cost"] * (beliefs["length"] - beliefs["late"] - beliefs["early"])
    if not costs.any():
        return price
    expected = float((costs / (1 + np.exp2(-np.maximum(beliefs["log_odds"], -100.0)))).sum(dtype=np.float64))
    least = LEAST_SHADOW * window_worth / float(costs[costs > 0].mean())
    excess = min(max(expected / (budget + 1e-30), 0.5), 2.0)
    return float(max(0.0, (price + least) * excess**SHADOW_STEP - least))


def _competitors(problem: Problem) -> Offsets:
    """The longest span of each window that has tasks on board. A very long one is left for the decoder to fill."""
    length = problem.closes - problem.earliest
    windows: Offsets = np.flatnonzero(problem.candidates_to > problem.candidates_from)
    windows = windows[length[windows] <= LONG_WINDOW * np.median(length[windows])]
    windows = windows[np.lexsort((-length[windows], problem.origin[windows]))]
    longest: Offsets = windows[np.unique(problem.origin[windows], return_index=True)[1]]
    return longest


def _first_beliefs(problem: Problem, windows: Offsets, task_size: float) -> Beliefs:
    """By antenna, and then by their middles.

    A contact always covers the middle of its belief. So where tasks are small enough for shorter ones to pay, each end
    of a window has a belief of its own too.
    """
    length = problem.closes - problem.earliest
    divided = windows[(END * length * problem.rate / 1000)[windows] >= TASKS_IN_END * task_size]
    counts, windows = [len(windows), len(divided), len(divided)], np.concatenate([windows, divided, divided])
    beliefs = np.zeros(len(windows), BELIEF)
    beliefs["window"], beliefs["resource"] = windows, problem.resource.T[windows]
    beliefs["begin"] = problem.earliest[windows] + np.repeat([0, 0, 1 - END], counts) * length[windows]
    beliefs["length"] = np.repeat([1, END, END], counts) * length[windows]
    beliefs["spare"] = np.minimum(
        SPARE_FOR_ANTENNA * beliefs["length"], (beliefs["length"] - problem.least[windows]) / 2
    )
    beliefs["setup"] = problem.setup[windows]
    beliefs["rate"] = beliefs["worth_per_ms"] = problem.rate[windows] / 1000
    if len(problem.window_terms):
        beliefs["pass_cost"], beliefs["ms_cost"] = (
            problem.window_terms[name][windows] for name in ("pass_cost", "ms_cost")
        )
    beliefs = beliefs[beliefs["spare"] >= 0]
    return beliefs[np.lexsort((beliefs["begin"] + beliefs["length"] / 2, beliefs["resource"][:, ANTENNA]))]


@kernel
def _noise(problem: Problem, beliefs: Beliefs, salt: int) -> Floats:
    """The same for a window in every piece that holds it."""
    noise = np.empty(len(beliefs))
    for row, belief in enumerate(beliefs):
        window, middle = int(problem.origin[belief.window]), int(abs(belief.begin + belief.length / 2))
        noise[row] = hashed(salt + window, middle) - 0.5
    return noise


@kernel
def _appraise(beliefs: Beliefs, prices: Prices, slope: float, money_price: float) -> None:
    for belief in beliefs:
        room = belief.rate * (belief.length - belief.late - belief.early)
        belief.worth_per_ms = belief.rate * price_of(prices, slope, belief.window, room)
        belief.worth_per_ms -= money_price * belief.ms_cost
        belief.toll = money_price * belief.pass_cost - min(belief.worth_per_ms, 0.0) * belief.length
        belief.worth_per_ms = max(belief.worth_per_ms, 0.0)


@kernel
def _ask_antennas(beliefs: Beliefs, nodes: Nodes, temperature: float, reinforcement: float, room: Floats) -> None:
    """Update the odds, and the `room` that each window is expected to have."""
    first, coldness = 0, 1 / temperature
    for window in range(len(room)):
        room[window] = 0.0
    while first < len(beliefs):
        count = 0
        while first + count < len(beliefs) and _is_on(beliefs[first + count], beliefs[first], ANTENNA):
            belief, node = beliefs[first + count], nodes[count + 1]
            node.begin, node.end, node.spare = belief.begin, belief.begin + belief.length, belief.spare
            node.worth_per_ms = belief.worth_per_ms * coldness
            node.worth = (belief.worth_per_ms * belief.length + belief.bias - belief.message - belief.toll) * coldness
            count += 1
        weigh(nodes, count, float(beliefs[first].setup))
        for index in range(count):
            belief, node = beliefs[first + index], nodes[index + 1]
            belief.log_odds = log_odds(node)
            belief.late, belief.early = node.late / max(node.chance, 1e-30), node.early / max(node.chance, 1e-30)
            belief.bias += reinforcement * temperature * min(max(belief.log_odds, -MOST_REINFORCED), MOST_REINFORCED)
            room[belief.window] += belief.rate * (node.chance * belief.length - node.late - node.early)
        first += count


@kernel
def _ask_transmitters(beliefs: Beliefs, order: Offsets, nodes: Nodes, temperature: float) -> None:
    """Update the messages."""
    first, coldness = 0, 1 / temperature
    while first < len(order):
        count = 0
        while first + count < len(order) and _is_on(beliefs[order[first + count]], beliefs[order[first]], TRANSMITTER):
            belief, node = beliefs[order[first + count]], nodes[count + 1]
            node.begin, node.end = belief.begin + belief.late, belief.begin + belief.length - belief.early
            node.spare = SPARE_FOR_TRANSMITTER * (node.end - node.begin)
            node.worth_per_ms = TRANSMITTER_LOSS * belief.worth_per_ms * coldness
            node.worth = belief.log_odds + belief.message * coldness  # the antenna's own view
            count += 1
        weigh(nodes, count, 0.0)
        for index in range(count):
            belief, node = beliefs[order[first + index]], nodes[index + 1]
            message = min(max(node.worth - log_odds(node), 0.0), STRONGEST_MESSAGE) * temperature
            belief.message += (1 - MESSAGE_INERTIA) * (message - belief.message)
        first += count


@inline
def _is_on(belief: Any, other: Any, lane: int) -> bool:
    return bool(belief.resource[lane] == other.resource[lane])
