"""From the spans that are likely to be used to a schedule: times that do not clash, and tasks to fill them."""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.decode.decoder import Permutation, encode
from skerry.core.decode.placement import Placement, empty_placement
from skerry.core.jit import inline, kernel
from skerry.core.model.allowances import allows, use
from skerry.core.model.chunks import chunks_end, follows
from skerry.core.model.objective import worth
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem, duration, has_terms, is_alike, suits
from skerry.islands.construction.tuning import STARTS


def loaded(problem: Problem, contacts: Millis) -> Permutation:
    """`contacts` has rows of a span, a start and an end. They may overlap."""
    placement, spans = empty_placement(problem), np.unique(contacts[:, 0])
    placement.start[spans], placement.end[spans] = problem.closes[spans], problem.earliest[spans]
    # Both ends of a span may be likely, and then they are one contact.
    np.minimum.at(placement.start, contacts[:, 0], contacts[:, 1])
    np.maximum.at(placement.end, contacts[:, 0], contacts[:, 2])
    _part_contacts(problem, spans[np.argsort((placement.start + placement.end)[spans], kind="stable")], placement)
    _load(problem, _by_satellite(problem), placement.end - placement.start, placement)
    return encode(problem, placement)


def _by_satellite(problem: Problem) -> Indices:
    """The tasks, densest first within each. Satellites share no contact, and one at a time fits the CPU's cache."""
    tasks, satellite = problem.densest_first, np.full(len(problem.size), NONE, np.int32)
    satellite[problem.sendable] = problem.resource[TRANSMITTER][problem.option[problem.options_from[problem.sendable]]]
    return tasks[by_owner(satellite[tasks])]


@kernel
def _part_contacts(problem: Problem, in_order: Millis, placement: Placement) -> None:
    """Each gives half of an overlap."""
    start, end = placement.start, placement.end
    last_on = np.full((2, problem.resource.max() + 2), NONE)  # the last column takes the writes for NONE
    for span in in_order:
        for lane in range(2):
            resource = problem.resource[lane, span]
            if resource != NONE and last_on[lane, resource] != NONE:
                earlier = last_on[lane, resource]
                overlap = max(0, end[earlier] + problem.turnaround[span] * (lane == ANTENNA) - start[span])
                given = min(overlap // 2, end[earlier] - start[earlier])
                end[earlier] -= given
                start[span] += overlap - given
        if end[span] > start[span]:
            for lane in range(2):
                last_on[lane, problem.resource[lane, span]] = span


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
