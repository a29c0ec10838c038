"""Which tasks a draft holds, and the few windows that it may try for each. They are drawn afresh for every draft.

A task's shortlist is the windows nearest its own, so it can travel any distance in a few drafts, and the search costs
the same whether files wait on board for an hour or for ever.
"""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.decode.placement import Placement
from skerry.core.jit import kernel
from skerry.core.model.problem import NONE, Problem, duration, first_from, suits
from skerry.islands.division import Territory
from skerry.islands.rng import hashed

MOST_TASKS = 1024
"""About so many of a contact's own tasks, and of the unsent ones that it could take, are searched at a time."""


class Shortlists(NamedTuple):
    """A row for each task of the draft. Windows are numbered as in the territory."""

    tasks: Indices  # NONE for a bundle, which stands for those tasks of a huge contact that stay where they are
    holder: Indices
    size: Floats
    priority: Floats
    offset: Indices  # into `option`
    option: Indices
    bundled: Indices  # the tasks that are in bundles, and the row of each one's bundle
    bundle: Indices


@kernel
def shortlist(
    problem: Problem, placement: Placement, territory: Territory, salt: int, draws: int, most: int
) -> Shortlists:
    """An unsent task takes part if one of `draws` random picks among its windows falls in the territory."""
    windows, tasks = territory.windows, len(problem.size)
    local = np.full(len(problem.opens) + 1, NONE, np.int32)  # the last entry answers for NONE
    for index in range(len(windows)):
        local[windows[index]] = index
    home, count = np.full(tasks, NONE, np.int64), 0  # a position in `problem.option`
    for task in range(tasks):
        first, last, holder = problem.options_from[task], problem.options_to[task], placement.window_of[task]
        if local[holder] != NONE:
            home[task] = first_from(problem.option, first, last, holder)
        elif holder == NONE and problem.sendable[task]:
            for draw in range(draws):
                position = first + int((last - first) * hashed(salt + draw + 1, task))
                home[task] = position if local[problem.option[position]] != NONE else home[task]
        count += home[task] != NONE

    bundle_load, bundle_priority = np.zeros(len(windows), np.int64), np.zeros(len(windows))
    bundled, bundle, in_bundles = np.empty(count, np.int32), np.empty(count, np.int32), 0
    if count > MOST_TASKS:
        held, offered = np.zeros(len(windows), np.int64), np.zeros(len(windows), np.int64)
        for task in problem.densest_first:
            if home[task] == NONE:
                continue
            window = problem.option[home[task]]
            index, luck = local[window], hashed(salt - 1, task)
            if placement.window_of[task] == NONE:  # the densest, and ever fewer of the rest
                offered[index] += 1
                home[task] = home[task] if luck * offered[index] ** 2 < (MOST_TASKS // 2) ** 2 else NONE
                continue
            weaker, held[index] = placement.carried[window] - held[index], held[index] + 1
            if placement.carried[window] > MOST_TASKS and luck * weaker**2 > (MOST_TASKS // 2) ** 2:
                bundled[in_bundles], bundle[in_bundles], home[task] = task, index, NONE
                bundle_load[index] += duration(problem, task, window)
                bundle_priority[index] += problem.priority[task]
                in_bundles += 1

    rows, pairs = count + 1, count
    for task in range(tasks):
        pairs += min(most, problem.options_to[task] - problem.options_from[task]) * (home[task] != NONE)
    lists = Shortlists(
        np.empty(rows, np.int32),
        np.empty(rows, np.int32),
        np.empty(rows),
        np.empty(rows),
        np.zeros(rows + 1, np.int32),
        np.empty(pairs, np.int32),
        bundled[:in_bundles],
        bundle[:in_bundles],
    )
    rows = pairs = 0
    for task in range(tasks):
        if home[task] == NONE:
            continue
        first, last = problem.options_from[task], problem.options_to[task]
        if last - first > most:
            first = first_from(problem.option, first, last, windows[0])
            last = first_from(problem.option, first, last, windows[-1] + 1)
            first = max(first, min(home[task] - most // 2, last - most))
        for window in problem.option[first : min(last, first + most)]:
            lists.option[pairs] = local[window]
            pairs += local[window] != NONE and suits(problem, window, task)
        lists.tasks[rows], lists.holder[rows] = task, local[placement.window_of[task]]
        lists.size[rows], lists.priority[rows], lists.offset[rows + 1] = (
            problem.size[task],
            problem.priority[task],
            pairs,
        )
        rows += 1

    row_of = np.full(len(windows), NONE, np.int32)
    for index in range(in_bundles):
        window = bundle[index]
        if row_of[window] == NONE:
            row_of[window], lists.option[pairs], pairs = rows, window, pairs + 1
            lists.tasks[rows], lists.holder[rows], lists.offset[rows + 1] = NONE, window, pairs
            lists.size[rows] = max(0.0, bundle_load[window] - 0.5) * problem.rate[windows[window]] / 1000
            lists.priority[rows] = bundle_priority[window]
            rows += 1
        bundle[index] = row_of[window]
    return Shortlists(
        lists.tasks[:rows],
        lists.holder[:rows],
        lists.size[:rows],
        lists.priority[:rows],
        lists.offset[: rows + 1],
        lists.option[:pairs],
        lists.bundled,
        lists.bundle,
    )
