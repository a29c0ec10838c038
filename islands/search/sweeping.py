"""One pass of the local search over a run of windows."""

from skerry.core.arrays import Indices
from skerry.core.jit import inline, kernel
from skerry.core.problem import Problem
from skerry.islands.rng import below, uniform
from skerry.islands.search.draft import Draft, Record, begin_move
from skerry.islands.search.packing import repack
from skerry.islands.search.pricing import reprice
from skerry.islands.search.rebuilding import claim, conclude, shed
from skerry.islands.search.replanning import replan
from skerry.islands.search.workbench import Workbench


@kernel
def sweep(problem: Problem, draft: Draft, bench: Workbench, windows: Indices, times: int) -> None:
    """Visit the windows so many times. Before the first visit ever, `times` of 0 gives their contacts a price."""
    for visit in range(max(times, 1) * len(windows)):
        window = windows[visit % len(windows)]
        contact = draft.contacts[window]
        if contact.linked:
            reprice(problem, draft, bench, window)
        if times == 0:
            continue
        if contact.linked:
            begin_move(draft.move)
            repack(problem, draft, bench, window)
        if uniform(bench.rng) < bench.PREPLAN * (1.0 if contact.linked else bench.IDLE):
            begin_move(draft.move)
            replan(problem, draft, bench, window)
        if uniform(bench.rng) < (
            bench.V if contact.linked else bench.PINTRUDE
        ):  # intrude: hand a random part of the window to it, plan or no plan
            begin_move(draft.move)
            if contact.linked and uniform(bench.rng) < 0.5:
                shed(draft, window, contact.load + 1)
            begin, end = _random_part(bench, contact)
            claim(problem, draft, bench, window, begin, end)
            conclude(problem, draft, bench, bench.INTHEAT)


@inline
def _random_part(bench: Workbench, contact: Record) -> tuple[int, int]:
    """The end of a window, its beginning, or all of it."""
    cut, choice = int((contact.closes - contact.earliest) * uniform(bench.rng)), below(bench.rng, 3)
    return contact.earliest + (cut if choice == 0 else 0), contact.closes - (cut if choice == 1 else 0)
