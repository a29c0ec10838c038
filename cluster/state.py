"""Where a run stands between two epochs."""

from dataclasses import dataclass, replace

from skerry.cluster.epochs import Handle
from skerry.core.decode.decoder import Individual, Permutation, decode, encode, greedy_permutation
from skerry.core.decode.placement import value_of
from skerry.core.model.problem import Problem

_NOISE = 1e-11  # relative; sums of the same priorities differ with their order


def beats(value: float, best: Individual | None) -> bool:
    """Only a real gain replaces the best. A run that stops at the bound thus ends as it would have ended later."""
    return best is None or value > best.value * (1 + _NOISE)


def better(held: Individual | None, offered: Individual | None) -> Individual | None:
    return offered if offered is not None and beats(offered.value, held) else held


def first_schedule(problem: Problem, start: Permutation | None = None) -> Individual:
    """Encoded anew, because `split` sees only the contacts that a permutation lists, and the greedy one lists none."""
    placement = decode(problem, greedy_permutation(problem) if start is None else start)
    return Individual(encode(problem, placement), value_of(problem, placement))


@dataclass
class RunState:
    states: list[Handle]  # each island's
    emigrants: list[Handle]  # what each island last sent out; None while it has no population
    current: Permutation | None  # what new populations and stretches start from
    best: Individual | None
    unrepeatable: Individual | None = None  # from a counted epoch that was cut short; a resumed run must not use it
    epochs: int = 0
    generations: int = 0  # of each island, where the budget counts them
    progress: float = 0.0  # the share of the budget that is spent

    def copy(self) -> "RunState":
        return replace(self, states=list(self.states), emigrants=list(self.emigrants))
