"""From the spans that are likely to be used to a schedule: times that do not clash, and tasks to fill them."""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.decode.decoder import encode, lay_out, within_budget
from skerry.core.decode.patches import Patch
from skerry.core.decode.placement import Placement, empty_placement, value_of
from skerry.core.jit import inline, kernel
from skerry.core.model.allowances import allows, use
from skerry.core.model.chunks import chunks_end, follows
from skerry.core.model.objective import with_money, worth
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, NONE, Problem, duration, has_terms, is_alike, suits
from skerry.core.model.restriction import restricted, satellites_of
from skerry.islands.construction.tuning import STARTS
from skerry.islands.regions.region import Region


def loaded(problem: Problem, contacts: Millis, share: int = 0, shares: int = 1) -> tuple[Patch, float]:
    """Return the schedule of one share of the satellites, as a patch for the empty schedule, and its value.

    `contacts` has rows of a span, a start and an end, for all the satellites. They may overlap.
    """
    spans, row = np.unique(contacts[:, 0], return_inverse=True)
    start = problem.closes[spans]
    end = problem.earliest[spans]
    # Both ends of a span may be likely, and then they are one contact.
    np.minimum.at(start, row, contacts[:, 1])
    np.maximum.at(end, row, contacts[:, 2])
    start = np.maximum(start, problem.earliest[spans])
    end = np.minimum(end, problem.closes[spans])
    _part_contacts(problem, spans, np.argsort(start + end, kind="stable"), start, end)

    usable = (end - start >= np.maximum(problem.least[spans], 1)) & (problem.satellite[spans] % shares == share)
    tasks = np.flatnonzero(problem.sendable).astype(np.int32)
    tasks = tasks[satellites_of(problem, tasks) % shares == share]
    own = spans[usable].astype(np.int32)
    part = restricted(problem, own, tasks, start[usable], end[usable])
    if problem.money.budget < np.inf:
        terms = problem.span_terms[spans]
        costs = terms["pass_cost"] + terms["ms_cost"] * np.maximum(end - start, 0)
        part = with_money(part, budget=problem.money.budget * costs[usable].sum() / (costs.sum() or 1.0))

    placement = empty_placement(part)
    placement.start[:] = part.earliest
    _load(part, _by_satellite(part), part.closes - part.earliest, placement)
    placement = lay_out(part, within_budget(part, encode(part, placement)))
    return Region(part, empty_placement(part), own, tasks).changes(placement), value_of(part, placement)


def _by_satellite(problem: Problem) -> Indices:
    """The tasks, densest first within each. Satellites share no contact, and one at a time fits the CPU's cache."""
    tasks = problem.densest_first[problem.sendable[problem.densest_first]]
    return tasks[by_owner(satellites_of(problem, tasks))]


@kernel
def _part_contacts(problem: Problem, spans: Offsets, order: Offsets, start: Millis, end: Millis) -> None:
    """Make each of two contacts give half of their overlap. `start` and `end` have a row for each of `spans`."""
    last_on = np.full((2, problem.resource.max() + 2), NONE)  # The last column takes the writes for NONE.
    for row in order:
        span = spans[row]
        for lane in range(2):
            resource = problem.resource[lane, span]
            if resource != NONE and last_on[lane, resource] != NONE:
                earlier = last_on[lane, resource]
                overlap = max(0, end[earlier] + problem.turnaround[span] * (lane == ANTENNA) - start[row])
                given = min(overlap // 2, max(0, end[earlier] - start[earlier] - max(problem.least[spans[earlier]], 1)))
                end[earlier] -= given
                start[row] += overlap - given
        if end[row] - start[row] >= max(problem.least[span], 1):
            for lane in range(2):
                last_on[lane, problem.resource[lane, span]] = row


@kernel
def _load(problem: Problem, tasks: Indices, lengths: Millis, placement: Placement) -> None:
    """Each task into the contact that has the greatest share of its room left.

    Tasks that are alike stay together, so that the local search can move them as one. One that may go in
    pieces fills a contact before it takes the next.
    """
    used_before, used = np.zeros(len(problem.option) + 1, np.int64), np.empty(len(problem.option), np.int32)
    for place in range(len(problem.option)):
        used[used_before[place]] = problem.option[place]
        used_before[place + 1] = used_before[place] + (lengths[problem.option[place]] > 0)
    room, allowance, previous = lengths.copy(), problem.allowance.copy(), 0
    for task in tasks:
        if follows(problem, task):
            continue
        first, last = used_before[problem.options_from[task]], used_before[problem.options_to[task]]
        usual = placement.span_of[previous] if is_alike(problem, task, previous) else NONE
        near, chunk, end, previous = min(last, first + STARTS.contacts_in_reach), task, chunks_end(problem, task), task
        fewest = problem.task_terms[task].fewest if end > task + 1 else 1
        while chunk < end:
            best = _roomiest(problem, chunk, fewest, used[first:near], 1, room, lengths, allowance, usual)
            if best == NONE and near < last:
                stride = (last - near) // STARTS.contacts_in_reach + 1
                later = used[near + task % stride : last]
                best = _roomiest(problem, chunk, fewest, later, stride, room, lengths, allowance, usual)
            if best == NONE:
                break
            count = min(end - chunk, room[best] // max(1, duration(problem, chunk, best))) if end > task + 1 else 1
            while count > fewest and (
                0 < end - chunk - count < fewest or not _allows(problem, allowance, chunk, count, best)
            ):
                count -= 1
            for row in range(chunk, chunk + count):
                _put(problem, placement, room, allowance, row, best, 1)
            chunk += count
        for row in range(task, chunk * (chunk < end)):
            _put(problem, placement, room, allowance, row, placement.span_of[row], -1)


@inline
def _put(
    problem: Problem, placement: Placement, room: Millis, allowance: Floats, task: int, span: int, times: int
) -> None:
    length = times * duration(problem, task, span)
    placement.span_of[task] = span if times > 0 else NONE
    placement.carried[span] += times
    room[span] -= length
    use(problem, allowance, task, span, times * problem.size[task], length)


@inline
def _allows(problem: Problem, allowance: Floats, task: int, count: int, span: int) -> bool:
    return allows(problem, allowance, task, span, count * problem.size[task], count * duration(problem, task, span))


@inline
def _roomiest(
    problem: Problem,
    task: int,
    count: int,
    spans: Indices,
    stride: int,
    room: Millis,
    lengths: Millis,
    allowance: Floats,
    usual: int,
) -> int:
    best, best_share = NONE, -1.0
    for index in range(0, len(spans), stride):
        span = spans[index]
        share = room[span] / lengths[span] + (span == usual)
        if has_terms(problem) and problem.priority[task] > 0:
            length = duration(problem, task, span)
            net = worth(problem, task, span) - problem.money.weight * problem.span_terms[span].ms_cost * length
            share = share + STARTS.net_weight * net / problem.priority[task] if net > 0 else -1.0
        fits = share > best_share and count * duration(problem, task, span) <= room[span]
        if fits and suits(problem, span, task) and _allows(problem, allowance, task, count, span):
            best, best_share = span, share
    return best
