"""What a scan of the local search costs. Work is counted in shortlisted pairs, with a window as several of them."""

import numpy as np

from skerry.core.decode.placement import Placement
from skerry.core.jit import kernel
from skerry.core.model.chunks import first_chunks
from skerry.core.model.problem import Problem, is_alike

SHORTLIST = 64  # windows for each task
GROUPS_IN_CONTACT = 7  # where its tasks are more, those that are alike move together
WINDOW_WORK = 16
SPANS_OF_WINDOW = 8  # about so many of them are searched at a time


def scan_work(problem: Problem) -> int:
    listed = np.minimum(problem.options_to - problem.options_from, SHORTLIST)
    spans = np.minimum(np.bincount(problem.origin), SPANS_OF_WINDOW)
    tasks = first_chunks(problem)
    return int(listed[tasks][problem.sendable[tasks]].sum() + WINDOW_WORK * spans.sum()) + 1


def largest_group(placement: Placement) -> float:
    return float(placement.carried.sum() / max(1, np.count_nonzero(placement.carried)) / GROUPS_IN_CONTACT)


def group_size(problem: Problem, placement: Placement) -> int:
    """About how many tasks the local search moves as one, while it is hot."""
    return max(1, int(min(largest_group(placement), len(problem.size) / _runs_alike(problem))))


@kernel
def _runs_alike(problem: Problem) -> int:
    runs = 1
    for task in range(1, len(problem.size)):
        runs += not is_alike(problem, task, task - 1)
    return runs
