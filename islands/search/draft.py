"""The schedule under the local search's hands: who carries what, what that is worth, and what it may take.

A draft fixes the order of the contacts on each lane, and not their times. Each contact knows its earliest start
(`head`) and latest end (`tail`), so whether it can grow, by pushing its neighbours aside, is one subtraction.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skerry.core.arrays import Floats, Indices, Records
from skerry.core.jit import inline, record_type, view
from skerry.core.model.allowances import least_of
from skerry.core.model.objective import decayed
from skerry.core.model.problem import LONG, NONE, transfer_time
from skerry.core.references import by_reference

Record: TypeAlias = Any

TASK = record_type(
    [
        ("worth", "f8"),  # in its holder; if it is unsent, at best
        ("size", "f8"),
        ("copy_size", "f8"),
        ("copies", "i4"),  # how many of the problem's tasks, all alike, it stands for
        ("density", "f4"),  # worth per size
        ("offer", "f4"),  # what a unit of its size is worth to a contact that does not hold it
        ("need", "f4"),  # and to the one that does: no more than sending it elsewhere would cost
        ("holder", "i4"),  # a span, or NONE
        ("denser", "i4"),  # the next task of the same contact
        ("task", "i4"),
        ("saved_in", "i4"),  # the last move that saved this record
        ("options_from", "i4"),
        ("options_to", "i4"),
    ],
)
TERMS = record_type(  # what no move changes of a task
    [
        ("priority", "f8"),
        ("decay", "f8"),
        ("best_due", "i8"),
        ("density", "f8"),
        ("stored_from", "i4"),
        # See `splitting.py`
        ("lead", "i4"),  # NONE for a task that goes whole
        ("rows", "i4"),
        ("chunks", "i4"),  # that this draft has
        ("all_chunks", "i4"),
        ("fewest", "i4"),
        ("whole_size", "f8"),
    ]
)
PIECE_DENSITY = 1e35  # above that of any whole task, so that a contact gives up its pieces last
CONTACT = record_type(  # two cache lines
    [
        ("head", "i8"),
        ("tail", "i8"),
        ("load", "i8"),
        ("least", "i8"),
        ("earliest", "i8"),
        ("closes", "i8"),
        ("turnaround", "i8"),
        ("free_after", "i8"),  # the free time behind it when every contact starts as early as it can
        ("before", "i4", 2),  # its neighbours on each lane
        ("after", "i4", 2),
        ("rate", "f8"),
        ("price", "f8"),  # what room for one more unit of size would be worth to it, beyond its `money_loss`
        ("wanted", "f4"),  # the size of the smallest unsent task that would pay for its room here
        ("count", "i4"),  # of its tasks, and one more if it may be empty
        ("weakest", "i4"),  # its least dense task, which heads the list of them all
        ("span", "i4"),
        ("saved_in", "i4"),
        ("beneath", "i4"),
        ("pending", "?"),  # whether it waits to be retimed, on a stack that `beneath` links
        ("linked", "?"),  # whether the span has a contact, with a place on its lanes
    ],
)
SPAN = record_type(  # what no move changes, and the search's memory, which outlasts a move that is taken back
    [
        ("candidates_from", "i4"),
        ("candidates_to", "i4"),
        ("leads_to", "i4"),
        ("resource", "i4", 2),
        ("rivals_from", "i4", 2 * LONG),
        ("rivals_to", "i4", 2 * LONG),
        ("fee", "f8"),
        ("pass_cost", "f8"),  # with all the time of a contact whose length is settled
        ("ms_cost", "f8"),
        ("due", "i8"),
        ("overhang", "i8"),
        ("duty_from", "i4"),
        ("duty_to", "i4"),
        ("stored_to", "i4"),
        ("may_be_empty", "?"),
        ("refused", "i4"),  # the last plan with this span that was tried in vain
        ("sibling", "i4"),
        (
            "takeover_penalty",
            "f4",
        ),  # what taking its satellite over is deemed to cost, beyond the usual; it grows with each try
        ("resting", "i1"),  # for how many more plans the span is passed over while it is idle
        ("is_long", "?"),
        ("is_roomy", "?"),  # whether it is longer than all its tasks need, so that its contact has a choice of places
    ],
)
MOVE = record_type(
    [
        ("number", "i4"),
        ("tasks", "i4"),
        ("contacts", "i4"),
        ("has_terms", "?"),
        ("has_pieces", "?"),
        ("breaches", "i4"),  # rows of the allowance that are overdrawn
        ("gain", "f8"),  # in worth and fees
        ("cost", "f8"),  # in money
        ("money_left", "f8"),  # before it
        ("money_weight", "f8"),  # what the search holds a unit of money to be worth
    ]
)


@by_reference
class Draft(NamedTuple):
    tasks: Records
    terms: Records  # for each task, or empty if there are no half-lives, pieces or limits
    allowance: Floats  # what is left of it
    contacts: Records  # one for each span
    spans: Records
    move: Record  # the move under way, which has saved the first `move.tasks` and `move.contacts` of these:
    saved_tasks: Records
    saved_contacts: Records
    candidate: Indices  # the shortlisted pairs, both ways round
    option: Indices
    lane_order: Indices
    prices: NDArray[
        np.float32
    ]  # each contact's with its money_loss, as of its last visit, close together; infinite for idle spans


@view
def candidates(draft: Draft, span: int) -> Indices:
    return draft.candidate[draft.spans[span].candidates_from : draft.spans[span].candidates_to]


@view
def leads(draft: Draft, span: int) -> Indices:
    """Those of the tasks in pieces that it could carry."""
    return draft.candidate[draft.spans[span].candidates_to : draft.spans[span].leads_to]


@view
def options(draft: Draft, task: int) -> Indices:
    return draft.option[draft.tasks[task].options_from : draft.tasks[task].options_to]


@view
def rivals(draft: Draft, row: int, span: int) -> Indices:
    return draft.lane_order[draft.spans[span].rivals_from[row] : draft.spans[span].rivals_to[row]]


@inline
def is_listed(draft: Draft, span: int, task: int) -> bool:
    position = int(draft.tasks[task].options_from)
    count = int(draft.tasks[task].options_to) - position
    while count > 1:
        half = count >> 1
        position += half * (draft.option[position + half] <= span)
        count -= half
    return bool(count == 1 and draft.option[position] == span)


@inline
def held_for(contact: Record) -> int:
    """How long a contact holds its lanes."""
    return int(max(contact.load, contact.least))


@inline
def slack(contact: Record) -> int:
    return int(contact.tail - contact.head - contact.load)


@inline
def length_in(task: Record, contact: Record) -> int:
    return int(task.copies * transfer_time(task.copy_size, contact.rate))


@inline
def size_of(time: float, contact: Record) -> float:
    """How much a contact sends in so many milliseconds."""
    return float(time * contact.rate * 0.001)


@inline
def worth_in(draft: Draft, task: Record, span: int) -> float:
    if not len(draft.terms):
        return float(task.worth)
    terms = draft.terms[task.task]
    return decayed(terms.priority, terms.decay, draft.spans[span].due - terms.best_due)


@inline
def denser_by(draft: Draft, task: Record, span: int) -> np.float32:
    """How much more a unit of a task's size would be worth in a span than it is now."""
    if not len(draft.terms) or draft.terms[task.task].decay == 0:
        return np.float32(0.0)
    terms = draft.terms[task.task]
    return np.float32(decayed(terms.density, terms.decay, draft.spans[span].due - terms.best_due) - task.density)


