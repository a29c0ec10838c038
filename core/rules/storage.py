"""The rule of `storage`: what a satellite sends takes room on its recorder from its release until its window ends.

There is a row of the ledger for the last moment of each of its windows. A task, or a piece of one, draws its size on
the rows from its own `stored_from` to before the `stored_to` of its span.
"""

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Records
from skerry.core.jit import kernel
from skerry.core.model.accounts import DOUBT
from skerry.core.model.contacts import window_times
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Contacts, Plan
from skerry.core.model.problem import Problem
from skerry.core.rules.ledger import taken_at

_ROUNDING = 1e-10  # Sizes that just fill the storage may add up to this share more.


def capacities(
    instance: Instance, window: Indices, fixed: Contacts, frozen: Plan, of_tasks: Records, of_spans: Records
) -> Floats:
    """Return the first rows of the ledger, and fill in which of them each task and span draws on."""
    tasks = instance.tasks
    sender = instance.windows.satellite[window]
    _, fixed_closes = window_times(instance, fixed)
    held_by = frozen.contacts.take(frozen.contact)
    _, freed = window_times(instance, held_by)
    overrun = (instance.windows.end - instance.windows.start).max() * instance.mid_pass  # A window may close so late.
    found = [np.zeros(0)]
    rows = 0
    for satellite, storage in zip(instance.limits.satellite, instance.limits.storage, strict=True):
        if storage == np.inf:
            continue
        spans = np.flatnonzero(sender == satellite)
        on_board = slice(*tasks.satellite.searchsorted([satellite, satellite + 1]))
        closes = instance.windows.end[window[spans]]
        moments = np.unique(np.append(closes, fixed_closes[fixed.satellite == satellite])) - 1
        of_spans["stored_to"][spans] = rows + moments.searchsorted(closes)
        of_spans["soonest_stored_to"][spans] = np.minimum.accumulate(of_spans["stored_to"][spans[::-1]])[::-1]
        of_tasks["stored_from"][on_board] = rows + moments.searchsorted(tasks.release[on_board])
        of_tasks["stored_to"][on_board] = rows + moments.searchsorted(
            np.minimum(tasks.deadline[on_board] + overrun, NEVER)
        )
        sent = (held_by.satellite == satellite) & ~np.isnan(frozen.size)
        taken = taken_at(moments, frozen.release[sent], freed[sent], frozen.size[sent])
        found.append(storage * (1 + _ROUNDING) - taken)
        rows += len(moments)
    return np.concatenate(found)


def is_too_large(instance: Instance) -> Flags:
    """Return for each task whether it alone would overflow its recorder."""
    return np.asarray(instance.tasks.size > instance.limit("storage")[instance.tasks.satellite] * (1 + DOUBT))


def drawn_by_tasks(problem: Problem, sent: Records) -> Floats:
    """Return what these tasks and pieces draw on each row of the ledger."""
    first = problem.task_terms["stored_from"][sent["task"]]
    last = problem.span_terms["stored_to"][sent["span"]]
    return _sums_of_runs(first, last, sent["size"].copy(), len(problem.ledger))


@kernel
def _sums_of_runs(first: Indices, last: Indices, amount: Floats, rows: int) -> Floats:
    """This is `covered`, but the sum begins anew after each recorder, so that a huge one's rounding spares the next."""
    drawn = np.zeros(rows + 1)
    runs = np.zeros(rows + 1, np.int64)
    for run in range(len(amount)):
        if first[run] < last[run]:
            drawn[first[run]] += amount[run]
            drawn[last[run]] -= amount[run]
            runs[first[run]] += 1
            runs[last[run]] -= 1
    for row in range(1, rows):
        runs[row] += runs[row - 1]
        drawn[row] = drawn[row] + drawn[row - 1] if runs[row] else 0.0
    return drawn[:rows]
