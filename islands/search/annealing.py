"""The local search: scans over a draft while it cools, in calls short enough for the clock."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.model.problem import NONE, Problem, marginal_density
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.placement import Placement, tally
from skerry.islands.search.drafting import draft_of, placement_of
from skerry.islands.search.guide import PIECE_DENSITY
from skerry.islands.search.rng import Rng, generator
from skerry.islands.search.scanning import price, scan
from skerry.islands.search.scratch import SCRATCH, Scratch
from skerry.islands.search.spending import Spending
from skerry.islands.search.tuning import ANNEALING, PIECES, PRICING
from skerry.islands.search.work import SPAN_WORK, Pace, largest_group

WORK_PER_CALL = 200_000  # This takes about 20 ms.
FEWEST_CALLS = 20


class Cooling(NamedTuple):
    """This is a part of the way from hot, at 0, to frozen, at 1."""

    since: float
    until: float
    fade: float  # Over this last part of the way, spare room ceases to count, and value alone decides.


class Annealed(NamedTuple):
    placement: Placement
    spare: float  # The room and the money that it leaves are still worth so much at the end of this cooling.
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
    spending = Spending(problem.money, draft) if problem.money.has_costs else None
    pairs = draft.guide.notes["leads_to"] - draft.guide.notes["candidates_from"]
    is_watched = problem.span_terms["watch"] != NONE if len(problem.watches) else False
    spans = np.flatnonzero((pairs > 0) | is_watched).astype(np.int32)
    if not len(spans):
        pace.done = pace.generations or 0.0
        return Annealed(placement, 0.0, problem.money.shadow_price)
    spans = np.roll(spans, draw.integers(len(spans)))  # Scans that are cut short then even out.
    scan_work = int(pairs.sum()) + SPAN_WORK * len(pairs)
    work = np.inf if pace.generations is None else pace.generations * generation_work
    runs = np.array_split(spans, min(len(spans), scan_work // WORK_PER_CALL + 1))
    times = max(1, int(min(WORK_PER_CALL, work / FEWEST_CALLS, 100 * scan_work) / scan_work))
    call_work = times * scan_work / len(runs)
    calls = max(1, np.rint(work / call_work))

    scratch = np.zeros(1, SCRATCH)[0]
    scratch["rng"] = rng
    scratch["cutoff"] = marginal_density(problem, problem.size[placement.span_of >= 0].sum())
    draft.move["money_weight"] = problem.money.weight + (spending.shadow_price if spending else 0.0)
    price(draft, scratch, spans)
    last_room_weight = ANNEALING.last_room_weight_with_limits if len(problem.ledger) else ANNEALING.last_room_weight
    warmth = _warmth(draft)
    call = 0
    share = 0.0
    began = pace.elapsed()
    while share < 1 and not pace.interrupted():
        if len(runs) > 1 and call % (ANNEALING.scans_remembered * len(runs)) == 0:
            # A large draft gets few scans and changes much in each, so its verdicts on plans and spans go stale.
            draft.guide.notes["refused"] = 0
            draft.guide.notes["resting"] = 0
        if call % len(runs) == 0:
            scale = _gauge(draft, spans, problem.money.has_costs)
        share = (call + 1) / calls  # So much is done at the end of this call.
        if pace.seconds is not None and call:
            share = max(share, (pace.elapsed() - began) * (call + 1.5) / call / (pace.seconds - began))
        progress = cooling.since + (cooling.until - cooling.since) * min(share, 1.0)
        guidance = min(1.0, max(0.0, 1 - progress) / cooling.fade)
        _cool(scratch, scale, progress, guidance, last_room_weight)
        scratch["temperature"] *= warmth
        if spending:
            spending.adjust(scale.price * scale.size, guidance, times / len(runs))
        if spending or problem.has_pieces:  # Heat fades too, or it would undo the savings as they cease to count.
            scratch["temperature"] *= max(guidance, 1e-12)
            scratch["split_loss"] = (
                PIECES.split_loss * scale.price * scale.size * max(guidance, 1e-12) ** PIECES.split_fading
            )
        scan(draft, scratch, runs[call % len(runs)], times)
        call += 1

    pace.done += call / calls * pace.generations if pace.generations else call * call_work / generation_work
    rng[:] = scratch["rng"]
    cooled = placement_of(draft, numbering)
    spare = _spare_value(draft, scratch)
    if spending:
        shadow_price = draft.move["money_weight"] - problem.money.weight - problem.money.tie_break
        spare -= shadow_price * tally(problem, cooled).cost
    return Annealed(cooled, spare, spending.shadow_price if spending else 0.0)


def _warmth(draft: Draft) -> float:
    """Return how many times hotter a draft is cooled for its tasks in pieces."""
    leads = draft.guide.pieces["lead"]
    if not len(leads):
        return 1.0
    size = draft.tasks["size"]
    cut = size[leads == np.arange(len(leads))].sum()
    return float(1 + (PIECES.warmth - 1) * min(1.0, PIECES.warming * cut / (cut + size[leads == NONE].sum() or 1.0)))


def _most_copies(placement: Placement, cooling: Cooling) -> int:
    """Return how many like tasks may move as one. The groups shrink as the search cools."""
    return max(1, int(largest_group(placement) * min(1.0, (1 - cooling.until) / ANNEALING.ungrouping) ** 2))


def _gauge(draft: Draft, spans: Indices, costs_money: bool) -> _Scale:
    contacts = draft.contacts
    tasks = draft.tasks
    stake = draft.problem.money.stake or np.inf
    used = spans[contacts["is_open"][spans]]
    sent = max(1, int(contacts["count"][used].sum()))
    size = (contacts["load"][used] * contacts["rate"][used]).sum() / 1000 / sent or tasks["size"].max(initial=0) or 1.0
    prices = np.sort(contacts["price"][used[~draft.guide.notes["is_roomy"][used]]])
    prices = prices[prices > 0]
    density = tasks["density"][(tasks["density"] < PIECE_DENSITY / 2) & (tasks["worth"] < stake / 2)]
    typical = np.sort(density[:: len(density) // 256 + 1]) if len(density) else np.zeros(1)
    fallback = float(typical[len(typical) // 2]) or 1.0 / size
    # The median is capped, or nothing would cool where the few contacts with a price owe it to a huge priority.
    median = min(prices[len(prices) // 2], 100 * fallback) if len(prices) else fallback
    if costs_money:  # With room to spare, prices are noise, but money is still at stake.
        median = max(median, PRICING.least_price * float(typical[len(typical) // 10]))
    return _Scale(size, median, sent / max(1, len(used)))


def _cool(scratch: Scratch, scale: _Scale, progress: float, guidance: float, last_room_weight: float) -> None:
    temperature = ANNEALING.first_temperature * (ANNEALING.last_temperature / ANNEALING.first_temperature) ** progress
    scratch["size"] = scale.size
    scratch["price"] = scale.price
    scratch["temperature"] = temperature * scale.price * scale.size
    scratch["room_weight"] = guidance * (
        ANNEALING.first_room_weight + (last_room_weight - ANNEALING.first_room_weight) * progress
    )
    scratch["pooling"] = guidance * min(ANNEALING.most_pooling, ANNEALING.pooling / scale.tasks_in_contact**2)


def _spare_value(draft: Draft, scratch: Scratch) -> float:
    used = draft.contacts[draft.contacts["is_open"]]
    room = np.minimum(used["free_after"], used["tail"] - used["head"] - used["load"]) * used["rate"] / 1000
    return float(scratch["room_weight"] * (np.minimum(room, 1.5 * scratch["size"]) * used["price"]).sum())