@inline
def money_loss(draft: Draft, span: int) -> np.float32:
    """What the money for sending a unit of size is worth."""
    if not draft.move.has_terms:
        return np.float32(0.0)
    return np.float32(draft.move.money_weight * draft.spans[span].ms_cost * 1000 / draft.contacts[span].rate)


@inline
def opening_loss(draft: Draft, span: int) -> float:
    """What it takes from the objective to use a span at all."""
    return float(draft.spans[span].fee + draft.move.money_weight * draft.spans[span].pass_cost)


@inline
def cost_of_growth(draft: Draft, contact: Record, growth: int) -> float:
    """In money."""
    return float(draft.spans[contact.span].ms_cost * (max(contact.load + growth, contact.least) - held_for(contact)))


@inline
def can_pay(move: Record, cost: float) -> bool:
    return bool(cost <= max(move.money_left, 0.0))


@inline
def lead_of(draft: Draft, task: int) -> int:
    return int(draft.terms[task].lead) if draft.move.has_pieces else NONE


@inline
def time_allowed(draft: Draft, contact: Record) -> float:
    """By how much its load may grow within its satellite's max_transmit."""
    if not len(draft.allowance):
        return np.inf
    span = draft.spans[contact.span]
    idle = held_for(contact) - contact.load if contact.linked else 0
    return float(least_of(draft.allowance, span.duty_from, span.duty_to) + idle)


@inline
def size_allowed(draft: Draft, task: int, contact: Record) -> float:
    """How much of a task that is unsent its satellite's limits let a contact take."""
    if not len(draft.allowance):
        return np.inf
    storage = least_of(draft.allowance, draft.terms[task].stored_from, draft.spans[contact.span].stored_to)
    return min(storage, size_of(time_allowed(draft, contact), contact))
