"""The paper's decoder: spans by start, each filled with the tasks that still fit, in the permutation's order.

Its permutations hold every task and nothing else, and it sends tasks whole. It cannot leave a span short, so it
may miss the optimum.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets
from skerry.core.decode.laying_out import append, blank_draft, start_afresh
from skerry.core.decode.timetable import Timetable, empty_timetable, start_after_all
from skerry.core.jit import kernel, step
from skerry.core.model.problem import NONE, Problem, options, transfer_time
from skerry.core.references import by_reference
from skerry.core.rules.changes import fee
from skerry.core.rules.costs import cost
from skerry.core.rules.eligibility import suits
from skerry.core.schedule.draft import Draft, length_in


@by_reference
class Workspace(NamedTuple):
    """This is all that decoding writes to, so that a search allocates it once."""

    draft: Draft  # It holds the schedule that was decoded last.
    timetable: Timetable
    option: Indices  # These are the spans that can carry each task, from its `option_offset` on.
    option_offset: Offsets
    queue: Indices  # These are each span's tasks in the permutation's order, from its `queue_offset` on.
    queue_offset: Offsets
    queue_end: Offsets
    smallest: Floats  # For each span: the size of its smallest candidate.


def workspace_for(problem: Problem) -> Workspace:
    option, option_offset, smallest = _list_pairs(problem)
    return Workspace(
        draft=blank_draft(problem),
        timetable=empty_timetable(problem),
        option=option,
        option_offset=option_offset,
        queue=np.empty_like(option),
        queue_offset=np.append(0, np.cumsum(np.bincount(option, minlength=len(smallest)))),
        queue_end=np.empty(len(problem.opens), np.int64),
        smallest=smallest,
    )


@kernel
def decode_window_first(problem: Problem, permutation: Indices, workspace: Workspace) -> float:
    """Write the schedule to the workspace's draft, and return its value."""
    draft = workspace.draft
    start_afresh(draft)
    workspace.timetable.near[:] = NONE
    _queue_tasks(problem, permutation, workspace)
    for span in range(len(problem.opens)):
        _fill_span(problem, workspace, span)
    value = 0.0  # It is summed in a fixed order, so that equal schedules have equal values to the last bit.
    for task in draft.tasks:
        value += task.worth * (task.holder != NONE)
    for span in range(len(problem.span_terms)):
        if draft.contacts[span].is_open:
            money = cost(problem, span, draft.contacts[span].held)
            value -= (problem.money.weight + problem.money.tie_break) * money + fee(problem, span)
    return value


@step
def _queue_tasks(problem: Problem, permutation: Indices, workspace: Workspace) -> None:
    for span in range(len(problem.opens)):
        workspace.queue_end[span] = workspace.queue_offset[span]
    for task in permutation:
        for option in workspace.option[workspace.option_offset[task] : workspace.option_offset[task + 1]]:
            slot = workspace.queue_end[np.uint32(option)]  # An unsigned index spares the test for a negative one.
            workspace.queue[np.uint64(slot)] = task
            workspace.queue_end[np.uint32(option)] = slot + 1


@step
def _fill_span(problem: Problem, workspace: Workspace, span: int) -> None:
    draft = workspace.draft
    contact = draft.contacts[span]
    room = problem.closes[span] - start_after_all(draft, workspace.timetable, span)
    shortest = transfer_time(workspace.smallest[span], contact.rate)
    for task in workspace.queue[workspace.queue_offset[span] : workspace.queue_end[span]]:
        if contact.load + shortest > room:
            break
        record = draft.tasks[task]
        if record.holder == NONE and contact.load + length_in(record, contact) <= room:
            append(draft, workspace.timetable, task, span)


@kernel
def _list_pairs(problem: Problem) -> tuple[Indices, Offsets, Floats]:
    tasks = len(problem.size)
    most = 0
    for task in range(tasks):
        most += len(options(problem, task))
    option = np.empty(most, np.int32)
    offset = np.zeros(tasks + 1, np.int64)
    smallest = np.full(len(problem.opens), np.inf)
    count = 0
    for task in range(tasks):
        for span in options(problem, task):
            if suits(problem, span, task):
                option[count] = span
                smallest[span] = min(smallest[span], problem.size[task])
                count += 1
        offset[task + 1] = count
    return option[:count], offset, smallest
