"""How likely each span of one antenna or transmitter is to be used, by the forward-backward algorithm.

A sequence of spans weighs two to the power of its worth. Where two that follow each other overlap, the one whose
time is worth less gives way.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

from skerry.core.jit import inline, record_type, step
from skerry.islands.construction.logarithms import exp2, log2

MOST_OVERLAPS = 32  # A span may overlap so many earlier ones: those that overlap it least.
WIDEST_RANGE = 900.0  # One sum can hold exponents so far apart. Past that, a span shares no overlap.
NEGLIGIBLE = 1e-9
SUREST = 1e-6

Nodes: TypeAlias = NDArray[Any]
NODE = record_type(
    [
        # Given, in order of their middles
        ("begin", "f8"),
        ("end", "f8"),
        ("spare", "f8"),  # It can give so much time at each end.
        ("worth_per_ms", "f8"),
        ("worth", "f8"),
        # Found
        ("chance", "f8"),
        ("late", "f8"),  # These two are the time that it gives at its beginning and at its end, times its chance.
        ("early", "f8"),
        # On the way
        ("ending", "f8"),  # This is the logarithm of the weight of the sequences that end with it,
        ("so_far", "f8"),  # and this of those that end with it or before.
        ("reach", "f8"),  # This is the latest end so far.
        ("clear", "i8"),  # No node up to this one overlaps it,
        ("last", "i8"),  # and this is the last that it may follow with an overlap.
        ("scale", "f8"),
        ("total", "f8"),  # The sequences that it may follow weigh so much, over two to the power of `scale`.
        ("passing", "f8"),  # With this chance a sequence goes back to it or before, from a node that is clear of it.
    ],
)


@step
def weigh(nodes: Nodes, count: int, turnaround: float) -> None:
    """Find the chance of each of `count` spans. They follow the first node, which stands for the empty sequence."""
    nodes[0].so_far = 0.0
    nodes[0].reach = -1e300
    for index in range(1, count + 1):
        _forward(nodes, index, turnaround)
    nodes[count].passing = 1.0
    for index in range(count, 0, -1):
        _backward(nodes, index, turnaround)


@inline
def log_odds(node: Any) -> float:
    return log2(max(node.chance, 1e-60) / max(1 - node.chance, SUREST))


@inline
def _forward(nodes: Nodes, index: int, turnaround: float) -> None:
    node = nodes[index]
    previous = nodes[index - 1]
    clear = index - 1
    while nodes[clear].reach + turnaround > node.begin and clear > index - 8 * MOST_OVERLAPS:
        clear -= 1
    last = min(index - 1, clear + MOST_OVERLAPS)
    scale = previous.so_far
    if scale - nodes[clear].so_far > WIDEST_RANGE:
        last = clear
        scale = nodes[clear].so_far
    total = exp2(nodes[clear].so_far - scale)
    for earlier in nodes[clear + 1 : last + 1]:
        total += _follow(earlier, node, turnaround, scale)[0]
    node.clear = clear
    node.last = last
    node.scale = scale
    node.total = total
    node.reach = max(previous.reach, node.end)
    node.ending = node.worth + scale + log2(total)
    node.so_far = max(previous.so_far, node.ending) + log2(1 + exp2(-abs(previous.so_far - node.ending)))
    node.chance = node.late = node.early = node.passing = 0.0


@inline
def _backward(nodes: Nodes, index: int, turnaround: float) -> None:
    node = nodes[index]
    previous = nodes[index - 1]
    ratio = exp2(min(node.ending - previous.so_far, WIDEST_RANGE))
    node.chance += node.passing * ratio / (1 + ratio)
    previous.passing += node.passing / (1 + ratio)
    if node.chance < NEGLIGIBLE:
        return
    share = node.chance / node.total
    nodes[node.clear].passing += share * exp2(nodes[node.clear].so_far - node.scale)
    for earlier in nodes[node.clear + 1 : node.last + 1]:
        weight, early, late = _follow(earlier, node, turnaround, node.scale)
        earlier.chance += share * weight
        earlier.early += share * weight * early
        node.late += share * weight * late


@inline
def _follow(earlier: Any, node: Any, turnaround: float, scale: float) -> tuple[float, float, float]:
    """Return the weight of the sequences in which `node` comes right after `earlier`, and the time that each gives."""
    overlap = max(0.0, earlier.end + turnaround - node.begin)
    late = max(min(overlap, node.spare) * (node.worth_per_ms < earlier.worth_per_ms), overlap - earlier.spare)
    weight = exp2(earlier.ending - scale - late * node.worth_per_ms - (overlap - late) * earlier.worth_per_ms)
    return weight * (overlap < earlier.spare + node.spare), overlap - late, late
