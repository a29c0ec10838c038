"""What a scan of the local search costs, and how much work it may do. Work is counted in shortlisted pairs."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from skerry.core.jit import kernel
from skerry.core.model.problem import Problem
from skerry.core.rules.eligibility import is_alike
from skerry.core.schedule.placement import Placement
from skerry.islands.search.tuning import LISTS

SPAN_WORK = 16


def scan_work(problem: Problem) -> int:
    listed = np.minimum(problem.options_to - problem.options_from, LISTS.spans_per_task)
    spans = np.minimum(np.bincount(problem.window), LISTS.spans_per_window)
    return int(listed[problem.sendable].sum() + SPAN_WORK * spans.sum()) + 1


def largest_group(placement: Placement) -> float:
    return float(placement.carried.sum() / max(1, np.count_nonzero(placement.carried)) / LISTS.groups_in_contact)


def group_size(problem: Problem, placement: Placement) -> int:
    """Return about how many tasks the local search moves as one, while it is hot."""
    return max(1, int(min(largest_group(placement), len(problem.size) / _runs_alike(problem))))


@kernel
def _runs_alike(problem: Problem) -> int:
    runs = 1
    for task in range(1, len(problem.size)):
        runs += not is_alike(problem, task, task - 1)
    return runs


class Pace:
    """A pace ends the work after `generations` or `seconds`, whichever comes first."""

    def __init__(self, generations: float | None, seconds: float | None, should_stop: Callable[[], bool]) -> None:
        self.generations = generations
        self.seconds = seconds
        self.done = 0.0  # The search adds its generations to this.
        self.should_stop = should_stop
        self._began = time.monotonic()

    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def interrupted(self) -> bool:
        """Return whether to stop at once, even in the middle of a generation."""
        return self.should_stop() or (self.seconds is not None and self.elapsed() >= self.seconds)

    def finished(self) -> bool:
        return self.interrupted() or (self.generations is not None and self.done >= self.generations)

    def next_share(self) -> float:
        """Return how much of a generation to do next: all of it, unless less is left."""
        return 1.0 if self.generations is None else min(1.0, self.generations - self.done)

    def part(self, generations: float) -> "Pace":
        """It hurries where time would run out first."""
        return Pace(generations, self._seconds_left(), self.should_stop)

    def in_turns(self, count: int) -> Iterator["Pace"]:
        """Yield equal parts of the work, each begun when it is asked for."""
        for turn in range(count):
            generations = self.generations and self.generations / count
            seconds = self._seconds_left()
            yield Pace(generations, seconds and seconds / (count - turn), self.should_stop)

    def _seconds_left(self) -> float | None:
        return None if self.seconds is None else max(1e-9, self.seconds - self.elapsed())
