"""From the spans that are likely to be used to a schedule: times that do not clash, and tasks to fill them."""

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets
from skerry.core.decode.decoder import encode, lay_out, within_budget
from skerry.core.decode.laying_out import blank_draft, placement_of, rows_for_new_pieces, start_afresh
from skerry.core.decode.pieces import add_piece
from skerry.core.indexing.restriction import restricted, satellites_of
from skerry.core.jit import inline, kernel, step
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, CUT, NONE, Problem, duration, has_terms, options, transfer_time
from skerry.core.rules.costs import costs_of, with_money
from skerry.core.rules.eligibility import is_alike, suits
from skerry.core.rules.half_life import worth
from skerry.core.rules.mandatory import bonus
from skerry.core.rules.pieces import is_divisible
from skerry.core.rules.steps import on_steps
from skerry.core.schedule.draft import Draft, can_store, time_allowed
from skerry.core.schedule.editing import assign, begin_move, open_contact, undo_move
from skerry.core.schedule.patches import Patch
from skerry.core.schedule.placement import empty_placement, gain_of
from skerry.islands.construction.tuning import STARTS
from skerry.islands.regions.region import Region


def loaded(problem: Problem, contacts: Millis, share: int = 0, shares: int = 1) -> tuple[Patch, float]:
    """Return the schedule of one share of the satellites, as a patch for the empty schedule, and its gain.

    `contacts` has rows of a span, a start and an end, for all the satellites. They may overlap.
    """
    spans, start, end = contacts[np.argsort(contacts[:, 0])].T.copy()
    start = np.maximum(start, problem.earliest[spans])
    end = np.minimum(end, problem.closes[spans])
    _part_contacts(problem, spans, np.argsort(start + end, kind="stable"), start, end)
    start, end = on_steps(problem, spans, start, end)

    usable = (end - start >= np.maximum(problem.least[spans], 1)) & (problem.satellite[spans] % shares == share)
    tasks = np.flatnonzero(problem.sendable).astype(np.int32)
    tasks = tasks[satellites_of(problem, tasks) % shares == share]
    own = spans[usable].astype(np.int32)
    part = restricted(problem, own, tasks, start[usable], end[usable])
    if problem.money.budget < np.inf:
        costs = costs_of(problem, spans, np.maximum(end - start, 0))
        part = with_money(part, budget=problem.money.budget * costs[usable].sum() / (costs.sum() or 1.0))

    draft = blank_draft(part, rows_for_new_pieces(part))
    _load(draft, _by_satellite(part))
    draft.contacts["head"] = part.earliest
    placement = lay_out(part, within_budget(part, encode(part, placement_of(draft))))
    region = Region(part, empty_placement(part), own, tasks, np.zeros(len(tasks), np.bool_))
    return region.changes(placement), gain_of(part, placement)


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
    free_row = len(problem.size)
    for task in tasks:
        usual = draft.tasks[previous].holder if is_alike(problem, task, previous) else NONE
        previous = task
        begin_move(draft.move)
        if is_divisible(problem, task):
            pieces = _load_in_pieces(draft, task, free_row)
            free_row += pieces
            is_sent = pieces > 0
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
def _load_in_pieces(draft: Draft, task: int, free_row: int) -> int:
    """Fill one contact after another. Return in how many pieces the task is sent, or 0 if some of it is missing."""
    problem = draft.problem
    missing = problem.size[task]
    for row in range(free_row, len(draft.tasks)):
        span = _roomiest(draft, task, draft.terms[task].least_size, NONE)
        if span == NONE or draft.contacts[span].saved_in == draft.move.number:  # A span has one piece at most.
            return 0
        left = add_piece(draft, row, task, span, problem.earliest[span], problem.closes[span], missing)
        if left == missing:
            return 0
        if not left:
            draft.tasks[task].holder = CUT
            return row + 1 - free_row
        missing = left
    return 0


@inline
def _is_stored(draft: Draft, task: int, span: int, size: float) -> bool:
    return not len(draft.left) or can_store(draft, task, draft.problem.span_terms[span].stored_to, size)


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
            money = problem.span_terms[span].ms_cost * duration(problem, task, span)
            net = worth(problem, task, span) - problem.money.weight * money
            gains = net + bonus(problem, task) > 0
            share = share + STARTS.net_weight * max(net, 0.0) / problem.priority[task] if gains else -1.0
        time = transfer_time(size, contact.rate)
        fits = share > best_share and contact.load + time <= length and time <= time_allowed(draft, contact)
        if fits and suits(problem, span, task) and _is_stored(draft, task, span, size):
            best = span
            best_share = share
    return best
