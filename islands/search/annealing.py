"""The local search: scans over a draft while it cools, in calls short enough for the clock."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.decode.placement import Placement, tally
from skerry.core.model.chunks import has_chunks
from skerry.core.model.objective import is_priced
from skerry.core.model.problem import NONE, Problem, marginal_density
from skerry.islands.pace import Pace
from skerry.islands.rng import Rng, generator
from skerry.islands.search.draft import Draft
from skerry.islands.search.drafting import draft_of, placement_of
from skerry.islands.search.knapsack import pack_exactly
from skerry.islands.search.scanning import price, scan
from skerry.islands.search.scratch import SCRATCH, Scratch
from skerry.islands.search.spending import Spending
from skerry.islands.search.work import WINDOW_WORK, largest_group

FIRST_TEMPERATURE, LAST_TEMPERATURE = 0.2, 0.003  # in units of what a typical task's room is worth
FULL_CONTACT = 6  # tasks; with more, heat mostly scrambles the loads, which a large draft has few scans to mend
FIRST_CREDIT, LAST_CREDIT = 0.92, 0.7
LAST_CREDIT_WITH_LIMITS = 0.3  # a price may then be that of a limit, which spare room does not earn
POOLING, MOST_POOLING = 18.0, 3.0  # over the square of the tasks in a contact: the fewer, the more crumbs matter
UNGROUPING = 0.25  # the last part of the way to frozen
LEAST_PRICE = 0.7  # of the density of a weak task
SPLIT_LOSS = 0.04  # in typical tasks
SPLIT_FADING = 0.25  # as a power: it outlasts the heat, so that pieces which can join do
FROZEN = 0.995
SCANS_REMEMBERED = 2

WORK_PER_CALL = 200_000  # about 20 ms
FEWEST_CALLS = 20


class Cooling(NamedTuple):
    """A part of the way from hot, at 0, to frozen, at 1."""

    since: float
    until: float
    fade: float  # over this last part of the way, spare room ceases to count, and value alone decides


class Annealed(NamedTuple):
    placement: Placement
    spare: float  # what the room and the money that it leaves are still worth at the end of this cooling
    shadow_price: float


class _Scale(NamedTuple):
    """The typical task and price set every scale, so that the units of an instance do not matter."""

    size: float
    price: float
    tasks_in_contact: float


def anneal(
    problem: Problem, placement: Placement, cooling: Cooling, generation_work: int, rng: Rng, pace: Pace
) -> Annealed:
    draw = generator(rng)
    draft, numbering = draft_of(problem, placement, int(draw.integers(2**40)), _most_copies(placement, cooling))
    spending = Spending(problem.money, draft) if is_priced(problem) else None
    pairs = draft.windows["heads_to"] - draft.windows["candidates_from"]
    windows = np.flatnonzero(pairs).astype(np.int32)
    if not len(windows):
        pace.done = pace.generations or 0.0
        return Annealed(placement, 0.0, problem.money.shadow_price)
    windows = np.roll(windows, draw.integers(len(windows)))  # so that scans which are cut short even out
    scan_work = int(pairs.sum()) + WINDOW_WORK * len(pairs)
    work = np.inf if pace.generations is None else pace.generations * generation_work
    runs = np.array_split(windows, min(len(windows), scan_work // WORK_PER_CALL + 1))
    times = max(1, int(min(WORK_PER_CALL, work / FEWEST_CALLS, 100 * scan_work) / scan_work))
    call_work = times * scan_work / len(runs)
    calls = max(1, np.rint(work / call_work))

    scratch = np.zeros(1, SCRATCH)[0]
    scratch["rng"], scratch["avoided"] = rng, NONE
    scratch["cutoff"] = marginal_density(problem, problem.size[placement.window_of >= 0].sum())
    draft.move["money_price"] = problem.money.weight + (spending.shadow_price if spending else 0.0)
    price(draft, scratch, windows)
    last_credit = LAST_CREDIT_WITH_LIMITS if len(problem.allowance) else LAST_CREDIT
    call, share, began = 0, 0.0, pace.elapsed()
    while share < 1 and not pace.interrupted():
        if len(runs) > 1 and call % (SCANS_REMEMBERED * len(runs)) == 0:
            # A large draft gets few scans and changes much in each, so its verdicts on plans and windows go stale.
            draft.windows["refused"] = draft.windows["resting"] = 0
        if call % len(runs) == 0:
            scale = _gauge(draft, windows, is_priced(problem))
        share = (call + 1) / calls  # at the end of this call
        if pace.seconds is not None and call:
            share = max(share, (pace.elapsed() - began) * (call + 1.5) / call / (pace.seconds - began))
        progress = cooling.since + (cooling.until - cooling.since) * min(share, 1.0)
        faith = min(1.0, max(0.0, 1 - progress) / cooling.fade)
        _cool(scratch, scale, progress, faith, last_credit, is_large=len(runs) > 1)
        if spending:
            spending.adjust(scale.price * scale.size, faith, times / len(runs))
        if spending or has_chunks(problem):  # heat fades too, or it would undo the savings as they cease to count
            scratch["temperature"] *= max(faith, 1e-12)
            scratch["split_loss"] = SPLIT_LOSS * scale.price * scale.size * max(faith, 1e-12) ** SPLIT_FADING
        scan(draft, scratch, runs[call % len(runs)], times)
        call += 1
        if progress > FROZEN and len(runs) == 1:
            pack_exactly(draft, scratch, runs[0])
    for run in runs if cooling.until == 1 and len(runs) > 1 else ():
        if not pace.should_stop():
            pack_exactly(draft, scratch, run)
    pace.done += call / calls * pace.generations if pace.generations else call * call_work / generation_work
    rng[:] = scratch["rng"]
    cooled, spare = placement_of(problem, draft, numbering), _spare_value(draft, scratch)
    if spending:
        spare -= (draft.move["money_price"] - problem.money.weight - problem.money.tie_break) * tally(
            problem, cooled
        ).cost
    return Annealed(cooled, spare, spending.shadow_price if spending else 0.0)


def _most_copies(placement: Placement, cooling: Cooling) -> int:
    """Where contacts hold many tasks, those that are alike move in groups, which shrink as the search cools."""
    return max(1, int(largest_group(placement) * min(1.0, (1 - cooling.until) / UNGROUPING) ** 2))


def _gauge(draft: Draft, windows: Indices, has_costs: bool) -> _Scale:
    contacts, tasks = draft.contacts, draft.tasks
    used = windows[contacts["linked"][windows]]
    sent = max(1, int(contacts["count"][used].sum()))
    size = (contacts["load"][used] * contacts["rate"][used]).sum() / 1000 / sent or tasks["size"].max() or 1.0
    prices = np.sort(contacts["price"][used[~draft.windows["is_roomy"][used]]])
    prices = prices[prices > 0]
    # Not the median alone: where the few contacts that have a price owe it to a huge priority, nothing would cool.
    density = tasks["density"]
    if draft.move["has_pieces"]:
        head = draft.terms["head"]
        density = np.where(head == NONE, density, draft.terms["density"])[
            (head == NONE) | (head == np.arange(len(head)))
        ]
    typical = np.sort(density[:: len(density) // 256 + 1])
    fallback = float(typical[len(typical) // 2]) or 1.0 / size
    median = min(prices[len(prices) // 2], 100 * fallback) if len(prices) else fallback
    if has_costs:  # with room to spare, prices are noise, but money is still at stake
        median = max(median, LEAST_PRICE * float(typical[len(typical) // 10]))
    return _Scale(size, median, sent / max(1, len(used)))


def _cool(scratch: Scratch, scale: _Scale, progress: float, faith: float, last_credit: float, is_large: bool) -> None:
    first = FIRST_TEMPERATURE * (min(1.0, max(0.5, FULL_CONTACT / scale.tasks_in_contact)) if is_large else 1.0)
    temperature = first * (LAST_TEMPERATURE / first) ** progress
    scratch["size"], scratch["price"] = scale.size, scale.price
    scratch["temperature"] = temperature * scale.price * scale.size
    scratch["credit"] = faith * (FIRST_CREDIT + (last_credit - FIRST_CREDIT) * progress)
    scratch["pooling"] = faith * min(MOST_POOLING, POOLING / scale.tasks_in_contact**2)


def _spare_value(draft: Draft, scratch: Scratch) -> float:
    used = draft.contacts[draft.contacts["linked"]]
    room = np.minimum(used["gap"], used["tail"] - used["head"] - used["load"]) * used["rate"] / 1000
    return float(scratch["credit"] * (np.minimum(room, 1.5 * scratch["size"]) * used["price"]).sum())
