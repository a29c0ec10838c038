"""From a stretch of a schedule to a draft, and back."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Indices, Offsets
from skerry.core.decode.placement import Placement
from skerry.core.jit import kernel
from skerry.core.model.problem import ANTENNA, LONG, NONE, Problem
from skerry.islands.division import Patch, Stretch, Territory, territory_of
from skerry.islands.search.draft import CONTACT, MOVE, TASK, WINDOW, Draft, Records, length_in
from skerry.islands.search.shortlists import Shortlists, shortlist
from skerry.islands.search.timing import earliest_start, latest_end, trailing_gap

LONGEST_CHAIN = 16
"""Of contacts that each push the next. A longer one is cut by narrowing a window, so that no move shifts them all."""


class Numbering(NamedTuple):
    """What a draft's tasks and windows are called in the problem."""

    windows: Indices
    tasks: Offsets  # the problem's tasks that take part
    row: Offsets  # and the draft's task that stands for each


def draft_of(problem: Problem, placement: Placement, stretch: Stretch, most_copies: int = 1) -> tuple[Draft, Numbering]:
    territory = territory_of(problem, placement, stretch.since, stretch.until, stretch.salt)
    lists, *members = shortlist(problem, placement, territory.windows, stretch, most_copies)
    tasks, contacts = np.zeros(len(lists.holder), TASK), _aligned(len(territory.windows), CONTACT)
    windows = np.zeros(len(contacts), WINDOW)
    lane_order = _fill_contacts(problem, territory, contacts, windows)
    candidate = _fill_tasks(lists, tasks, contacts, windows)
    used = np.flatnonzero(placement.carried[territory.windows] > 0)
    in_order = used[np.lexsort((placement.end[territory.windows[used]], placement.start[territory.windows[used]]))]
    _link_contacts(contacts, windows, in_order, int(windows["resource"].max(initial=0)) + 1)
    saved = np.empty_like(tasks), _aligned(len(contacts), CONTACT)
    draft = Draft(
        tasks,
        contacts,
        windows,
        np.zeros(1, MOVE)[0],
        *saved,
        candidate,
        lists.option,
        lane_order,
        np.full(len(contacts), np.inf, np.float32),
    )
    return draft, Numbering(territory.windows, *members)


def patch_of(draft: Draft, numbering: Numbering) -> Patch:
    """Every contact starts as early as it can."""
    holder, task = draft.tasks["holder"][numbering.row], numbering.tasks.astype(np.int32)
    sent = np.flatnonzero(holder != NONE)
    carried = np.bincount(holder[sent], minlength=len(draft.contacts)).astype(np.int32)
    used = np.flatnonzero(carried)
    return Patch(
        numbering.windows[used],
        draft.contacts["head"][used],
        carried[used],
        task[sent[np.argsort(holder[sent], kind="stable")]],
    )


def _aligned(count: int, record: np.dtype[np.void]) -> Records:
    """Blank records that begin on a cache line."""
    memory = np.zeros(count * record.itemsize + 64, np.uint8)
    first = -memory.ctypes.data % 64
    return memory[first : first + count * record.itemsize].view(record)


