"""Crossover of decoded schedules, by stretches of time."""

import numpy as np

from skerry.core.decode.decoder import encode, lay_out
from skerry.core.decode.placement import Placement
from skerry.core.decode.trimming import within_budget
from skerry.core.model.problem import NONE, Problem, kept_spans
from skerry.islands.division import Stretch


def graft(problem: Problem, host: Placement, guest: Placement, stretch: Stretch) -> Placement:
    """The contacts of `guest` in a stretch, and those of `host` outside it.

    A task or window that both parts use stays with the stretch. The decoder drops what does not fit at the seams.
    """
    grafted = (guest.carried > 0) & stretch.holds(guest.start)
    kept = ~stretch.holds(host.start) & ~grafted
    window_of = np.where(np.append(kept, False)[host.window_of], host.window_of, NONE)
    window_of = np.where(np.append(grafted, False)[guest.window_of], guest.window_of, window_of)
    carried = np.bincount(window_of[window_of >= 0], minlength=len(kept)).astype(np.int32)
    carried[kept_spans(problem) & (grafted | (kept & (host.carried > 0)))] += 1  # it stays, even if it is empty
    start, end = np.where(grafted, guest.start, host.start), np.where(grafted, guest.end, host.end)
    return lay_out(problem, within_budget(problem, encode(problem, Placement(window_of, carried, start, end))))
