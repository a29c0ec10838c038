"""From a placement to a draft, and back."""

import numpy as np

from skerry.core.arrays import Offsets
from skerry.core.decode.placement import ABSENT, Placement, contacts_in_order
from skerry.core.jit import kernel
from skerry.core.model.problem import ANTENNA, NONE, Problem
from skerry.islands.search.draft import CONTACT, MOVE, TASK, Draft, Records, length_in
from skerry.islands.search.timing import earliest_start, latest_end, trailing_gap

LONGEST_CHAIN = 32
"""Of contacts that each push the next. A longer one is cut by narrowing a window, so that no move shifts them all."""


def draft_of(problem: Problem, placement: Placement) -> Draft:
    tasks, contacts = np.zeros(len(problem.size), TASK), np.zeros(len(problem.opens), CONTACT)
    resources = int(problem.resource.max(initial=0)) + 1
    _fill_records(problem, placement, contacts_in_order(placement), resources, tasks, contacts)
    return Draft(tasks, contacts, np.zeros(1, MOVE)[0], np.empty_like(tasks), np.empty_like(contacts))


def placement_of(draft: Draft) -> Placement:
    """Every contact starts as early as it can."""
    contacts = draft.contacts
    start = contacts["head"].copy()
    return Placement(draft.tasks["holder"].copy(), contacts["count"].copy(), start, start + contacts["load"])


@kernel
def _fill_records(
    problem: Problem, placement: Placement, in_order: Offsets, resources: int, tasks: Records, contacts: Records
) -> None:
    for window in range(len(contacts)):
        contact = contacts[window]
        contact.window, contact.count, contact.weakest = window, placement.carried[window], NONE
        contact.earliest, contact.closes = problem.earliest[window], problem.closes[window]
        contact.setup, contact.rate = problem.setup[window], problem.rate[window]

    for task in problem.densest_first:
        record = tasks[task]
        record.task, record.holder = task, placement.window_of[task]
        if record.holder != ABSENT:  # an absent task has no size, so sums can take it in without a test
            record.priority, record.size = problem.priority[task], problem.size[task]
            record.density = record.offer = min(record.priority / max(record.size, 1e-300), 1e30)
        if record.holder >= 0:
            contact = contacts[record.holder]
            record.denser, contact.weakest = contact.weakest, task
            contact.load += length_in(record, contact)

    last_on, held_up, held_back = np.full((2, resources), NONE), np.zeros(resources), np.zeros(resources)
    for used in in_order:
        contact = contacts[used]
        contact.linked = True
        for lane in range(2):
            resource = problem.resource[lane, used]
            contact.before[lane] = contact.after[lane] = NONE
            if resource != NONE:
                contact.before[lane], last_on[lane, resource] = last_on[lane, resource], used
            if contact.before[lane] != NONE:
                contacts[contact.before[lane]].after[lane] = used
        contact.head = earliest_start(contacts, contact)
        antenna = problem.resource[ANTENNA, used]
        held_up[antenna] = held_up[antenna] + 1 if contact.head > contact.earliest else 0
        if held_up[antenna] > LONGEST_CHAIN:
            contact.earliest, held_up[antenna] = contact.head, 0
    for used in in_order[::-1]:
        contact = contacts[used]
        contact.tail = latest_end(contacts, contact)
        antenna = problem.resource[ANTENNA, used]
        held_back[antenna] = held_back[antenna] + 1 if contact.tail < contact.closes else 0
        if held_back[antenna] > LONGEST_CHAIN:
            contact.closes, held_back[antenna] = contact.tail, 0
        contact.gap = trailing_gap(contacts, contact)