@kernel
def _fill_contacts(problem: Problem, territory: Territory, contacts: Records, windows: Records) -> Indices:
    """Return the draft's windows in their order on the antennas, and then on the transmitters."""
    count = len(territory.windows)
    local = np.full(len(problem.opens), NONE, np.int32)
    for index in range(count):
        local[territory.windows[index]] = index
    lane_order, kept_before, kept = np.empty(2 * count + 1, np.int32), np.empty((2, len(local) + 1), np.int32), 0
    for lane in range(2):
        for position in range(len(local)):
            kept_before[lane, position], lane_order[kept] = kept, local[problem.lane_order[lane, position]]
            kept += lane_order[kept] != NONE
        kept_before[lane, len(local)] = kept

    for index in range(count):
        contact, record, window = contacts[index], windows[index], territory.windows[index]
        contact.window, contact.weakest = index, NONE
        contact.earliest, contact.closes = territory.earliest[index], territory.closes[index]
        contact.setup, contact.least = problem.setup[window], problem.least[window]
        contact.rate, record.fee = problem.rate[window], problem.fee[window]
        sibling = problem.sibling[window]
        while local[sibling] == NONE:
            sibling = problem.sibling[sibling]
        record.sibling = local[sibling]
        for row in range(2 * LONG):
            record.resource[row % LONG] = problem.resource[row % LONG, window]
            record.rivals_from[row] = kept_before[row % LONG, problem.rivals_from[row, window]]
            record.rivals_to[row] = kept_before[row % LONG, problem.rivals_to[row, window]]
        for position in range(record.rivals_from[ANTENNA + LONG], record.rivals_to[ANTENNA + LONG]):
            windows[lane_order[position]].is_long = True
    return lane_order[:kept]


@kernel
def _fill_tasks(lists: Shortlists, tasks: Records, contacts: Records, windows: Records) -> Indices:
    """Return the shortlists the other way round: the tasks of each window."""
    listed = np.zeros(len(contacts), np.int32)
    for window in lists.option:
        listed[window] += 1
    first = 0
    for window in range(len(contacts)):
        windows[window].candidates_from = windows[window].candidates_to = first
        first, listed[window] = first + listed[window], first

    candidate = np.empty(len(lists.option), np.int32)
    for task in range(len(tasks)):
        record = tasks[task]
        record.task, record.holder = task, lists.holder[task]
        record.copies, record.copy_size = lists.copies[task], lists.size[task]
        record.priority, record.size = record.copies * lists.priority[task], record.copies * record.copy_size
        record.density = record.offer = min(record.priority / max(record.size, 1e-300), 1e30)
        record.options_from, record.options_to = lists.offset[task], lists.offset[task + 1]
        for window in lists.option[record.options_from : record.options_to]:
            candidate[listed[window]] = task
            listed[window] += 1
        if record.holder != NONE:
            contact = contacts[record.holder]
            contact.count += 1
            contact.load += length_in(record, contact)
            weaker, denser = NONE, contact.weakest
            while denser != NONE and tasks[denser].density < record.density:
                weaker, denser = denser, tasks[denser].denser
            record.denser = denser
            if weaker == NONE:
                contact.weakest = task
            else:
                tasks[weaker].denser = task
    for window in range(len(contacts)):
        windows[window].candidates_to = listed[window]
    return candidate


@kernel
def _link_contacts(contacts: Records, windows: Records, in_order: Offsets, resources: int) -> None:
    last_on, held_up, held_back = np.full((2, resources), NONE), np.zeros(resources), np.zeros(resources)
    for used in in_order:
        contact = contacts[used]
        contact.linked = True
        for lane in range(2):
            resource = windows[used].resource[lane]
            contact.before[lane] = contact.after[lane] = NONE
            if resource != NONE:
                contact.before[lane], last_on[lane, resource] = last_on[lane, resource], used
            if contact.before[lane] != NONE:
                contacts[contact.before[lane]].after[lane] = used
        contact.head = earliest_start(contacts, contact)
        antenna = windows[used].resource[ANTENNA]
        held_up[antenna] = held_up[antenna] + 1 if contact.head > contact.earliest else 0
        if held_up[antenna] > LONGEST_CHAIN:
            contact.earliest, held_up[antenna] = contact.head, 0
    for used in in_order[::-1]:
        contact = contacts[used]
        contact.tail = latest_end(contacts, contact)
        antenna = windows[used].resource[ANTENNA]
        held_back[antenna] = held_back[antenna] + 1 if contact.tail < contact.closes else 0
        if held_back[antenna] > LONGEST_CHAIN:
            contact.closes, held_back[antenna] = contact.tail, 0
        contact.gap = trailing_gap(contacts, contact)
