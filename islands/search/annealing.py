"""The local search: sweeps over a draft while it cools, in calls short enough for the clock."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.placement import Placement
from skerry.core.model.problem import Problem
from skerry.islands.division import Stretch, patched
from skerry.islands.rng import Rng, generator
from skerry.islands.search.draft import Draft
from skerry.islands.search.drafting import draft_of, patch_of
from skerry.islands.search.knapsack import pack_exactly
from skerry.islands.search.scratch import SCRATCH, Scratch
from skerry.islands.search.sweeping import price, sweep

FIRST_TEMPERATURE, LAST_TEMPERATURE = 0.22, 0.005  # in units of what a typical task's room is worth
FIRST_CREDIT, LAST_CREDIT = 0.9, 0.7
POOLING, MOST_POOLING = 30.0, 3.0  # over the square of the tasks in a contact: the fewer, the more crumbs matter
FROZEN = 0.995
SWEEPS_REMEMBERED = 2

PAIRS_PER_CALL = 100_000  # about 20 ms
FEWEST_CALLS = 20


class Cooling(NamedTuple):
    """How far the search has cooled, from 0 to 1, given the share of this call's sweeps that is done."""

    progress: Callable[[float], float]
    fade: float  # over this last part, spare room ceases to count, and value alone decides
    heat: float = 1.0


class _Scale(NamedTuple):
    """The typical task and price set every scale, so that the units of an instance do not matter."""

    size: float
    price: float
    tasks_in_contact: float


def anneal(
    problem: Problem, placement: Placement, sweeps: int, cooling: Cooling, rng: Rng, interrupted: Callable[[], bool]
) -> Placement:
    """Do the work of so many sweeps over the whole problem. A stretch of it is swept the more often for being short."""
    stretch = Stretch(salt=int(generator(rng).integers(2**40)))
    draft, numbering = draft_of(problem, placement, stretch, 1, 64)
    pairs = draft.contacts["candidates_to"] - draft.contacts["candidates_from"]
    if not pairs.any():
        return placement
    windows = np.flatnonzero(pairs).astype(np.int32)
    windows = np.roll(windows, generator(rng).integers(len(windows)))  # so that sweeps which are cut short even out
    own_pairs = int(pairs[windows].sum())
    runs = np.array_split(windows, min(len(windows), own_pairs // PAIRS_PER_CALL + 1))
    times = max(1, min(PAIRS_PER_CALL // own_pairs, sweeps // FEWEST_CALLS))
    calls = sweeps // times * len(runs)

    scratch = np.zeros(1, SCRATCH)[0]
    scratch["p"][:4] = 1, 0.06, 0.3, 1
    scratch["rng"] = rng
    price(draft, scratch, windows)
    for call in range(calls):
        if interrupted():
            break
        if len(runs) > 1 and call % (SWEEPS_REMEMBERED * len(runs)) == 0:
            # A large draft gets few sweeps and changes much in each, so its verdicts on plans and windows go stale.
            draft.contacts["refused"] = draft.contacts["resting"] = 0
        if call % len(runs) == 0:
            scale = _gauge(draft, windows)
        run, progress = runs[call % len(runs)], cooling.progress((call + 1) / calls)
        _cool(scratch, scale, cooling, progress)
        sweep(draft, scratch, run, times)
        if progress > FROZEN:
            pack_exactly(draft, scratch, run)
    rng[:] = scratch["rng"]
    return patched(problem, placement, [(stretch, patch_of(draft, numbering))])


def _gauge(draft: Draft, windows: Indices) -> _Scale:
    contacts, tasks = draft.contacts, draft.tasks
    used = windows[contacts["linked"][windows]]
    sent = max(1, int(contacts["count"][used].sum()))
    size = (contacts["load"][used] * contacts["rate"][used]).sum() / 1000 / sent or tasks["size"].max() or 1.0
    prices = np.sort(contacts["price"][used])
    prices = prices[prices > 0]
    median = prices[len(prices) // 2] if len(prices) else (tasks["priority"].mean() or 1.0) / size
    return _Scale(size, median, sent / max(1, len(used)))


def _cool(scratch: Scratch, scale: _Scale, cooling: Cooling, progress: float) -> None:
    temperature = cooling.heat * FIRST_TEMPERATURE * (LAST_TEMPERATURE / FIRST_TEMPERATURE) ** progress
    faith = min(1.0, max(0.0, 1 - progress) / cooling.fade)
    scratch["size"], scratch["price"] = scale.size, scale.price
    scratch["temperature"] = temperature * scale.price * scale.size
    scratch["credit"] = faith * (FIRST_CREDIT + (LAST_CREDIT - FIRST_CREDIT) * progress)
    scratch["pooling"] = faith * min(MOST_POOLING, POOLING / scale.tasks_in_contact**2)
