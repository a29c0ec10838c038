"""From the spans that are likely to be used to a schedule: times that do not clash, and tasks to fill them."""

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets
from skerry.core.decode.decoder import encode, lay_out, within_budget
from skerry.core.decode.laying_out import blank_draft, placement_of, start_afresh
from skerry.core.decode.pieces import add_piece
from skerry.core.indexing.restriction import restricted, satellites_of
from skerry.core.jit import inline, kernel, step
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, NONE, Problem, duration, has_terms, options, transfer_time
from skerry.core.rules.costs import cost, costs_of, with_money
from skerry.core.rules.eligibility import is_alike, suits
from skerry.core.rules.half_life import worth
from skerry.core.rules.pieces import follows, is_chunk, piece_size
from skerry.core.schedule.draft import Draft, size_allowed
from skerry.core.schedule.editing import assign, begin_move, open_contact, undo_move
from skerry.core.schedule.patches import Patch
from skerry.core.schedule.placement import empty_placement, value_of
from skerry.islands.construction.tuning import STARTS
from skerry.islands.regions.region import Region


def loaded(problem: Problem, contacts: Millis, share: int = 0, shares: int = 1) -> tuple[Patch, float]:
    """Return the schedule of one share of the satellites, as a patch for the empty schedule, and its value.

    `contacts` has rows of a span, a start and an end, for all the satellites. They may overlap.
    """
    spans, start, end = contacts[np.argsort(contacts[:, 0])].T.copy()
    start = np.maximum(start, problem.earliest[spans])
    end = np.minimum(end, problem.closes[spans])
    _part_contacts(problem, spans, np.argsort(start + end, kind="stable"), start, end)

    usable = (end - start >= np.maximum(problem.least[spans], 1)) & (problem.satellite[spans] % shares == share)
    tasks = np.flatnonzero(problem.sendable).astype(np.int32)
    tasks = tasks[satellites_of(problem, tasks) % shares == share]
    own = spans[usable].astype(np.int32)
    part = restricted(problem, own, tasks, start[usable], end[usable])
    if problem.money.budget < np.inf:
        costs = costs_of(problem, spans, np.maximum(end - start, 0))
        part = with_money(part, budget=problem.money.budget * costs[usable].sum() / (costs.sum() or 1.0))

    draft = blank_draft(part)
    _load(draft, _by_satellite(part))
    draft.contacts["head"] = part.earliest
    placement = lay_out(part, within_budget(part, encode(part, placement_of(draft))))
    return Region(part, empty_placement(part), own, tasks).changes(placement), value_of(part, placement)


def _by_satellite(problem: Problem) -> Indices:
    """Return the tasks by satellite, and densest first within each. One satellite at a time fits the CPU's cache."""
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
def _load(draft: Draft, tasks: Indices) -> None:
    """Put each task into the contact that has the greatest share of its room left. The budget is not looked at.

    Tasks that are alike stay together, so that the local search can move them as one.
    """
    problem = draft.problem
    start_afresh(draft)
    previous = 0
    for task in tasks:
        if follows(problem, task):
            continue
        usual = draft.tasks[previous].holder if is_alike(problem, task, previous) else NONE
        previous = task
        begin_move(draft.move)
        if is_chunk(problem, task):
            is_sent = _load_in_pieces(draft, task)
        else:
            span = _roomiest(draft, task, problem.size[task], usual)
            is_sent = span != NONE
            if is_sent:
                if not draft.contacts[span].is_open:
                    open_contact(draft, span)
                assign(draft, task, span)
        if draft.move.breaches or not is_sent:
            undo_move(draft)


@inline
def _load_in_pieces(draft: Draft, task: int) -> bool:
    """Fill one contact after another, and return whether all of the task is sent."""
    problem = draft.problem
    terms = draft.terms[task]
    missing = terms.chunks
    for row in range(task, task + terms.chunks):
        span = _roomiest(draft, task, piece_size(terms, terms.fewest), NONE)
        if span == NONE:
            return False
        for earlier in draft.tasks[task:row]:
            if earlier.holder == span:
                return False
        chunks = add_piece(draft, row, span, problem.closes[span] - problem.earliest[span], missing)
        missing -= chunks
        if not (chunks and missing):
            break
    return bool(missing == 0)


@inline
def _roomiest(draft: Draft, task: int, size: float, usual: int) -> int:
    """Return the best of a task's first few spans for this much of it, or else of a sample of the later ones."""
    spans = options(draft.problem, task)
    near = STARTS.contacts_in_reach
    best = _roomiest_of(draft, task, size, usual, spans[:near], 1)
    if best != NONE or len(spans) <= near:
        return best
    stride = (len(spans) - near) // near + 1
    return _roomiest_of(draft, task, size, usual, spans[near + task % stride :], stride)


@step
def _roomiest_of(draft: Draft, task: int, size: float, usual: int, spans: Indices, stride: int) -> int:
    problem = draft.problem
    best = NONE
    best_share = -1.0
    for index in range(0, len(spans), stride):
        span = spans[index]
        contact = draft.contacts[span]
        length = problem.closes[span] - problem.earliest[span]
        share = (length - contact.load) / length + (span == usual)
        if has_terms(problem) and problem.priority[task] > 0:
            money = cost(problem, span, duration(problem, task, span)) - cost(problem, span, 0)
            net = worth(problem, task, span) - problem.money.weight * money
            share = share + STARTS.net_weight * net / problem.priority[task] if net > 0 else -1.0
        fits = share > best_share and contact.load + transfer_time(size, contact.rate) <= length
        if fits and suits(problem, span, task) and size <= size_allowed(draft, task, contact):
            best = span
            best_share = share
    return best
